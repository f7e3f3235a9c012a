output "uri" {
  description = "The authorizer's `authorizer_uri`. The APIs may call the function before anything can use this output."
  value       = aws_lambda_function.this.invoke_arn
  depends_on  = [aws_lambda_permission.authorizers]
}

output "cache_seconds" {
  description = "The authorizer's `authorizer_result_ttl_in_seconds`."
  value       = var.cache_seconds
}

# API Gateway answers 401 by itself to a request that lacks an identity source, so the header is one only for a cache.
output "http_identity_sources" {
  description = "An HTTP API authorizer's `identity_sources`."
  value       = var.cache_seconds > 0 ? ["$request.header.${var.verifier.header_name}"] : []
}

# Given none, the provider would name the Authorization header. Every request has an id, and no two share one.
output "rest_identity_source" {
  description = "A REST API authorizer's `identity_source`."
  value       = var.cache_seconds > 0 ? "method.request.header.${var.verifier.header_name}" : "context.requestId"
}

output "function_name" {
  description = "The function, for an alarm on its errors."
  value       = aws_lambda_function.this.function_name
}
