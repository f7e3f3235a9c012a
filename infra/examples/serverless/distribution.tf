locals {
  origins = {
    api   = aws_apigatewayv2_api.main.api_endpoint
    pages = aws_lambda_function_url.pages.function_url
  }

  caching_disabled       = "4135ea2d-6df8-44a3-9df3-4b5a84be39ad"
  all_viewer_except_host = "b689b0a8-53d0-40ab-baf2-68738e2966ac"
}

resource "aws_cloudfront_distribution" "main" {
  #checkov:skip=CKV_AWS_68:The front door's WAF is not what this example shows.
  #checkov:skip=CKV2_AWS_47:The front door's WAF is not what this example shows.
  #checkov:skip=CKV_AWS_86:An example needs no access logs.
  #checkov:skip=CKV_AWS_174:The example has no domain, and so no certificate.
  #checkov:skip=CKV2_AWS_42:The example has no domain, and so no certificate.
  #checkov:skip=CKV_AWS_305:The origin answers the root path itself.
  #checkov:skip=CKV_AWS_310:Each path has one origin, and nothing to fail over to.
  #checkov:skip=CKV_AWS_374:Which countries to serve is no part of locking the origin.
  #checkov:skip=CKV2_AWS_32:Response headers are the application's.
  enabled = true

  dynamic "origin" {
    for_each = local.origins
    content {
      origin_id   = origin.key
      domain_name = trimsuffix(trimprefix(origin.value, "https://"), "/")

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
  }

  default_cache_behavior {
    target_origin_id         = "pages"
    viewer_protocol_policy   = "redirect-to-https"
    allowed_methods          = ["GET", "HEAD"]
    cached_methods           = ["GET", "HEAD"]
    cache_policy_id          = local.caching_disabled
    origin_request_policy_id = local.all_viewer_except_host
  }

  ordered_cache_behavior {
    path_pattern             = "/api/*"
    target_origin_id         = "api"
    viewer_protocol_policy   = "https-only"
    allowed_methods          = ["GET", "HEAD", "OPTIONS", "PUT", "POST", "PATCH", "DELETE"]
    cached_methods           = ["GET", "HEAD"]
    cache_policy_id          = local.caching_disabled
    origin_request_policy_id = local.all_viewer_except_host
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
