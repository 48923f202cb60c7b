"""One availability per quarter, from what BSPs reported and what was measured (CAP-3)."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from settlement.basis.rows import Availability
from settlement.periods import QUARTER_S


def _by_quarter(reports: Iterable[Availability]) -> Iterator[tuple[object, Availability]]:
    for row in reports:
        for start in range(row.start, row.end, QUARTER_S):
            part = replace(row, start=start, end=start + QUARTER_S)
            yield (row.bsp, row.zone, row.product, start), part


def combined(
    reported: Iterable[Availability], measured: Iterable[Availability]
) -> list[Availability]:
    """The lowest counts, with the reported cause. Of equal reports the first with a cause does."""
    lowest: dict[object, Availability] = {}
    for key, row in _by_quarter(reported):
        known = lowest.get(key)
        if known is None or (row.w, row.cause is None) < (known.w, known.cause is None):
            lowest[key] = row
    reporting, rest = {row.bsp for row in lowest.values()}, []
    for whole in measured:
        if whole.bsp not in reporting:
            rest.append(whole)
            continue
        for key, row in _by_quarter([whole]):
            if known := lowest.get(key):
                lowest[key] = replace(known, w=min(known.w, row.w), cause=known.cause or row.cause)
            else:
                rest.append(row)
    return [*rest, *lowest.values()]
