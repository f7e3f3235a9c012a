module "originlock" {
  # Beside what the block already has:
  create_rule_group = false
  listener_rules    = [{ arn = aws_lb_listener_rule.app.arn }]
}

resource "aws_lb_listener_rule" "app" {
  listener_arn = aws_lb_listener.https.arn

  condition {
    host_header {
      # One sensitive value hides every condition, and so the token that a refresh finds there.
      values = [sensitive("www.example.com")]
    }
  }

  action {
    type             = "forward"
    target_group_arn = aws_lb_target_group.blue.arn
  }

  lifecycle {
    ignore_changes = [condition]
  }
}
