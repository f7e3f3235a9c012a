# The rotator's reach and configuration, which come after the distributions and gates that they name.

locals {
  gates = concat(
    [for group in module.rule_group : { type = "waf-rule-group", arn = group.arn, rule = "origin-token", mode = var.mode, roleArn = null }],
    [for g in var.rule_groups : { type = "waf-rule-group", arn = g.arn, rule = g.rule, mode = var.mode, roleArn = g.role_arn }],
    [for g in var.web_acl_rules : { type = "waf-web-acl", arn = g.arn, rule = g.rule, mode = null, roleArn = g.role_arn }],
    [for g in var.listener_rules : { type = "alb-rule", arn = g.arn, rule = null, mode = null, roleArn = g.role_arn }],
    [for g in var.listeners : { type = "alb-listener", arn = g.arn, rule = null, mode = null, roleArn = g.role_arn }],
  )

  rotate_lists = {
    gates = concat(
      local.gates,
      [for name, g in local.verifiers : { type = "verifier", name = name, mode = g.mode, maxAgeSeconds = g.max_age_seconds }],
    )
    distributions = [for d in var.distributions : { id = d.id, originIds = d.origin_ids, roleArn = d.role_arn }]
    probes = [for p in var.probes : {
      type = p.type, url = p.url, host = p.host, refusedStatus = p.refused_status, timeoutSeconds = p.timeout_seconds
    }]
  }

  rotate_config = jsonencode(merge(
    local.secret,
    # The function takes a missing key, but not a null.
    { for name, items in local.rotate_lists : name => [for item in items : { for key, value in item : key => value if value != null }] },
    {
      headerName            = var.header_name
      discoverDistributions = var.discover_distributions
      discoverChecks        = var.discover_checks
      timing = {
        settleSeconds  = var.timing.settle_seconds
        drainSeconds   = var.timing.drain_seconds
        overlapSeconds = var.timing.overlap_seconds
        pollSeconds    = var.timing.poll_seconds
        leaseSeconds   = var.timing.lease_seconds
      }
    },
  ))
}

module "rotate_permissions" {
  source = "./modules/permissions"

  distribution_arns      = [for d in var.distributions : "arn:aws:cloudfront::${local.account}:distribution/${d.id}" if d.role_arn == null]
  discover_distributions = var.discover_distributions
  discover_checks        = var.discover_checks
  gate_arns              = [for gate in local.gates : gate.arn if gate.roleArn == null]
  verifiers              = { table_arn = aws_dynamodb_table.this.arn, keys = values(local.verifiers)[*].key }
  role_arns              = compact(concat(var.distributions[*].role_arn, local.gates[*].roleArn))
}

resource "aws_iam_role_policy" "rotate" {
  count = var.rotation_enabled ? 1 : 0

  name   = "resources"
  role   = module.rotate[0].role_name
  policy = module.rotate_permissions.policy

  lifecycle {
    replace_triggered_by = [terraform_data.rotator]
  }
}

resource "aws_dynamodb_table_item" "rotate_config" {
  count = var.rotation_enabled ? 1 : 0

  table_name = aws_dynamodb_table.this.name
  hash_key   = aws_dynamodb_table.this.hash_key
  item       = jsonencode({ pk = { S = "rotate#config" }, json = { S = local.rotate_config } })

  depends_on = [aws_iam_role_policy.rotate, aws_lambda_invocation.first_token, aws_dynamodb_table_item.verifier]

  lifecycle {
    replace_triggered_by = [aws_dynamodb_table.this.id]

    precondition {
      condition     = length(var.distributions) > 0
      error_message = "distributions is empty. Name the distributions that send the token, or set rotation_enabled = false."
    }
    precondition {
      condition     = length(local.gates) + length(var.verifiers) > 0
      error_message = "Nothing would check the token. Set create_rule_group = true, or name listeners, listener_rules, web_acl_rules, rule_groups or verifiers."
    }
    precondition {
      condition     = length(distinct([for gate in local.gates : [gate.arn, gate.rule]])) == length(local.gates)
      error_message = "A gate is listed twice. Remove one."
    }
    precondition {
      condition     = length(var.distributions) <= 250 && length(local.gates) + length(var.verifiers) <= 100
      error_message = "A deployment takes at most 250 distributions and 100 gates. Split them over two."
    }
    precondition {
      condition = alltrue(concat(
        [for gate in local.gates : gate.roleArn != null || split(":", gate.arn)[4] == local.account],
        [for arn in compact(concat(var.distributions[*].role_arn, local.gates[*].roleArn)) : can(regex(local.role_arn_pattern, arn))],
      ))
      error_message = "A gate in another account needs a role_arn, and each role_arn must be a role's ARN. modules/remote-role makes one."
    }
  }
}

# Terraform ignores the gates' rules, so this is how a new mode, gate or distribution takes effect.
# The item reads back in the provider's own spelling, so its hash would change in mid-apply.
resource "aws_lambda_invocation" "reconcile_rotation" {
  count = var.rotation_enabled ? 1 : 0

  function_name = module.rotate[0].name
  input         = local.reconcile_during_apply

  # An alarm pages when it has no data, and the environment decides which metrics there are. A new verifier item counts.
  triggers = {
    config      = sha256(local.rotate_config)
    environment = sha256(jsonencode(local.monitoring_environment["rotate"]))
    function    = terraform_data.rotator.id
    verifiers   = join(" ", values(aws_dynamodb_table_item.verifier)[*].id)
  }

  depends_on = [aws_dynamodb_table_item.rotate_config]
}
