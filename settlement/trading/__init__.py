"""Bilateral trades and plans of BRPs."""
