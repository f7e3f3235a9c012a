module "originlock" {
  # Beside what the block already has:
  listeners     = [{ arn = aws_lb_listener.https.arn }]
  web_acl_rules = [{ arn = aws_wafv2_web_acl.mine.arn, rule = "*" }]
  rule_groups   = [{ arn = aws_wafv2_rule_group.mine.arn, rule = "*" }]
}
