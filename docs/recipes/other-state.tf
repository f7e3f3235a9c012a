variable "origin_secret_arn" {}
variable "origin_header_name" {}

data "aws_secretsmanager_secret_version" "origin_token" {
  secret_id = var.origin_secret_arn
}

resource "aws_cloudfront_distribution" "main" {
  origin {
    origin_id   = "alb"
    domain_name = aws_lb.main.dns_name

    custom_header {
      name  = var.origin_header_name
      value = trimspace(data.aws_secretsmanager_secret_version.origin_token.secret_string)
    }
  }
}
