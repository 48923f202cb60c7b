"""What a party disputes in a statement or an invoice."""
