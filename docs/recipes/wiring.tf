resource "aws_cloudfront_distribution" "main" {
  origin {
    origin_id   = "alb"
    domain_name = aws_lb.main.dns_name

    custom_header {
      name  = module.originlock.header_name
      value = module.originlock.token
    }
  }
}

resource "aws_lb" "main" {
  security_groups = concat([aws_security_group.alb.id], module.originlock.security_group_ids)
}
