"""Reads a delivery's files into the quarters of each series and day."""

from collections.abc import Iterator
from datetime import date, datetime
from typing import NamedTuple

import numpy as np
from django.utils.translation import gettext as _

from portal.core.imports.plans import FilePreview
from portal.core.series import Patch
from portal.core.uploads import reading_limits
from portal.positions.delivered import Feed
from portal.positions.deliveries.kinds import EXCHANGE_TRADES
from portal.positions.deliveries.naming import Register, Unknown
from portal.positions.volumes import volume_patches
from settlement.basis.rows import EnergyRows
from settlement.faults import MAX_LISTED, Origin, Report
from settlement.money import Ints
from settlement.periods import QUARTER_S, format_local, to_instant
from settlement.progress import Progress
from settlement.reading.archives import Unpacker
from settlement.reading.columns import CodeColumn, TextColumn
from settlement.reading.findings import Findings
from settlement.reading.intervals import check_intervals
from settlement.reading.sources import Source
from settlement.reading.tables import Table
from settlement.reading.uploads import read_upload

_MAX_QUARTERS = 20_000_000


class Delivered(NamedTuple):
    files: list[FilePreview]
    patches: dict[tuple[Feed, date], Patch]


def read_delivery(
    sources: list[Source], register: Register, report: Report, progress: Progress, now: datetime
) -> Delivered:
    """Raises `BadInput` with all the faults that it finds."""
    kind, feeds = register.kind, dict[Feed, int]()
    tables: list[FilePreview] = []
    columns = [np.empty((6, 0), dtype=np.int64)]
    for read in _tables(sources, register, report, progress):
        findings = Findings(read.file)
        table = check_intervals(read, QUARTER_S, reading_limits(), findings)
        start, end, wh = (table.values[name] for name in ("start", "end", "mwh"))
        if kind is not EXCHANGE_TRADES:
            message = _("This period has not ended, so it cannot have been metered.")
            findings.refuse_where(end > to_instant(now), table.rows, "end", message)
        feed = _feed_numbers(table, register, feeds, findings)
        findings.add_to(report)
        origin = (np.full(len(table), len(tables)), table.rows)
        columns.append(np.stack([feed, start, end, wh, *origin])[:, feed >= 0])
        tables.append(
            FilePreview(name=table.file, read_as=str(kind.delivery.label), rows=len(table))
        )
    feed, start, end, wh, file, row = np.concatenate(columns, axis=1)
    if kind is not EXCHANGE_TRADES:  # An exchange may list each trade.
        for one, other in _overlaps(feed, start, end):
            here, there = (Origin(tables[file[n]]["name"], int(row[n])) for n in (one, other))
            message = _("%(other)s also gives this series at %(time)s. Keep one of the rows.")
            report.refuse(message % {"other": there, "time": format_local(int(start[one]))}, here)
    if int((end - start).sum()) // QUARTER_S > _MAX_QUARTERS:
        message = _("The rows fill more than %s quarters. Deliver them in parts.")
        report.refuse(message % f"{_MAX_QUARTERS:,}")
    if not len(feed) and not report.faults:
        report.refuse(_("The upload holds no figures."))
    report.raise_if_refused()

    # Each series stands in for a BRP, so that its rows are spread as a basis's are.
    listed, same = list(feeds), np.zeros_like(feed)
    rows = EnergyRows(tuple(map(str, feeds.values())), feed, same, same, start, end, wh)
    patches = volume_patches(rows, report)
    report.raise_if_refused()
    return Delivered(
        tables, {(listed[int(key.brp)], day): patch for (key, day), patch in patches.items()}
    )


def _tables(
    sources: list[Source], register: Register, report: Report, progress: Progress
) -> Iterator[Table]:
    limits, spec = reading_limits(), register.kind.table
    with Unpacker(limits) as unpacker:
        for file in [file for source in sources for file in unpacker.expand(source)]:
            yield read_upload(file, spec, limits=limits, progress=progress, collecting=report)[0]


def _feed_numbers(
    table: Table, register: Register, feeds: dict[Feed, int], findings: Findings
) -> Ints:
    """Number each row's series in `feeds`. A row that names none gets -1."""
    names = [c.name for c in table.spec.columns if isinstance(c, TextColumn | CodeColumn)]
    end = table.values["end"]
    code = np.searchsorted(register.removals, end)
    for name in names:
        size = len(table.labels.get(name, ())) + 1
        code = code * size + np.maximum(table.values[name], -1) + 1
    _codes, firsts, which = np.unique(code, return_index=True, return_inverse=True)
    numbers, told = np.full(len(firsts), -1), set()
    for place in np.argsort(firsts).tolist():
        first = firsts[place]
        indices = {name: table.values[name][first] for name in names}
        cells = {name: table.labels[name][n] if n >= 0 else "" for name, n in indices.items()}
        try:
            numbers[place] = feeds.setdefault(register.feed(cells, int(end[first])), len(feeds))
        except Unknown as error:
            if str(error) not in told:
                told.add(str(error))
                findings.refuse(str(error), int(table.rows[first]), error.column)
    return numbers[which]


def _overlaps(feed: Ints, start: Ints, end: Ints) -> list[tuple[int, int]]:
    """Return rows that begin before the previous one of their series ends, each with that one."""
    order = np.lexsort((start, feed))
    later, earlier = order[1:], order[:-1]
    clash = (feed[later] == feed[earlier]) & (start[later] < end[earlier])
    return list(zip(later[clash][:MAX_LISTED], earlier[clash][:MAX_LISTED], strict=True))
