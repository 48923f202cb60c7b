"""The demo: its clock, fictional companies and synthetic days. Off in production."""
