"""What each BSP has been awarded, and how much more it may take on."""
