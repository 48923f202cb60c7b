"""What staff can find of a breach, and what can follow from it (SAN-1)."""

from settlement.codes import Code
from settlement.money import MEGA, divide


class Finding(Code):
    NO_BREACH = "no_breach"
    EXCUSED = "excused"
    REMEDIED = "remedied"
    MINOR = "minor"
    REPEATED = "repeated"
    MATERIAL = "material"


ADVERSE = (Finding.MINOR, Finding.REPEATED, Finding.MATERIAL)
"""The party is heard before any of these."""
ON_RECORD = (Finding.REMEDIED, *ADVERSE)
"""After one of these, the next breach is a repeated one."""


class Measure(Code):
    SUSPENSION = "suspension"
    FINE = "fine"
    RECLAIM = "reclaim"
    TERMINATION = "termination"


def converted_cents(stated_cents: int, rate_millionths: int) -> int:
    """Convert a fine, at what one unit of the invoice's currency costs in the fine's.

    >>> converted_cents(100_000_00, 11_250_000)
    888889
    """
    return divide(stated_cents * MEGA, rate_millionths)
