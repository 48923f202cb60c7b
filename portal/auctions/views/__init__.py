"""The auctions' pages."""
