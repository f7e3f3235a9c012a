module "originlock" {
  # Beside what the block already has:
  role_path                = "/platform/"
  permissions_boundary_arn = aws_iam_policy.boundary.arn

  kms_key_arn       = aws_kms_key.secret.arn
  table_kms_key_arn = aws_kms_key.table.arn
  logs_kms_key_arn  = aws_kms_key.logs.arn

  rotator_vpc = { subnet_ids = aws_subnet.private[*].id, security_group_ids = [aws_security_group.https_out.id] }
  sync_vpc    = { subnet_ids = aws_subnet.private[*].id, security_group_ids = [aws_security_group.https_out.id] }
}
