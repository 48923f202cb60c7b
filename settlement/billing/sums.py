"""A party's day in the few sums that an invoice needs."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np

from settlement.basis.rows import EnergyRows
from settlement.codes import ENERGY_KINDS, ZONES, Charge
from settlement.lines import Line, LineBlock
from settlement.money import Ints, sign

IMBALANCES = (Charge.IMBALANCE, Charge.PRODUCTION_IMBALANCE, Charge.CONSUMPTION_IMBALANCE)
BRP_CHARGES = (*IMBALANCES, Charge.POWER_IMBALANCE)

VolumesWh = dict[str, dict[str, int]]
"""By zone and `EnergyKind`."""


class LineSum(NamedTuple):
    """Lines that differ only in their period. Sales and purchases are never netted (INV-3)."""

    zone: str
    charge: str
    product: str
    is_sale: bool
    """The TSO sells, so the party pays."""
    direction: int
    """The sign of the lines' quantities."""
    quantity: int
    amount_cents: int

    @property
    def role(self) -> str:
        return "brp" if self.charge in BRP_CHARGES else "bsp"


def sum_lines(lines: Iterable[Line], also: Iterable[LineSum] = ()) -> list[LineSum]:
    sums: dict[tuple[str, str, str, bool, int], list[int]] = defaultdict(lambda: [0, 0])
    for one in chain(map(_as_sum, lines), also):
        if one.quantity or one.amount_cents:
            total = sums[one[:5]]
            total[0] += one.quantity
            total[1] += one.amount_cents
    return [LineSum(*key, quantity, cents) for key, (quantity, cents) in sorted(sums.items())]


def _as_sum(line: Line) -> LineSum:
    is_sale = (line.amount_cents or line.quantity) < 0
    kind = line.zone, line.charge.value, line.product.value if line.product else ""
    return LineSum(*kind, is_sale, sign(line.quantity), line.quantity, line.amount_cents)


def _sums_by(keys: Ints, *columns: Ints) -> Iterator[tuple[int, ...]]:
    """Yield each key with its sums, in Python's integers, which cannot overflow."""
    order = np.argsort(keys, kind="stable")
    found, firsts = np.unique(keys[order], return_index=True)
    spans = pairwise([*firsts.tolist(), len(keys)])
    values = [column[order].tolist() for column in columns]
    for key, (first, end) in zip(found.tolist(), spans, strict=True):
        yield key, *(sum(own[first:end]) for own in values)


def sum_block(block: LineBlock) -> Iterator[tuple[str, LineSum]]:
    """Yield what `sum_lines` makes of each party's lines, with sums of zero left in."""
    is_sale = np.where(block.amount_cents != 0, block.amount_cents, block.wh) < 0
    keys = ((block.party * len(ZONES) + block.zone) * 2 + is_sale) * 3 + np.sign(block.wh) + 1
    for key, wh, cents in _sums_by(keys, block.wh, block.amount_cents):
        party, zone = divmod(key // 6, len(ZONES))
        kind = ZONES[zone], block.charge.value, "", bool(key // 3 % 2), key % 3 - 1
        yield block.parties[party], LineSum(*kind, wh, cents)


def sum_volumes(energy: EnergyRows) -> dict[str, VolumesWh]:
    """Sum each BRP's reported energy."""
    keys = (energy.brp * len(ZONES) + energy.zone) * len(ENERGY_KINDS) + energy.kind
    volumes: dict[str, VolumesWh] = {}
    for key, wh in _sums_by(keys, energy.wh):
        place, kind = divmod(key, len(ENERGY_KINDS))
        brp, zone = divmod(place, len(ZONES))
        zones = volumes.setdefault(energy.brps[brp], {})
        zones.setdefault(ZONES[zone], {})[ENERGY_KINDS[kind].value] = wh
    return volumes
