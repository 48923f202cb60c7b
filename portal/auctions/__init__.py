"""Capacity bids and their clearing. The awards go to the obligations ledger."""
