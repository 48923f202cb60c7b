"""The spreadsheet of resources and metering points: one row for each point."""

from dataclasses import replace
from typing import Any, NamedTuple

from django.utils.translation import gettext as _

from portal.core.commands.forms import MEGAWATT_HOURS, MEGAWATTS
from portal.core.uploads import reading_limits
from settlement.codes import Answer
from settlement.entry.identifiers import Identifier, read_identifier
from settlement.entry.members import ResourceKind, Technology
from settlement.faults import Report
from settlement.progress import Progress
from settlement.reading.columns import CodeColumn, NumberColumn, TableSpec, TextColumn, TimeColumn
from settlement.reading.labels import likeness
from settlement.reading.sources import Source
from settlement.reading.uploads import read_upload


def _figure(like: NumberColumn, name: str, *aliases: str) -> NumberColumn:
    return replace(like, name=name, required=False, aliases=aliases)


_ZONE = CodeColumn("zone", (), required=False)
"""Its choices are the zones of the TSO."""
SPEC = TableSpec(
    "resources",
    (
        TextColumn("resource", aliases=("name", "resource name")),
        TextColumn(
            "metering_point",
            aliases=("gsrn", "metering point id", "anläggnings-id", "målepunkt-id"),
        ),
        _figure(MEGAWATTS, "point_mw"),
        TextColumn("grid_area", required=False, default=""),
        CodeColumn("kind", tuple(ResourceKind), required=False),
        CodeColumn("technology", tuple(Technology), required=False),
        _ZONE,
        TextColumn("brp", required=False),
        _figure(MEGAWATTS, "up_mw", "upward"),
        _figure(MEGAWATTS, "down_mw", "downward"),
        _figure(MEGAWATT_HOURS, "reservoir_mwh", "reservoir"),
        TextColumn("plant", required=False),
        CodeColumn("conditional_connection", tuple(Answer), required=False),
        TimeColumn("first_day", required=False),
    ),
)
HEADER = [column.name for column in SPEC.columns]
OF_THE_RESOURCE = HEADER[4:-1]
"""Needed once for each new resource. Its other rows repeat them or leave them empty."""


Row = dict[str, Any]
_ID = "metering_point"


class Sheet(NamedTuple):
    rows: list[Row]
    """Those that could be read. Each has its point's `code`, unless that is at fault."""
    unread: set[str] | None
    """The likeness of the resources on the other rows, or None if one of them is not known."""


def may_be_rounded(text: str) -> bool:
    """Whether an id looks as it would after being kept as a number.

    A spreadsheet keeps 15 digits and a float 53 bits, and one in ten such ids still has a fitting
    check digit. No number has a hyphen, so that is how to write an id that really looks so.

    >>> [may_be_rounded(t) for t in ("952000000000017000", "95200000000001700-0")]
    [True, False]
    """
    digits = "".join(text.split())
    if not (len(digits) == 18 and digits.isascii() and digits.isdigit()):
        return False
    return digits.endswith("000") or int(float(digits)) == int(digits)


def read_codes(rows: list[Row], report: Report) -> None:
    is_rounded = len(rows) > 1 and all(may_be_rounded(row[_ID]) for row in rows)
    rounded = _(
        "“%(id)s” seems to have lost its last digits in a spreadsheet. Format the column as text, "
        "and enter the ids again. If it is right, put a hyphen before its last digit."
    )
    for row in rows:
        text = row[_ID]
        try:
            code = read_identifier(Identifier.METERING_POINT, text)
        except ValueError as error:
            has_zeros = may_be_rounded(text) and text.endswith("000")
            message = rounded % {"id": text} if is_rounded or has_zeros else str(error)
            report.refuse(message, row["origin"], _ID)
        else:
            if is_rounded:
                report.refuse(rounded % {"id": text}, row["origin"], _ID)
            else:
                row["code"] = code


def doubtful_codes(rows: list[Row]) -> set[str]:
    """Return the ids that only their author can tell from rounded ones."""
    return {
        row["code"]
        for row in rows
        if (len(rows) == 1 or row["code"].endswith("000")) and may_be_rounded(row[_ID])
    }


def read_sheet(source: Source, zones: list[str], report: Report, progress: Progress) -> Sheet:
    """Add the faults of single cells to `report`."""
    earlier_faults = len(report.faults)
    columns = (replace(_ZONE, choices=tuple(zones)) if c is _ZONE else c for c in SPEC.columns)
    table = read_upload(
        source,
        replace(SPEC, columns=tuple(columns)),
        limits=reading_limits(),
        progress=progress,
        collecting=report,
    )[0]
    left_out = table.left_out.records() if table.left_out else ()
    names = {row["origin"]: row["resource"] for row in left_out}
    are_named = all(names.get(fault.origin) for fault in report.faults[earlier_faults:])
    rows = list(table.records())
    read_codes(rows, report)
    return Sheet(rows, {likeness(name or "") for name in names.values()} if are_named else None)
