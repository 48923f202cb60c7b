"""Results and bases as files."""
