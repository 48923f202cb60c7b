"""The spreadsheet of resources and metering points: one row for each point."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from portal.core.commands.forms import MEGAWATT_HOURS, MEGAWATTS
from portal.core.uploads import reading_limits
from settlement.codes import ZONES, Answer
from settlement.entry.members import ResourceKind, Technology
from settlement.faults import Report
from settlement.progress import Progress
from settlement.reading.columns import CodeColumn, NumberColumn, TableSpec, TextColumn, TimeColumn
from settlement.reading.sources import Source
from settlement.reading.uploads import read_upload


def _figure(like: NumberColumn, name: str, *aliases: str) -> NumberColumn:
    return replace(like, name=name, required=False, aliases=aliases)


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
        CodeColumn("zone", ZONES, required=False),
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


def read_rows(
    sources: list[Source], report: Report, progress: Progress
) -> Iterator[list[dict[str, Any]]]:
    """Yield each file's readable rows, and add the faults of the others to `report`."""
    for source in sources:
        table = read_upload(
            source, SPEC, limits=reading_limits(), progress=progress, collecting=report
        )[0]
        yield list(table.records())
