output "name" {
  description = "The function's name."
  value       = aws_lambda_function.this.function_name
}

output "arn" {
  description = "The function's ARN."
  value       = aws_lambda_function.this.arn
}

output "role_name" {
  description = "Its role, for the policy on what it looks after."
  value       = aws_iam_role.this.name
}

output "log_group_name" {
  description = "Its log group."
  value       = aws_cloudwatch_log_group.this.name
}

output "id" {
  description = "Unknown in a plan that makes the function anew, unlike its name."
  value       = aws_lambda_function.this.id
}
