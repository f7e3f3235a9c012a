module "originlock" {
  # Beside what the block already has:
  rotation_driver   = "secrets-manager"
  rotation_schedule = "rate(30 days)"
}
