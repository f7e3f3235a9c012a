locals {
  # Not try(), which would make the whole list unknown at plan time if one address is.
  allowed_cidrs = flatten(var.web_acl[*].allow_cidrs)

  # Both sets exist even when empty, so that an address need not be known at plan time.
  allowed_sets = {
    IPV4 = { priority = 0, cidrs = [for cidr in local.allowed_cidrs : cidr if !strcontains(cidr, ":")] }
    IPV6 = { priority = 1, cidrs = [for cidr in local.allowed_cidrs : lower(cidr) if strcontains(cidr, ":")] }
  }
}

module "rule_group" {
  source = "./modules/rule-group"
  count  = var.rotation_enabled && var.create_rule_group ? 1 : 0

  name = var.name
  tags = var.tags
}

resource "aws_wafv2_ip_set" "allowed" {
  for_each = toset(nonsensitive(length(local.allowed_cidrs) == 0) ? [] : ["IPV4", "IPV6"])

  name_prefix        = "${var.name}-allowed-${lower(each.key)}-"
  description        = "Addresses that reach the origin without a token"
  scope              = "REGIONAL"
  ip_address_version = each.key
  addresses          = local.allowed_sets[each.key].cidrs
  tags               = var.tags

  lifecycle {
    # The web ACL must let go of a set before it can be deleted.
    create_before_destroy = true

    # A set that 0.2.0 or earlier made has no suffix, and keeps its name.
    ignore_changes = [name, name_prefix]
  }
}

# It holds no token, only a reference to the rule group, so Terraform can update it at any moment of a rotation.
resource "aws_wafv2_web_acl" "this" {
  #checkov:skip=CKV_AWS_192:This ACL only guards the back door. Managed rules belong in the distribution's ACL.
  #checkov:skip=CKV2_AWS_31:Logging is the user's choice, through the web_acl_arn output. The token is hidden there too.
  count = var.web_acl == null ? 0 : 1

  name        = var.name
  description = "Keeps the load balancer reachable only through CloudFront"
  scope       = "REGIONAL"
  tags        = var.tags

  default_action {
    allow {}
  }

  dynamic "rule" {
    for_each = aws_wafv2_ip_set.allowed
    content {
      name     = "allowed-${lower(rule.key)}"
      priority = local.allowed_sets[rule.key].priority

      action {
        allow {}
      }
      statement {
        ip_set_reference_statement {
          arn = rule.value.arn
        }
      }
      visibility_config {
        cloudwatch_metrics_enabled = true
        metric_name                = "${var.name}-allowed-${lower(rule.key)}"
        sampled_requests_enabled   = false
      }
    }
  }

  dynamic "rule" {
    for_each = module.rule_group
    content {
      name     = "originlock"
      priority = 10

      override_action {
        none {}
      }
      statement {
        rule_group_reference_statement {
          arn = rule.value.arn
        }
      }
      visibility_config {
        cloudwatch_metrics_enabled = true
        metric_name                = "${var.name}-token-check"
        sampled_requests_enabled   = false
      }
    }
  }

  # Unlike a logging configuration's redacted fields, this covers sampled requests as well as logs.
  data_protection_config {
    data_protection {
      action = "SUBSTITUTION"
      field {
        field_type = "SINGLE_HEADER"
        field_keys = [lower(var.header_name)]
      }
    }
  }

  visibility_config {
    cloudwatch_metrics_enabled = true
    metric_name                = var.name
    sampled_requests_enabled   = false
  }

  lifecycle {
    precondition {
      condition     = var.rotation_enabled && var.create_rule_group
      error_message = "web_acl wraps the rule group, so it needs rotation_enabled and create_rule_group."
    }
  }
}

resource "aws_wafv2_web_acl_association" "this" {
  count = var.web_acl == null ? 0 : 1

  web_acl_arn  = aws_wafv2_web_acl.this[0].arn
  resource_arn = var.load_balancer_arn

  lifecycle {
    precondition {
      condition     = var.load_balancer_arn != null
      error_message = "web_acl needs load_balancer_arn, to know what to protect."
    }
  }
}
