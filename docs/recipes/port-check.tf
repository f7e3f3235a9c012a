resource "terraform_data" "origin_port_is_admitted" {
  lifecycle {
    precondition {
      condition = alltrue([
        for to in one([for origin in aws_cloudfront_distribution.main.origin : origin if origin.origin_id == "alb"]).custom_origin_config :
        (to.origin_protocol_policy == "https-only" || contains(module.originlock.ports, to.http_port)) &&
        (to.origin_protocol_policy == "http-only" || contains(module.originlock.ports, to.https_port))
      ])
      error_message = "CloudFront connects to a port that the groups do not admit. Add it to security_groups.ports, and apply that by itself."
    }
  }
}
