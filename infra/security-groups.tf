# The module's own groups. Nothing here may refer to the load balancer.

locals {
  own_target = [for groups in var.security_groups[*] : {
    type          = "security-groups"
    groupIds      = aws_security_group.cloudfront[*].id
    ports         = groups.ports
    ipv6          = groups.ipv6
    rulesPerGroup = groups.rules_per_group
    services      = groups.services
    regions       = groups.regions
    extraCidrs    = groups.extra_cidrs
  }]

  egress_cidrs = flatten(var.security_groups[*].egress_cidrs)
}

# No rules are declared inline: Terraform would then remove the ones that the sync adds.
resource "aws_security_group" "cloudfront" {
  #checkov:skip=CKV2_AWS_5:The caller attaches the groups, through the security_group_ids output.
  count = var.security_groups == null ? 0 : var.security_groups.count

  name_prefix = "${var.name}-cloudfront-${count.index + 1}-"
  description = "Admits CloudFront. originlock manages its inbound rules."
  vpc_id      = var.security_groups.vpc_id
  tags        = merge(var.tags, { Name = "${var.name}-cloudfront-${count.index + 1}" })

  lifecycle {
    # When a group goes, the others take its rules and the load balancer lets go of it first.
    create_before_destroy = true
  }
}

# Terraform removes a new group's default way out, without which a load balancer cannot reach its targets.
resource "aws_vpc_security_group_egress_rule" "targets" {
  count = length(local.egress_cidrs)

  security_group_id = aws_security_group.cloudfront[0].id
  description       = "From the load balancer to its targets"
  ip_protocol       = "tcp"
  from_port         = 1
  to_port           = 65535
  cidr_ipv4         = strcontains(local.egress_cidrs[count.index], ":") ? null : local.egress_cidrs[count.index]
  cidr_ipv6         = strcontains(local.egress_cidrs[count.index], ":") ? lower(local.egress_cidrs[count.index]) : null
  tags              = var.tags
}

# A group that is replaced loses those rules while it is still attached, so the second has them too.
resource "aws_vpc_security_group_egress_rule" "spare" {
  count = length(aws_security_group.cloudfront) > 1 ? length(local.egress_cidrs) : 0

  security_group_id = aws_security_group.cloudfront[1].id
  description       = "From the load balancer to its targets"
  ip_protocol       = "tcp"
  from_port         = 1
  to_port           = 65535
  cidr_ipv4         = strcontains(local.egress_cidrs[count.index], ":") ? null : local.egress_cidrs[count.index]
  cidr_ipv6         = strcontains(local.egress_cidrs[count.index], ":") ? lower(local.egress_cidrs[count.index]) : null
  tags              = var.tags
}
