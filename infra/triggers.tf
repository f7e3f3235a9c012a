# What invokes the functions. Each target waits for the apply's own reconcile, so nothing fires before
# the configuration exists and the role is known to work.

locals {
  reconcile = jsonencode({ action = "reconcile" })

  all_event_rules = merge(
    # With no input the function gets the scheduled event, whose id makes a second delivery harmless.
    { for key in ["rotation"] : key => { function = "rotate", schedule = var.rotation_schedule, input = null } if var.rotation_enabled && var.rotation_driver == "eventbridge" },
    { for key in ["rotate-reconcile"] : key => { function = "rotate", schedule = "rate(5 minutes)", input = local.reconcile } if var.rotation_enabled },
    { for key in ["sync-ranges-reconcile"] : key => { function = "sync-ranges", schedule = "rate(1 hour)", input = local.reconcile } if local.sync_enabled },
    { for key in ["distribution-changes", "gate-changes"] : key => { function = "rotate", schedule = null, input = local.reconcile } if local.watch_changes },
  )

  # Which rules exist is no secret, even if an input that decides it is marked as one.
  event_rules = nonsensitive(local.all_event_rules)

  secrets_manager_rotates = var.rotation_enabled && var.rotation_driver == "secrets-manager"

  ranges_topic_arn = "arn:aws:sns:us-east-1:806199016981:AmazonIpSpaceChanged"
  subscribed       = local.sync_enabled && var.subscribe_to_range_changes

  # Every region since March 2019 is opt-in, so this list is complete. SNS calls into the others under a regional name.
  default_regions = [
    "ap-northeast-1", "ap-northeast-2", "ap-northeast-3", "ap-south-1", "ap-southeast-1", "ap-southeast-2",
    "ca-central-1", "eu-central-1", "eu-north-1", "eu-west-1", "eu-west-2", "eu-west-3", "sa-east-1",
    "us-east-1", "us-east-2", "us-west-1", "us-west-2",
  ]
  sns_principals = merge(
    { global = "sns.amazonaws.com" },
    contains(local.default_regions, local.region) ? {} : { regional = "sns.${local.region}.amazonaws.com" },
  )
}

resource "aws_cloudwatch_event_rule" "this" {
  for_each = local.event_rules

  name                = "${var.name}-${each.key}"
  description         = "Invokes ${var.name}-${each.value.function}"
  schedule_expression = each.value.schedule
  event_pattern       = lookup(local.change_patterns, each.key, null)
  tags                = var.tags

  depends_on = [aws_dynamodb_table.this]
}

resource "aws_lambda_permission" "events" {
  for_each = local.event_rules

  statement_id  = each.key
  action        = "lambda:InvokeFunction"
  function_name = local.functions[each.value.function].name
  principal     = "events.amazonaws.com"
  source_arn    = aws_cloudwatch_event_rule.this[each.key].arn

  # A target outlives a function that is replaced, so then it is this that holds its events back.
  depends_on = [aws_lambda_invocation.reconcile_rotation, aws_lambda_invocation.reconcile_ranges]

  lifecycle {
    replace_triggered_by = [terraform_data.rotator, terraform_data.sync]
  }
}

resource "aws_cloudwatch_event_target" "this" {
  for_each = local.event_rules

  rule      = aws_cloudwatch_event_rule.this[each.key].name
  target_id = each.value.function
  arn       = local.functions[each.value.function].arn
  input     = each.value.input

  depends_on = [aws_lambda_permission.events]

  lifecycle {
    # A rule that has a target cannot be deleted.
    replace_triggered_by = [aws_cloudwatch_event_rule.this[each.key].arn]
  }
}

resource "aws_lambda_permission" "secrets_manager" {
  count = local.secrets_manager_rotates ? 1 : 0

  statement_id   = "secrets-manager"
  action         = "lambda:InvokeFunction"
  function_name  = module.rotate[0].name
  principal      = "secretsmanager.amazonaws.com"
  source_arn     = local.secret_arn
  source_account = local.account

  lifecycle {
    replace_triggered_by = [terraform_data.rotator]
  }
}

resource "aws_secretsmanager_secret_rotation" "this" {
  #checkov:skip=CKV_AWS_304:The schedule is an expression, which this check cannot read. It is weekly by default.
  count = local.secrets_manager_rotates ? 1 : 0

  secret_id           = local.secret_arn
  rotation_lambda_arn = module.rotate[0].arn
  rotate_immediately  = false

  rotation_rules {
    schedule_expression = var.rotation_schedule
  }

  depends_on = [aws_lambda_permission.secrets_manager, aws_lambda_invocation.reconcile_rotation]

  lifecycle {
    precondition {
      condition     = can(regex("^cron\\(0 .* \\*\\)$", var.rotation_schedule)) || local.rate_hours >= 4
      error_message = "Secrets Manager rotates at most every 4 hours, and takes a cron only with minute 0 and year *. Change rotation_schedule."
    }
  }
}

resource "aws_lambda_permission" "ranges_topic" {
  for_each = nonsensitive({ for key, principal in local.sns_principals : key => principal if local.subscribed })

  statement_id  = "ranges-topic-${each.key}"
  action        = "lambda:InvokeFunction"
  function_name = module.sync_ranges[0].name
  principal     = each.value
  source_arn    = local.ranges_topic_arn

  lifecycle {
    replace_triggered_by = [terraform_data.sync]
  }
}

resource "aws_sns_topic_subscription" "ranges" {
  count = local.subscribed ? 1 : 0

  region    = "us-east-1"
  topic_arn = local.ranges_topic_arn
  protocol  = "lambda"
  endpoint  = module.sync_ranges[0].arn

  depends_on = [aws_lambda_permission.ranges_topic, aws_lambda_invocation.reconcile_ranges]
}
