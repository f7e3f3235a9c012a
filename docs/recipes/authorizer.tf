module "authorizer" {
  source = "git::https://github.com/YOUR_ORG/originlock.git//infra/modules/authorizer?ref=v0.2.0"

  name     = "origin-authorizer"
  verifier = module.originlock.verifiers["app"]
  api_ids  = [aws_apigatewayv2_api.main.id, aws_api_gateway_rest_api.main.id]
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

resource "aws_api_gateway_authorizer" "token" {
  rest_api_id                      = aws_api_gateway_rest_api.main.id
  name                             = "origin-token"
  type                             = "REQUEST"
  authorizer_uri                   = module.authorizer.uri
  authorizer_result_ttl_in_seconds = module.authorizer.cache_seconds
  identity_source                  = module.authorizer.rest_identity_source
}
