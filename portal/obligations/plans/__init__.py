"""What a BSP plans to hold ready per product, zone, BRP and hour (OBL-6)."""
