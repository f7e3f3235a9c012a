mock_provider "aws" {
  source = "./tests/mocks"
}

variables {
  rotation_enabled = false
}

run "two_ports_in_one_group" {
  command = plan
  variables {
    security_groups = { vpc_id = "vpc-1", count = 1, ports = [80, 443] }
  }
  expect_failures = [aws_dynamodb_table_item.sync_ranges_config]
}

run "all_of_cloudfront_in_two_groups" {
  command = plan
  variables {
    security_groups = { vpc_id = "vpc-1", count = 2 }
    range_services  = ["CLOUDFRONT"]
  }
  expect_failures = [aws_dynamodb_table_item.sync_ranges_config]
}

run "extra_ranges_that_overflow_the_group" {
  command = plan
  variables {
    security_groups = { vpc_id = "vpc-1", count = 1, rules_per_group = 46, extra_cidrs = ["198.51.100.1", "198.51.100.9"] }
  }
  expect_failures = [aws_dynamodb_table_item.sync_ranges_config]
}

run "existing_groups_that_cannot_fit" {
  command = plan
  variables {
    existing_security_groups = [{ group_ids = ["sg-1"], ports = [80, 443] }]
  }
  expect_failures = [aws_dynamodb_table_item.sync_ranges_config]
}

run "more_rules_than_an_interface_takes" {
  command = plan
  variables {
    security_groups = { vpc_id = "vpc-1", count = 6, rules_per_group = 200 }
  }
  expect_failures = [var.security_groups]
}

run "no_groups" {
  command = plan
  variables {
    security_groups = { vpc_id = "vpc-1", count = 0 }
  }
  expect_failures = [var.security_groups]
}

run "a_port_out_of_range" {
  command = plan
  variables {
    security_groups = { vpc_id = "vpc-1", ports = [70000] }
  }
  expect_failures = [aws_dynamodb_table_item.sync_ranges_config]
}

run "S11_host_bits" {
  command = plan
  variables {
    security_groups = { vpc_id = "vpc-1", extra_cidrs = ["198.51.100.7/24"] }
  }
  expect_failures = [aws_dynamodb_table_item.sync_ranges_config]
}

run "an_extra_range_that_opens_the_door" {
  command = plan
  variables {
    security_groups = { vpc_id = "vpc-1", extra_cidrs = ["::/0"] }
  }
  expect_failures = [aws_dynamodb_table_item.sync_ranges_config]
}

run "an_extra_range_that_is_a_name" {
  command = plan
  variables {
    prefix_lists = [{ id = "pl-1", extra_cidrs = ["office"] }]
  }
  expect_failures = [aws_dynamodb_table_item.sync_ranges_config]
}

run "a_group_in_two_targets" {
  command = plan
  variables {
    existing_security_groups = [{ group_ids = ["sg-1"] }, { group_ids = ["sg-1"], ports = [80] }]
  }
  expect_failures = [aws_dynamodb_table_item.sync_ranges_config]
}

run "a_role_given_by_name" {
  command = plan
  variables {
    prefix_lists = [{ id = "pl-1", role_arn = "originlock-remote" }]
  }
  expect_failures = [aws_dynamodb_table_item.sync_ranges_config]
}

run "but_not_a_layout_that_just_fits" {
  command = plan
  variables {
    security_groups = { vpc_id = "vpc-1", count = 1, rules_per_group = 46, extra_cidrs = ["198.51.100.7", " 2001:DB8::/32 "] }
  }
  assert {
    condition     = local.rules_needed[0] == 46
    error_message = "A bare address takes one IPv4 rule, and an IPv6 range none."
  }
}

run "a_target_whose_own_services_overflow_its_groups" {
  command = plan
  variables {
    existing_security_groups = [{ group_ids = ["sg-1"], services = ["CLOUDFRONT"] }]
  }
  expect_failures = [aws_dynamodb_table_item.sync_ranges_config]
}

run "an_empty_list_of_regions" {
  command = plan
  variables {
    prefix_lists = [{ id = "pl-1", regions = [] }]
  }
  expect_failures = [aws_dynamodb_table_item.sync_ranges_config]
}

run "a_service_in_small_letters" {
  command = plan
  variables {
    security_groups = { vpc_id = "vpc-1", services = ["api_gateway"] }
  }
  expect_failures = [aws_dynamodb_table_item.sync_ranges_config]
}

run "but_not_one_region_of_a_service_that_would_not_fit_whole" {
  variables {
    range_services           = ["CLOUDFRONT"]
    security_groups          = { vpc_id = "vpc-1", count = 1, services = ["CLOUDFRONT"], regions = ["eu-west-1"] }
    existing_security_groups = [{ group_ids = ["sg-1"], services = ["CLOUDFRONT_ORIGIN_FACING"] }]
  }
  assert {
    condition = alltrue([
      for item in [aws_dynamodb_table_item.fill_config[0].item, aws_dynamodb_table_item.sync_ranges_config[0].item] :
      [for key in ["services", "regions"] : jsondecode(jsondecode(item).json.S).targets[0][key]] == [["CLOUDFRONT"], ["eu-west-1"]]
    ])
    error_message = "The fill and the sync must take the same part of the file."
  }
}
