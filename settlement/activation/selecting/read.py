"""Reads needs, borders and a selection's whole folder, from files as people save them."""

from collections.abc import Iterable, Sequence
from typing import Any, TypeVar

from settlement.activation.selecting import files
from settlement.activation.selecting.grid import borders_of, off_step
from settlement.activation.selecting.rows import Bid, Folder
from settlement.faults import Fault, Report
from settlement.money import format_trimmed
from settlement.periods import QUARTER_S, format_local
from settlement.reading.columns import TableSpec
from settlement.reading.findings import Findings
from settlement.reading.folders import FolderReader, Place
from settlement.reading.intervals import check_intervals
from settlement.reading.kinds import Kinds
from settlement.reading.sources import DEFAULT_LIMITS, Limits, Source
from settlement.reading.tables import Table
from settlement.reading.words import listed
from settlement.rulebook import Rulebook

Record = dict[str, Any]
_Key = TypeVar("_Key")

_KINDS = Kinds(files.FOLDER_FILES, "bids.csv, needs.csv or borders.csv")


class Tables(FolderReader):
    """Keeps each table's rows, with its file's name."""

    def __init__(self, currency: str, limits: Limits, *, with_bids: bool = True) -> None:
        super().__init__(_KINDS, currency, limits)
        self.with_bids = with_bids
        self.found: list[tuple[TableSpec, str, list[Record]]] = []

    def take(self, table: Table, place: Place, findings: Findings) -> None:
        if table.spec is not files.BIDS:
            table = check_intervals(table, QUARTER_S, self.limits, findings)
        elif not self.with_bids:
            findings.warn("This table holds bids, and is not used.")
            return
        self.found.append((table.spec, table.file, list(table.records())))

    def rows(self, spec: TableSpec) -> list[Record]:
        return [row for own, _file, rows in self.found if own is spec for row in rows]


def read_folder(
    sources: Iterable[Source], rulebook: Rulebook, *, limits: Limits = DEFAULT_LIMITS
) -> tuple[Folder, tuple[Fault, ...]]:
    """Return the folder and the warnings, or raise BadInput with the faults of all the files."""
    tables = Tables(rulebook.currency, limits)
    tables.read(sources, named_files_win=True)
    report, needs = tables.report, tables.rows(files.NEEDS)
    if not report.faults and not needs:
        report.refuse("No need was found. Give needs.csv, with zone, start, end and mw.")
        report.faults += report.warnings
    report.raise_if_refused()
    start = min(row["start"] for row in needs)
    end = start + rulebook.period_s
    _check_needs(needs, start, rulebook, report)
    borders = [row for row in tables.rows(files.BORDERS) if row["start"] <= start < row["end"]]
    for row in borders:
        if (row["from_zone"], row["to_zone"]) not in borders_of(rulebook):
            message = f"{rulebook.key} has no border from {row['from_zone']} to {row['to_zone']}."
            report.refuse(message, row["origin"], "to_zone", "ACT-4")
    folder = Folder(
        start=start,
        end=end,
        bids=tuple(Bid(**row) for row in tables.rows(files.BIDS)),
        needs_w=_once([(row["zone"], row) for row in needs], report),
        borders_w=_once([((row["from_zone"], row["to_zone"]), row) for row in borders], report),
    )
    report.raise_if_refused()
    return folder, tuple(report.warnings)


def _check_needs(needs: list[Record], start: int, rulebook: Rulebook, report: Report) -> None:
    for row in needs:
        if (row["start"], row["end"]) != (start, start + rulebook.period_s):
            message = (
                f"A folder is for one period of {rulebook.period_s // 60} minutes, here from "
                f"{format_local(start)}. Give each period a folder of its own."
            )
            report.refuse(message, row["origin"], "end", "ACT-4")
        if row["zone"] not in rulebook.zones:
            message = f"Give a zone of {rulebook.key}: {listed(rulebook.zones, 'or')}."
            report.refuse(message, row["origin"], "zone", "ACT-4")
        if problem := off_step(row["w"], rulebook.activation.step_w):
            report.refuse(problem, row["origin"], "mw", "ACT-4")


def _once(keyed: Sequence[tuple[_Key, Record]], report: Report) -> dict[_Key, int]:
    firsts: dict[_Key, Record] = {}
    for key, row in keyed:
        first = firsts.setdefault(key, row)
        if first["w"] != row["w"] and first["start"] < row["end"] and row["start"] < first["end"]:
            message = (
                f"This is {format_trimmed(row['w'])} MW here, but {format_trimmed(first['w'])} MW "
                f"in {first['origin']}. Keep one."
            )
            report.refuse(message, row["origin"], "mw")
    return {key: row["w"] for key, row in firsts.items()}
