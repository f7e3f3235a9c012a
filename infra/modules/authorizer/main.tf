# The function of a Lambda authorizer that admits only requests with the origin token, for HTTP and REST APIs.

data "aws_caller_identity" "current" {}

data "aws_region" "current" {
  lifecycle {
    postcondition {
      condition     = can(regex("^[a-z]{2}-[a-z]+-\\d+$", self.region)) && !startswith(self.region, "cn-")
      error_message = "${self.region} is not in AWS's commercial partition, the only one that originlock works in: its ARNs, AWS's topic of range changes and CloudFront's global endpoint are that partition's."
    }
  }
}

locals {
  zip    = "${path.module}/../../../dist/authorize.zip"
  region = data.aws_region.current.region
}

module "vpc_access" {
  source = "../vpc-access"

  function_name = var.name
}

resource "aws_cloudwatch_log_group" "this" {
  #checkov:skip=CKV_AWS_158:The logs hold no token, and CloudWatch encrypts them with its own key unless it is given one.
  name              = "/aws/lambda/${var.name}"
  kms_key_id        = var.logs_kms_key_arn
  retention_in_days = var.log_retention_days
  tags              = var.tags
}

resource "aws_iam_role" "this" {
  name                 = "${var.name}-${local.region}"
  description          = "Checks the origin token for API Gateway"
  path                 = var.role_path
  permissions_boundary = var.permissions_boundary_arn
  tags                 = var.tags

  assume_role_policy = jsonencode({
    Version   = "2012-10-17"
    Statement = [{ Effect = "Allow", Action = "sts:AssumeRole", Principal = { Service = "lambda.amazonaws.com" } }]
  })
}

resource "aws_iam_role_policy" "this" {
  name = "base"
  role = aws_iam_role.this.name
  policy = jsonencode({
    Version = "2012-10-17"
    Statement = concat(jsondecode(var.verifier.policy).Statement, flatten([for vpc in var.vpc[*] : module.vpc_access.statements]), [{
      Sid      = "WriteLogs"
      Effect   = "Allow"
      Action   = ["logs:CreateLogStream", "logs:PutLogEvents"]
      Resource = ["${aws_cloudwatch_log_group.this.arn}:*"]
    }])
  })

  lifecycle {
    replace_triggered_by = [aws_iam_role.this.unique_id]
  }
}

resource "aws_lambda_function" "this" {
  #checkov:skip=CKV_AWS_50:It makes one read now and then, and has no tracing to switch on.
  #checkov:skip=CKV_AWS_115:It runs for every request, so a limit here would be the API's.
  #checkov:skip=CKV_AWS_116:API Gateway waits for its answer, so no event is ever queued.
  #checkov:skip=CKV_AWS_117:It calls only DynamoDB's public API. It joins a VPC on request.
  #checkov:skip=CKV_AWS_173:The environment holds no secret.
  #checkov:skip=CKV_AWS_272:The zip is built reproducibly and pinned by its hash; there is no signing profile.
  function_name    = var.name
  description      = "Checks the origin token for API Gateway"
  role             = aws_iam_role.this.arn
  filename         = local.zip
  source_code_hash = fileexists(local.zip) ? filebase64sha256(local.zip) : null
  handler          = "index.handler"
  runtime          = "nodejs24.x"
  architectures    = ["arm64"]
  memory_size      = 512
  timeout          = 10
  tags             = var.tags

  environment {
    variables = {
      ORIGINLOCK_TABLE         = var.verifier.table_arn
      ORIGINLOCK_GATE          = var.verifier.name
      ORIGINLOCK_GRACE_SECONDS = tostring(var.grace_seconds)
    }
  }

  dynamic "vpc_config" {
    for_each = var.vpc[*]
    content {
      subnet_ids         = vpc_config.value.subnet_ids
      security_group_ids = vpc_config.value.security_group_ids
    }
  }

  depends_on = [aws_iam_role_policy.this]

  lifecycle {
    # Lambda's grant to decrypt the environment is for the role that it was made with.
    replace_triggered_by = [aws_iam_role.this.unique_id]

    precondition {
      condition     = fileexists(local.zip)
      error_message = "dist/authorize.zip is missing from the folder that holds infra/. A branch has no built functions: use a release's tag (?ref=vX.Y.Z), its archive or the npm package. In a clone, run `npm run build`."
    }
  }
}

# One for all the account's APIs. Terraform could tell a permission for each only by its place in a list, since an API's id is
# unknown until apply. Removing one API would then delete the permission of every later one before it made it again.
resource "aws_lambda_permission" "authorizers" {
  statement_id  = "authorizers"
  function_name = aws_lambda_function.this.function_name
  action        = "lambda:InvokeFunction"
  principal     = "apigateway.amazonaws.com"
  source_arn    = "arn:aws:execute-api:${local.region}:${data.aws_caller_identity.current.account_id}:*/authorizers/*"

  lifecycle {
    replace_triggered_by = [aws_lambda_function.this.id]
  }
}

# 0.2.0's permissions stay until the function goes: an upgrade could delete them before the one above exists.
removed {
  from = aws_lambda_permission.api

  lifecycle {
    destroy = false
  }
}
