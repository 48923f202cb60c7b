"""VAT, in the categories of EN 16931 (INV-3)."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from settlement.codes import Code
from settlement.money import divide, format_trimmed

_WHOLE_BP = 10_000


class VatCategory(Code):
    STANDARD = "S"
    ZERO = "Z"
    REVERSE_CHARGE = "AE"
    EXEMPT = "E"
    """A fine, which pays for nothing."""


class Vat(NamedTuple):
    category: str
    rate_bp: int = 0
    """Hundredths of a percent."""

    @staticmethod
    def at(rate_bp: int) -> "Vat":
        return Vat(VatCategory.STANDARD if rate_bp else VatCategory.ZERO, rate_bp)

    @property
    def label(self) -> str:
        if self.category in (VatCategory.STANDARD, VatCategory.ZERO):
            return f"{format_trimmed(self.rate_bp, 2)}%"
        return "Exempt" if self.category == VatCategory.EXEMPT else "Reverse charge"


class VatSum(NamedTuple):
    category: str
    rate_bp: int
    net_cents: int
    vat_cents: int

    @property
    def label(self) -> str:
        return Vat(self.category, self.rate_bp).label


def vat_sums(lines: Iterable[tuple[Vat, int]]) -> list[VatSum]:
    """VAT is rounded once for each rate, on the sum of its lines.

    >>> vat_sums([(Vat("S", 2_500), -1), (Vat("S", 2_500), -1)])
    [VatSum(category='S', rate_bp=2500, net_cents=-2, vat_cents=-1)]
    """
    nets: dict[Vat, int] = defaultdict(int)
    for vat, cents in lines:
        nets[vat] += cents
    return [
        VatSum(str(vat.category), vat.rate_bp, net, divide(net * vat.rate_bp, _WHOLE_BP))
        for vat, net in sorted(nets.items())
    ]
