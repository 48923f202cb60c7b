"""Trades between two BRPs within a zone (POS-2)."""
