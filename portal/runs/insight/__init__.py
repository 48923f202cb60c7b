"""Reading runs: two compared, other terms tried, a BRP's imbalance and a BSP's daily report."""
