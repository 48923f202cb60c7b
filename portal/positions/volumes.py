"""The rows of `energy.csv` as stored series, and back."""

from collections.abc import Callable, Collection, Iterable, Mapping
from datetime import date, datetime
from typing import Any, NamedTuple

import numpy as np
from django.db import transaction
from django.db.models import QuerySet
from django.urls import reverse
from django.utils.translation import gettext as _

from portal.core import audit
from portal.core.access import STAFF, Actor, Right
from portal.core.queries import on_days
from portal.core.refusals import Refused
from portal.core.series import (
    MISSING,
    Patch,
    SeriesChange,
    Stamp,
    describe_changes,
    plan_changes,
    unpack,
)
from portal.markets.calendar import Calendar
from portal.markets.days import lock_day, mark_changed
from portal.parties.models import Party
from portal.positions.delivered import Sums, delivered_sums
from portal.positions.models import METERED as METERED
from portal.positions.models import Owner, VolumeSeries
from portal.positions.versions import store_versions
from settlement.basis.rows import EnergyRows
from settlement.codes import ENERGY_KINDS, ZONES, EnergyKind
from settlement.faults import Report
from settlement.money import MEGA, format_mega
from settlement.periods import QUARTER_S, day_periods, day_start, days_touched
from settlement.spreading import spread

_MAX_QUARTER_WH = 10**6 * MEGA
"""Far beyond any grid, and small enough for a day's imbalances at any price to fit a statement."""
_MAX_SERIES = 250_000


class VolumeKey(NamedTuple):
    brp: str
    zone: str
    kind: EnergyKind

    @property
    def full_label(self) -> str:
        return f"{self.brp} {self.zone} {self.kind.label.lower()}"

    def format(self, wh: int) -> str:
        return format_mega(wh)


VolumePatches = dict[tuple[VolumeKey, date], Patch]

energy_sources: list[Callable[[int, date], EnergyRows]] = []
"""What else holds a TSO's energy of a day. Each is called with the TSO's id and the day."""


def current_series(tso_id: int) -> QuerySet[VolumeSeries]:
    return VolumeSeries.objects.filter(owner__tso=tso_id, is_current=True)


def current_volumes(
    tso_id: int, days: Collection[date], **only: Any
) -> dict[tuple[VolumeKey, date], VolumeSeries]:
    found = current_series(tso_id).filter(on_days(days), **only).select_related("owner__brp")
    return {
        (VolumeKey(s.owner.brp.name, s.owner.zone, EnergyKind(s.kind)), s.day): s for s in found
    }


