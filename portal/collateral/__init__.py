"""What a party has to post, and what it has posted."""
