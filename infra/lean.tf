# Lean monitoring. Each function compares its own figures with the thresholds of alarms.tf, and beats when all is well.
# Both share one metric: the rotator's beat is 1 and the sync's is -1.

locals {
  is_lean = var.monitoring == "lean"

  monitoring_environment = { for service in keys(local.all_cadences) : service => !local.is_lean ? {} : {
    ORIGINLOCK_LEAN_LIMITS = jsonencode({
      for suffix, alarm in local.full_alarms : suffix => { metric = alarm.metric, threshold = alarm.threshold, below = alarm.below }
      if alarm.service == service && alarm.namespace == "originlock"
    })
  } }

  unwell_alarms = { for service, cadence in local.all_cadences : "${service}-unwell" => merge(local.alarm_defaults, {
    service   = service
    metric    = "Heartbeat"
    statistic = service == "rotate" ? "Maximum" : "Minimum"
    below     = service == "rotate"
    threshold = service == "rotate" ? 1 : -1
    period    = local.tick
    periods   = cadence.unwell / local.tick - 2
    missing   = "breaching"
    advice    = "No run of ${var.name}-${service} has found all well for ${cadence.unwell / 60} minutes. This prints why, with its entry in the runbook: `aws logs tail /aws/lambda/${var.name}-${service} --region ${local.region} --since 6h --filter-pattern Unwell`. If it prints nothing, the function is not running: see ${service}-no-success there. ${local.status} names the resource."
  }) }
}
