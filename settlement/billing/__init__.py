"""From settled days to the lines of an invoice, with fees and VAT."""
