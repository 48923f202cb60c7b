"""A BRP's requirement: 3·(S1 + S2) + m·(V1 + V2)·P, and at least the floor (COL-2).

Each term is rounded to a cent before it is used, so that the sum can be checked by hand.
"""

from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

from settlement.money import MEGA, amount_cents, divide, round_half_away

INVOICED_WEEKS = 3
DAYS = 7


class InvoicedWeek(NamedTuple):
    """What the party paid, with VAT. Negative where it was paid."""

    fees_cents: int
    imbalance_cents: int


class Zone(NamedTuple):
    zone: str
    consumption_wh: int
    sales_wh: int
    price_cents: int | None
    """The mean imbalance price, if the zone had any."""

    @property
    def turnover_wh(self) -> int:
        return self.consumption_wh + self.sales_wh


class Step(NamedTuple):
    """The part of the volume between two limits, of which `days` sevenths count."""

    from_wh: int
    to_wh: int | None
    days: int
    volume_wh: int
    amount_cents: int


class Working(NamedTuple):
    s1_cents: int
    s2_cents: int
    factor: Fraction
    invoiced_cents: int
    v1_wh: int
    v2_wh: int
    mean_price_cents: int | None
    p_cents: int
    steps: list[Step]
    sum_cents: int
    floor_cents: int

    @property
    def required_cents(self) -> int:
        return max(self.sum_cents, self.floor_cents)


def mean_cents(amounts_cents: Sequence[int]) -> int:
    return divide(sum(amounts_cents), len(amounts_cents))


def weights_wh(zones: Sequence[Zone]) -> dict[str, int]:
    """A zone without a price has no weight, since a missing price is not one of zero."""
    return {z.zone: 0 if z.price_cents is None else max(0, z.turnover_wh) for z in zones}


def _mean_price_cents(zones: Sequence[Zone]) -> int | None:
    weights = weights_wh(zones)
    if not (total_wh := sum(weights.values())):
        return None
    return divide(sum(weights[z.zone] * (z.price_cents or 0) for z in zones), total_wh)


def _steps(volume_wh: int, p_cents: int, figures: Mapping[str, Fraction]) -> Iterator[Step]:
    from_wh = 0
    for name in ("first", "second"):
        to_wh = max(from_wh, int(figures[f"collateral_{name}_step_mwh"] * MEGA))
        days = int(figures[f"collateral_{name}_step_days"])
        part_wh = max(0, min(volume_wh, to_wh) - from_wh)
        cents = amount_cents(part_wh, Fraction(days * p_cents, DAYS))
        yield Step(from_wh, to_wh, days, part_wh, cents)
        from_wh = to_wh
    yield Step(from_wh, None, 0, max(0, volume_wh - from_wh), 0)


def work_out(
    weeks: Sequence[InvoicedWeek],
    zones: Sequence[Zone],
    figures: Mapping[str, Fraction],
    floor_cents: int,
) -> Working:
    s1 = mean_cents([week.fees_cents for week in weeks])
    s2 = mean_cents([abs(week.imbalance_cents) for week in weeks])
    factor = figures["collateral_invoice_factor"]
    invoiced = round_half_away(factor * (s1 + s2))
    v1, v2 = sum(z.consumption_wh for z in zones), sum(z.sales_wh for z in zones)
    mean_price = _mean_price_cents(zones)
    p = max(0, mean_price or 0)
    steps = list(_steps(v1 + v2, p, figures))
    total = invoiced + sum(step.amount_cents for step in steps)
    return Working(s1, s2, factor, invoiced, v1, v2, mean_price, p, steps, total, floor_cents)
