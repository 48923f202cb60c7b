"""Staff ask a BSP for its figures per connection point (ACT-9)."""
