"""The engine: plain Python and numpy, with no Django, no clock and no network."""
