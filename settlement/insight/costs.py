"""A BRP's imbalance, and what it cost against trading the same energy day-ahead."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from settlement.billing.sums import BRP_CHARGES, IMBALANCES
from settlement.lines import Line
from settlement.money import amount_cents
from settlement.periods import period_start
from settlement.prices.period import Prices


class PeriodCost(NamedTuple):
    zone: str
    start: int
    wh: int
    """A surplus is positive."""
    imbalance_price_cents: int
    day_ahead_price_cents: int
    amount_cents: int
    """What was settled; paid to the party when positive."""
    cost_cents: int
    """The energy's worth at the day-ahead price, less the amount. A gain is negative."""


def period_costs(lines: Iterable[Line], prices: Prices, period_s: int) -> list[PeriodCost]:
    """A power imbalance buys and sells no energy, so all of its amount is cost."""
    groups: dict[tuple[str, int], list[Line]] = defaultdict(list)
    for line in lines:
        if line.charge in BRP_CHARGES:
            groups[line.zone, period_start(line.start, period_s)].append(line)
    costs = []
    for key, group in groups.items():
        price, settled_cents = prices[key], sum(line.amount_cents for line in group)
        energies_wh = [line.quantity for line in group if line.charge in IMBALANCES]
        # Rounded as the lines are, so that an imbalance at the day-ahead price costs exactly 0.
        worth_cents = sum(amount_cents(wh, price.day_ahead_cents) for wh in energies_wh)
        both = (price.imbalance_cents, price.day_ahead_cents)
        costs.append(
            PeriodCost(*key, sum(energies_wh), *both, settled_cents, worth_cents - settled_cents)
        )
    return costs
