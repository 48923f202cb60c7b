"""Meter data, exchange trades and grid-area imbalances, from providers or staff."""
