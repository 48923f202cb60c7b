"""One period's prices, and what an event does to them (PRICE-8)."""

from functools import partial
from typing import NamedTuple

from settlement.case import Case
from settlement.codes import Direction
from settlement.faults import Origin
from settlement.money import MAX_PRICE_CENTS


class PeriodPrice(NamedTuple):
    zone: str
    start: int
    direction: Direction
    day_ahead_cents: int
    up_cents: int
    down_cents: int
    imbalance_cents: int
    rule: str
    why: str
    """Every party reads this, so it names no bid and no volume (PUB-2)."""
    avoided_activation_cents: int | None = None
    parameters: tuple[str, ...] = ()

    def of(self, direction: Direction) -> int:
        if direction is Direction.NONE:
            return self.day_ahead_cents
        return self.up_cents if direction is Direction.UP else self.down_cents

    @property
    def incentive_cents(self) -> int | None:
        avoided = self.avoided_activation_cents
        return None if avoided is None else self.day_ahead_cents - avoided


Prices = dict[tuple[str, int], PeriodPrice]
"""By zone and period, in that order. Exactly the settled periods."""


def apply_event(case: Case, price: PeriodPrice) -> PeriodPrice:
    event = case.event(price.zone, price.start)
    if event is None:
        return price
    rule = case.rulebook.events[event]
    cents, parameters = case.parameters.noting(partial(rule.price_cents, price))
    if cents > MAX_PRICE_CENTS:
        case.report.refuse(
            f"{' and '.join(parameters)} give a price above {MAX_PRICE_CENTS // 100:,}.",
            Origin("parameters.csv"),
            rule="PRICE-8",
        )
    return price._replace(
        imbalance_cents=cents, rule="PRICE-8", why=rule.why, parameters=parameters
    )
