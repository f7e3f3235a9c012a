locals {
  zone_ids = merge(var.domains, var.redirects[*].domains...)

  # A certificate's first name may have only 64 characters, so the shortest leads.
  certificates = {
    for use, names in { edge = keys(local.zone_ids), origin = keys(var.domains) } : use => {
      names                  = names
      first                  = [for name in names : name if length(name) == min([for other in names : length(other)]...)][0]
    }
  }

  # A name and its wildcard are proved by one record, the same in every region. The keys come from the inputs,
  # because the records are unknown until apply.
  proof_zone_ids = { for name, zone_id in local.zone_ids : trimprefix(name, "*.") => zone_id... }
  proofs         = { for option in aws_acm_certificate.this["edge"].domain_validation_options : trimprefix(option.domain_name, "*.") => option... }
}

resource "terraform_data" "certificate_names" {
  for_each = local.certificates
  input    = each.value.names
}

resource "aws_acm_certificate" "this" {
  for_each = local.certificates

  region                    = each.key == "edge" ? "us-east-1" : null
  domain_name               = each.value.first
  subject_alternative_names = each.value.names
  validation_method         = "DNS"
  tags                      = var.tags

  lifecycle {
    create_before_destroy = true
    replace_triggered_by  = [terraform_data.certificate_names[each.key]]
  }
}

resource "aws_route53_record" "proof" {
  for_each = nonsensitive(local.proof_zone_ids)

  zone_id         = each.value[0]
  name            = local.proofs[each.key][0].resource_record_name
  type            = local.proofs[each.key][0].resource_record_type
  records         = [local.proofs[each.key][0].resource_record_value]
  ttl             = 300
  allow_overwrite = true

  lifecycle {
    # A name's record never changes, but is unknown while its certificate is replaced. Replacing the record
    # would write it again and then delete it, and renewals would fail.
    ignore_changes = [name, type, records]
  }
}

resource "aws_acm_certificate_validation" "this" {
  for_each = local.certificates

  region          = each.key == "edge" ? "us-east-1" : null
  certificate_arn = aws_acm_certificate.this[each.key].arn

  depends_on = [aws_route53_record.proof]
}

resource "aws_route53_record" "alias" {
  for_each = nonsensitive({
    for pair in setproduct(keys(local.zone_ids), ["A", "AAAA"]) : join(" ", pair) => { name = pair[0], type = pair[1] }
  })

  zone_id = local.zone_ids[each.value.name]
  name    = each.value.name
  type    = each.value.type

  alias {
    name                   = local.distribution.domain_name
    zone_id                = local.distribution.zone_id
    evaluate_target_health = false
  }
}
