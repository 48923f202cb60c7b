"""What is missing before a day can be settled in full, per zone."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass, field
from datetime import UTC, date, timedelta
from typing import Any

import numpy as np
from django.urls import reverse
from django.utils.translation import gettext as _
from numpy.typing import NDArray

from portal.core.formatting import spans_label
from portal.core.queries import on_days
from portal.core.series import MISSING, unpack
from portal.markets.calendar import Calendar
from portal.markets.prices import PriceKey, StoredPrices, current_prices
from portal.positions.volumes import METERED, current_series, volumes_url
from portal.runs.reserves import current_rows, starting_on
from portal.runs.unpriced import FREQUENCY, unpriced_quarters
from settlement.basis import files
from settlement.codes import EnergyKind
from settlement.periods import (
    QUARTER_S,
    day_periods,
    delivery_day,
    to_instant,
)
from settlement.rulebook import Rulebook

_EXPECTED_FOR_DAYS = 7
_RESULT_COLUMNS = {
    "regulation": ("direction", "imbalance_price"),
    "mari": ("scheduled_direction", "scheduled_mwh", "direct_up_mwh", "direct_down_mwh"),
}

_Metered = tuple[int, str, str, str]
"""A BRP's id and name, a zone and a kind."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Gap:
    zone: str
    what: str
    when: str
    starts: list[int]
    effect: str
    url: str
    party_id: int | None = None


@dataclass(slots=True)
class ZoneCoverage:
    zone: str
    quarters: int
    priced_quarters: int
    brps: dict[int, str] = field(default_factory=dict)
    gaps: list[Gap] = field(default_factory=list)

    @property
    def state(self) -> str:
        return "missing" if self.gaps else "complete" if self.brps else "priced"

    @property
    def label(self) -> str:
        if not self.priced_quarters:
            return _("No prices")
        if self.gaps:
            return _("Gaps: %(count)d") % {"count": len(self.gaps)}
        return _("Complete") if self.brps else _("No volumes")


def coverage(calendar: Calendar, days: Collection[date]) -> dict[date, list[ZoneCoverage]]:
    """Makes the same number of queries for any number of days."""
    if not days:
        return {}
    columns = ["price", *(name for names in _RESULT_COLUMNS.values() for name in names)]
    prices = current_prices(calendar, days, product="", column__in=columns)
    activated = _activated_days(calendar.tso_id, days)
    found: dict[date, dict[str, ZoneCoverage]] = {day: {} for day in days}
    for day in days:
        if rulebook := calendar.rulebook(day):
            for zone in rulebook.zones:
                found[day][zone] = _price_coverage(prices, rulebook, day, zone, day in activated)
    _add_reserves(calendar, prices, found)
    _add_volumes(calendar.tso_id, found)
    return {day: list(zones.values()) for day, zones in found.items()}


def _activated_days(tso_id: int, days: Collection[date]) -> set[date]:
    starts = current_rows(tso_id).filter(
        starting_on(days), file=files.ACTIVATIONS.name, product__startswith="mfrr"
    )
    # Hours are enough to tell the days, and far fewer than the rows.
    hours = starts.datetimes("start", "hour", tzinfo=UTC)
    return {delivery_day(to_instant(hour)) for hour in hours}


def _given(prices: StoredPrices, day: date, *keys: PriceKey) -> NDArray[np.bool_]:
    given = np.zeros(len(day_periods(day)), dtype=np.bool_)
    for key in keys:
        if series := prices.get((key, day)):
            given |= series.values != MISSING
    return given


def _gap(day: date, missing: NDArray[np.bool_], **fields: Any) -> list[Gap]:
    starts = np.array(day_periods(day))[missing].tolist()
    when = _("all day") if missing.all() else spans_label(starts, QUARTER_S)
    return [Gap(when=when, starts=starts, **fields)] if starts else []


def _price_coverage(
    prices: StoredPrices, rulebook: Rulebook, day: date, zone: str, activated: bool
) -> ZoneCoverage:
    priced = _given(prices, day, PriceKey("day_ahead", "price", zone))
    file = rulebook.price_file
    published = _given(prices, day, *(PriceKey(file, name, zone) for name in _RESULT_COLUMNS[file]))
    url = reverse("markets:zone_prices", args=[day, zone])
    found = ZoneCoverage(zone, len(priced), int(priced.sum()))
    effect = _("Those periods are not settled.")
    found.gaps += _gap(day, ~priced, zone=zone, what=_("Day-ahead price"), effect=effect, url=url)
    from_activations = activated and file == "regulation"
    if not from_activations or published.any():
        what = _("Regulation result") if file == "regulation" else _("MARI result")
        effect = (
            _("The activations price those periods.")
            if from_activations
            else _("Those periods count as unregulated, at the day-ahead price.")
        )
        found.gaps += _gap(day, priced & ~published, zone=zone, what=what, effect=effect, url=url)
    return found


def _add_reserves(
    calendar: Calendar, prices: StoredPrices, found: dict[date, dict[str, ZoneCoverage]]
) -> None:
    for (day, zone, key), quarters in sorted(unpriced_quarters(calendar, found).items()):
        if zone not in found.get(day, ()):
            continue
        missing = np.isin(np.arange(len(day_periods(day))), list(quarters))
        if key == FREQUENCY:
            what = key.label
            missing &= _given(prices, day, PriceKey("day_ahead", "price", zone))
        else:
            what = _("Capacity price of %(product)s") % {"product": key.label}
        effect = _("The day cannot be settled without it.")
        url = reverse("core:new_import", args=["market-data"])
        found[day][zone].gaps += _gap(day, missing, zone=zone, what=what, effect=effect, url=url)


def _add_volumes(tso_id: int, found: dict[date, dict[str, ZoneCoverage]]) -> None:
    """A BRP that had a meter series in the week before is expected to have it again."""
    back = [timedelta(days=n) for n in range(_EXPECTED_FOR_DAYS + 1)]
    series = current_series(tso_id).filter(on_days({day - n for day in found for n in back}))
    names = ("owner__brp", "owner__brp__name", "owner__zone", "kind")
    metered: dict[date, set[_Metered]] = defaultdict(set)
    for day, party_id, name, zone, kind in series.values_list("day", *names):
        if zone in found.get(day, ()):
            found[day][zone].brps[party_id] = name
        if kind in METERED:
            metered[day].add((party_id, name, zone, kind))
    holed = current_series(tso_id).filter(on_days(found), kind__in=METERED, missing_quarters__gt=0)
    holes = {
        tuple(key): unpack(packed) == MISSING
        for *key, packed in holed.values_list("day", *names, "packed")
    }

    for day, zones in found.items():
        all_day = np.ones(len(day_periods(day)), dtype=np.bool_)
        for key in sorted(set().union(*(metered[day - n] for n in back)), key=lambda k: k[1:]):
            party_id, name, zone, kind = key
            missing = holes.get((day, *key)) if key in metered[day] else all_day
            if missing is not None and zone in zones:
                zones[zone].gaps += _gap(
                    day,
                    missing,
                    zone=zone,
                    what=_("%(kind)s of %(name)s") % {"kind": EnergyKind(kind).label, "name": name},
                    effect=_("The imbalance is computed without it."),
                    url=volumes_url(day, party_id, zone),
                    party_id=party_id,
                )
