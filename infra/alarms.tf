locals {
  alarm_topic_arns = concat(var.alarm_topic_arns, aws_sns_topic.alarms[*].arn)

  rate       = try(regex("^rate\\((\\d+) (hour|day)", var.rotation_schedule), [0, "hour"])
  rate_hours = local.rate[0] * (local.rate[1] == "day" ? 24 : 1)

  # A cron's longest gap, for the shapes that show it: every day, some days of each week, or once in each month.
  cron_hours = 24 * (
    can(regex("^cron\\(\\S+ \\S+ (\\* \\* \\?|\\? \\* \\*) ", var.rotation_schedule)) ? 1 :
    can(regex("^cron\\(\\S+ \\S+ \\? \\* [^#L ]+ ", var.rotation_schedule)) ? 7 :
    can(regex("^cron\\(\\S+ \\S+ \\S+ \\* ", var.rotation_schedule)) ? 35 : 0
  )
  schedule_gap_hours = max(local.rate_hours, local.cron_hours)
  token_age_hours    = coalesce(var.alarm_thresholds.token_age_hours, local.schedule_gap_hours + 24)

  stuck_seconds = var.timing.settle_seconds + var.timing.drain_seconds + var.timing.overlap_seconds + var.alarm_thresholds.stuck_hours * 3600

  # `period` spans at least two scheduled reconciles. `silence` is how long a function may go without a success,
  # and `unwell` without a heartbeat.
  all_cadences = {
    rotate      = { period = 600, silence = 1800, unwell = 1800 }
    sync-ranges = { period = 7200, silence = 6 * 3600, unwell = 3 * 3600 }
  }
  cadences = { for service, cadence in local.all_cadences : service => cadence if(service == "rotate" ? var.rotation_enabled : local.sync_enabled) }

  # When data is missing, CloudWatch looks two periods further back than it is told to. So a silence is counted in short ones.
  tick = 300

  cli_flags = "--name ${var.name} --region ${local.region}"
  status    = "`originlock status ${local.cli_flags}`"

  common_alarms = [for service, cadence in local.all_cadences : {
    "${service}-errors" = {
      service = service, namespace = "AWS/Lambda", metric = "Errors", statistic = "Sum", threshold = 0, period = min(cadence.period, 3600), missing = "notBreaching"
      advice  = "${var.name}-${service} failed. The last error in its log group, /aws/lambda/${var.name}-${service}, names the resource and the remedy. Put that right; the next reconcile carries on."
    }
    "${service}-no-success" = {
      service = service, metric = "Success", statistic = "Sum", below = true, threshold = 1, period = local.tick, periods = cadence.silence / local.tick - 2, missing = "breaching"
      advice  = "${var.name}-${service} has not finished a run in ${cadence.silence / 60} minutes. Look at its log group, and at whether the rule ${var.name}-${service}-reconcile is enabled and the function throttled. Fix that, or apply the module again."
    }
    "${service}-held" = {
      service = service, metric = "Held", threshold = 0
      advice  = "${var.name}-${service} will not go on until a person acts. ${local.status} names the resource and the remedy${service == "rotate" ? ", and in an emergency says where the leaked token still works and what to run next" : ""}."
    }
    "${service}-paused" = {
      service = service, metric = "PausedSeconds", threshold = var.alarm_thresholds.paused_hours * 3600
      advice  = "${var.name}-${service} has been paused for over ${var.alarm_thresholds.paused_hours} hours, and repairs nothing. If the work is over, run `originlock resume ${local.cli_flags}`."
    }
  }]

  all_alarms = merge(concat(local.common_alarms, [{
    rotate-stuck = {
      service = "rotate", metric = "UnfinishedSeconds", threshold = local.stuck_seconds
      advice  = "A rotation or repair is overdue, so an old token may still work. ${local.status} shows what it waits for. Clear that (often a distribution that is still deploying), or roll back."
    }
    rotate-token-age = {
      service = "rotate", metric = "TokenAgeSeconds", threshold = local.token_age_hours * 3600
      advice  = "The token is over ${local.token_age_hours} hours old. Look at ${local.status} and at the rotation's schedule, then run `originlock rotate ${local.cli_flags}`."
    }
    sync-ranges-free-slots = {
      service = "sync-ranges", metric = "FreeSlots", statistic = "Minimum", below = true, threshold = var.alarm_thresholds.free_slots
      advice  = "A target has room for fewer than ${var.alarm_thresholds.free_slots} more rules. ${local.status} shows which. Add a group, raise the quota or enlarge the prefix list before AWS publishes more ranges."
    }
  }])...)

  alarm_defaults = { namespace = "originlock", statistic = "Maximum", below = false, periods = 1, missing = "ignore" }
  full_alarms = {
    for suffix, alarm in local.all_alarms : suffix => merge(local.alarm_defaults, { period = local.all_cadences[alarm.service].period }, alarm)
  }

  alarms = {
    for suffix, alarm in merge(local.full_alarms, local.unwell_alarms) : suffix => alarm
    if contains(keys(local.cadences), alarm.service) && (alarm.namespace == "AWS/Lambda" || local.is_lean == (alarm.metric == "Heartbeat"))
  }
}

resource "aws_sns_topic" "alarms" {
  #checkov:skip=CKV_AWS_26:CloudWatch cannot publish under SNS's own key, and an alarm holds no secret. alarm_topic_arns takes an encrypted topic.
  count = length(var.alarm_topic_arns) == 0 ? 1 : 0

  name = "${var.name}-alarms"
  tags = var.tags

  depends_on = [aws_dynamodb_table.this]
}

resource "aws_cloudwatch_metric_alarm" "this" {
  for_each = nonsensitive(local.alarms)

  alarm_name          = "${var.name}-${each.key}"
  alarm_description   = "${each.value.advice} See docs/runbook.md#${each.key}"
  namespace           = each.value.namespace
  metric_name         = each.value.metric
  statistic           = each.value.statistic
  comparison_operator = each.value.below ? "LessThanThreshold" : "GreaterThanThreshold"
  threshold           = each.value.threshold
  period              = each.value.period
  evaluation_periods  = each.value.periods
  treat_missing_data  = each.value.missing
  alarm_actions       = local.alarm_topic_arns
  ok_actions          = local.alarm_topic_arns
  tags                = var.tags

  dimensions = (
    each.value.namespace == "AWS/Lambda"
    ? tomap({ FunctionName = local.functions[each.value.service].name })
    : tomap({ service = local.is_lean ? "originlock" : each.value.service, deployment = aws_dynamodb_table.this.name })
  )

  # The apply's own reconcile is the first success.
  depends_on = [aws_lambda_invocation.reconcile_rotation, aws_lambda_invocation.reconcile_ranges]

  lifecycle {
    precondition {
      condition     = !contains(["rotate-token-age", "rotate-unwell"], each.key) || local.schedule_gap_hours > 0 || var.alarm_thresholds.token_age_hours != null
      error_message = "The gap between rotations cannot be told from this rotation_schedule. Set alarm_thresholds.token_age_hours."
    }
  }
}
