# Internal: what a function's role needs in order to run in a VPC.

variable "function_name" {
  description = "The function whose role it is."
  type        = string
}

locals {
  actions = [
    "ec2:AssignPrivateIpAddresses",
    "ec2:CreateNetworkInterface",
    "ec2:DeleteNetworkInterface",
    "ec2:DescribeNetworkInterfaces",
    "ec2:DescribeSubnets",
    "ec2:UnassignPrivateIpAddresses",
  ]
}

# Lambda manages the interfaces with this role. Only calls from the function's code carry a source function.
output "statements" {
  description = "The statements of a policy."
  value = [
    { Sid = "LetLambdaJoinTheVpc", Effect = "Allow", Action = local.actions, Resource = ["*"] },
    {
      Sid       = "KeepTheCodeOffTheInterfaces"
      Effect    = "Deny"
      Action    = local.actions
      Resource  = ["*"]
      Condition = { ArnLike = { "lambda:SourceFunctionArn" = "arn:aws:lambda:*:*:function:${var.function_name}" } }
    },
  ]
}
