module "originlock" {
  # Beside what the block already has:
  create_rule_group = false
  listeners         = [{ arn = aws_lb_listener.https.arn }]
}

resource "aws_lb_listener_rule" "app" {
  listener_arn = aws_lb_listener.https.arn

  condition {
    http_header {
      http_header_name = module.originlock.header_name
      values           = [module.originlock.token]
    }
  }

  action {
    type             = "forward"
    target_group_arn = aws_lb_target_group.blue.arn
  }

  lifecycle {
    ignore_changes = [action, condition]
  }
}
