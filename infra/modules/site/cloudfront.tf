# What the distribution is made of, whichever way it is paid for.

locals {
  distribution = one(concat(
    [for d in aws_cloudfront_distribution.metered : { id = d.id, arn = d.arn, domain_name = d.domain_name, zone_id = d.hosted_zone_id }],
    [for d in aws_cloudfront_distribution.flat_rate : { id = d.id, arn = d.arn, domain_name = d.domain_name, zone_id = d.hosted_zone_id }],
  ))

  load_balancer_behavior = {
    origin_id       = "load-balancer"
    methods         = tolist(["DELETE", "GET", "HEAD", "OPTIONS", "PATCH", "POST", "PUT"])
    cache_policy_id = var.cache_policy_id
    # AllViewer. It forwards Host, which the listener's rules and its certificate both go by.
    request_policy_id = "216adef6-5c7f-47e4-b989-5492eafa07d3"
  }
  bucket_behavior = {
    origin_id         = "static-files"
    methods           = tolist(["GET", "HEAD"])
    cache_policy_id   = "658327ea-f89d-4fab-a63d-7e88639e58f6" # CachingOptimized
    request_policy_id = null
  }

  bucket_is_default = anytrue(var.static_files[*].is_default)
  default_behavior  = local.bucket_is_default ? local.bucket_behavior : local.load_balancer_behavior
  other_behavior    = local.bucket_is_default ? local.load_balancer_behavior : local.bucket_behavior
  other_paths       = flatten([var.static_files[*].paths, var.static_files[*].load_balancer_paths])
}

resource "terraform_data" "pricing" {
  input = var.flat_rate

  lifecycle {
    ignore_changes = [input]

    postcondition {
      condition     = self.input == var.flat_rate
      error_message = "Changing flat_rate would replace the distribution. See \"Moving to or from a flat-rate plan\" in docs/terraform.md."
    }
  }
}

resource "aws_cloudfront_function" "redirect" {
  count = var.redirects == null ? 0 : 1

  name    = "${var.name}-redirect-${aws_lb.this.region}"
  comment = "Sends the site's other names to its main one"
  runtime = "cloudfront-js-2.0"
  publish = true

  code = join("\n", [
    "const TO = ${jsonencode(var.redirects.to)};",
    "const IS_REDIRECTED = ${jsonencode({ for name in keys(local.zone_ids) : name => !contains(keys(var.domains), name) })};",
    file("${path.module}/redirect.js"),
  ])

  lifecycle {
    # The distribution must let go of it first.
    create_before_destroy = true
  }
}
