"""The up, down and imbalance price of each zone and period."""
