mock_provider "aws" {
  source = "./tests/mocks"
}

override_data {
  target = data.aws_secretsmanager_secret_version.current
  values = { secret_string = "{\"HEADERVALUE\":\"sampletoken\"}" }
}

variables {
  header_name       = "X-Origin-Verify"
  distributions     = [{ id = "E1ONE" }]
  existing_secret   = { arn = "arn:aws:secretsmanager:us-east-1:111122223333:secret:OriginVerifyHeader-AbCdEf", key = "HEADERVALUE" }
  kms_key_arn       = "arn:aws:kms:us-east-1:111122223333:key/1"
  create_rule_group = false
  web_acl_rules     = [{ arn = "arn:aws:wafv2:us-east-1:111122223333:regional/webacl/sample/1", rule = "XOriginVerify" }]
}

run "takes_over_the_json_secret_of_aws_sample" {
  assert {
    condition     = output.token == "sampletoken" && length(aws_secretsmanager_secret.token) == 0
    error_message = "The token should be the existing secret's."
  }
  assert {
    condition     = jsondecode(aws_lambda_invocation.first_token[0].input).secretKey == "HEADERVALUE" && jsondecode(local.rotate_config).secretKey == "HEADERVALUE"
    error_message = "The rotator should be told the key, both before and after it has a configuration."
  }
  assert {
    condition     = jsondecode(aws_lambda_invocation.first_token[0].input).dryRun
    error_message = "An apply should never write to an existing secret."
  }
}

run "refuses_a_secret_that_lacks_the_key" {
  command = plan
  override_data {
    target = data.aws_secretsmanager_secret_version.current
    values = { secret_string = "{\"other\":\"sampletoken\"}" }
  }
  expect_failures = [terraform_data.fixed_settings]
}

run "refuses_to_send_a_whole_json_secret_as_the_token" {
  state_key = "no-key"
  variables {
    existing_secret = { arn = "arn:aws:secretsmanager:us-east-1:111122223333:secret:OriginVerifyHeader-AbCdEf" }
  }
  expect_failures = [terraform_data.fixed_settings]
}
