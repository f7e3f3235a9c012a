# Internal: the one list of what the functions may do to the resources that they look after.

locals {
  rule_groups     = [for arn in var.gate_arns : arn if strcontains(arn, ":regional/rulegroup/")]
  web_acls        = [for arn in var.gate_arns : arn if strcontains(arn, ":regional/webacl/")]
  listener_rules  = [for arn in var.gate_arns : arn if strcontains(arn, ":listener-rule/")]
  listeners       = [for arn in var.gate_arns : arn if strcontains(arn, ":listener/")]
  security_groups = [for arn in var.target_arns : arn if strcontains(arn, ":security-group/")]
  prefix_lists    = [for arn in var.target_arns : arn if strcontains(arn, ":prefix-list/")]
  ip_sets         = [for arn in var.target_arns : arn if strcontains(arn, "/ipset/")]

  # WAF authorises an update against everything that its rules refer to, some of it in AWS's own accounts.
  # Naming those grants nothing on them.
  references = { for kind, arns in { rule_groups = local.rule_groups, web_acls = local.web_acls } : kind => [
    for pair in setproduct(
      [for arn in arns : split(":", arn)[3]],
      concat(["ipset", "regexpatternset"], kind == "web_acls" ? ["managedruleset", "rulegroup"] : []),
    ) : "arn:aws:wafv2:${pair[0]}:*:regional/${pair[1]}/*"
  ] }

  verifier_tables = length(var.verifiers.keys) > 0 ? [var.verifiers.table_arn] : []

  # The search for other checks follows origins to their regions, which only CloudFront knows.
  searched_accounts = var.discover_checks ? distinct([for arn in concat(var.gate_arns, var.distribution_arns, local.verifier_tables) : split(":", arn)[4]]) : []

  # A resource of "*" marks reads that IAM cannot scope.
  grants = {
    EditDistributions = { actions = ["cloudfront:GetDistribution", "cloudfront:UpdateDistribution"], on = var.distribution_arns }
    FindDistributions = { actions = ["cloudfront:ListDistributions"], on = var.discover_distributions ? ["*"] : [] }
    EditRuleGroups    = { actions = ["wafv2:GetRuleGroup", "wafv2:UpdateRuleGroup"], on = local.rule_groups }
    KeepGroupLinks    = { actions = ["wafv2:UpdateRuleGroup"], on = local.references.rule_groups }
    EditWebAcls       = { actions = ["wafv2:GetWebACL", "wafv2:UpdateWebACL"], on = local.web_acls }
    KeepAclLinks      = { actions = ["wafv2:UpdateWebACL"], on = local.references.web_acls }
    ReadListenerRules = { actions = ["elasticloadbalancing:DescribeRules"], on = [for arn in concat(local.listener_rules, local.listeners) : "*"] }
    EditListenerRules = {
      actions = ["elasticloadbalancing:ModifyRule"]
      on      = concat(local.listener_rules, [for arn in local.listeners : "${replace(arn, ":listener/", ":listener-rule/")}/*"])
    }
    FindChecks = {
      actions = [
        "elasticloadbalancing:DescribeListeners", "elasticloadbalancing:DescribeLoadBalancers", "elasticloadbalancing:DescribeRules",
        "elasticloadbalancing:DescribeTags", "wafv2:ListRuleGroups", "wafv2:ListWebACLs",
      ]
      on = [for account in local.searched_accounts : "*"]
    }
    ReadChecks = {
      actions = ["wafv2:GetRegexPatternSet", "wafv2:GetRuleGroup", "wafv2:GetWebACL", "wafv2:ListTagsForResource"]
      on      = [for account in local.searched_accounts : "arn:aws:wafv2:*:${account}:regional/*"]
    }

    ReadSecurityGroups = {
      actions = ["ec2:DescribeManagedPrefixLists", "ec2:DescribeSecurityGroups", "elasticloadbalancing:DescribeLoadBalancers"]
      on      = [for arn in local.security_groups : "*"]
    }
    EditSecurityGroups = {
      actions = ["ec2:AuthorizeSecurityGroupIngress", "ec2:RevokeSecurityGroupIngress", "ec2:UpdateSecurityGroupRuleDescriptionsIngress"]
      on      = local.security_groups
    }
    ReadPrefixLists = { actions = ["ec2:DescribeManagedPrefixLists"], on = [for arn in local.prefix_lists : "*"] }
    EditPrefixLists = { actions = ["ec2:GetManagedPrefixListEntries", "ec2:ModifyManagedPrefixList"], on = local.prefix_lists }
    EditIpSets      = { actions = ["wafv2:GetIPSet", "wafv2:UpdateIPSet"], on = local.ip_sets }

    AssumeRoles = { actions = ["sts:AssumeRole"], on = var.role_arns }
  }

  policies = [for left_out in [[], ["FindChecks", "ReadChecks"]] : jsonencode({
    Version = "2012-10-17"
    Statement = concat(
      [
        for sid, grant in local.grants : { Sid = sid, Effect = "Allow", Action = grant.actions, Resource = distinct(grant.on) }
        if length(grant.on) > 0 && !contains(left_out, sid)
      ],
      [for arn in local.verifier_tables : {
        Sid       = "PublishVerifiers"
        Effect    = "Allow"
        Action    = ["dynamodb:PutItem"]
        Resource  = [arn]
        Condition = { "ForAllValues:StringEquals" = { "dynamodb:LeadingKeys" = var.verifiers.keys } }
      }],
    )
  })]

  # A role's inline policies may total 10,240 characters, and the base policy takes about 2,200.
  longest = 8000

  # A policy with no room for the search still applies. The rotator then warns that it cannot search.
  policy = local.policies[length(local.policies[0]) <= local.longest ? 0 : 1]
}

output "policy" {
  description = "The policy, as JSON."
  value       = local.policy

  precondition {
    condition     = length(local.policy) <= local.longest
    error_message = "These resources do not fit in one role's policy. Reach some through modules/remote-role, which also works within an account, or split them over two deployments."
  }
}
