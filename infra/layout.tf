# What the sync would refuse after the apply, found at plan time. ranges.tf refuses the plan.

locals {
  # Merged IPv4 ranges in AWS's file of 2026-08-22. CLOUDFRONT covers the origin-facing ranges, so the largest decides.
  known_range_counts = { CLOUDFRONT_ORIGIN_FACING = 45, CLOUDFRONT = 180 }

  layouts = concat(
    [for t in var.security_groups[*] : merge(t, { input = "security_groups", groups = t.count })],
    [for i, t in var.existing_security_groups : merge(t, { input = "existing_security_groups[${i}]", groups = length(t.group_ids) })],
  )

  # Only the file knows how many ranges some regions have.
  published_ranges = [
    for t in local.layouts :
    t.regions != null ? 0 : max(0, [for service in coalesce(t.services, var.range_services) : lookup(local.known_range_counts, service, 0)]...)
  ]

  rules_needed = [
    for i, t in local.layouts :
    length(t.ports) * (local.published_ranges[i] + length(distinct([for cidr in t.extra_cidrs : cidr if !strcontains(cidr, ":")])))
  ]

  overfull_layouts = [
    for i, t in local.layouts :
    "${t.input} needs ${local.rules_needed[i]} IPv4 rules, one for each range and port, and has room for ${t.groups * t.rules_per_group}. Use ${ceil(local.rules_needed[i] / max(t.rules_per_group, 1))} groups or fewer ports, or raise the quota and rules_per_group."
    if local.rules_needed[i] > t.groups * t.rules_per_group
  ]

  invalid_layouts = [
    for t in local.layouts : t.input if !alltrue(concat(
      [for port in t.ports : port >= 1 && port <= 65535 && floor(port) == port],
      [length(t.ports) > 0, length(t.ports) <= 20, length(distinct(t.ports)) == length(t.ports)],
      [contains(range(1, 1001), t.rules_per_group), t.groups <= 16],
    ))
  ]

  selections = flatten([for targets in [local.layouts, var.waf_ip_sets, var.prefix_lists] : [for t in targets : [
    { names = t.services, most = 10, pattern = "^[A-Z][A-Z0-9_]*$" },
    { names = t.regions, most = 50, pattern = "^[\\w-]{1,40}$" },
  ]]])
  selections_are_valid = alltrue([
    for s in local.selections :
    length(s.names) > 0 && length(s.names) <= s.most && alltrue([for name in s.names : can(regex(s.pattern, name))])
    if s.names != null
  ])

  # As the sync reads them: case and spaces do not matter, and a bare address is one host.
  extra_cidrs = [
    for text in flatten([local.layouts[*].extra_cidrs, var.waf_ip_sets[*].extra_cidrs, var.prefix_lists[*].extra_cidrs]) :
    strcontains(text, "/") ? trimspace(text) : "${trimspace(text)}/${strcontains(text, ":") ? 128 : 32}"
  ]
  host_of = [for cidr in local.extra_cidrs : "${split("/", cidr)[0]}/${strcontains(cidr, ":") ? 128 : 32}"]

  invalid_cidrs = compact([
    for i, cidr in local.extra_cidrs :
    !can(cidrhost(cidr, 0)) ? "\"${split("/", cidr)[0]}\" is not an address, or its prefix length is wrong." :
    endswith(cidr, "/0") ? "${cidr} would admit every address." :
    cidrhost(cidr, 0) != cidrhost(local.host_of[i], 0) ? "${cidr} has host bits set: write ${local.host_of[i]} for the one host, or ${cidrsubnet(cidr, 0, 0)} for the network." : ""
  ])
}
