"""The files in which a BRP reports its bilateral trades, and sends its plans."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

from settlement.codes import ZONES, EnergyKind
from settlement.faults import BadInput, Fault, Origin, Report
from settlement.money import MEGA, MEGA_DECIMALS
from settlement.obligations.sheets import refuse_doubts
from settlement.periods import QUARTER_S, format_local
from settlement.reading.columns import CodeColumn, NumberColumn, TableSpec, TextColumn, TimeColumn
from settlement.reading.sources import DEFAULT_LIMITS, Limits, Source
from settlement.reading.uploads import read_upload
from settlement.reading.words import printable
from settlement.trading.plans import PlanKind

MOST_FIGURES = 50_000
MOST_QUARTER_WH = 10_000 * MEGA
DIRECTIONS = (EnergyKind.PURCHASE, EnergyKind.SALE)
MW = NumberColumn(
    "mw", unit="MW", decimals=MEGA_DECIMALS, minimum=0, maximum=10_000 * MEGA, rounded=False
)
MWH = replace(MW, name="mwh", unit="MWh", maximum=10**8 * MEGA)
_ZONE, _SPAN = CodeColumn("zone", ZONES), (TimeColumn("start"), TimeColumn("end"))
TRADES = TableSpec(
    "trades",
    (
        TextColumn("counterparty"),
        _ZONE,
        TextColumn("retailer", required=False, default="", is_key=True),
        TextColumn("counterparty_retailer", required=False, default="", is_key=True),
        CodeColumn("kind", DIRECTIONS),
        *_SPAN,
        MWH,
    ),
)
PLANS = TableSpec("plans", (_ZONE, CodeColumn("kind", tuple(PlanKind)), *_SPAN, MW))


class Entry(NamedTuple):
    """A row of a file."""

    names: tuple[str, ...]
    """What tells its series from the others, in the order of the columns."""
    figures: dict[int, int]
    """By the start of each step."""
    origin: Origin


def steps(start: int, end: int, step_s: int) -> range:
    """Return the starts of a stretch's steps, or raise ValueError."""
    for instant in (start, end):
        if instant % step_s:
            raise ValueError(
                f"{format_local(instant)} lies inside a period. "
                f"Give whole periods of {step_s // 60} minutes."
            )
    if end <= start:
        raise ValueError("The end has to come after the start.")
    if len(starts := range(start, end, step_s)) > MOST_FIGURES:
        raise ValueError(f"The stretch passes the limit of {MOST_FIGURES:,} periods.")
    return starts


def bought_wh(direction: str, wh: int) -> int:
    return wh if direction == EnergyKind.PURCHASE else -wh


def _trade(row: dict[str, Any]) -> Entry:
    """The energy is that of the whole row, and is spread as in a basis (IMB-2)."""
    starts = steps(row["start"], row["end"], QUARTER_S)
    share, remainder = divmod(row["mwh"], len(starts))
    figures = {
        start: bought_wh(row["kind"], share + (number < remainder))
        for number, start in enumerate(starts)
    }
    names = row["counterparty"], row["zone"], row["retailer"], row["counterparty_retailer"]
    return Entry(names, figures, row["origin"])


def _plan(row: dict[str, Any]) -> Entry:
    starts = steps(row["start"], row["end"], PlanKind(row["kind"]).step_s)
    return Entry((row["zone"], row["kind"]), dict.fromkeys(starts, row["mw"]), row["origin"])


def _read(
    source: Source, spec: TableSpec, entry_of: Callable[[dict[str, Any]], Entry], limits: Limits
) -> list[Entry]:
    report, file, count = Report(), Origin(printable(source.name)), 0
    entries = []
    for row in read_upload(source, spec, limits=limits, collecting=report)[0].records():
        try:
            entries.append(entry := entry_of(row))
        except ValueError as error:
            report.refuse(str(error), row["origin"])
            continue
        if (count := count + len(entry.figures)) > MOST_FIGURES:
            raise BadInput([Fault(f"The file passes the limit of {MOST_FIGURES:,} periods.", file)])
    refuse_doubts(report)
    report.raise_if_refused()
    if not entries:
        raise BadInput([Fault("The file has no rows below its heading.", file)])
    return entries


def read_trades(source: Source, *, limits: Limits = DEFAULT_LIMITS) -> list[Entry]:
    """Return Wh bought in each quarter, with a sale negative, or raise BadInput."""
    return _read(source, TRADES, _trade, limits)


def read_plans(source: Source, *, limits: Limits = DEFAULT_LIMITS) -> list[Entry]:
    """Return the W of each step, or raise BadInput."""
    return _read(source, PLANS, _plan, limits)
