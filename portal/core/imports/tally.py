"""Sums up an import's changes for its preview."""

from collections.abc import Iterator
from datetime import date
from itertools import islice
from typing import Any

from portal.core.imports.plans import ChangePreview, Replacement
from portal.core.series import SeriesChange

_REPLACEMENTS_SHOWN = 30


class ChangeTally:
    def __init__(self) -> None:
        self._rows: dict[tuple[str, str], ChangePreview] = {}
        self._replacements: list[Iterator[Replacement]] = []

    def count(
        self, what: str, where: str, day: date, added: int, replaced: int, repeated: int
    ) -> None:
        if not (added or replaced or repeated):
            return
        when = day.isoformat()
        row = self._rows.setdefault(
            (what, where),
            ChangePreview(
                what=what,
                where=where,
                first_day=when,
                last_day=when,
                added=0,
                replaced=0,
                repeated=0,
                total="",
            ),
        )
        row["first_day"], row["last_day"] = min(row["first_day"], when), max(row["last_day"], when)
        row["added"] += added
        row["replaced"] += replaced
        row["repeated"] += repeated

    def note_replaced(self, change: SeriesChange[Any], step: int = 1) -> None:
        """Of hourly figures, only every fourth quarter is worth showing."""
        self._replacements.append(_replaced(change, step))

    def changes(self) -> list[ChangePreview]:
        return [self._rows[key] for key in sorted(self._rows)]

    def replacements(self) -> list[Replacement]:
        """Take from each series in turn, so that a lone change is not buried under a long one."""
        firsts = (list(islice(series, _REPLACEMENTS_SHOWN)) for series in self._replacements)
        changed = list(islice(filter(None, firsts), _REPLACEMENTS_SHOWN))
        places = [(turn, n) for n, series in enumerate(changed) for turn in range(len(series))]
        shown = sorted((n, turn) for turn, n in sorted(places)[:_REPLACEMENTS_SHOWN])
        return [changed[n][turn] for n, turn in shown]


def _replaced(change: SeriesChange[Any], step: int) -> Iterator[Replacement]:
    what = change.key.full_label
    for time, before, after in islice(change.differences(change.replaced), 0, None, step):
        yield Replacement(what=what, when=f"{change.day} {time}", before=before, after=after)
