# Rotation

variable "rotation_schedule" {
  description = "When to rotate: a `rate()` or `cron()` expression, in UTC."
  type        = string
  default     = "cron(0 9 ? * TUE *)"
  nullable    = false

  validation {
    condition     = can(regex("^(rate\\((1 (hour|day)|([2-9]|[1-9]\\d+) (hours|days))\\)|cron\\((\\S+ ){5}\\S+\\))$", var.rotation_schedule))
    error_message = "rotation_schedule must be a rate in hours or days, such as rate(1 day) or rate(7 days), or a cron of six fields, such as cron(0 9 ? * TUE *)."
  }
  validation {
    condition     = !startswith(var.rotation_schedule, "cron") || can(regex("^cron\\(\\d+ \\S+ (\\? \\S+ [^? ]+|[^? ]+ \\S+ \\?) ", var.rotation_schedule))
    error_message = "A cron needs a single minute, and a ? for exactly one of the day of the month and the day of the week."
  }
}

variable "rotation_driver" {
  description = "What starts a routine rotation: `eventbridge`, or `secrets-manager`, which also serves its console and compliance checks."
  type        = string
  default     = "eventbridge"
  nullable    = false

  validation {
    condition     = contains(["eventbridge", "secrets-manager"], var.rotation_driver)
    error_message = "rotation_driver must be \"eventbridge\" or \"secrets-manager\"."
  }
}

variable "timing" {
  description = "The waits of a rotation. Keep `overlap_seconds` longer than the time between a plan and its apply."
  type = object({
    settle_seconds  = optional(number, 75)
    drain_seconds   = optional(number, 60)
    overlap_seconds = optional(number, 3600)
    poll_seconds    = optional(number, 10)
    lease_seconds   = optional(number, 60)
  })
  default  = {}
  nullable = false

  validation {
    condition     = alltrue([for seconds in values(var.timing) : seconds >= 0 && seconds <= 366 * 86400])
    error_message = "Each timing must be a number of seconds, from 0 to a year."
  }
}

variable "discover_distributions" {
  description = "Whether to look for other distributions of the account that send the token, before retiring it. False also withholds `cloudfront:ListDistributions`."
  type        = bool
  default     = true
  nullable    = false
}

variable "discover_checks" {
  description = "Whether to look for rules that check the token and are not gates, before CloudFront leaves it. False also withholds the permissions to read them."
  type        = bool
  default     = true
  nullable    = false
}

variable "reconcile_on_change" {
  description = "Whether an outside change to a distribution, a gate or the secret starts a repair at once. Needs a CloudTrail trail."
  type        = bool
  default     = false
  nullable    = false
}

variable "probes" {
  description = "Requests that must succeed for a rotation to go on: `site` through CloudFront, `origin` straight to the load balancer."
  type = list(object({
    type            = string
    url             = string
    host            = optional(string)
    refused_status  = optional(number, 403)
    timeout_seconds = optional(number, 5)
  }))
  default  = []
  nullable = false

  validation {
    condition     = length(var.probes) <= 20 && alltrue([for p in var.probes : p.type == "origin" || (p.type == "site" && p.host == null)])
    error_message = "List at most 20 probes, each of type \"origin\" or \"site\". Only an origin probe takes a host."
  }
  validation {
    condition     = alltrue([for p in var.probes : can(regex("^https://[^/@\\s]+(/\\S*)?$", p.url))])
    error_message = "A probe's url must start with https:// and have no login."
  }
  validation {
    condition     = alltrue([for p in var.probes : contains(range(300, 600), p.refused_status) && p.timeout_seconds > 0 && p.timeout_seconds <= 15])
    error_message = "A probe's refused_status must be from 300 to 599, and its timeout_seconds above 0 and at most 15."
  }
}

variable "rotator_vpc" {
  description = "Runs the rotator in private subnets with a NAT gateway, so that origin probes come from an address that the groups can admit."
  type = object({
    subnet_ids         = list(string)
    security_group_ids = list(string)
  })
  default = null

  validation {
    condition     = try(min(length(var.rotator_vpc.subnet_ids), length(var.rotator_vpc.security_group_ids)), 1) > 0
    error_message = "rotator_vpc needs at least one subnet and one security group."
  }
}

variable "kms_key_arn" {
  description = "The KMS key of the secret, new or existing. The default is Secrets Manager's own key."
  type        = string
  default     = null

  validation {
    condition     = var.kms_key_arn == null || can(regex("^arn:aws:kms:[a-z0-9-]+:\\d{12}:key/\\S+$", var.kms_key_arn))
    error_message = "kms_key_arn must be a key's ARN. An alias cannot be named in an IAM policy."
  }
}

# Range sync

variable "range_services" {
  description = "The services in AWS's `ip-ranges.json` whose addresses are admitted, where a target names none of its own."
  type        = list(string)
  default     = ["CLOUDFRONT_ORIGIN_FACING"]
  nullable    = false

  validation {
    condition     = length(var.range_services) > 0 && alltrue([for service in var.range_services : can(regex("^[A-Z0-9_]+$", service))])
    error_message = "range_services must list at least one service, in capitals, such as CLOUDFRONT_ORIGIN_FACING."
  }
}

