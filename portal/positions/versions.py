"""New versions of energy series. An estimate stays marked until a real figure takes its place."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from datetime import date
from typing import TypeVar

import numpy as np

from portal.core.series import MISSING, K, Patch, SeriesChange, Stamp, plan_changes, store_changes
from portal.positions.models import EnergySeries

S = TypeVar("S", bound=EnergySeries)


def plan_versions(
    patches: Mapping[tuple[K, date], Patch], current: Mapping[tuple[K, date], EnergySeries]
) -> list[SeriesChange[K]]:
    """A figure for an estimated quarter counts as new, even where the estimate was right."""
    changes = plan_changes(patches, current)
    for number, change in enumerate(changes):
        if isinstance(change.current, EnergySeries) and change.current.estimated_quarters:
            real = change.current.is_estimated & change.covered & (change.after != MISSING)
            changes[number] = replace(change, before=np.where(real, MISSING, change.before))
    return changes


def store_versions(
    changes: Iterable[SeriesChange[K]],
    new_series: Callable[[SeriesChange[K]], S],
    stamp: Stamp,
    estimates: Mapping[K, str] | None = None,
) -> None:
    """The changes of the series in `estimates` are marked as estimated, with that note."""
    by_series = {(change.key, change.day): change for change in changes}

    def marked(key: K, day: date) -> S:
        change, note = by_series[key, day], (estimates or {}).get(key, "")
        series, earlier = new_series(change), change.current
        if isinstance(earlier, EnergySeries) and earlier.estimated_quarters:
            changed = change.before != change.after
            marks = np.where(changed, bool(note), earlier.is_estimated)
            series.mark_estimated(marks, f"{earlier.estimate_note} {note}".strip())
        elif note:
            series.mark_estimated(change.before != change.after, note)
        return series

    store_changes(by_series.values(), marked, stamp)
