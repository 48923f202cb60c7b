"""Closing the gaps of a day with marked estimates."""
