# Internal: one Lambda function, with its logs and a role that can start it.

locals {
  zip = "${path.module}/../../../dist/${var.bundle}.zip"

  statements = [
    {
      Sid      = "WriteLogs"
      Effect   = "Allow"
      Action   = ["logs:CreateLogStream", "logs:PutLogEvents"]
      Resource = ["${aws_cloudwatch_log_group.this.arn}:*"]
    },
    {
      Sid      = "KeepFailedEvents"
      Effect   = "Allow"
      Action   = ["sqs:SendMessage"]
      Resource = [var.deployment.failed_events_queue_arn]
    },
    {
      Sid      = "ReadTable"
      Effect   = "Allow"
      Action   = ["dynamodb:GetItem"]
      Resource = [var.deployment.table_arn]
    },
    {
      Sid       = "WriteOwnJournalAndLease"
      Effect    = "Allow"
      Action    = ["dynamodb:PutItem", "dynamodb:DeleteItem"]
      Resource  = [var.deployment.table_arn]
      Condition = { "ForAllValues:StringEquals" = { "dynamodb:LeadingKeys" = ["${var.bundle}#journal", "${var.bundle}#lease"] } }
    },
  ]
}

module "vpc_access" {
  source = "../vpc-access"

  function_name = var.name
}

resource "aws_cloudwatch_log_group" "this" {
  #checkov:skip=CKV_AWS_158:The logs hold no token, only short hashes, and CloudWatch encrypts them with its own key unless it is given one.
  name              = "/aws/lambda/${var.name}"
  kms_key_id        = var.deployment.logs_kms_key_arn
  retention_in_days = var.deployment.log_retention_days
  tags              = var.deployment.tags
}

resource "aws_iam_role" "this" {
  name                 = var.role_name
  description          = var.description
  path                 = var.deployment.role_path
  permissions_boundary = var.deployment.permissions_boundary_arn
  tags                 = var.deployment.tags

  assume_role_policy = jsonencode({
    Version   = "2012-10-17"
    Statement = [{ Effect = "Allow", Action = "sts:AssumeRole", Principal = { Service = "lambda.amazonaws.com" } }]
  })
}

resource "aws_iam_role_policy" "base" {
  name = "base"
  role = aws_iam_role.this.name
  policy = jsonencode({
    Version   = "2012-10-17"
    Statement = concat(local.statements, flatten([for vpc in var.vpc[*] : module.vpc_access.statements]), var.deployment.table_key_statements, var.statements)
  })

  lifecycle {
    replace_triggered_by = [aws_iam_role.this.unique_id]
  }
}

resource "aws_lambda_function" "this" {
  #checkov:skip=CKV_AWS_50:The function logs each step; it has no tracing to switch on.
  #checkov:skip=CKV_AWS_115:An account limited to 10 executions can reserve none. A lease keeps writers apart.
  #checkov:skip=CKV_AWS_116:Failed events go to the queue through the invoke configuration below.
  #checkov:skip=CKV_AWS_117:It calls only public APIs. It joins a VPC on request.
  #checkov:skip=CKV_AWS_173:The environment holds no secret.
  #checkov:skip=CKV_AWS_272:The zip is built reproducibly and pinned by its hash; there is no signing profile.
  function_name    = var.name
  description      = var.description
  role             = aws_iam_role.this.arn
  filename         = local.zip
  source_code_hash = fileexists(local.zip) ? filebase64sha256(local.zip) : null
  handler          = "index.handler"
  runtime          = "nodejs24.x"
  architectures    = ["arm64"]
  memory_size      = var.memory_mb
  timeout          = 900
  tags             = var.deployment.tags

  environment {
    variables = merge(var.environment, { ORIGINLOCK_TABLE = var.deployment.table_name })
  }

  dynamic "vpc_config" {
    for_each = var.vpc[*]
    content {
      subnet_ids         = vpc_config.value.subnet_ids
      security_group_ids = vpc_config.value.security_group_ids
    }
  }

  depends_on = [aws_iam_role_policy.base]

  lifecycle {
    # Lambda's grant to decrypt the environment is for the role that it was made with.
    replace_triggered_by = [aws_iam_role.this.unique_id]

    precondition {
      condition     = fileexists(local.zip)
      error_message = "dist/${var.bundle}.zip is missing from the folder that holds infra/. A branch has no built functions: use a release's tag (?ref=vX.Y.Z), its archive or the npm package. In a clone, run `npm run build`."
    }
  }
}

resource "aws_lambda_function_event_invoke_config" "this" {
  function_name                = aws_lambda_function.this.function_name
  maximum_retry_attempts       = 2
  maximum_event_age_in_seconds = 3600

  destination_config {
    on_failure {
      destination = var.deployment.failed_events_queue_arn
    }
  }

  lifecycle {
    replace_triggered_by = [aws_lambda_function.this.id]
  }
}
