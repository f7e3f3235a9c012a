# Locks an HTTP API and a function URL, with no load balancer. Build the application first: see app/index.mjs.

module "originlock" {
  source = "../.."

  distributions     = [{ id = aws_cloudfront_distribution.main.id, origin_ids = keys(local.origins) }]
  create_rule_group = false
  verifiers         = [{ name = "api" }, { name = "pages" }]
  mode              = var.mode
  monitoring        = "lean"
}

module "authorizer" {
  source = "../../modules/authorizer"

  name     = "originlock-authorizer"
  verifier = module.originlock.verifiers["api"]
}

variable "region" {
  description = "Where to deploy."
  type        = string
  default     = "eu-west-1"
}

variable "mode" {
  description = "On live traffic, start with count. Change to block when nothing that you want is counted."
  type        = string
  default     = "block"
}

variable "app_zip" {
  description = "The application, zipped with its node_modules."
  type        = string
  default     = "app.zip"
}

output "url" {
  description = "The site, through CloudFront."
  value       = "https://${aws_cloudfront_distribution.main.domain_name}"
}

output "back_doors" {
  description = "The origins themselves, which should answer you with 403."
  value       = values(local.origins)
}
