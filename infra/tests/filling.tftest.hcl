# T25: what the sync can answer without failing.

mock_provider "aws" {
  source = "./tests/mocks"
}

variables {
  rotation_enabled = false
  security_groups  = { vpc_id = "vpc-1" }
}

run "a_fill_that_is_complete_goes_on" {
  state_key = "a_fill_that_is_complete_goes_on"
  override_resource {
    target = aws_lambda_invocation.fill_groups
    values = { result = "{\"report\":{\"targets\":[{\"resources\":[{\"id\":\"sg-0a\"}],\"missing\":[]}]}}" }
  }
  assert {
    condition     = length(output.security_group_ids) == 2
    error_message = "The apply should go on."
  }
}

run "a_fill_that_never_read_the_groups_stops" {
  state_key = "a_fill_that_never_read_the_groups_stops"
  override_resource {
    target = aws_lambda_invocation.fill_groups
    values = { result = "{\"report\":{\"targets\":[{\"resources\":[],\"missing\":[]}]}}" }
  }
  expect_failures = [aws_lambda_invocation.fill_groups]
}

run "a_fill_that_left_a_range_out_stops" {
  state_key = "a_fill_that_left_a_range_out_stops"
  override_resource {
    target = aws_lambda_invocation.fill_groups
    values = { result = "{\"report\":{\"targets\":[{\"resources\":[{\"id\":\"sg-0a\"}],\"missing\":[{\"cidr\":\"198.18.0.0/23\"}]}]}}" }
  }
  expect_failures = [aws_lambda_invocation.fill_groups]
}

run "a_fill_with_a_stale_file_stops" {
  state_key = "a_fill_with_a_stale_file_stops"
  override_resource {
    target = aws_lambda_invocation.fill_groups
    values = { result = "{\"report\":{\"targets\":[]}}" }
  }
  expect_failures = [aws_lambda_invocation.fill_groups]
}

run "a_sync_that_is_complete_goes_on" {
  state_key = "a_sync_that_is_complete_goes_on"
  override_resource {
    target = aws_lambda_invocation.reconcile_ranges
    values = { result = "{\"report\":{\"targets\":[{\"resources\":[{\"id\":\"sg-0a\"}],\"missing\":[]}]}}" }
  }
  assert {
    condition     = length(output.security_group_ids) == 2
    error_message = "The apply should go on."
  }
}

run "a_sync_that_never_read_a_target_stops" {
  state_key = "a_sync_that_never_read_a_target_stops"
  override_resource {
    target = aws_lambda_invocation.reconcile_ranges
    values = { result = "{\"report\":{\"targets\":[{\"resources\":[],\"missing\":[]}]}}" }
  }
  expect_failures = [aws_lambda_invocation.reconcile_ranges]
}

run "a_sync_that_left_a_range_out_stops" {
  state_key = "a_sync_that_left_a_range_out_stops"
  override_resource {
    target = aws_lambda_invocation.reconcile_ranges
    values = { result = "{\"report\":{\"targets\":[{\"resources\":[{\"id\":\"sg-0a\"}],\"missing\":[{\"cidr\":\"198.18.0.0/23\"}]}]}}" }
  }
  expect_failures = [aws_lambda_invocation.reconcile_ranges]
}

run "a_sync_with_a_stale_file_stops" {
  state_key = "a_sync_with_a_stale_file_stops"
  override_resource {
    target = aws_lambda_invocation.reconcile_ranges
    values = { result = "{\"report\":{\"targets\":[]}}" }
  }
  expect_failures = [aws_lambda_invocation.reconcile_ranges]
}

run "a_paused_sync_goes_on" {
  state_key = "a_paused_sync_goes_on"
  override_resource {
    target = aws_lambda_invocation.reconcile_ranges
    values = { result = "{\"report\":{\"pausedSince\":\"2026-01-01T00:00:00Z\",\"targets\":[]}}" }
  }
  assert {
    condition     = length(output.security_group_ids) == 2
    error_message = "The apply should go on."
  }
}
