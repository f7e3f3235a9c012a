module "locked_site" {
  source   = "./locked-site"
  for_each = { shop = "shop.internal.example.com", blog = "blog.internal.example.com" }

  name   = each.key
  origin = each.value
}
