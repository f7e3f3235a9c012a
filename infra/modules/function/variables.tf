variable "name" {
  description = "The function's name."
  type        = string
}

variable "role_name" {
  description = "The name of its role."
  type        = string
}

variable "description" {
  description = "What the function does."
  type        = string
}

variable "bundle" {
  description = "Which code it runs: `rotate` or `sync-ranges`."
  type        = string
}

variable "memory_mb" {
  description = "Its memory."
  type        = number
}

variable "environment" {
  description = "Its environment, besides the table's name."
  type        = map(string)
  default     = {}
}

variable "statements" {
  description = "What it may do from the start, besides logging and using the table."
  type        = any
  default     = []
}

variable "vpc" {
  description = "Where it runs, if not on Lambda's own network."
  type        = object({ subnet_ids = list(string), security_group_ids = list(string) })
  default     = null
}

variable "deployment" {
  description = "What all the functions of a deployment share."
  type = object({
    table_name               = string
    table_arn                = string
    failed_events_queue_arn  = string
    log_retention_days       = number
    logs_kms_key_arn         = string
    table_key_statements     = any
    role_path                = string
    permissions_boundary_arn = string
    tags                     = map(string)
  })
}
