# The patterns of reconcile_on_change, for the rules in triggers.tf, and the way home for CloudFront's events.

locals {
  watch_changes   = var.rotation_enabled && var.reconcile_on_change
  forward_changes = local.watch_changes && local.region != "us-east-1"

  # A caller's ARN ends in its session: the function's name, or "originlock" under a role_arn.
  by_someone_else = {
    errorCode    = [{ exists = false }]
    userIdentity = { arn = [{ anything-but = { suffix = ["/${var.name}-rotate", "/originlock"] } }] }
  }

  # A caller may name a secret by its ARN, by that less its suffix, or by its name.
  secret_names = flatten([for arn in compact([local.secret_arn]) : [
    arn, replace(arn, "/-\\w{6}$/", ""), replace(arn, "/^.*:secret:|-\\w{6}$/", ""),
  ]])

  changes = {
    distribution-changes = {
      sources = ["aws.cloudfront"]
      calls   = ["UpdateDistribution", "UpdateDistributionWithStagingConfig"]
      ours    = { id = var.distributions[*].id }
    }
    gate-changes = {
      sources = ["aws.elasticloadbalancing", "aws.secretsmanager", "aws.wafv2"]
      calls   = ["CreateRule", "ModifyRule", "PutSecretValue", "UpdateRuleGroup", "UpdateSecret", "UpdateSecretVersionStage", "UpdateWebACL"]
      ours = { "$or" = [
        for key, ids in {
          id          = distinct([for gate in local.gates : reverse(split("/", gate.arn))[0] if startswith(gate.type, "waf-")])
          ruleArn     = concat(var.listener_rules[*].arn, [for g in var.listeners : { prefix = "${replace(g.arn, ":listener/", ":listener-rule/")}/" }])
          listenerArn = var.listeners[*].arn
          secretId    = local.secret_names
        } : { (key) = ids } if length(ids) > 0
      ] }
    }
  }

  # Narrowed to our resources if that fits in EventBridge's 2,048 characters. A needless reconcile changes nothing.
  change_patterns = { for key, change in local.changes : key => [
    for pattern in [for narrowing in [{ requestParameters = change.ours }, {}] : jsonencode({
      source                                              = change.sources
      detail-type                                         = ["AWS API Call via CloudTrail"]
      detail                                              = merge(local.by_someone_else, narrowing, { eventName = change.calls })
    })] : pattern if length(pattern) <= 2048
  ][0] }

  event_bus_arn = "arn:aws:events:${local.region}:${local.account}:event-bus/default"
}

# CloudTrail reports CloudFront's calls in us-east-1 only.
resource "aws_cloudwatch_event_rule" "forward_changes" {
  count = local.forward_changes ? 1 : 0

  region        = "us-east-1"
  name          = "${var.name}-forward-to-${local.region}"
  description   = "Passes changes to the distributions on to ${local.region}"
  event_pattern = local.change_patterns["distribution-changes"]
  tags          = var.tags

  depends_on = [aws_dynamodb_table.this]
}

resource "aws_iam_role" "forward_changes" {
  count = local.forward_changes ? 1 : 0

  name                 = "${var.name}-forward-${local.region}"
  description          = "Lets EventBridge pass changes to the distributions on to ${local.region}"
  path                 = var.role_path
  permissions_boundary = var.permissions_boundary_arn
  tags                 = var.tags

  assume_role_policy = jsonencode({
    Version = "2012-10-17"
    Statement = [{
      Effect    = "Allow"
      Action    = "sts:AssumeRole"
      Principal = { Service = "events.amazonaws.com" }
      Condition = { ArnEquals = { "aws:SourceArn" = aws_cloudwatch_event_rule.forward_changes[0].arn } }
    }]
  })
}

resource "aws_iam_role_policy" "forward_changes" {
  count = local.forward_changes ? 1 : 0

  name = "forward"
  role = aws_iam_role.forward_changes[0].name
  policy = jsonencode({
    Version   = "2012-10-17"
    Statement = [{ Effect = "Allow", Action = ["events:PutEvents"], Resource = [local.event_bus_arn] }]
  })

  lifecycle {
    replace_triggered_by = [aws_iam_role.forward_changes[count.index].unique_id]
  }
}

resource "aws_cloudwatch_event_target" "forward_changes" {
  count = local.forward_changes ? 1 : 0

  region    = "us-east-1"
  rule      = aws_cloudwatch_event_rule.forward_changes[0].name
  target_id = "home"
  arn       = local.event_bus_arn
  role_arn  = aws_iam_role.forward_changes[0].arn

  depends_on = [aws_iam_role_policy.forward_changes]

  lifecycle {
    replace_triggered_by = [aws_cloudwatch_event_rule.forward_changes[count.index].arn]
  }
}
