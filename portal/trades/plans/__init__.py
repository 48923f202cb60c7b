"""Production and power plans (POS-3)."""
