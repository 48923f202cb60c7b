"""What a capacity bid may be, and how much a BSP may bid."""
