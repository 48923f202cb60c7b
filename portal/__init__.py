"""The Django site, one app per area."""
