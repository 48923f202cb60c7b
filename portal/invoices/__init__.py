"""Weekly invoices, their review, and what is paid of them."""
