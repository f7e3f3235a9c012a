mock_provider "aws" {
  source = "./tests/mocks"
}

variables {
  rotation_enabled = false
  security_groups  = { vpc_id = "vpc-1", count = 3 }
}

run "the_range_lock_works_alone" {
  assert {
    condition     = keys(output.function_names) == ["sync-ranges"] && output.secret_arn == null && output.rule_group_arn == null
    error_message = "Only the sync should be deployed."
  }
  assert {
    condition     = length(output.security_group_ids) == 3 && length(aws_vpc_security_group_egress_rule.targets) == 1
    error_message = "There should be as many groups as asked, and a way out to the targets."
  }
}

run "groups_are_filled_without_asking_whether_they_are_attached" {
  variables {
    load_balancer_arn = "arn:aws:elasticloadbalancing:us-east-1:111122223333:loadbalancer/app/web/1"
    security_groups   = { vpc_id = "vpc-1", count = 3, check_attachment = true }
  }
  assert {
    condition     = !strcontains(local.fill_config, "loadBalancerArn") && jsondecode(local.sync_config).targets[0].loadBalancerArn == var.load_balancer_arn
    error_message = "Only the lasting configuration should name the load balancer."
  }
}

run "T3_a_stack_in_eu_west_1_subscribes_in_us_east_1" {
  override_data {
    target = data.aws_region.current
    values = { region = "eu-west-1" }
  }
  assert {
    condition     = aws_sns_topic_subscription.ranges[0].region == "us-east-1"
    error_message = "The subscription should be in the topic's region."
  }
  assert {
    condition     = [for permission in aws_lambda_permission.ranges_topic : permission.principal] == ["sns.amazonaws.com"]
    error_message = "SNS should invoke under its global name."
  }
}

run "T3_a_stack_in_an_opt_in_region_trusts_the_regional_principal" {
  override_data {
    target = data.aws_region.current
    values = { region = "af-south-1" }
  }
  assert {
    condition     = aws_lambda_permission.ranges_topic["regional"].principal == "sns.af-south-1.amazonaws.com"
    error_message = "SNS should be trusted under its regional name."
  }
}

run "a_target_behind_a_role_is_reached_only_through_it" {
  variables {
    existing_security_groups = [{ group_ids = ["sg-1"], load_balancer_arn = "arn:aws:elasticloadbalancing:eu-north-1:111122223333:loadbalancer/app/web/1" }]
    prefix_lists             = [{ id = "pl-2", role_arn = "arn:aws:iam::444455556666:role/remote" }]
  }
  assert {
    condition     = strcontains(aws_iam_role_policy.sync_ranges[0].policy, "role/remote") && !strcontains(aws_iam_role_policy.sync_ranges[0].policy, "pl-2")
    error_message = "The policy should name the role, and not the target."
  }
  assert {
    condition     = strcontains(aws_iam_role_policy.sync_ranges[0].policy, "arn:aws:ec2:eu-north-1:111122223333:security-group/sg-1")
    error_message = "A group should be named in its load balancer's region."
  }
}

run "groups_that_still_lack_rules_stop_the_apply" {
  state_key = "unfilled"
  override_resource {
    target = aws_lambda_invocation.fill_groups
    values = { result = "{\"status\":\"waiting\",\"report\":{\"targets\":[{\"missing\":[{\"cidr\":\"198.18.0.0/24\"}]}]}}" }
  }
  expect_failures = [aws_lambda_invocation.fill_groups]
}

run "a_second_group_also_reaches_the_targets" {
  assert {
    condition     = length(aws_vpc_security_group_egress_rule.spare) == 1 && output.ports == [443]
    error_message = "Replacing one group should not cut the load balancer off."
  }
}
