# Every rule that forwards carries its own check: one host, one path and three tokens are the five values allowed.
#
# Terraform must ignore the conditions, so they are in each rule's key, and a change makes a new rule. That one
# exists before the old one goes, so a route's priority is spread over a hundred numbers by its key.
# The hosts' rules all forward alike, and take the next free numbers after the tokens rule.

locals {
  rules = {
    for rule in concat(
      [for route in var.routes : merge(route, { kind = "route" })],
      [for host in keys(var.domains) : { kind = "host", priority = null, host = host, path = null, target_groups = var.target_groups }],
    ) : join(" ", compact([rule.kind, rule.host, rule.path, local.uses_rule_check ? "with token" : null])) => rule
  }

  accepted_tokens = sensitive(flatten([for condition in aws_lb_listener_rule.tokens.condition : condition.http_header[*].values]))

  rule_arns = merge(
    { for key, rule in aws_lb_listener_rule.forward : key => rule.arn },
    { for key, rule in aws_lb_listener_rule.forward_external_weights : key => rule.arn },
  )
}

resource "aws_lb_listener_rule" "forward" {
  for_each = nonsensitive({ for key, rule in local.rules : key => rule if !var.external_weights })

  listener_arn = aws_lb_listener.https.arn
  priority     = each.value.priority == null ? null : each.value.priority * 100 + parseint(substr(sha256("own ${each.key}"), 0, 6), 16) % 100
  tags         = var.tags

  dynamic "condition" {
    for_each = each.value.host[*]
    content {
      host_header {
        values = [condition.value]
      }
    }
  }

  dynamic "condition" {
    for_each = each.value.path[*]
    content {
      path_pattern {
        values = [condition.value]
      }
    }
  }

  dynamic "condition" {
    for_each = local.uses_rule_check ? [module.lock.header_name] : []
    content {
      http_header {
        http_header_name = condition.value
        values           = local.accepted_tokens
      }
    }
  }

  action {
    type = "forward"
    forward {
      dynamic "target_group" {
        for_each = each.value.target_groups
        content {
          arn    = target_group.value.arn
          weight = target_group.value.weight
        }
      }
      stickiness {
        enabled  = var.stickiness_seconds != null
        duration = coalesce(var.stickiness_seconds, 1)
      }
    }
  }

  lifecycle {
    create_before_destroy = true
    ignore_changes        = [condition]
  }
}

# The same, but for ignore_changes, which cannot be conditional.
resource "aws_lb_listener_rule" "forward_external_weights" {
  for_each = nonsensitive({ for key, rule in local.rules : key => rule if var.external_weights })

  listener_arn = aws_lb_listener.https.arn
  priority     = each.value.priority == null ? null : each.value.priority * 100 + parseint(substr(sha256("external ${each.key}"), 0, 6), 16) % 100
  tags         = var.tags

  dynamic "condition" {
    for_each = each.value.host[*]
    content {
      host_header {
        values = [condition.value]
      }
    }
  }

  dynamic "condition" {
    for_each = each.value.path[*]
    content {
      path_pattern {
        values = [condition.value]
      }
    }
  }

  dynamic "condition" {
    for_each = local.uses_rule_check ? [module.lock.header_name] : []
    content {
      http_header {
        http_header_name = condition.value
        values           = local.accepted_tokens
      }
    }
  }

  action {
    type = "forward"
    forward {
      dynamic "target_group" {
        for_each = each.value.target_groups
        content {
          arn    = target_group.value.arn
          weight = target_group.value.weight
        }
      }
      stickiness {
        enabled  = var.stickiness_seconds != null
        duration = coalesce(var.stickiness_seconds, 1)
      }
    }
  }

  lifecycle {
    create_before_destroy = true
    ignore_changes        = [condition, action[0].forward[0].target_group]
  }
}
