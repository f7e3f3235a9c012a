variable "name" {
  description = "Starts the names of the rule group and its metrics. Used once, when the group is created."
  type        = string
  nullable    = false

  validation {
    condition     = can(regex("^[\\w-]{1,100}$", var.name))
    error_message = "name must be 1 to 100 letters, digits, hyphens and underscores."
  }
}

variable "header_name" {
  description = "Not needed: the rotator writes the check."
  type        = string
  default     = null
}

variable "token" {
  description = "Not needed: the rotator writes the check."
  type        = string
  sensitive   = true
  default     = null
}

variable "tags" {
  description = "Tags for the rule group."
  type        = map(string)
  default     = {}
  nullable    = false
}
