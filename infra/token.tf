# The secret, the rotator and the first token. Nothing here may refer to a distribution or a gate.

locals {
  secret_arn = var.rotation_enabled ? one(concat(var.existing_secret[*].arn, aws_secretsmanager_secret.token[*].arn)) : null
  secret_key = one(var.existing_secret[*].key)
  secret     = merge({ secretId = local.secret_arn }, { for key in local.secret_key[*] : "secretKey" => key })

  # Null when the secret and the key do not agree, which fixed_settings refuses.
  token = sensitive(one([
    for text in data.aws_secretsmanager_secret_version.current[*].secret_string :
    try(trimspace(local.secret_key != null ? jsondecode(text)[local.secret_key] : can(keys(jsondecode(text))) ? null : text), null)
  ]))

  fixed_settings = { name = var.name, header_name = lower(var.header_name), existing_secret = var.existing_secret }
}

# A new header or secret would reach CloudFront through Terraform, while the gates still demand the old one.
# They are fixed only once they have given a token, so that a mistake in the first apply can be corrected.
resource "terraform_data" "fixed_settings" {
  count = var.rotation_enabled ? 1 : 0
  input = local.fixed_settings

  lifecycle {
    ignore_changes = [input]

    precondition {
      condition     = local.token != null
      error_message = "Set existing_secret.key to the key that holds the token if the secret is JSON, and leave it out if the secret is plain text."
    }

    postcondition {
      condition     = jsonencode(self.input) == jsonencode(local.fixed_settings)
      error_message = "Changing name, header_name or existing_secret would refuse live requests. Put back ${nonsensitive(jsonencode(self.input))}, and see \"Changing a fixed setting\" in docs/terraform.md. If no apply has ever succeeded with those, apply with -replace on this resource."
    }
  }
}

# Terraform owns no version of it. Secrets Manager collects old ones, and Terraform would recreate its own over the live token.
resource "aws_secretsmanager_secret" "token" {
  #checkov:skip=CKV2_AWS_57:EventBridge rotates it, unless rotation_driver hands that to Secrets Manager.
  count = var.rotation_enabled && var.existing_secret == null ? 1 : 0

  # A deleted secret keeps its name for 30 days.
  name_prefix = "${var.name}-token-"
  description = "The token that CloudFront sends to the origin. originlock rotates it."
  kms_key_id  = var.kms_key_arn
  tags        = var.tags
}

module "rotate" {
  source = "./modules/function"
  count  = var.rotation_enabled ? 1 : 0

  name        = "${var.name}-rotate"
  role_name   = local.role_names["rotate"]
  description = "Rotates the token that CloudFront sends to the origin"
  bundle      = "rotate"
  memory_mb   = 256
  environment = local.monitoring_environment["rotate"]
  vpc         = var.rotator_vpc
  deployment  = local.deployment

  statements = concat(
    [{
      Sid      = "RotateSecret"
      Effect   = "Allow"
      Action   = ["secretsmanager:DescribeSecret", "secretsmanager:GetSecretValue", "secretsmanager:PutSecretValue", "secretsmanager:UpdateSecretVersionStage"]
      Resource = [local.secret_arn]
    }],
    [for arn in var.kms_key_arn[*] : {
      Sid       = "UseSecretKey"
      Effect    = "Allow"
      Action    = ["kms:Decrypt", "kms:GenerateDataKey"]
      Resource  = [arn]
      Condition = { StringEquals = { "kms:EncryptionContext:SecretARN" = local.secret_arn } }
    }],
  )
}

# An existing secret is only checked. With a mistyped key, init would add a token that no gate accepts.
resource "aws_lambda_invocation" "first_token" {
  count = var.rotation_enabled ? 1 : 0

  function_name = module.rotate[0].name
  input         = jsonencode(merge(local.secret, { action = "init", dryRun = var.existing_secret != null, awaitPermissions = true, waitSeconds = 120 }))

  lifecycle {
    precondition {
      condition     = alltrue([for arn in var.existing_secret[*].arn : split(":", arn)[3] == local.region])
      error_message = "existing_secret is not in ${local.region}. Deploy the module in the secret's region."
    }
  }
}

# It has no conditions of its own. With one, any upgrade of the rotator would put off this read, and so plan a change to the distribution.
data "aws_secretsmanager_secret_version" "current" {
  count = var.rotation_enabled ? 1 : 0

  secret_id     = local.secret_arn
  version_stage = "AWSCURRENT"

  depends_on = [aws_lambda_invocation.first_token]
}
