locals {
  charts = [for chart in [
    { service = "rotate", title = "Token age", stat = "Maximum", metrics = ["TokenAgeSeconds"] },
    { service = "rotate", title = "Rotation under way or paused", stat = "Maximum", metrics = ["UnfinishedSeconds", "PausedSeconds"] },
    { service = "rotate", title = "Rotator runs", stat = "Sum", metrics = ["Attempt", "Success", "Held", "DriftRepairs"] },
    { service = "sync-ranges", title = "Free rule slots", stat = "Minimum", metrics = ["FreeSlots"] },
    { service = "sync-ranges", title = "Rules changed", stat = "Sum", metrics = ["RulesAdded", "RulesRemoved"] },
    { service = "sync-ranges", title = "Sync runs", stat = "Sum", metrics = ["Attempt", "Success", "Held"] },
  ] : chart if contains(keys(local.cadences), chart.service)]
}

resource "aws_cloudwatch_dashboard" "this" {
  count = var.create_dashboard && !local.is_lean && length(local.cadences) > 0 ? 1 : 0

  # Dashboards are global, like roles.
  dashboard_name = "${var.name}-${local.region}"

  dashboard_body = jsonencode({
    start = "-P14D"
    widgets = concat(
      [{ type = "alarm", width = 24, height = 4, properties = { title = "Alarms", alarms = [for alarm in aws_cloudwatch_metric_alarm.this : alarm.arn] } }],
      [for chart in local.charts : {
        type = "metric", width = 8, height = 6
        properties = {
          title   = chart.title
          region  = local.region
          stat    = chart.stat
          period  = 3600
          metrics = [for metric in chart.metrics : ["originlock", metric, "service", chart.service, "deployment", var.name]]
        }
      }],
      [for service, function in local.functions : {
        type = "log", width = 24, height = 6
        properties = {
          title  = "Warnings and errors of ${service}"
          region = local.region
          query  = "SOURCE '${function.log_group_name}' | fields @timestamp, level, message | filter level in ['WARN', 'ERROR'] | sort @timestamp desc | limit 50"
        }
      }],
    )
  })
}
