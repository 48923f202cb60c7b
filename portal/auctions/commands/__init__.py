"""The forms and buttons of the auctions' operations."""
