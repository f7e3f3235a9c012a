variable "name" {
  description = "The role's name."
  type        = string
  default     = "originlock-remote"
  nullable    = false

  validation {
    condition     = can(regex("^[\\w+=,.@-]{1,64}$", var.name))
    error_message = "name must be a role's name of up to 64 characters."
  }
}

variable "trusted_role_arns" {
  description = "The roles that may assume this one: the root module's `role_arns`, or just the one that needs it."
  type        = list(string)
  nullable    = false

  validation {
    condition     = length(var.trusted_role_arns) > 0 && alltrue([for arn in var.trusted_role_arns : can(regex("^arn:aws:iam::\\d{12}:role/[^*?\\s]+$", arn))])
    error_message = "trusted_role_arns must list at least one role's ARN, with no wildcard."
  }
}

variable "distribution_arns" {
  description = "This account's distributions that send the token."
  type        = list(string)
  default     = []
  nullable    = false

  validation {
    condition     = alltrue([for arn in var.distribution_arns : can(regex("^arn:aws:cloudfront::\\d{12}:distribution/\\w+$", arn))])
    error_message = "Each of distribution_arns must be a distribution's ARN, not its id."
  }
}

variable "discover_distributions" {
  description = "Whether a role with `distribution_arns` may also list the account's distributions. Match the root module's setting."
  type        = bool
  default     = true
  nullable    = false
}

variable "discover_checks" {
  description = "Whether a role with `gate_arns` or `distribution_arns` may also read the other listeners, web ACLs and rule groups. Match the root module's setting."
  type        = bool
  default     = true
  nullable    = false
}

variable "gate_arns" {
  description = "This account's rule groups, web ACLs, listeners and listener rules that check the token."
  type        = list(string)
  default     = []
  nullable    = false

  validation {
    condition     = alltrue([for arn in var.gate_arns : can(regex("^arn:aws:\\S+:(regional/rulegroup|regional/webacl|listener|listener-rule)/\\S+$", arn))])
    error_message = "Each of gate_arns must be the ARN of a regional rule group, a regional web ACL, a listener or a listener rule."
  }
}

variable "target_arns" {
  description = "This account's security groups, WAF IP sets and prefix lists that admit the ranges."
  type        = list(string)
  default     = []
  nullable    = false

  validation {
    condition     = alltrue([for arn in var.target_arns : can(regex("^arn:aws:\\S+:(security-group|prefix-list|regional/ipset|global/ipset)/\\S+$", arn))])
    error_message = "Each of target_arns must be the ARN, not the id, of a security group, a WAF IP set or a prefix list."
  }
}

variable "role_path" {
  description = "The role's path. The default is `/`."
  type        = string
  default     = null

  validation {
    condition     = var.role_path == null || can(regex("^/([\\w+=,.@-]+/)*$", var.role_path))
    error_message = "role_path must start and end with a slash, such as /platform/, and have only letters, digits and +=,.@_- between slashes."
  }
}

variable "permissions_boundary_arn" {
  description = "The role's permissions boundary."
  type        = string
  default     = null
}

variable "tags" {
  description = "Tags for the role."
  type        = map(string)
  default     = {}
  nullable    = false
}
