"""What every endpoint shares, and core's own endpoints."""
