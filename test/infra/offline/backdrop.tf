# What the recipes take for granted. A recipe's block of the same name is merged into the one here.

terraform {
  required_providers {
    aws = { source = "hashicorp/aws" }
  }
}

provider "aws" {
  region = "eu-west-1"
}

module "originlock" {
  source = "../infra"

  distributions = [{ id = aws_cloudfront_distribution.main.id, origin_ids = ["alb"] }]
}

resource "aws_cloudfront_distribution" "main" {
  enabled = true

  origin {
    origin_id   = "alb"
    domain_name = aws_lb.main.dns_name

    custom_origin_config {
      origin_protocol_policy = "https-only"
      origin_ssl_protocols   = ["TLSv1.2"]
      http_port              = 80
      https_port             = 443
    }

    custom_header {
      name  = module.originlock.header_name
      value = module.originlock.token
    }
  }

  default_cache_behavior {
    target_origin_id       = "alb"
    viewer_protocol_policy = "redirect-to-https"
    allowed_methods        = ["GET", "HEAD"]
    cached_methods         = ["GET", "HEAD"]
  }
  viewer_certificate {
    cloudfront_default_certificate = true
  }
  restrictions {
    geo_restriction {
      restriction_type = "none"
    }
  }
}

resource "aws_lb" "main" {
  name = "main"
}

resource "aws_lb_listener" "https" {
  load_balancer_arn = aws_lb.main.arn

  default_action {
    type = "fixed-response"
  }
}
