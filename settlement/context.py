"""How far beyond its own time a row matters, for those who assemble a basis day by day."""

from datetime import date, timedelta

from settlement.activated import RAMP_S
from settlement.basis.rows import Activation, Row
from settlement.case import CONTEXT_DAYS
from settlement.codes import Product, Reserve
from settlement.periods import day_start, days_between, days_touched

RAMP_REACH_S = RAMP_S // 2
WEEK_PRODUCTS = tuple(product for product in Product if product.reserve is Reserve.MFRR_D)
"""A failure looks back over the week's awards, prices and failures of these (ENE-4)."""


def week_before(day: date) -> list[date]:
    return days_between(day - timedelta(days=CONTEXT_DAYS), day - timedelta(days=1))


def week_start(day: date) -> int:
    return day_start(week_before(day)[0])


def days_reached(day: date, product: str | None) -> list[date]:
    """Return the days whose result can depend on a product's figures of `day`."""
    return days_between(day, day + timedelta(days=CONTEXT_DAYS if product in WEEK_PRODUCTS else 0))


def days_affected(row: Row) -> set[date]:
    reach_s = RAMP_REACH_S if isinstance(row, Activation) else 0
    days = days_touched(row.start - reach_s, row.end + reach_s)
    return {*days, *days_reached(days[-1], getattr(row, "product", None))}
