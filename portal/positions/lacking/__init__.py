"""Finds the gaps in days' energy, with a fixed number of queries."""