def volume_patches(rows: EnergyRows, report: Report) -> VolumePatches:
    """Spread the rows over their quarters, and add up those of one series."""
    if not len(rows):
        return {}
    parts = spread(rows)
    days = days_touched(int(rows.start.min()), int(rows.end.max()))
    day_firsts = np.array([day_start(day) // QUARTER_S for day in days])
    day = np.searchsorted(day_firsts, parts.quarter, side="right") - 1
    shape = (len(rows.brps), len(ZONES), len(ENERGY_KINDS), len(days))
    columns = (rows.brp[parts.row], rows.zone[parts.row], rows.kind[parts.row], day)
    series, which = np.unique(np.ravel_multi_index(columns, shape), return_inverse=True)
    if len(series) > _MAX_SERIES:
        message = _("The volumes fill more than %(limit)s series of a day. Import them in parts.")
        report.refuse(message % {"limit": f"{_MAX_SERIES:,}"})
        return {}

    longest_day = 100
    cell = which * longest_day + parts.quarter - day_firsts[day]
    if np.bincount(cell, weights=np.abs(parts.wh)).max() > _MAX_QUARTER_WH:
        report.refuse(_too_large_message(), rule="MONEY-1")
        return {}
    sums = np.zeros((len(series), longest_day), dtype=np.int64)
    covered = np.zeros(sums.shape, dtype=np.bool_)
    np.add.at(sums.reshape(-1), cell, parts.wh)
    covered.reshape(-1)[cell] = True

    patches = {}
    for number, (brp, zone, kind, day_number) in enumerate(
        np.stack(np.unravel_index(series, shape), 1).tolist()
    ):
        length = len(day_periods(days[day_number]))
        key = VolumeKey(rows.brps[brp], ZONES[zone], ENERGY_KINDS[kind])
        patches[key, days[day_number]] = Patch(sums[number, :length], covered[number, :length])
    return patches


def _too_large_message() -> str:
    message = _("A quarter's volume comes to more than %(limit)s MWh. Check the unit.")
    return message % {"limit": f"{_MAX_QUARTER_WH // MEGA:,}"}


def energy_rows(tso_id: int, day: date) -> EnergyRows:
    """Return all of a day's energy: imported volumes, delivered series and each source's rows."""
    sources = (stored_rows, delivered_rows, *energy_sources)
    return EnergyRows.joined(source(tso_id, day) for source in sources)


def stored_rows(tso_id: int, day: date) -> EnergyRows:
    found = current_series(tso_id).filter(day=day)
    series = found.values_list("owner__brp__name", "owner__zone", "kind", "packed")
    return _rows(day, {(name, zone, kind): unpack(packed) for name, zone, kind, packed in series})


def delivered_rows(tso_id: int, day: date) -> EnergyRows:
    return _rows(day, delivered_sums(tso_id, day))


def _rows(day: date, series: Sums) -> EnergyRows:
    """Return one row for each quarter that has a value."""
    if not series:
        return EnergyRows.of()
    brps: dict[str, int] = {}
    keys = np.array(
        [
            (brps.setdefault(name, len(brps)), ZONES.index(zone), ENERGY_KINDS.index(kind))
            for name, zone, kind in series
        ]
    )
    wh = np.stack(list(series.values()))
    which, quarter = np.nonzero(wh != MISSING)
    start = day_start(day) + quarter * QUARTER_S
    brp, zone, kind = keys[which].T
    return EnergyRows(tuple(brps), brp, zone, kind, start, start + QUARTER_S, wh[which, quarter])


def store_volumes(
    tso_id: int,
    changes: Iterable[SeriesChange[VolumeKey]],
    stamp: Stamp,
    estimates: Mapping[VolumeKey, str] | None = None,
) -> None:
    """Every BRP must be registered, and the caller holds the TSO's lock."""
    parties = dict(Party.objects.filter(tso=tso_id).values_list("name", "pk"))
    owners = {(owner.brp_id, owner.zone): owner for owner in Owner.objects.filter(tso=tso_id)}

    def new_series(change: SeriesChange[VolumeKey]) -> VolumeSeries:
        brp_id, zone = place = (parties[change.key.brp], change.key.zone)
        if place not in owners:
            owners[place] = Owner.objects.create(tso_id=tso_id, brp_id=brp_id, zone=zone)
        return VolumeSeries(owner=owners[place], kind=change.key.kind)

    store_versions(changes, new_series, stamp, estimates)


@transaction.atomic
def edit_volumes(
    *,
    actor: Actor,
    party_id: int,
    zone: str,
    day: date,
    values: Mapping[EnergyKind, list[int | None]],
    seen_version: int | None,
    now: datetime,
) -> int:
    """Replace whole series, given in Wh per quarter, and return how many quarters changed."""
    actor.require(STAFF, Right.FINANCE)
    market_day = lock_day(actor.tso_id, day, seen_version=seen_version)
    party = Party.objects.visible_to(actor).get(pk=party_id, is_brp=True)
    zones = Calendar(actor.tso_id).require_rulebook(day).zones
    if zone not in zones:
        raise Refused("", _("Choose one of %(choices)s.") % {"choices": ", ".join(zones)})
    for kind, cells in values.items():
        if not kind.signed and any(wh is not None and wh < 0 for wh in cells):
            raise Refused("IMB-2", _("%(kind)s is given without a sign.") % {"kind": kind.label})
        if any(abs(wh or 0) > _MAX_QUARTER_WH for wh in cells):
            raise Refused("MONEY-1", _too_large_message())
    patches = {
        (VolumeKey(party.name, zone, kind), day): Patch.whole_day(day, cells)
        for kind, cells in values.items()
    }
    changes = plan_changes(patches, current_volumes(actor.tso_id, [day], owner__brp=party))
    if count := sum(change.changed_count for change in changes):
        source = _("Edited by %(name)s") % {"name": actor.name}
        store_volumes(actor.tso_id, changes, Stamp(source, now))
        mark_changed(actor.tso_id, [day], _("An edit of its volumes"))
        audit.record(
            "volumes.edited",
            _("Edited the volumes of %(name)s on %(day)s") % {"name": party.name, "day": day},
            actor=actor,
            subject=market_day,
            at=now,
            party_id=party.pk,
            url=volumes_url(day, party.pk, zone),
            changes=describe_changes(changes),
        )
    return count


def volumes_url(day: date, party_id: int, zone: str) -> str:
    return reverse("positions:volumes", args=[day, party_id, zone])
