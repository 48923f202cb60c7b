"""An auction's demand and borders: the standing figures, and each day's departures from them."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import date, datetime
from functools import cached_property
from typing import NamedTuple

from django.urls import reverse
from django.utils.translation import gettext as _

from portal.auctions.models import InputSeries, StandingInput
from portal.core import audit
from portal.core.access import STAFF, Actor, Right
from portal.core.clock import day_of
from portal.core.dated import ONE_DAY, check_not_past
from portal.core.formatting import date_label, spans_label
from portal.core.queries import on_days
from portal.core.refusals import Conflict, Refused
from portal.core.series import (
    Patch,
    SeriesChange,
    Stamp,
    as_optional,
    plan_changes,
    store_changes,
)
from portal.markets.calendar import Calendar
from portal.markets.models import Tso
from portal.markets.operating import operation
from settlement.bidding.sizes import off_step
from settlement.bidding.terms import Market, MarketKey
from settlement.codes import Product
from settlement.money import (
    CENT_DECIMALS,
    MAX_PRICE_CENTS,
    MEGA,
    MEGA_DECIMALS,
    format_cents,
    format_trimmed,
)
from settlement.periods import HOUR_S, QUARTER_S, clock_label, day_periods, to_local
from settlement.reading.columns import NumberColumn
from settlement.rulebook import Rulebook

DEMAND, CAPACITY, BORDER_PRICE = KINDS = ("demand", "border", "border_price")
PER_HOUR = HOUR_S // QUARTER_S
MW = NumberColumn(
    "mw", unit="MW", decimals=MEGA_DECIMALS, minimum=0, maximum=100_000 * MEGA, rounded=False
)
PRICE = NumberColumn(
    "price", unit="/MW", decimals=CENT_DECIMALS, minimum=0, maximum=MAX_PRICE_CENTS, rounded=False
)
_CHANGES_IN_HISTORY = 50
Hourly = Sequence[int | None]


class InputKey(NamedTuple):
    market: str
    kind: str
    zone: str
    product: str = ""
    to_zone: str = ""

    @property
    def full_label(self) -> str:
        if self.kind == DEMAND:
            return f"{Product(self.product).label}, {self.zone}"
        label = _("%(from)s → %(to)s") if self.kind == CAPACITY else _("%(from)s → %(to)s, price")
        return label % {"from": self.zone, "to": self.to_zone}

    @property
    def column(self) -> NumberColumn:
        return PRICE if self.kind == BORDER_PRICE else MW

    def format(self, stored: int) -> str:
        return format_cents(stored) if self.kind == BORDER_PRICE else format_trimmed(stored)

    def problem(self, market: Market, value: int | None) -> str | None:
        if value is not None and not 0 <= value <= self.column.maximum:
            return _("Give a figure from 0 to %(most)s.") % {
                "most": self.format(self.column.maximum)
            }
        return off_step(value, market.step_w) if value and self.kind == DEMAND else None


def areas_of(rulebook: Rulebook, market: Market) -> tuple[str, ...]:
    return (market.area,) if market.area else rulebook.zones


def keys_of(rulebook: Rulebook, market: Market) -> list[InputKey]:
    areas, borders = areas_of(rulebook, market), () if market.area else rulebook.auctions.borders
    return [
        *(InputKey(market.key, DEMAND, area, p) for p in market.products for area in areas),
        *(InputKey(market.key, kind, a, "", b) for kind in KINDS[1:] for a, b in borders),
    ]


def find_market(calendar: Calendar, key: str, day: date, field: str) -> tuple[Rulebook, Market]:
    rulebook = calendar.require_rulebook(day, field=field)
    if (market := rulebook.auctions.market(key)) is None:
        known = ", ".join(market.key for market in rulebook.auctions.markets) or _("none")
        message = _("%(rulebook)s has no such daily auction. It has: %(known)s.")
        raise Refused("BID-1", message % {"rulebook": rulebook.key, "known": known}, field="market")
    return rulebook, market


def current_series(
    tso_id: int, days: Iterable[date], **only: str
) -> dict[tuple[InputKey, date], InputSeries]:
    found = InputSeries.objects.filter(on_days(set(days)), tso=tso_id, is_current=True, **only)
    return {(InputKey(*series.key_parts), series.day): series for series in found}


def markets_in_use(tso_id: int) -> set[str]:
    """A market's auctions open once staff have given it any demand."""
    return {
        market
        for given in (StandingInput.objects.all(), InputSeries.objects.filter(is_current=True))
        for market in given.filter(tso=tso_id, kind=DEMAND)
        .values_list("market", flat=True)
        .order_by()
        .distinct()
    }


