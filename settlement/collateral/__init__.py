"""What a party has to post."""
