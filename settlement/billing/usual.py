"""Whether a week's amount is far from a party's earlier ones."""

from collections.abc import Sequence
from statistics import median_low

WEEKS_COMPARED = 8
_LEAST_WEEKS = 2
_LEAST_DISTANCE_CENTS = 1_000_00
_SPREADS = 4


def unusual_from(total_cents: int, earlier_cents: Sequence[int]) -> int | None:
    """Return the usual amount, if this one is far from it.

    Far is more than 1,000, than half the usual amount, and than four times the usual distance
    from it. Medians keep one odd week from hiding the next.

    >>> unusual_from(-9_000_00, [-2_000_00, -2_100_00, -1_900_00])
    -200000
    >>> unusual_from(-2_900_00, [-2_000_00, -2_100_00, -1_900_00])
    """
    if len(earlier_cents) < _LEAST_WEEKS:
        return None
    usual = median_low(earlier_cents)
    distances = sorted(abs(cents - usual) for cents in earlier_cents)
    spread = distances[len(distances) // 2]
    limit = max(_LEAST_DISTANCE_CENTS, abs(usual) // 2, _SPREADS * spread)
    return usual if abs(total_cents - usual) > limit else None
