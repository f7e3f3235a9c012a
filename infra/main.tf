# One apply runs in this order, with the user's resources in the middle:
#
#   token.tf: secret, rotator, first token  ->  distribution, gates  ->  rotation.tf: policy, configuration
#   security-groups.tf, fill-groups.tf      ->  load balancer        ->  ranges.tf:   policy, configuration
#
# Then each function reconciles once, and only after that do triggers.tf and alarms.tf switch anything on.

data "aws_caller_identity" "current" {}

data "aws_region" "current" {
  lifecycle {
    postcondition {
      condition     = can(regex("^[a-z]{2}-[a-z]+-\\d+$", self.region)) && !startswith(self.region, "cn-")
      error_message = "${self.region} is not in AWS's commercial partition, the only one that originlock works in: its ARNs, AWS's topic of range changes and CloudFront's global endpoint are that partition's."
    }
  }
}

locals {
  account = data.aws_caller_identity.current.account_id
  region  = data.aws_region.current.region

  role_arn_pattern = "^arn:aws:iam::\\d{12}:role/\\S+$"

  # IAM is global, and a name need only be unique in its region.
  role_names = { for key in ["rotate", "sync-ranges"] : key => "${var.name}-${key}-${local.region}" }

  functions = merge(
    { for function in module.rotate : "rotate" => function },
    { for function in module.sync_ranges : "sync-ranges" => function if local.sync_enabled },
  )

  # DynamoDB decrypts in its caller's name.
  table_key_statements = [for arn in var.table_kms_key_arn[*] : {
    Sid       = "UseTableKey"
    Effect    = "Allow"
    Action    = ["kms:Decrypt"]
    Resource  = [arn]
    Condition = { StringEquals = { "kms:ViaService" = "dynamodb.${local.region}.amazonaws.com" } }
  }]

  deployment = {
    table_name               = aws_dynamodb_table.this.name
    table_arn                = aws_dynamodb_table.this.arn
    failed_events_queue_arn  = aws_sqs_queue.failed_events.arn
    log_retention_days       = var.log_retention_days
    logs_kms_key_arn         = var.logs_kms_key_arn
    table_key_statements     = local.table_key_statements
    role_path                = var.role_path
    permissions_boundary_arn = var.permissions_boundary_arn
    tags                     = var.tags
  }

  # Long enough for a gate to settle. Whatever takes longer is left to the scheduled reconcile.
  during_apply           = { awaitPermissions = true, waitSeconds = 120 }
  reconcile_during_apply = jsonencode(merge(local.during_apply, { action = "reconcile" }))
}

# Creating a queue, a topic, a rule or an alarm whose name is taken succeeds, and takes it over. Creating a table fails.
# So all of those wait for the table, and a second deployment with the same name stops before it touches the first.
resource "aws_dynamodb_table" "this" {
  #checkov:skip=CKV_AWS_119:The table holds no token, and DynamoDB encrypts it with its own key unless table_kms_key_arn is given.
  name         = var.name
  billing_mode = "PAY_PER_REQUEST"
  hash_key     = "pk"
  tags         = var.tags

  attribute {
    name = "pk"
    type = "S"
  }

  dynamic "server_side_encryption" {
    for_each = var.table_kms_key_arn[*]
    content {
      enabled     = true
      kms_key_arn = server_side_encryption.value
    }
  }

  point_in_time_recovery {
    enabled = true
  }
}

resource "aws_sqs_queue" "failed_events" {
  name                      = "${var.name}-failed-events"
  message_retention_seconds = 14 * 86400
  sqs_managed_sse_enabled   = true
  tags                      = var.tags

  depends_on = [aws_dynamodb_table.this]
}
