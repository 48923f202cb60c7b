"""How long work says how far it has come."""

from collections.abc import Callable

Progress = Callable[[str, float], None]
"""Called with the step in words and the share of the whole work that is done, from 0 to 1."""


def silent(step: str, share: float) -> None:
    """Report progress to nobody."""


def within(progress: Progress, low: float, high: float) -> Progress:
    """Report a part of the work, which spans `low` to `high` of the whole."""
    return lambda step, share: progress(step, low + (high - low) * share)
