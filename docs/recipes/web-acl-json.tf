resource "aws_wafv2_web_acl" "main" {
  name  = "main"
  scope = "REGIONAL"

  default_action {
    allow {}
  }

  rule_json = jsonencode([{
    Name             = "originlock"
    Priority         = 0
    OverrideAction   = { None = {} }
    Statement        = { RuleGroupReferenceStatement = { ARN = module.originlock.rule_group_arn } }
    VisibilityConfig = { CloudWatchMetricsEnabled = true, MetricName = "originlock", SampledRequestsEnabled = false }
  }])

  visibility_config {
    cloudwatch_metrics_enabled = true
    metric_name                = "main"
    sampled_requests_enabled   = false
  }
}
