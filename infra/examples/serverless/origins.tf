# One function behind an HTTP API, and one behind a function URL.

resource "aws_iam_role" "app" {
  name_prefix = "originlock-example-"

  assume_role_policy = jsonencode({
    Version   = "2012-10-17"
    Statement = [{ Effect = "Allow", Action = "sts:AssumeRole", Principal = { Service = "lambda.amazonaws.com" } }]
  })
}

resource "aws_iam_role_policy_attachment" "logs" {
  role       = aws_iam_role.app.name
  policy_arn = "arn:aws:iam::aws:policy/service-role/AWSLambdaBasicExecutionRole"
}

resource "aws_iam_role_policy" "verifier" {
  role   = aws_iam_role.app.name
  policy = module.originlock.verifiers["pages"].policy
}

resource "aws_lambda_function" "app" {
  #checkov:skip=CKV_AWS_50:The example keeps to the lock, and has no tracing.
  #checkov:skip=CKV_AWS_115:An account limited to 10 executions can reserve none.
  #checkov:skip=CKV_AWS_116:Its callers wait for the answer, so no event is queued.
  #checkov:skip=CKV_AWS_117:It calls only DynamoDB's public API.
  #checkov:skip=CKV_AWS_173:The environment holds no secret.
  #checkov:skip=CKV_AWS_272:The example has no signing profile.
  for_each = toset(["api", "pages"])

  function_name    = "originlock-example-${each.key}"
  role             = aws_iam_role.app.arn
  filename         = var.app_zip
  source_code_hash = fileexists(var.app_zip) ? filebase64sha256(var.app_zip) : null
  handler          = "index.${each.key}"
  runtime          = "nodejs24.x"
  memory_size      = 512
  timeout          = 10

  environment {
    variables = { ORIGINLOCK_TABLE = module.originlock.verifiers["pages"].table }
  }

  depends_on = [aws_iam_role_policy.verifier]
}

resource "aws_lambda_function_url" "pages" {
  #checkov:skip=CKV_AWS_258:The function checks the origin token itself.
  function_name      = aws_lambda_function.app["pages"].function_name
  authorization_type = "NONE"
}

resource "aws_apigatewayv2_api" "main" {
  name          = "originlock-example"
  protocol_type = "HTTP"
}

resource "aws_apigatewayv2_integration" "api" {
  api_id                 = aws_apigatewayv2_api.main.id
  integration_type       = "AWS_PROXY"
  integration_uri        = aws_lambda_function.app["api"].invoke_arn
  payload_format_version = "2.0"

  # An authorizer cannot keep the token from the application. This does.
  request_parameters = { "remove:header.${module.originlock.header_name}" = "''" }
}

resource "aws_apigatewayv2_authorizer" "token" {
  api_id                            = aws_apigatewayv2_api.main.id
  name                              = "origin-token"
  authorizer_type                   = "REQUEST"
  authorizer_payload_format_version = "2.0"
  enable_simple_responses           = true
  authorizer_uri                    = module.authorizer.uri
  authorizer_result_ttl_in_seconds  = module.authorizer.cache_seconds
  identity_sources                  = module.authorizer.http_identity_sources
}

resource "aws_apigatewayv2_route" "default" {
  api_id             = aws_apigatewayv2_api.main.id
  route_key          = "$default"
  target             = "integrations/${aws_apigatewayv2_integration.api.id}"
  authorization_type = "CUSTOM"
  authorizer_id      = aws_apigatewayv2_authorizer.token.id
}

resource "aws_apigatewayv2_stage" "default" {
  #checkov:skip=CKV_AWS_76:The example keeps to the lock, and has no access log.
  api_id      = aws_apigatewayv2_api.main.id
  name        = "$default"
  auto_deploy = true
}

resource "aws_lambda_permission" "api" {
  function_name = aws_lambda_function.app["api"].function_name
  action        = "lambda:InvokeFunction"
  principal     = "apigateway.amazonaws.com"
  source_arn    = "${aws_apigatewayv2_api.main.execution_arn}/*"
}
