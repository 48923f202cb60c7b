"""The volumes that make up each BRP's position."""
