module "originlock" {
  # Beside what the block already has:
  reconcile_on_change = true
}