class DayInputs:
    def __init__(self, tso_id: int, rulebook: Rulebook, market: Market, day: date) -> None:
        self.tso_id, self.market, self.day = tso_id, market, day
        self.keys, self.hours = keys_of(rulebook, market), day_periods(day, HOUR_S)
        self._clock_hours = [to_local(hour).hour for hour in self.hours]

    @cached_property
    def _standing_rows(self) -> list[StandingInput]:
        return list(StandingInput.objects.filter(tso=self.tso_id, market=self.market.key))

    @cached_property
    def standing(self) -> dict[InputKey, Hourly]:
        """By the clock's 24 hours."""
        rows = (row for row in self._standing_rows if row.first_day <= self.day)
        latest = {InputKey(*row.key_parts): row.hourly for row in rows}
        return {key: latest.get(key, [None] * 24) for key in self.keys}

    @property
    def later_standing_days(self) -> list[date]:
        return sorted({row.first_day for row in self._standing_rows if row.first_day > self.day})

    @cached_property
    def stored(self) -> dict[tuple[InputKey, date], InputSeries]:
        return current_series(self.tso_id, [self.day], market=self.market.key)

    def own(self, key: InputKey) -> Hourly:
        series = self.stored.get((key, self.day))
        return as_optional(series.values[::PER_HOUR]) if series else [None] * len(self.hours)

    def usual(self, key: InputKey) -> Hourly:
        return list(map(self.standing[key].__getitem__, self._clock_hours))

    @cached_property
    def values(self) -> dict[InputKey, Hourly]:
        return {
            key: [
                usual if own is None else own
                for own, usual in zip(self.own(key), self.usual(key), strict=True)
            ]
            for key in self.keys
        }

    @property
    def version(self) -> int:
        """Rises with every change, since none deletes a row."""
        own = InputSeries.objects.filter(tso=self.tso_id, market=self.market.key, day=self.day)
        return len(self._standing_rows) + own.count()

    @property
    def gaps(self) -> list[str]:
        found = []
        for key, values in self.values.items():
            if empty := [h for h, value in zip(self.hours, values, strict=True) if value is None]:
                what = _("Demand") if key.kind == DEMAND else _("Border")
                found.append(f"{what} {key.full_label} {spans_label(empty, HOUR_S)}")
        return found


def inputs_url(market: str, day: date) -> str:
    return reverse("auctions:day_inputs", args=[market, day])


def store_series(tso_id: int, changes: Iterable[SeriesChange[InputKey]], stamp: Stamp) -> None:
    store_changes(changes, lambda key, day: InputSeries(tso_id=tso_id, **key._asdict()), stamp)


def _checked(
    inputs: DayInputs, values: Mapping[InputKey, Hourly], labels: list[str], seen: int | None
) -> None:
    if seen is not None and seen != inputs.version:
        raise Conflict(_("The figures were changed while you edited. Check them, and save again."))
    for key, row in values.items():
        if key not in inputs.keys:
            message = _("%(market)s has no such demand or border: %(key)s.")
            about = {"market": inputs.market.key.label, "key": " ".join(filter(None, key[1:]))}
            raise Refused("", message % about, field="values")
        if len(row) != len(labels):
            message = _("%(what)s: give %(count)d values, one for each hour.")
            message %= {"what": key.full_label, "count": len(labels)}
            raise Refused("TIME-1", message, field="values")
        for label, value in zip(labels, row, strict=True):
            if problem := key.problem(inputs.market, value):
                raise Refused("BID-2", f"{key.full_label}, {label}: {problem}", field="values")


