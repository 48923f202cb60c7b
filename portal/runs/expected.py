"""Where parties have positions on a day, and which of their volumes are missing."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass, field
from datetime import UTC, date, timedelta

import numpy as np
from django.db.models.functions import TruncHour
from django.utils.translation import gettext as _

from portal.core.clock import day_of
from portal.core.queries import on_days
from portal.core.series import MISSING, unpack
from portal.obligations.models import Award, Plan, TransferHour
from portal.positions.volumes import METERED, current_series, volumes_url
from portal.runs.gaps import VOLUME, Estimated, Gap, GapKey, gap_where
from portal.runs.models import Estimate, EstimateQuerySet
from portal.runs.reserves import current_rows, starting_on
from settlement.basis import files
from settlement.codes import EnergyKind
from settlement.periods import day_end, day_periods, day_start

_EXPECTED_FOR_DAYS = 7

_Metered = tuple[int, str, str, str]
"""A BRP's id and name, a zone and a kind."""


@dataclass(slots=True)
class ZoneVolumes:
    brps: dict[int, str] = field(default_factory=dict)
    gaps: list[Gap] = field(default_factory=list)
    estimated: list[Estimated] = field(default_factory=list)


def zones_with_reserves(tso_id: int, days: Collection[date]) -> set[tuple[date, str]]:
    imported = current_rows(tso_id).filter(starting_on(days)).exclude(file=files.PRICE_AREAS.name)
    transferred = TransferHour.objects.between(day_start(min(days)), day_end(max(days))).confirmed()
    hours = [
        *imported.annotate(hour=TruncHour("start", tzinfo=UTC))
        .order_by()
        .values_list("hour", "cells__zone", "cells__to_zone")
        .distinct(),
        *transferred.filter(transfer__tso=tso_id)
        .order_by()
        .values_list("start", "transfer__to_zone")
        .distinct(),
    ]
    found = {(day_of(hour), zone) for hour, *zones in hours for zone in zones if zone}
    for held in (Award.objects.holding(), Plan.objects.filter(is_current=True)):
        found.update(
            held.filter(on_days(days), tso=tso_id).order_by().values_list("day", "zone").distinct()
        )
    return found


def expected_volumes(tso_id: int, days: Collection[date]) -> dict[tuple[date, str], ZoneVolumes]:
    """Return the days and zones in which a BRP has volumes, or should have.

    A BRP that had a meter series in the week before is expected to have it again, unless staff
    have since estimated a whole day of it as nothing.
    """
    back = [timedelta(days=n) for n in range(_EXPECTED_FOR_DAYS + 1)]
    around = on_days({day - n for day in days for n in back})
    names = ("owner__brp", "owner__brp__name", "owner__zone", "kind")
    found: dict[tuple[date, str], ZoneVolumes] = defaultdict(ZoneVolumes)
    metered: dict[date, set[_Metered]] = defaultdict(set)
    series = current_series(tso_id).filter(around)
    for day, party_id, name, zone, kind in series.values_list("day", *names):
        if day in days:
            found[day, zone].brps[party_id] = name
        if kind in METERED:
            metered[day].add((party_id, name, zone, kind))
    holed = current_series(tso_id).filter(on_days(days), kind__in=METERED, missing_quarters__gt=0)
    holes = {
        tuple(key): unpack(packed) == MISSING
        for *key, packed in holed.values_list("day", *names, "packed")
    }
    estimated, ended = _estimated_series(Estimate.objects.filter(around, tso=tso_id))

    for day in days:
        expected: set[_Metered] = set()
        for earlier in (day - n for n in reversed(back)):
            expected -= ended[earlier - timedelta(days=1)] - metered[earlier - timedelta(days=1)]
            expected |= metered[earlier] | estimated[earlier]
        all_day = np.ones(len(day_periods(day)), dtype=np.bool_)
        for key in sorted(expected, key=lambda k: k[1:]):
            party_id, name, zone, kind = key
            missing = holes.get((day, *key)) if key in metered[day] else all_day
            if missing is not None:
                found[day, zone].gaps += gap_where(
                    day,
                    missing,
                    key=GapKey.of(VOLUME, party_id, zone, kind),
                    zone=zone,
                    what=_("%(kind)s of %(name)s") % {"kind": EnergyKind(kind).label, "name": name},
                    effect=_("The imbalance is computed without it."),
                    owed_by=_("The grid companies of %(name)s") % {"name": name},
                    url=volumes_url(day, party_id, zone),
                    party_id=party_id,
                )
    return found


def _estimated_series(
    estimates: EstimateQuerySet,
) -> tuple[dict[date, set[_Metered]], dict[date, set[_Metered]]]:
    """Return by day the series that staff estimated, and those of them that they set to nothing."""
    estimated: dict[date, set[_Metered]] = defaultdict(set)
    ended: dict[date, set[_Metered]] = defaultdict(set)
    found = estimates.filter(withdrawn_at=None, key__startswith=VOLUME)
    fields = ("day", "party", "party__name", "key", "values")
    for day, party_id, name, key, values in found.values_list(*fields):
        _party, zone, kind = GapKey.read(key).parts
        estimated[day].add((party_id, name, zone, kind))
        if not any(values):
            ended[day].add((party_id, name, zone, kind))
    return estimated, ended
