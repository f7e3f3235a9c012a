# A gate for the rotator to look after. It starts out counting, whatever the mode: only the rotator knows
# when every distribution sends the token, and so when blocking is safe.
#
# Terraform spreads create_before_destroy to all that a resource waits for, so this must not read the token.

resource "aws_wafv2_rule_group" "this" {
  name_prefix = "${var.name}-"
  description = "Stops requests that lack the origin token. originlock manages its rule."
  scope       = "REGIONAL"
  tags        = var.tags

  # Fixed at creation. Three tokens, at 2 units for an exact match and up to 10 for its transformation.
  capacity = 36

  rule {
    name     = "origin-token"
    priority = 0

    action {
      count {}
    }

    # Counts every request, until the rotator puts the token's check in its place.
    statement {
      byte_match_statement {
        positional_constraint = "STARTS_WITH"

        # Marking one value hides every rule in a plan, and so the token that the rotator will put there.
        search_string = sensitive("/")

        field_to_match {
          uri_path {}
        }
        text_transformation {
          priority = 0
          type     = "NONE"
        }
      }
    }

    visibility_config {
      cloudwatch_metrics_enabled = true
      metric_name                = "${var.name}-no-token"
      sampled_requests_enabled   = false
    }
  }

  # A sampled request shows its headers.
  visibility_config {
    cloudwatch_metrics_enabled = true
    metric_name                = "${var.name}-rule-group"
    sampled_requests_enabled   = false
  }

  lifecycle {
    # So that a web ACL lets go of the group before it is deleted.
    create_before_destroy = true

    # Changing anything but the tags would send the whole group, with the rules as they were at plan time.
    # A group that 0.2.0 or earlier made has no suffix, and keeps its name.
    ignore_changes = [name, name_prefix, rule, description, visibility_config, custom_response_body]
  }
}

output "arn" {
  description = "The rule group, for a web ACL to refer to and for the root module's `rule_groups`."
  value       = aws_wafv2_rule_group.this.arn
}