def _record(
    summary: str,
    pairs: Iterable[tuple[InputKey, Hourly, Hourly]],
    labels: list[str],
    url: str,
    actor: Actor,
    now: datetime,
) -> int:
    changes = {
        f"{key.full_label} {label}": (
            "" if a is None else key.format(a),
            "" if b is None else key.format(b),
        )
        for key, before, after in pairs
        for label, a, b in zip(labels, before, after, strict=True)
        if a != b
    }
    if changes:
        audit.record(
            "inputs.changed",
            summary,
            actor=actor,
            subject=Tso.objects.get(pk=actor.tso_id),
            at=now,
            changes=dict(list(changes.items())[:_CHANGES_IN_HISTORY]),
            url=url,
        )
    return len(changes)


@operation(STAFF, Right.TRADE)
def set_day_inputs(
    *,
    actor: Actor,
    market: str,
    day: date,
    values: Mapping[InputKey, Hourly],
    seen_version: int | None = None,
    now: datetime,
) -> int:
    """Return how many hours changed. One that is None follows the standing figure."""
    check_not_past(day, day_of(now), field="day")
    found = find_market(Calendar(actor.tso_id), market, day, "day")
    inputs = DayInputs(actor.tso_id, *found, day)
    labels = [clock_label(hour) for hour in inputs.hours]
    _checked(inputs, values, labels, seen_version)
    # An hour that is sent as it was shown keeps following the standing figure, if it did.
    own = {
        key: [
            was if value == shown else value
            for value, shown, was in zip(row, inputs.values[key], inputs.own(key), strict=True)
        ]
        for key, row in values.items()
    }
    patches = {(key, day): Patch.whole_day(day, row) for key, row in own.items()}
    stamp = Stamp(_("Edited by %(name)s") % {"name": actor.name}, now)
    store_series(actor.tso_id, plan_changes(patches, inputs.stored), stamp)
    after = DayInputs(actor.tso_id, *found, day).values
    summary = _("Changed the demand or borders of %(market)s, %(day)s")
    summary %= {"market": MarketKey(market).label, "day": date_label(day)}
    pairs = ((key, inputs.values[key], after[key]) for key in values)
    return _record(summary, pairs, labels, inputs_url(market, day), actor, now)


@operation(STAFF, Right.TRADE)
def set_standing_inputs(
    *,
    actor: Actor,
    market: str,
    first_day: date,
    values: Mapping[InputKey, Hourly],
    seen_version: int | None = None,
    now: datetime,
) -> int:
    """Set figures for the clock's 24 hours from a delivery day on. Return how many changed."""
    check_not_past(first_day, day_of(now) + ONE_DAY)
    found = find_market(Calendar(actor.tso_id), market, first_day, "first_day")
    inputs = DayInputs(actor.tso_id, *found, first_day)
    labels = [f"{hour:02d}:00" for hour in range(24)]
    _checked(inputs, values, labels, seen_version)
    changed = {key: list(row) for key, row in values.items() if list(row) != inputs.standing[key]}
    StandingInput.objects.bulk_create(
        StandingInput(
            tso_id=actor.tso_id, first_day=first_day, hourly=row, created_at=now, **key._asdict()
        )
        for key, row in changed.items()
    )
    summary = _("Changed the standing demand or borders of %(market)s from %(day)s")
    summary %= {"market": MarketKey(market).label, "day": date_label(first_day)}
    pairs = ((key, inputs.standing[key], row) for key, row in changed.items())
    url = reverse("auctions:standing_inputs", args=[market, first_day])
    return _record(summary, pairs, labels, url, actor, now)
