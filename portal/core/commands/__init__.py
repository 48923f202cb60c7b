"""An operation with its form, declared once and served both as a page and in the API."""
