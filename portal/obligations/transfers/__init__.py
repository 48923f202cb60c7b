"""Handing an obligation to another BSP, or moving it within one's own (OBL-3 to OBL-5)."""
