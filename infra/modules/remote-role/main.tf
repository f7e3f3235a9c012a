# The role through which the functions reach another account's resources. Apply it with that account's provider.

module "permissions" {
  source = "../permissions"

  distribution_arns      = var.distribution_arns
  discover_distributions = var.discover_distributions && length(var.distribution_arns) > 0
  discover_checks        = var.discover_checks
  gate_arns              = var.gate_arns
  target_arns            = var.target_arns
}

resource "aws_iam_role" "this" {
  name                 = var.name
  description          = "Lets originlock look after the origin lock in this account"
  path                 = var.role_path
  permissions_boundary = var.permissions_boundary_arn
  tags                 = var.tags

  # A role named as the principal would have to exist first, and would lose the trust if it were ever recreated.
  assume_role_policy = jsonencode({
    Version = "2012-10-17"
    Statement = [{
      Effect    = "Allow"
      Action    = "sts:AssumeRole"
      Principal = { AWS = distinct([for arn in var.trusted_role_arns : "arn:aws:iam::${split(":", arn)[4]}:root"]) }
      Condition = { ArnEquals = { "aws:PrincipalArn" = var.trusted_role_arns } }
    }]
  })
}

resource "aws_iam_role_policy" "resources" {
  name   = "resources"
  role   = aws_iam_role.this.name
  policy = module.permissions.policy

  lifecycle {
    replace_triggered_by = [aws_iam_role.this.unique_id]

    precondition {
      condition     = length(concat(var.distribution_arns, var.gate_arns, var.target_arns)) > 0
      error_message = "The role could do nothing. Give distribution_arns, gate_arns or target_arns."
    }
  }
}

output "arn" {
  description = "The role, for a `role_arn` in the root module."
  value       = aws_iam_role.this.arn
  depends_on  = [aws_iam_role_policy.resources]
}
