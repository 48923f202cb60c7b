"""The published figures as tables to download."""

from collections.abc import Callable, Iterator
from datetime import datetime
from decimal import Decimal
from typing import NamedTuple

from django.utils.functional import Promise
from django.utils.translation import gettext_lazy as _

from portal.public.opendata.capacity import capacity_hours
from portal.public.opendata.choosing import Choice
from portal.public.opendata.energy import PublishedEnergy
from portal.public.opendata.unavailable import unavailabilities
from settlement.money import format_cents, format_trimmed
from settlement.periods import format_local, to_instant

_Rows = Iterator[list[object]]


def _price(cents: int | None) -> Decimal | None:
    return None if cents is None else Decimal(format_cents(cents))


def _mega(micro_units: int | None) -> Decimal | None:
    return None if micro_units is None else Decimal(format_trimmed(micro_units))


def _time(moment: datetime | None) -> str | None:
    return None if moment is None else format_local(to_instant(moment))


def _prices(choice: Choice, now: datetime) -> _Rows:
    for row in PublishedEnergy(choice.calendar, choice.days, [choice.zone], now).prices():
        price = row.price
        figures = (price.imbalance_cents, price.up_cents, price.down_cents, price.day_ahead_cents)
        further = (price.avoided_activation_cents, price.incentive_cents)
        yield [
            *(price.zone, format_local(price.start), format_local(row.end), price.direction.value),
            *map(_price, (*figures, row.afrr_up_cents, row.afrr_down_cents, *further)),
            *(row.currency, "yes" if row.is_final else "no", price.rule, price.why),
        ]


def _activated(choice: Choice, now: datetime) -> _Rows:
    for total in PublishedEnergy(choice.calendar, choice.days, [choice.zone], now).totals():
        times = format_local(total.start), format_local(total.end)
        yield [total.zone, total.product.value, *times, _mega(total.wh)]


def _capacity(choice: Choice, now: datetime) -> _Rows:
    for row in capacity_hours(choice.calendar, choice.days, [choice.zone]):
        yield [
            *(row.zone, row.product.value, row.auction.value),
            *(format_local(row.start), format_local(row.end)),
            *(_price(row.price_cents), row.currency, _mega(row.bought_w)),
        ]


def _unavailable(choice: Choice, now: datetime) -> _Rows:
    for row in unavailabilities(choice.tso.pk, choice.days, [choice.zone]):
        yield [
            *(row.zone, row.product.value, _time(row.start), _time(row.end)),
            *(str(row.ground.label), _time(row.published_at), _time(row.lifted_at)),
        ]


class Table(NamedTuple):
    label: str | Promise
    header: tuple[str, ...]
    rows: Callable[[Choice, datetime], _Rows]


TABLES = {
    "prices": Table(
        _("Imbalance and regulation prices"),
        (
            *("zone", "start", "end", "direction", "imbalance_price", "up_price", "down_price"),
            *("day_ahead_price", "afrr_up_price", "afrr_down_price", "avoided_activation"),
            *("incentive", "currency", "final", "rule", "why"),
        ),
        _prices,
    ),
    "activated": Table(
        _("Activated energy"), ("zone", "product", "start", "end", "mwh"), _activated
    ),
    "capacity": Table(
        _("Capacity prices"),
        ("zone", "product", "auction", "start", "end", "price", "currency", "bought_mw"),
        _capacity,
    ),
    "unavailable": Table(
        _("Bids made unavailable"),
        ("zone", "product", "start", "end", "reason", "published_at", "lifted_at"),
        _unavailable,
    ),
}
