variable "distribution_arns" {
  description = "Distributions that send the token."
  type        = list(string)
  default     = []
}

variable "discover_distributions" {
  description = "Whether the account's distributions may be listed."
  type        = bool
  default     = false
}

variable "discover_checks" {
  description = "Whether the listeners, web ACLs and rule groups in the accounts of the gates and distributions may be read."
  type        = bool
  default     = false
}

variable "gate_arns" {
  description = "Rule groups, web ACLs, listeners and listener rules that check the token."
  type        = list(string)
  default     = []
}

variable "verifiers" {
  description = "The table, and the keys of the verifiers' items in it."
  type        = object({ table_arn = string, keys = list(string) })
  default     = { table_arn = "", keys = [] }
}

variable "target_arns" {
  description = "Security groups, WAF IP sets and prefix lists that admit the ranges."
  type        = list(string)
  default     = []
}

variable "role_arns" {
  description = "Roles that may be assumed."
  type        = list(string)
  default     = []
}
