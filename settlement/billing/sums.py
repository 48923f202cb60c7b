"""A party's day in the few sums that an invoice needs."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from settlement.basis.rows import EnergyRows
from settlement.codes import ENERGY_KINDS, ZONES, Charge
from settlement.lines import Line
from settlement.money import sign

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


def sum_lines(lines: Iterable[Line]) -> list[LineSum]:
    sums: dict[tuple[str, str, str, bool, int], list[int]] = defaultdict(lambda: [0, 0])
    for line in lines:
        if line.quantity or line.amount_cents:
            is_sale = (line.amount_cents or line.quantity) < 0
            product = line.product.value if line.product else ""
            total = sums[line.zone, line.charge.value, product, is_sale, sign(line.quantity)]
            total[0] += line.quantity
            total[1] += line.amount_cents
    return [LineSum(*key, quantity, cents) for key, (quantity, cents) in sorted(sums.items())]


def sum_volumes(energy: EnergyRows) -> dict[str, VolumesWh]:
    """Sum each BRP's reported energy, in Python's integers, which cannot overflow."""
    keys = (energy.brp * len(ZONES) + energy.zone) * len(ENERGY_KINDS) + energy.kind
    order = np.argsort(keys, kind="stable")
    found, firsts = np.unique(keys[order], return_index=True)
    parts = np.split(energy.wh[order], firsts[1:]) if len(energy) else []
    volumes: dict[str, VolumesWh] = {}
    for key, part in zip(found.tolist(), parts, strict=True):
        place, kind = divmod(key, len(ENERGY_KINDS))
        brp, zone = divmod(place, len(ZONES))
        zones = volumes.setdefault(energy.brps[brp], {})
        zones.setdefault(ZONES[zone], {})[ENERGY_KINDS[kind].value] = sum(part.tolist())
    return volumes
