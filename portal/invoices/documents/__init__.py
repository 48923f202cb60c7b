"""Invoices as files, and the exports for bank and bookkeeping."""
