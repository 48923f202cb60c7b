"""Scheduled activation: the cheapest available bids that meet each zone's need (ACT-4)."""
