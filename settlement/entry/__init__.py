"""Entering the markets: applications, the grouping of resources, and what may be offered."""
