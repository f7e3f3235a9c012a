# Has the sync fill the module's groups before a load balancer can have them.
#
# Its own configuration cannot: that may name the load balancer, which comes after its groups, and then it passes over
# any group that is not attached yet. So a fill has an item of its own, which only Terraform can write.

locals {
  # Removing is left to the sync's own runs.
  fill_config = jsonencode({
    services           = var.range_services
    retireAfterSeconds = 366 * 86400
    targets            = [for target in local.own_target : { for key, value in target : key => value if value != null }]
  })
}

module "own_group_permissions" {
  source = "./modules/permissions"

  target_arns = aws_security_group.cloudfront[*].arn
}

resource "aws_iam_role_policy" "own_groups" {
  count = var.security_groups == null ? 0 : 1

  name   = "own-groups"
  role   = module.sync_ranges[0].role_name
  policy = module.own_group_permissions.policy

  lifecycle {
    replace_triggered_by = [terraform_data.sync]
  }
}

resource "aws_dynamodb_table_item" "fill_config" {
  count = var.security_groups == null ? 0 : 1

  table_name = aws_dynamodb_table.this.name
  hash_key   = aws_dynamodb_table.this.hash_key
  item       = jsonencode({ pk = { S = "sync-ranges#fill" }, json = { S = local.fill_config } })

  lifecycle {
    replace_triggered_by = [aws_dynamodb_table.this.id]
  }
}

resource "aws_lambda_invocation" "fill_groups" {
  count = var.security_groups == null ? 0 : 1

  function_name = module.sync_ranges[0].name
  input         = jsonencode(merge(local.during_apply, { action = "fill" }))
  triggers      = { config = sha256(local.fill_config), function = terraform_data.sync.id }

  depends_on = [aws_iam_role_policy.own_groups, aws_dynamodb_table_item.fill_config]

  lifecycle {
    # A failure throws. But a stale file, a busy lease or a slow read returns with rules missing, or with the groups unread.
    postcondition {
      condition     = alltrue([for report in try([jsondecode(self.result).report], []) : try(length(report.targets[0].resources) > 0 && length(report.targets[0].missing) == 0, false)])
      error_message = "The groups still lack rules, so they must not be attached. Apply again with -replace on this resource; the sync's log says why."
    }
  }
}
