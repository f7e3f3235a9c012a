module "originlock" {
  # Beside what the block already has:
  probes = [
    { type = "site", url = "https://www.example.com/health" },
    { type = "origin", url = "https://origin.example.com/health", host = "www.example.com" },
  ]
  rotator_vpc     = { subnet_ids = aws_subnet.private[*].id, security_group_ids = [aws_security_group.https_out.id] }
  security_groups = { vpc_id = aws_vpc.main.id, extra_cidrs = [aws_eip.nat.public_ip] }
}
