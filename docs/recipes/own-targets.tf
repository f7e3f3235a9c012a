module "originlock" {
  # Beside what the block already has:
  existing_security_groups = [{ group_ids = [aws_security_group.edge.id], adopt = true }]
  waf_ip_sets              = [{ arn = aws_wafv2_ip_set.cloudfront.arn }]
  prefix_lists             = [{ id = aws_ec2_managed_prefix_list.cloudfront.id }]
}
