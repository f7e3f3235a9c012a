resource "aws_wafv2_web_acl" "main" {
  name  = "main"
  scope = "REGIONAL"

  default_action {
    allow {}
  }

  rule {
    name     = "originlock"
    priority = 0

    override_action {
      none {}
    }
    statement {
      rule_group_reference_statement {
        arn = module.originlock.rule_group_arn
      }
    }
    visibility_config {
      cloudwatch_metrics_enabled = true
      metric_name                = "originlock"
      sampled_requests_enabled   = false
    }
  }

  visibility_config {
    cloudwatch_metrics_enabled = true
    metric_name                = "main"
    sampled_requests_enabled   = false
  }

  # Otherwise your logs and sampled requests show the token.
  data_protection_config {
    data_protection {
      action = "SUBSTITUTION"
      field {
        field_type = "SINGLE_HEADER"
        field_keys = [module.originlock.header_name]
      }
    }
  }
}
