"""Handing FCR back to the TSO, which then looks for a replacement (OBL-2)."""
