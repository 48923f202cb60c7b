"""mFRR-D: the invitation, its bids, and the selection among them."""