variable "retire_after_seconds" {
  description = "How long a range stays admitted after AWS withdraws it."
  type        = number
  default     = 86400
  nullable    = false

  validation {
    condition     = var.retire_after_seconds >= 0 && var.retire_after_seconds <= 366 * 86400
    error_message = "retire_after_seconds must be from 0 to a year."
  }
}

variable "subscribe_to_range_changes" {
  description = "Whether to subscribe to AWS's topic in us-east-1. False leaves only the hourly sync."
  type        = bool
  default     = true
  nullable    = false
}

variable "sync_vpc" {
  description = "Runs the sync in private subnets. They need a NAT gateway, since AWS's range file is on the internet."
  type = object({
    subnet_ids         = list(string)
    security_group_ids = list(string)
  })
  default = null

  validation {
    condition     = try(min(length(var.sync_vpc.subnet_ids), length(var.sync_vpc.security_group_ids)), 1) > 0
    error_message = "sync_vpc needs at least one subnet and one security group."
  }
}

# Alarms, logs and IAM

variable "monitoring" {
  description = "`full` has an alarm for each kind of trouble, and a dashboard. `lean` pages for the same trouble with four alarms and one metric."
  type        = string
  default     = "full"
  nullable    = false

  validation {
    condition     = contains(["full", "lean"], var.monitoring)
    error_message = "monitoring must be \"full\" or \"lean\"."
  }
}

variable "alarm_topic_arns" {
  description = "The SNS topics that hear of alarms and their end. With none, the module makes a topic for you to subscribe to."
  type        = list(string)
  default     = []
  nullable    = false

  validation {
    condition     = length(var.alarm_topic_arns) <= 5 && alltrue([for arn in var.alarm_topic_arns : can(regex("^arn:aws:sns:[a-z0-9-]+:\\d{12}:[\\w-]+$", arn))])
    error_message = "alarm_topic_arns takes at most five ARNs of standard SNS topics."
  }
}

variable "alarm_thresholds" {
  description = "When alarms fire. `token_age_hours` defaults to the schedule's longest gap plus a day; `stuck_hours` counts on top of the waits in `timing`."
  type = object({
    token_age_hours = optional(number)
    stuck_hours     = optional(number, 2)
    paused_hours    = optional(number, 24)
    free_slots      = optional(number, 10)
  })
  default  = {}
  nullable = false

  validation {
    condition     = alltrue([for threshold in values(var.alarm_thresholds) : coalesce(threshold, 0) >= 0])
    error_message = "An alarm's threshold cannot be negative."
  }
}

variable "create_dashboard" {
  description = "Whether `full` monitoring has a CloudWatch dashboard."
  type        = bool
  default     = true
  nullable    = false
}

variable "log_retention_days" {
  description = "How long the functions' logs are kept. 0 is for ever."
  type        = number
  default     = 365
  nullable    = false

  validation {
    condition     = contains([0, 1, 3, 5, 7, 14, 30, 60, 90, 120, 150, 180, 365, 400, 545, 731, 1096, 1827, 2192, 2557, 2922, 3288, 3653], var.log_retention_days)
    error_message = "log_retention_days must be a period that CloudWatch Logs offers, such as 30, 90 or 365."
  }
}

variable "logs_kms_key_arn" {
  description = "The KMS key of the functions' logs. Its policy must let CloudWatch Logs use it. The default is CloudWatch's own key."
  type        = string
  default     = null

  validation {
    condition     = var.logs_kms_key_arn == null || can(regex("^arn:aws:kms:[a-z0-9-]+:\\d{12}:key/\\S+$", var.logs_kms_key_arn))
    error_message = "logs_kms_key_arn must be a key's ARN, not its id or an alias."
  }
}

variable "table_kms_key_arn" {
  description = "The KMS key of the table. The functions' roles and each verifier's `policy` may decrypt with it, through DynamoDB. The default is DynamoDB's own key."
  type        = string
  default     = null

  validation {
    condition     = var.table_kms_key_arn == null || can(regex("^arn:aws:kms:[a-z0-9-]+:\\d{12}:key/\\S+$", var.table_kms_key_arn))
    error_message = "table_kms_key_arn must be a key's ARN, not its id or an alias."
  }
}

variable "role_path" {
  description = "The path of every role. The default is `/`."
  type        = string
  default     = null

  validation {
    condition     = var.role_path == null || can(regex("^/([\\w+=,.@-]+/)*$", var.role_path))
    error_message = "role_path must start and end with a slash, such as /platform/, and have only letters, digits and +=,.@_- between slashes."
  }
}

variable "permissions_boundary_arn" {
  description = "The permissions boundary of every role."
  type        = string
  default     = null

  validation {
    condition     = var.permissions_boundary_arn == null || can(regex("^arn:aws:iam::(\\d{12}|aws):policy/\\S+$", var.permissions_boundary_arn))
    error_message = "permissions_boundary_arn must be an IAM policy's ARN."
  }
}

variable "tags" {
  description = "Tags for every resource that takes them."
  type        = map(string)
  default     = {}
  nullable    = false
}
