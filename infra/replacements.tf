# AWS deletes a role's policies with the role, a function's permissions with the function, and items with their table.
# The new one has the same name, so Terraform would not notice until the next plan. replace_triggered_by tells it,
# and since that cannot look into a module, these stand for each function and what it runs on.
#
# Only the rule group, the security groups and the IP sets are created before they are destroyed. Terraform spreads that
# to all that they wait for, where a fixed name would then collide. So they wait for nothing but a few inputs.

resource "terraform_data" "rotator" {
  triggers_replace = [aws_dynamodb_table.this.id, module.rotate[*].id]
}

resource "terraform_data" "sync" {
  triggers_replace = [aws_dynamodb_table.this.id, module.sync_ranges[*].id]
}
