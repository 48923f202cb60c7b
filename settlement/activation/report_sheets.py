"""The files that follow an activation: MARI's selection, aFRR energy and the BSPs' reports."""

from dataclasses import replace
from typing import Any

from settlement.codes import ZONES, ActivationKind, Cause, Product, Purpose, Reserve, Side
from settlement.faults import BadInput, Fault, Origin, Report
from settlement.money import MEGA, MEGA_DECIMALS
from settlement.obligations.sheets import refuse_doubts
from settlement.reading.columns import CodeColumn, NumberColumn, TableSpec, TextColumn, TimeColumn
from settlement.reading.sources import DEFAULT_LIMITS, Limits, Source
from settlement.reading.uploads import read_upload
from settlement.reading.words import printable

MOST_ROWS = 30_000
_MOST = 100_000 * MEGA
MWH = NumberColumn(
    "mwh", field="wh", unit="MWh", decimals=MEGA_DECIMALS, minimum=-_MOST, maximum=_MOST
)
_MW = NumberColumn(
    "mw", field="w", unit="MW", decimals=MEGA_DECIMALS, minimum=0, maximum=10_000 * MEGA
)
_SPAN = TimeColumn("start"), TimeColumn("end")


def _optional_name(name: str) -> TextColumn:
    return TextColumn(name, required=False, default="", is_key=True)


DELIVERIES = TableSpec(
    "deliveries",
    (
        TextColumn("activation"),
        _optional_name("brp"),
        *_SPAN,
        MWH,
        CodeColumn("cause", (Cause.GRID,), required=False, default=""),
    ),
)
UNIT_FIGURES = TableSpec(
    "unit_figures",
    (
        CodeColumn("product", tuple(Product)),
        TextColumn("object", field="group"),
        _optional_name("unit"),
        *_SPAN,
        replace(_MW, name="available_mw", field="available_w"),
        replace(_MW, name="activated_mw", field="activated_w", required=False),
    ),
)
POINT_FIGURES = TableSpec("point_figures", (TextColumn("metering_point"), *_SPAN, MWH))
AFRR_ENERGY = TableSpec(
    "afrr_energy",
    (
        TextColumn("bsp"),
        TextColumn("brp"),
        CodeColumn("zone", ZONES),
        CodeColumn("product", tuple(p for p in Product if p.reserve is Reserve.AFRR)),
        *_SPAN,
        replace(MWH, minimum=0),
        CodeColumn("side", tuple(Side), required=False, default=Side.PRODUCTION),
    ),
)
MARI_SELECTION = TableSpec(
    "mari_selection",
    (
        _optional_name("bsp"),
        TextColumn("bid", field="reference"),
        CodeColumn("kind", (ActivationKind.SCHEDULED, ActivationKind.DIRECT)),
        TimeColumn("start"),
        replace(_MW, rounded=False),
        CodeColumn("purpose", tuple(Purpose), required=False, default=Purpose.BALANCING),
    ),
)


def read_rows(
    source: Source, spec: TableSpec, *, limits: Limits = DEFAULT_LIMITS
) -> list[dict[str, Any]]:
    """Return the rows of a file that binds without a preview, each with its `origin`."""
    report, file = Report(), Origin(printable(source.name))
    table = read_upload(source, spec, limits=limits, collecting=report)[0]
    rows: list[dict[str, Any]] = []
    for row in table.records():
        if len(rows) == MOST_ROWS:
            raise BadInput([Fault(f"A file may hold {MOST_ROWS:,} rows. Send it in parts.", file)])
        if "end" in row and row["end"] <= row["start"]:
            report.refuse("The end has to come after the start.", row["origin"], "end")
        rows.append(row)
    refuse_doubts(report)
    report.raise_if_refused()
    if not rows:
        raise BadInput([Fault("The file has no rows below its heading.", file)])
    return rows
