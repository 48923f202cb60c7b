"""Tells a price that may be a slip of the hand."""

from collections.abc import Collection
from fractions import Fraction

_NEVER_FAR_CENTS = 500


def is_unusual(price_cents: int, recent_cents: Collection[int], factor: Fraction) -> bool:
    """Whether it lies far outside the range of recent prices. Without any, a negative one does.

    >>> [is_unusual(cents, [1_500, 2_000], Fraction(3)) for cents in (499, 500, 6_000, 6_001)]
    [True, False, False, True]
    """
    if not recent_cents:
        return price_cents < 0
    low, high = Fraction(min(recent_cents)), Fraction(max(recent_cents))
    ceiling = max(high * factor, high + _NEVER_FAR_CENTS)
    floor = (
        min(low / factor, max(Fraction(0), low - _NEVER_FAR_CENTS)) if low >= 0 else low * factor
    )
    return not floor <= price_cents <= ceiling
