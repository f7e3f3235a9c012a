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
  description = "Not needed, and limits nothing: any API in this account and region may use the function as its authorizer."
  type        = list(string)
  default     = []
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

variable "logs_kms_key_arn" {
  description = "The KMS key of its logs. Its policy must let CloudWatch Logs use it. The default is CloudWatch's own key."
  type        = string
  default     = null

  validation {
    condition     = var.logs_kms_key_arn == null || can(regex("^arn:aws:kms:[a-z0-9-]+:\\d{12}:key/\\S+$", var.logs_kms_key_arn))
    error_message = "logs_kms_key_arn must be a key's ARN, not its id or an alias."
  }
}

variable "vpc" {
  description = "Runs it in private subnets. They need a route to DynamoDB, or it admits nobody."
  type = object({
    subnet_ids         = list(string)
    security_group_ids = list(string)
  })
  default = null

  validation {
    condition     = try(min(length(var.vpc.subnet_ids), length(var.vpc.security_group_ids)), 1) > 0
    error_message = "vpc needs at least one subnet and one security group."
  }
}

variable "role_path" {
  description = "The path of its role. The default is `/`."
  type        = string
  default     = null

  validation {
    condition     = var.role_path == null || can(regex("^/([\\w+=,.@-]+/)*$", var.role_path))
    error_message = "role_path must start and end with a slash, such as /platform/, and have only letters, digits and +=,.@_- between slashes."
  }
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
