"""What a BSP may do with its obligations, and what that costs."""
