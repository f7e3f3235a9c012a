module "originlock" {
  # Beside what the block already has:
  monitoring = "lean"
}
