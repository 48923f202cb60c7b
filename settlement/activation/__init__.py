"""Energy bids, and their selection for a period's need."""
