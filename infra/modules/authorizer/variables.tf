variable "name" {
  description = "Names the function and its role. Unique in the account and region."
  type        = string
  nullable    = false

  validation {
    condition     = can(regex("^[\\w-]{1,48}$", var.name))
    error_message = "name must be 1 to 48 letters, digits, hyphens and underscores."
  }
}

variable "verifier" {
  description = "An entry of the root module's `verifiers` output."
  type = object({
    name            = string
    table_arn       = string
    header_name     = string
    mode            = string
    max_age_seconds = number
    settle_seconds  = number
    policy          = string
  })
  nullable = false
}

variable "api_ids" {
  description = "The HTTP and REST APIs, in this account and region, that may call it."
  type        = list(string)
  nullable    = false
}

variable "cache_seconds" {
  description = "How long API Gateway keeps an answer. Above 0 it refuses a request without the header by itself, so set it only once the gate blocks."
  type        = number
  default     = 0
  nullable    = false

  validation {
    condition     = var.cache_seconds >= 0 && floor(var.cache_seconds) == var.cache_seconds
    error_message = "cache_seconds must be a whole number, from 0."
  }
  validation {
    condition     = var.cache_seconds + var.verifier.max_age_seconds <= var.verifier.settle_seconds
    error_message = "A dead token would outlive the settle: cache_seconds and the verifier's max_age_seconds may total at most timing.settle_seconds. Lower one of the two."
  }
  validation {
    condition     = var.cache_seconds == 0 || var.verifier.mode == "block"
    error_message = "With a cache, API Gateway refuses a request without the header even while the gate counts. Leave cache_seconds at 0 until `originlock status` shows the gate blocking."
  }
}

variable "grace_seconds" {
  description = "How long past its age the last copy of the item serves while the table cannot be read."
  type        = number
  default     = 900
  nullable    = false

  validation {
    condition     = var.grace_seconds >= 0
    error_message = "grace_seconds must be 0 or more."
  }
}

variable "log_retention_days" {
  description = "How long its logs are kept."
  type        = number
  default     = 365
  nullable    = false
}

variable "permissions_boundary_arn" {
  description = "A permissions boundary for its role."
  type        = string
  default     = null
}

variable "tags" {
  description = "Tags for all that it creates."
  type        = map(string)
  default     = {}
  nullable    = false
}
