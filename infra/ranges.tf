# The range sync, which comes after the load balancer and the targets that it names.

locals {
  has_other_targets = length(var.existing_security_groups) + length(var.waf_ip_sets) + length(var.prefix_lists) > 0
  sync_enabled      = var.security_groups != null || local.has_other_targets

  targets = concat(
    [for t in local.own_target : merge(t, { loadBalancerArn = var.security_groups.check_attachment ? var.load_balancer_arn : null, roleArn = null })],
    [for t in var.existing_security_groups : {
      type            = "security-groups"
      groupIds        = t.group_ids
      ports           = t.ports
      ipv6            = t.ipv6
      rulesPerGroup   = t.rules_per_group
      loadBalancerArn = t.load_balancer_arn
      region          = t.region
      services        = t.services
      regions         = t.regions
      extraCidrs      = t.extra_cidrs
      adopt           = t.adopt
      roleArn         = t.role_arn
    }],
    [for t in var.waf_ip_sets : { type = "waf-ip-set", arn = t.arn, services = t.services, regions = t.regions, extraCidrs = t.extra_cidrs, adopt = t.adopt, roleArn = t.role_arn }],
    [for t in var.prefix_lists : { type = "prefix-list", prefixListId = t.id, region = t.region, services = t.services, regions = t.regions, extraCidrs = t.extra_cidrs, adopt = t.adopt, roleArn = t.role_arn }],
  )

  target_ids = flatten([var.existing_security_groups[*].group_ids, var.waf_ip_sets[*].arn, var.prefix_lists[*].id])

  sync_config = jsonencode({
    services           = var.range_services
    retireAfterSeconds = var.retire_after_seconds
    targets            = [for target in local.targets : { for key, value in target : key => value if value != null }]
  })
}

# It exists even with no targets, idle and free of charge. It must come before the load balancer to fill the groups,
# and a count that looked at the other targets would come after any load balancer that they name.
module "sync_ranges" {
  source = "./modules/function"
  count  = 1

  name        = "${var.name}-sync-ranges"
  role_name   = local.role_names["sync-ranges"]
  description = "Keeps CloudFront's address ranges admitted, and no others"
  bundle      = "sync-ranges"
  memory_mb   = 256
  environment = local.monitoring_environment["sync-ranges"]
  vpc         = var.sync_vpc
  deployment  = local.deployment
}

module "sync_permissions" {
  source = "./modules/permissions"

  role_arns = compact([for target in local.targets : target.roleArn])
  target_arns = flatten([
    [for t in var.existing_security_groups : formatlist(
      "arn:aws:ec2:%s:${local.account}:security-group/%s", coalesce(t.region, try(split(":", t.load_balancer_arn)[3], local.region)), t.group_ids,
    ) if t.role_arn == null],
    [for t in var.waf_ip_sets : t.arn if t.role_arn == null],
    [for t in var.prefix_lists : "arn:aws:ec2:${coalesce(t.region, local.region)}:${local.account}:prefix-list/${t.id}" if t.role_arn == null],
  ])
}

resource "aws_iam_role_policy" "sync_ranges" {
  count = local.has_other_targets ? 1 : 0

  name   = "resources"
  role   = module.sync_ranges[0].role_name
  policy = module.sync_permissions.policy

  lifecycle {
    replace_triggered_by = [terraform_data.sync]
  }
}

resource "aws_dynamodb_table_item" "sync_ranges_config" {
  count = 1

  table_name = aws_dynamodb_table.this.name
  hash_key   = aws_dynamodb_table.this.hash_key
  item       = jsonencode({ pk = { S = "sync-ranges#config" }, json = { S = local.sync_enabled ? local.sync_config : jsonencode({ idle = true }) } })

  depends_on = [aws_iam_role_policy.sync_ranges, aws_lambda_invocation.fill_groups]

  lifecycle {
    replace_triggered_by = [aws_dynamodb_table.this.id]

    precondition {
      condition     = length(local.overfull_layouts) == 0
      error_message = nonsensitive(join("\n", local.overfull_layouts))
    }
    precondition {
      condition     = length(local.invalid_layouts) == 0
      error_message = "${nonsensitive(join(", ", local.invalid_layouts))}: give 1 to 20 different ports from 1 to 65535, at most 16 groups, and a whole rules_per_group from 1 to 1000."
    }
    precondition {
      condition     = length(local.invalid_cidrs) == 0
      error_message = "In extra_cidrs, ${nonsensitive(join(" ", local.invalid_cidrs))}"
    }
    precondition {
      condition     = local.selections_are_valid
      error_message = "A target's services must list 1 to 10 names in capitals, such as API_GATEWAY, and its regions 1 to 50, such as eu-west-1 or GLOBAL. Leave regions out to take all."
    }
    precondition {
      condition     = !try(var.security_groups.check_attachment, false) || var.load_balancer_arn != null
      error_message = "security_groups.check_attachment needs load_balancer_arn."
    }
    precondition {
      condition     = length(distinct(local.target_ids)) == length(local.target_ids)
      error_message = "A group, IP set or prefix list is named twice, and each entry would retire the other's rules. Name it once."
    }
    precondition {
      condition     = length(local.targets) <= 50 && alltrue([for target in local.targets : length(target.extraCidrs) <= 200])
      error_message = "A deployment takes at most 50 targets, each with at most 200 extra_cidrs. Split them."
    }
    precondition {
      condition     = alltrue([for arn in compact([for target in local.targets : target.roleArn]) : can(regex(local.role_arn_pattern, arn))])
      error_message = "Each role_arn must be a role's ARN. modules/remote-role makes one."
    }
  }
}

resource "aws_lambda_invocation" "reconcile_ranges" {
  count = local.sync_enabled ? 1 : 0

  function_name = module.sync_ranges[0].name
  input         = local.reconcile_during_apply

  # An alarm pages when it has no data, and the environment decides which metrics there are.
  triggers = {
    config      = sha256(local.sync_config)
    environment = sha256(jsonencode(local.monitoring_environment["sync-ranges"]))
    function    = terraform_data.sync.id
  }

  depends_on = [aws_dynamodb_table_item.sync_ranges_config]

  lifecycle {
    # As for a fill. A pause is the operator's wish, and must not stop the applies of an incident.
    postcondition {
      condition = alltrue([
        for report in try([jsondecode(self.result).report], []) :
        can(report.pausedSince) || (length(report.targets) > 0 && alltrue([for t in report.targets : length(t.resources) > 0 && length(t.missing) == 0]))
      ])
      error_message = "A target may still lack ranges, so do not put a new one to use. Apply again with -replace on this resource; the sync's log says why."
    }
  }
}
