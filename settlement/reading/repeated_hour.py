"""Tells October's two 02:00 hours apart by the order of the rows (TIME-1).

Rows of one series follow each other without overlap, oldest or newest first. A reading is
accepted only if it is the only one for which that holds. A row that its series cannot settle may
still be settled by its neighbours, where the whole table runs hour by hour.
"""

from collections.abc import Iterator
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np

from settlement.money import Ints
from settlement.periods import DAY_S, HOUR_S, QUARTER_S, period_start
from settlement.reading.findings import Mask

_ORDERLY_SHARE = 0.9
_MAX_RUN = 500

_Span = tuple[int, int]


class Times(NamedTuple):
    """The first and last instant that each cell can mean."""

    first: Ints
    last: Ints


def settle_repeats(start: Times, end: Times | None, series: Ints, usable: Mask) -> None:
    """Make `first` and `last` equal wherever the order of the `usable` rows settles them."""
    # A bare stamp is an interval of one second, which leaves the order alone to decide.
    until = end or Times(start.first + 1, start.last + 1)
    in_doubt = (start.first != start.last) | (until.first != until.last)
    usual_s = _usual_lengths((until.first - start.first)[usable & ~in_doubt])
    order = np.flatnonzero(usable)
    order = order[np.argsort(series[order], kind="stable")]
    edges = [0, *(np.flatnonzero(np.diff(series[order])) + 1).tolist(), len(order)]
    for rows in (order[low:high] for low, high in pairwise(edges)):
        if not in_doubt[rows].any():
            continue
        steps = _directions(start.first[rows], (start.first != start.last)[rows])
        for run in _runs(rows, in_doubt, until.first):
            choices = [_spans(start, until, row, usual_s, bare=end is None) for row in run]
            readings = {reading[::step] for step in steps for reading in _readings(choices[::step])}
            if len(readings) == 1:
                starts, ends = zip(*readings.pop(), strict=True)
                start.first[run] = start.last[run] = starts
                until.first[run] = until.last[run] = ends
    for row, hours in _between_neighbours(start, until, np.flatnonzero(usable)):
        spans = _spans(start, until, row, usual_s, bare=end is None)
        if len(fitting := [span for span in spans if span[0] // HOUR_S in hours]) == 1:
            start.first[row] = start.last[row] = fitting[0][0]
            until.first[row] = until.last[row] = fitting[0][1]


def _usual_lengths(lengths_s: Ints) -> set[int]:
    """Return the rows' one length, or both where the table mixes quarters and hours."""
    found = set(np.unique(lengths_s).tolist())
    return found if len(found) == 1 or found == {QUARTER_S, HOUR_S} else set()


def _between_neighbours(start: Times, end: Times, rows: Ints) -> Iterator[tuple[int, range]]:
    """Yield each row still in doubt with the hours that its place in the table allows."""
    in_doubt = ((start.first != start.last) | (end.first != end.last))[rows]
    settled = rows[~in_doubt]
    hours = start.first[settled] // HOUR_S
    steps = np.diff(hours)
    if (steps >= 0).all() or (steps <= 0).all():
        for row in rows[in_doubt].tolist():
            if 0 < (after := int(np.searchsorted(settled, row))) < len(settled):
                low, high = sorted(hours[after - 1 : after + 1].tolist())
                yield row, range(low, high + 1)


def _directions(starts: Ints, in_doubt: Mask) -> tuple[int, ...]:
    """Return 1 for a series that runs oldest first, -1 for newest first, or both."""
    steps = np.sign(np.diff(starts))[~(in_doubt[1:] & in_doubt[:-1])]
    for direction in (1, -1):
        if len(steps) and (steps == direction).mean() >= _ORDERLY_SHARE:
            return (direction,)
    return (1, -1)


def _runs(rows: Ints, in_doubt: Mask, ends: Ints) -> Iterator[list[int]]:
    """Yield the doubtful rows that stand together in a series and concern one night."""
    places = np.flatnonzero(in_doubt[rows])
    apart = (np.diff(places) > 1) | (np.abs(np.diff(ends[rows[places]])) > 200 * DAY_S)
    for run in np.split(rows[places], np.flatnonzero(apart) + 1):
        if len(run) <= _MAX_RUN:
            yield run.tolist()


def _spans(start: Times, end: Times, row: int, usual_s: set[int], *, bare: bool) -> list[_Span]:
    starts, ends = ({int(times.first[row]), int(times.last[row])} for times in (start, end))
    spans = [(low, high) for low, high in product(starts, ends) if low < high]
    if not bare and len(starts) == 2 and ends == {period_start(max(starts), HOUR_S) + HOUR_S}:
        # Some end the first 02:00 hour at 03:00, which the clock was just about to show.
        spans.append((min(starts), min(ends) - HOUR_S))
    # 01:45 to 02:00 among quarters is a quarter. 02:00 to 03:00 among hours may be two hours.
    if bare or len(starts) == 1:
        return [
            (low, high) for low, high in spans if high - low in ({1} if bare else usual_s)
        ] or spans
    return spans


def _readings(choices: list[list[_Span]]) -> list[tuple[_Span, ...]]:
    """Return ways to pick one span per row, oldest first: all of them, or at least two."""
    paths: list[tuple[_Span, ...]] = [()]
    for spans in choices:
        paths = [
            longer
            for span in spans
            for longer in [(*path, span) for path in paths if not path or path[-1][1] <= span[0]][
                :2
            ]
        ]
    return paths
