"""What a BSP cannot provide: MW of an obligation, or a whole resource (OBL-8)."""
