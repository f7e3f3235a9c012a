# The items that applications check the token against. They come before the applications, and so before the distribution.

locals {
  verifiers = { for verifier in nonsensitive(var.verifiers) : nonsensitive(verifier.name) => {
    key             = "verifier#${verifier.name}"
    mode            = coalesce(verifier.mode, var.mode)
    max_age_seconds = coalesce(verifier.max_age_seconds, min(30, var.timing.settle_seconds))
  } }
}

# It starts out counting, whatever the mode: only the rotator knows when every distribution sends the token.
resource "aws_dynamodb_table_item" "verifier" {
  for_each = local.verifiers

  table_name = aws_dynamodb_table.this.name
  hash_key   = aws_dynamodb_table.this.hash_key
  item = jsonencode({
    pk = { S = each.value.key }
    json = { S = jsonencode({
      format        = 1
      headerName    = var.header_name
      mode          = "count"
      maxAgeSeconds = each.value.max_age_seconds
      sha256        = [sha256(local.token)]
    }) }
  })

  depends_on = [terraform_data.fixed_settings]

  lifecycle {
    ignore_changes       = [item]
    replace_triggered_by = [aws_dynamodb_table.this.id]
  }
}

output "verifiers" {
  description = "For each of `verifiers`: its `table` and `name` for `createVerifier`, and a `policy` that reads its item and nothing else. `modules/authorizer` takes the whole entry. The item exists before anything can use this output."
  value = { for name, verifier in local.verifiers : name => {
    name            = name
    table           = aws_dynamodb_table.this.name
    table_arn       = aws_dynamodb_table.this.arn
    header_name     = var.header_name
    mode            = verifier.mode
    max_age_seconds = verifier.max_age_seconds
    settle_seconds  = var.timing.settle_seconds
    policy = jsonencode({
      Version = "2012-10-17"
      Statement = concat([{
        Sid       = "ReadVerifier"
        Effect    = "Allow"
        Action    = ["dynamodb:GetItem"]
        Resource  = [aws_dynamodb_table.this.arn]
        Condition = { "ForAllValues:StringEquals" = { "dynamodb:LeadingKeys" = [verifier.key] } }
      }], local.table_key_statements)
    })
  } }
  depends_on = [aws_dynamodb_table_item.verifier]
}
