"""What was delivered, and what staff ask about it."""
