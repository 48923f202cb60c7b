"""Whether a BSP can be reached."""
