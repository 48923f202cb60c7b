"""Whole W, Wh and cents, and the one way to round them (MONEY-1)."""

from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int64]

MEGA = 1_000_000
MEGA_DECIMALS = 6
CENT_DECIMALS = 2

# The largest figures that a basis may hold. They keep `amounts_cents` inside int64.
MAX_WH = 10**9 * MEGA
MAX_W = 10**6 * MEGA
MAX_PRICE_CENTS = 10**6 * 100


def divide(numerator: int, denominator: int) -> int:
    """Divide by a positive number, rounding halves away from zero.

    >>> divide(5, 2), divide(-5, 2), divide(4, 3)
    (3, -3, 1)
    """
    whole = (2 * abs(numerator) + denominator) // (2 * denominator)
    return whole if numerator >= 0 else -whole


def round_half_away(exact: Fraction | int) -> int:
    return divide(exact.numerator, exact.denominator)


def amount_cents(micro_units: int, price_cents: Fraction | int) -> int:
    """Price Wh per MWh, or W per MW, rounding once.

    >>> amount_cents(-500_000, 4_001)
    -2001
    """
    return divide(micro_units * price_cents.numerator, MEGA * price_cents.denominator)


def amounts_cents(wh: Ints, price_cents: Ints) -> Ints:
    """`amount_cents` for arrays.

    Wh × cents can pass int64, so whole MWh and the rest are priced apart. With a few dozen
    terms of `MAX_WH` at `MAX_PRICE_CENTS` the larger product stays below 2**63.
    """
    mwh, rest_wh = np.divmod(np.abs(wh), MEGA)
    price = np.abs(price_cents)
    cents: Ints = mwh * price + (rest_wh * price + MEGA // 2) // MEGA
    return cents * np.sign(wh) * np.sign(price_cents)


def sign(value: int) -> int:
    return (value > 0) - (value < 0)


def format_fixed(scaled: int, decimals: int) -> str:
    """Write a scaled integer with all its decimals and the plain minus.

    >>> format_fixed(-5, 2), format_fixed(1_500_000, 6)
    ('-0.05', '1.500000')
    """
    whole, rest = divmod(abs(scaled), 10**decimals)
    minus = "-" if scaled < 0 else ""
    return f"{minus}{whole}.{rest:0{decimals}d}" if decimals else f"{minus}{whole}"


def format_trimmed(scaled: int, decimals: int = MEGA_DECIMALS) -> str:
    """Write a scaled integer without trailing zeros.

    >>> format_trimmed(1_500_000), format_trimmed(20_000_000), format_trimmed(100, 0)
    ('1.5', '20', '100')
    """
    return format_exact(Fraction(scaled, 10**decimals))


def format_cents(cents: int) -> str:
    return format_fixed(cents, CENT_DECIMALS)


def format_mega(micro_units: int) -> str:
    """Write Wh as MWh, or W as MW."""
    return format_fixed(micro_units, MEGA_DECIMALS)


def format_exact(value: Fraction | int, least_decimals: int = 0) -> str:
    """Write a figure that is never rounded: as decimals if they end, else as a fraction.

    >>> format_exact(Fraction(11, 10), 2), format_exact(Fraction(2, 3))
    ('1.10', '2/3')
    """
    for decimals in range(least_decimals, 13):
        scaled, rest = divmod(value.numerator * 10**decimals, value.denominator)
        if not rest:
            return format_fixed(scaled, decimals)
    return f"{value.numerator}/{value.denominator}"


def format_exact_cents(cents: Fraction | int) -> str:
    """Write a price or sum that may hold parts of a cent.

    >>> format_exact_cents(1_650), format_exact_cents(Fraction(33, 2))
    ('16.50', '0.165')
    """
    if cents.denominator == 1:
        return format_cents(cents.numerator)
    return format_exact(Fraction(cents, 100), CENT_DECIMALS)
