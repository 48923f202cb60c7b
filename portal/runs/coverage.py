"""What is missing before a day can be settled in full, per zone."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field, replace
from datetime import UTC, date

import numpy as np
from django.urls import reverse
from django.utils.translation import gettext as _
from numpy.typing import NDArray

from portal.activation.deliveries.basis import zones_with_orders
from portal.activation.merit import first_activation_day
from portal.core.queries import on_days
from portal.core.series import MISSING
from portal.markets.calendar import Calendar
from portal.markets.prices import PriceKey, StoredPrices, current_prices
from portal.positions.gaps import Survey
from portal.runs.energy_gaps import energy_gaps, estimated_energy
from portal.runs.gaps import PRICE, RESULT, Estimated, Gap, GapKey, gap_where
from portal.runs.in_use import brps_with_volumes, zones_with_reserves
from portal.runs.models import Estimate
from portal.runs.reserves import current_rows, starting_on
from portal.runs.unpriced import FREQUENCY, unpriced_quarters
from settlement.basis import files
from settlement.periods import day_periods, delivery_day, to_instant
from settlement.rulebook import Rulebook

_RESULT_COLUMNS = {
    "regulation": ("direction", "imbalance_price"),
    "mari": ("scheduled_direction", "scheduled_mwh", "direct_up_mwh", "direct_down_mwh"),
}


@dataclass(slots=True)
class ZoneCoverage:
    zone: str
    quarters: int
    priced_quarters: int
    brps: dict[int, str] = field(default_factory=dict)
    gaps: list[Gap] = field(default_factory=list)
    """Those that no estimate closes."""
    estimated: list[Estimated] = field(default_factory=list)

    @property
    def has_prices(self) -> bool:
        key = day_ahead_key(self.zone)
        return self.priced_quarters > 0 or any(one.gap.key == key for one in self.estimated)

    @property
    def state(self) -> str:
        if self.gaps or self.estimated:
            return "missing" if self.gaps else "estimated"
        return "complete" if self.brps else "priced"

    @property
    def label(self) -> str:
        if not self.has_prices:
            return _("No prices")
        if self.gaps:
            return _("Gaps: %(count)d") % {"count": len(self.gaps)}
        if self.estimated:
            return _("Estimated")
        return _("Complete") if self.brps else _("No volumes")


_Found = dict[date, dict[str, ZoneCoverage]]


def day_ahead_key(zone: str) -> str:
    return GapKey.of(PRICE, files.DAY_AHEAD.name, "price", zone)


def gaps_in(zones: Iterable[ZoneCoverage]) -> list[Gap]:
    return [gap for zone in zones for gap in zone.gaps]


def coverage(calendar: Calendar, days: Collection[date]) -> dict[date, list[ZoneCoverage]]:
    """Makes the same number of queries for any number of days."""
    if not days:
        return {}
    columns = ["price", *(name for names in _RESULT_COLUMNS.values() for name in names)]
    prices = current_prices(calendar, days, product="", column__in=columns)
    activated = priced_by_activations(calendar.tso_id, days)
    found: _Found = {day: {} for day in days}
    for day in days:
        if rulebook := calendar.rulebook(day):
            for zone in rulebook.zones:
                found[day][zone] = _price_coverage(prices, rulebook, day, zone, day in activated)
    _add_reserves(calendar, found)
    estimates = Estimate.objects.filter(on_days(days)).usable(calendar)
    _close_estimated(estimates, found)
    in_use = zones_with_reserves(calendar.tso_id, days) | _add_energy(calendar, estimates, found)
    for day, zones in found.items():
        _excuse_unused(list(zones.values()), {zone for zone in zones if (day, zone) in in_use})
    return {day: list(zones.values()) for day, zones in found.items()}


def activated_days(tso_id: int, days: Collection[date]) -> set[date]:
    starts = current_rows(tso_id).filter(
        starting_on(days), file=files.ACTIVATIONS.name, product__startswith="mfrr"
    )
    # Hours are enough to tell the days, and far fewer than the rows.
    hours = starts.datetimes("start", "hour", tzinfo=UTC)
    ordered = {day for day, _zone in zones_with_orders(tso_id, days)}
    return {delivery_day(to_instant(hour)) for hour in hours} | ordered


def priced_by_activations(tso_id: int, days: Collection[date]) -> set[date]:
    """Once the TSO activates in Kvart, a day without an order had no regulation."""
    first_day = first_activation_day(tso_id)
    return activated_days(tso_id, days) | {day for day in days if day >= first_day}


def _given(prices: StoredPrices, day: date, *keys: PriceKey) -> NDArray[np.bool_]:
    given = np.zeros(len(day_periods(day)), dtype=np.bool_)
    for key in keys:
        if series := prices.get((key, day)):
            given |= series.values != MISSING
    return given


def _price_coverage(
    prices: StoredPrices, rulebook: Rulebook, day: date, zone: str, activated: bool
) -> ZoneCoverage:
    priced = _given(prices, day, PriceKey("day_ahead", "price", zone))
    file = rulebook.price_file
    published = _given(prices, day, *(PriceKey(file, name, zone) for name in _RESULT_COLUMNS[file]))
    place = {"zone": zone, "url": reverse("markets:zone_prices", args=[day, zone])}
    found = ZoneCoverage(zone, len(priced), int(priced.sum()))
    found.gaps += gap_where(
        day,
        ~priced,
        key=day_ahead_key(zone),
        what=_("Day-ahead price"),
        effect=_("Those periods are not settled."),
        owed_by=_("The power exchange"),
        **place,
    )
    from_activations = activated and file == "regulation"
    if not from_activations or published.any():
        found.gaps += gap_where(
            day,
            ~published,
            key=GapKey.of(RESULT, file, zone),
            what=_("Regulation result") if file == "regulation" else _("MARI result"),
            effect=(
                _("The activations price those periods.")
                if from_activations
                else _("Those periods count as unregulated, at the day-ahead price.")
            ),
            owed_by=_("The TSO's control room") if file == "regulation" else _("The MARI platform"),
            **place,
        )
    return found


def _add_reserves(calendar: Calendar, found: _Found) -> None:
    for (day, zone, key), quarters in sorted(unpriced_quarters(calendar, found).items()):
        if zone not in found.get(day, ()):
            continue
        is_frequency = key == FREQUENCY
        capacity_price = _("Capacity price of %(product)s") % {"product": key.label}
        found[day][zone].gaps += gap_where(
            day,
            np.isin(np.arange(len(day_periods(day))), list(quarters)),
            key=GapKey.of(PRICE, *key),
            zone=zone,
            what=key.label if is_frequency else capacity_price,
            effect=_("The day cannot be settled without it."),
            owed_by=_("The TSO's control room") if is_frequency else _("The TSO's market desk"),
            url=reverse("core:new_import", args=["market-data"]),
        )


def _add_energy(
    calendar: Calendar, estimates: list[Estimate], found: _Found
) -> set[tuple[date, str]]:
    """Return the days and zones in which a BRP has energy, or should have."""
    in_use = set()
    survey = Survey(calendar.tso_id, found)
    for day, zone, party_id, name in brps_with_volumes(calendar.tso_id, found, survey):
        if own := found[day].get(zone):
            own.brps[party_id] = name
            in_use.add((day, zone))
    for day, gap in energy_gaps(calendar.tso_id, found, survey):
        if own := found[day].get(gap.zone):
            own.gaps.append(gap)
            in_use.add((day, gap.zone))
    for day, part in estimated_energy(calendar.tso_id, found, estimates):
        if own := found[day].get(part.gap.zone):
            own.estimated.append(part)
    return in_use


def _close_estimated(usable: list[Estimate], found: _Found) -> None:
    """An estimate of a price counts only where the real one is still missing."""
    estimates: dict[tuple[date, str], list[Estimate]] = defaultdict(list)
    for estimate in usable:
        estimates[estimate.day, estimate.key].append(estimate)
    for day, zones in found.items():
        for zone in zones.values():
            gaps, zone.gaps = zone.gaps, []
            for gap in gaps:
                left = set(gap.starts)
                for one in estimates.get((day, gap.key), ()):
                    if closed := sorted(left.intersection(one.starts)):
                        part = replace(gap, starts=closed)
                        zone.estimated.append(Estimated(part, (one.pk,), one.method, one.reason))
                        left.difference_update(closed)
                zone.gaps += [replace(gap, starts=sorted(left))] if left else []


def _excuse_unused(zones: list[ZoneCoverage], in_use: set[str]) -> None:
    """A zone without positions can do without prices, but not with a hole in them."""
    if in_use or any(zone.has_prices for zone in zones):
        for zone in zones:
            if zone.zone not in in_use and not zone.has_prices:
                zone.gaps = []
