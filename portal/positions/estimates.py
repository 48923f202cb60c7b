"""Estimates for missing quarters, taken from an earlier day of the same series."""

from collections.abc import Mapping
from datetime import date, timedelta
from functools import cache

import numpy as np
from django.utils.translation import gettext as _

from portal.core.formatting import day_label
from portal.core.series import MISSING, K, Patch, SeriesChange, Stamp, blank
from portal.positions.delivered import Feed, store_delivered, stored_series
from portal.positions.lacking.finding import DataGap
from portal.positions.models import TRADED, EnergySeries, Owner, Supply, TradingAccount
from portal.positions.versions import plan_versions
from portal.positions.volumes import VolumeKey, current_volumes, store_volumes
from settlement.codes import EnergyKind
from settlement.money import Ints
from settlement.periods import day_periods, to_local

_WEEK = timedelta(days=7)
_LOOKED_BACK = [_WEEK, *(timedelta(days=count) for count in range(1, 36) if count != _WEEK.days)]


def fill(tso_id: int, gap: DataGap, reason: str, stamp: Stamp) -> list[str]:
    """Store the estimates, and return each different origin in words. The caller holds the lock."""
    days = [gap.day, *(gap.day - back for back in _LOOKED_BACK)]
    field, ids = gap.lacks[0].field, [lack.pk for lack in gap.lacks]
    why = _("Reason: %s") % reason
    if field == "owner":
        owner = Owner.objects.select_related("brp").get(pk=ids[0])
        key = VolumeKey(owner.brp.name, owner.zone, EnergyKind(gap.lacks[0].kind))
        known = current_volumes(tso_id, days, owner=owner, kind=key.kind)
        volumes, origins = _plan({key: key.kind}, gap.day, known)
        store_volumes(tso_id, volumes, stamp, {key: f"{origins[key]} {why}"})
        return [origins[key]]
    holders = (Supply if field == "supply" else TradingAccount).objects.in_bulk(ids)
    feeds = {(feed := Feed.of(holders[lack.pk], lack.kind)): feed.kind for lack in gap.lacks}
    changes, sources = _plan(feeds, gap.day, stored_series(tso_id, feeds, days))
    notes = {feed: f"{origin} {why}" for feed, origin in sources.items()}
    store_delivered(tso_id, changes, stamp, estimates=notes)
    return list(dict.fromkeys(sources.values()))


def _plan(
    kinds: Mapping[K, EnergyKind], day: date, known: Mapping[tuple[K, date], EnergySeries]
) -> tuple[list[SeriesChange[K]], dict[K, str]]:
    patches, origins = {}, {}
    for key, kind in kinds.items():
        own = known.get((key, day))
        missing = (own.values if own else blank(day)) == MISSING
        values = np.zeros(len(missing), dtype=np.int64)
        origins[key] = _("Zero, since no earlier day has figures for those quarters.")
        for back in _LOOKED_BACK:
            if earlier := known.get((key, day - back)):
                real = _real_figures(earlier, kind)[_same_clock(day, earlier.day)]
                if (real[missing] != MISSING).all():
                    values, origins[key] = real, _origin(earlier.day, back)
                    break
        patches[key, day] = Patch(values, missing)
    return plan_versions(patches, known), origins


def _real_figures(series: EnergySeries, kind: EnergyKind) -> Ints:
    """An estimate is never built on another. A quarter without a trade is one of zero."""
    values = series.values
    values = np.where(values == MISSING, 0, values) if kind in TRADED else values
    return np.where(series.is_estimated, MISSING, values)


def _origin(day: date, back: timedelta) -> str:
    if back == _WEEK:
        return _("Taken from %s, the same weekday a week before.") % day_label(day)
    return _("Taken from %s, the nearest earlier day with figures.") % day_label(day)


@cache
def _same_clock(day: date, source: date) -> list[int]:
    """For each quarter of the day, the source's quarter at the same time on the clock.

    October's repeated hour takes the same figures twice, and the hour that March skips is taken
    from the one before it.
    """

    def minutes(of: date) -> list[int]:
        return [(at := to_local(start)).hour * 60 + at.minute for start in day_periods(of)]

    first = {minute: number for number, minute in reversed(list(enumerate(minutes(source))))}
    return [first[minute if minute in first else minute - 60] for minute in minutes(day)]
