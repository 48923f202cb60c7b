"""The files in which a BSP sends its plans, and reports its transfers."""

import re
from collections import defaultdict
from dataclasses import replace
from typing import Any, NamedTuple

from settlement.bidding.sheet import MW
from settlement.codes import ZONES, Product
from settlement.faults import BadInput, Fault, Origin, Report
from settlement.obligations.portions import Portion
from settlement.periods import HOUR_S, format_local
from settlement.reading.columns import CodeColumn, TableSpec, TextColumn, TimeColumn
from settlement.reading.sources import DEFAULT_LIMITS, Limits, Source
from settlement.reading.uploads import read_upload
from settlement.reading.words import printable

MOST_HOURS = 20_000
_HARMLESS = re.compile(
    r"(A totals row|A repeated header|A remark) is skipped .*|.* not known and (is|are) not used\."
)
"""An unknown column that resembles a missing one has a question after it, and does not match."""
_PRODUCT = CodeColumn("product", tuple(Product))
_HOURS = TimeColumn("start"), TimeColumn("end"), replace(MW, required=True)
PLANS = TableSpec(
    "plans",
    (
        TextColumn("brp", required=False, default="", is_key=True),
        CodeColumn("zone", ZONES),
        _PRODUCT,
        *_HOURS,
    ),
)
TRANSFERS = TableSpec(
    "transfers",
    (
        TextColumn("from_bsp"),
        TextColumn("to_bsp"),
        _PRODUCT,
        CodeColumn("from_zone", ZONES, field="zone"),
        CodeColumn("to_zone", ZONES, required=False, default="", is_key=True),
        *_HOURS,
    ),
)


class Entry(NamedTuple):
    """The rows of a file that differ in time and volume alone."""

    portion: Portion
    names: dict[str, str]
    """The other columns."""
    origin: Origin


def _hours(row: dict[str, Any], origin: Origin, report: Report) -> range:
    start, end = row.pop("start"), row.pop("end")
    for column, instant in (("start", start), ("end", end)):
        if instant % HOUR_S:
            message = f"{format_local(instant)} lies inside an hour. Give whole hours."
            report.refuse(message, origin, column)
            return range(0)
    if end <= start:
        report.refuse("The end has to come after the start.", origin, "end")
    return range(start, end, HOUR_S)


def _together(origins: list[Origin]) -> Origin:
    """A fault of an entry names its hour, and may lie in any of its rows."""
    first, last = origins[0], origins[-1]
    return first if first == last else Origin(f"{first.file}, rows {first.row}–{last.row}")


def refuse_doubts(report: Report) -> None:
    """For a file that binds without a preview: a warning that it may be misread refuses it."""
    for doubt in (w for w in report.warnings if not _HARMLESS.fullmatch(w.message)):
        message = f"{doubt.message} Change or remove it, so that the file leaves no doubt."
        report.refuse(message, doubt.origin, doubt.column)


def read_entries(
    source: Source, spec: TableSpec, *, limits: Limits = DEFAULT_LIMITS
) -> list[Entry]:
    """Return the file's entries, or raise BadInput."""
    report, file, count = Report(), Origin(printable(source.name)), 0
    table = read_upload(source, spec, limits=limits, collecting=report)[0]
    hourly: dict[tuple[Any, ...], dict[int, int]] = defaultdict(dict)
    origins: dict[tuple[Any, ...], list[Origin]] = defaultdict(list)
    for row in table.records():
        origin, watts = row.pop("origin"), row.pop("w")
        hours = _hours(row, origin, report)
        if (count := count + len(hours)) > MOST_HOURS:
            raise BadInput([Fault(f"The file passes the limit of {MOST_HOURS:,} hours.", file)])
        if "to_zone" in row:
            row["to_zone"] = row["to_zone"] or row["zone"]
        key = row.pop("product"), row.pop("zone"), *sorted(row.items())
        origins[key].append(origin)
        if twice := [hour for hour in hours if hour in hourly[key]]:
            message = f"{format_local(twice[0])} is in an earlier row too. Give each hour once."
            report.refuse(message, origin, "start")
        hourly[key] |= dict.fromkeys(hours, watts)
    refuse_doubts(report)
    report.raise_if_refused()
    if not hourly:
        raise BadInput([Fault("The file has no rows below its heading.", file)])
    return [
        Entry(Portion.by_hour(key[0], key[1], own), dict(key[2:]), _together(origins[key]))
        for key, own in hourly.items()
    ]
