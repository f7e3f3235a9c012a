mock_provider "aws" {
  source = "./tests/mocks"
}

variables {
  distributions = [{ id = "E1ONE" }]
}

run "the_token_lock_works_alone" {
  assert {
    condition     = keys(output.function_names) == ["rotate"] && length(aws_sns_topic_subscription.ranges) == 0
    error_message = "Only the rotator should be deployed."
  }
  assert {
    condition     = jsondecode(jsondecode(aws_dynamodb_table_item.sync_ranges_config[0].item).json.S).idle && !contains(keys(aws_cloudwatch_event_rule.this), "sync-ranges-reconcile") && length(aws_iam_role_policy.sync_ranges) + length(aws_iam_role_policy.own_groups) == 0
    error_message = "The sync should be idle, with no schedule and no reach."
  }
  assert {
    condition     = alltrue([for suffix in keys(aws_cloudwatch_metric_alarm.this) : startswith(suffix, "rotate-")])
    error_message = "An absent function should have no alarms."
  }
  assert {
    condition     = output.token == "mocktoken" && issensitive(output.token)
    error_message = "The token should be trimmed, as the rotator trims it, and sensitive."
  }
  assert {
    condition     = aws_cloudwatch_metric_alarm.this["rotate-token-age"].threshold == 8 * 86400
    error_message = "A weekly token should be too old after eight days."
  }
  assert {
    condition     = aws_cloudwatch_metric_alarm.this["rotate-held"].alarm_actions == toset([aws_sns_topic.alarms[0].arn])
    error_message = "With no topic given, alarms should go to the module's own."
  }
}

run "the_age_alarm_follows_the_schedule" {
  variables {
    rotation_schedule = "rate(30 days)"
  }
  assert {
    condition     = aws_cloudwatch_metric_alarm.this["rotate-token-age"].threshold == 31 * 86400
    error_message = "The limit should be the interval and a day."
  }
}

run "secrets_manager_takes_the_schedule_over_and_reconciles_go_on" {
  variables {
    rotation_driver = "secrets-manager"
  }
  assert {
    condition     = keys(aws_cloudwatch_event_rule.this) == ["rotate-reconcile"]
    error_message = "Only one service should start rotations."
  }
  assert {
    condition     = aws_secretsmanager_secret_rotation.this[0].rotation_rules[0].schedule_expression == var.rotation_schedule
    error_message = "Secrets Manager should get the schedule."
  }
}

run "opting_out_of_discovery_withholds_the_permission" {
  variables {
    discover_distributions = false
  }
  assert {
    condition     = !strcontains(aws_iam_role_policy.rotate[0].policy, "ListDistributions") && !jsondecode(local.rotate_config).discoverDistributions
    error_message = "The rotator should neither try nor be able to list distributions."
  }
}

run "opting_out_of_the_search_withholds_its_permissions" {
  variables {
    discover_checks = false
  }
  assert {
    condition     = length(regexall("wafv2:List|elasticloadbalancing", aws_iam_role_policy.rotate[0].policy)) == 0 && !jsondecode(local.rotate_config).discoverChecks
    error_message = "The rotator should neither try nor be able to read other rules."
  }
}

run "a_policy_with_no_room_for_the_search_still_applies" {
  variables {
    listener_rules = [for index in range(59) : { arn = "arn:aws:elasticloadbalancing:us-east-1:111122223333:listener-rule/app/web/50dc6c495c0c9188/f2f7dc8efc522ab2/${1000 + index}" }]
  }
  assert {
    condition     = length(aws_iam_role_policy.rotate[0].policy) > 7500 && !strcontains(aws_iam_role_policy.rotate[0].policy, "ListWebACLs")
    error_message = "What fitted without the search should still fit."
  }
}

run "T7_our_web_acl_hides_the_token_in_logs_and_samples" {
  variables {
    load_balancer_arn = "arn:aws:elasticloadbalancing:us-east-1:111122223333:loadbalancer/app/web/1"
    web_acl           = { allow_cidrs = ["198.51.100.0/24", "2001:DB8::/32"] }
  }
  assert {
    condition     = aws_wafv2_web_acl.this[0].data_protection_config[0].data_protection[0].field[0].field_keys == tolist(["x-origin-token"])
    error_message = "The header should be protected."
  }
  assert {
    condition     = !anytrue([for rule in aws_wafv2_web_acl.this[0].rule : rule.visibility_config[0].sampled_requests_enabled])
    error_message = "No request should be sampled."
  }
  assert {
    condition     = { for rule in aws_wafv2_web_acl.this[0].rule : rule.name => rule.priority } == { allowed-ipv4 = 0, allowed-ipv6 = 1, originlock = 10 }
    error_message = "The allowed addresses should come before the token check."
  }
  assert {
    condition     = aws_wafv2_ip_set.allowed["IPV6"].addresses == toset(["2001:db8::/32"])
    error_message = "Each family should have its own set."
  }
}

run "changes_to_a_distribution_are_brought_home_from_us_east_1" {
  variables {
    reconcile_on_change = true
  }
  override_data {
    target = data.aws_region.current
    values = { region = "eu-west-1" }
  }
  assert {
    condition     = aws_cloudwatch_event_rule.forward_changes[0].region == "us-east-1" && aws_cloudwatch_event_target.forward_changes[0].arn == "arn:aws:events:eu-west-1:111122223333:event-bus/default"
    error_message = "A rule in us-east-1 should forward to the stack's region."
  }
}

run "a_pattern_too_long_for_eventbridge_is_widened" {
  variables {
    reconcile_on_change = true
    distributions       = [for n in range(100) : { id = "E2QWRUHAPOMQZL${n}" }]
  }
  assert {
    condition     = !can(jsondecode(aws_cloudwatch_event_rule.this["distribution-changes"].event_pattern).detail.requestParameters)
    error_message = "The pattern should leave the ids out."
  }
}

run "a_new_header_name_is_refused_once_deployed" {
  command = plan
  variables {
    header_name = "x-other"
  }
  expect_failures = [terraform_data.fixed_settings]
}
