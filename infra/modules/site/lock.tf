# The root module checks these, and a null takes its default.
variable "lock" {
  description = "Settings passed to the root module, where they are described. `security_group_count`, `rules_per_group`, `extra_cidrs` and `egress_cidrs` go into its `security_groups`."
  type = object({
    header_name                = optional(string)
    mode                       = optional(string)
    security_group_count       = optional(number)
    rules_per_group            = optional(number)
    extra_cidrs                = optional(list(string))
    egress_cidrs               = optional(list(string))
    rotation_schedule          = optional(string)
    rotation_driver            = optional(string)
    timing                     = optional(map(number))
    discover_distributions     = optional(bool)
    discover_checks            = optional(bool)
    reconcile_on_change        = optional(bool)
    kms_key_arn                = optional(string)
    subscribe_to_range_changes = optional(bool)
    monitoring                 = optional(string)
    alarm_topic_arns           = optional(list(string))
    alarm_thresholds           = optional(map(number))
    create_dashboard           = optional(bool)
    log_retention_days         = optional(number)
    permissions_boundary_arn   = optional(string)
    probes                     = optional(list(map(string)))
    rotator_vpc                = optional(object({ subnet_ids = list(string), security_group_ids = list(string) }))
    sync_vpc                   = optional(object({ subnet_ids = list(string), security_group_ids = list(string) }))
    role_path                  = optional(string)
    table_kms_key_arn          = optional(string)
    logs_kms_key_arn           = optional(string)
  })
  default  = {}
  nullable = false

  validation {
    condition     = !strcontains(coalesce(var.lock.header_name, "-"), "_")
    error_message = "The load balancer drops a header with an underscore in its name. Use hyphens in lock.header_name."
  }
}

locals {
  uses_waf        = var.gate != "alb-rule"
  uses_rule_check = var.gate != "waf"
}

module "lock" {
  source = "../.."

  name              = var.name
  load_balancer_arn = aws_lb.this.arn
  distributions     = [{ id = local.distribution.id, origin_ids = ["load-balancer"] }]
  create_rule_group = local.uses_waf
  web_acl           = local.uses_waf ? {} : null

  # The tokens rule is kept current even behind a WAF gate, ready for a change of gate.
  listener_rules = concat(
    [{ arn = aws_lb_listener_rule.tokens.arn }],
    [for arn in values(local.rule_arns) : { arn = arn } if local.uses_rule_check],
  )

  security_groups = {
    vpc_id           = var.vpc_id
    check_attachment = true
    count            = var.lock.security_group_count
    rules_per_group  = var.lock.rules_per_group
    extra_cidrs      = var.lock.extra_cidrs
    egress_cidrs     = var.lock.egress_cidrs
  }

  header_name                = var.lock.header_name
  mode                       = var.lock.mode
  rotation_schedule          = var.lock.rotation_schedule
  rotation_driver            = var.lock.rotation_driver
  timing                     = var.lock.timing
  discover_distributions     = var.lock.discover_distributions
  discover_checks            = var.lock.discover_checks
  reconcile_on_change        = var.lock.reconcile_on_change
  kms_key_arn                = var.lock.kms_key_arn
  subscribe_to_range_changes = var.lock.subscribe_to_range_changes
  monitoring                 = var.lock.monitoring
  alarm_topic_arns           = var.lock.alarm_topic_arns
  alarm_thresholds           = var.lock.alarm_thresholds
  create_dashboard           = var.lock.create_dashboard
  log_retention_days         = var.lock.log_retention_days
  permissions_boundary_arn   = var.lock.permissions_boundary_arn
  probes                     = var.lock.probes
  rotator_vpc                = var.lock.rotator_vpc
  sync_vpc                   = var.lock.sync_vpc
  role_path                  = var.lock.role_path
  table_kms_key_arn          = var.lock.table_kms_key_arn
  logs_kms_key_arn           = var.lock.logs_kms_key_arn
  tags                       = var.tags
}
