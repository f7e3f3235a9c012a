resource "aws_cloudfront_distribution" "main" {
  origin {
    origin_id = "alb"

    # One sensitive value hides every origin, and so the token that a refresh finds there.
    domain_name = sensitive(aws_lb.main.dns_name)
  }

  lifecycle {
    ignore_changes = [origin]
  }
}
