"""What the publishers' tables have in common: start stamps without ends, and prices."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from settlement.basis.rows import DayAhead, Regulation, Row
from settlement.codes import ZONES, Direction
from settlement.money import CENT_DECIMALS, MAX_PRICE_CENTS, Ints
from settlement.periods import HOUR_S, QUARTER_S, format_local
from settlement.reading.columns import CodeColumn, NumberColumn, TableSpec, TimeColumn
from settlement.reading.findings import Findings
from settlement.reading.headers import Header
from settlement.reading.intervals import on_step
from settlement.reading.tables import Table
from settlement.reading.words import counted

Record = dict[str, Any]


@dataclass(frozen=True, slots=True, kw_only=True)
class Export(TableSpec):
    """A publisher's layout. Its `name` says in words what it is, and its first column is time."""

    needed: tuple[str, ...]
    """The attributes whose columns must be there, though their cells may be empty."""
    convert: Callable[[Record, Findings], Iterable[Row]]
    hourly: bool = False
    """True where a stamp always stands for an hour."""
    only_currency: str = ""
    """The currency of an export whose header does not name it."""
    euro_only: tuple[str, ...] = ()
    """The columns that have no twin in another currency, and are then left out."""
    also: Callable[[Header], bool] = lambda _header: True
    """Tells it from another export with the same columns."""

    def fits(self, header: Header) -> bool:
        needed = [column.name for column in self.columns if column.attribute in self.needed]
        return not header.missing and set(needed) <= set(header.found) and self.also(header)

    def rows(self, table: Table, findings: Findings) -> Iterator[Row]:
        stamp = self.columns[0].name
        table = on_step(table, (stamp,), HOUR_S if self.hourly else QUARTER_S, findings)
        starts = table.values[stamp]
        ends = starts + HOUR_S
        zone = next((column.name for column in self.columns if column.attribute == "zone"), None)
        zones = table.values[zone] if zone else np.zeros_like(starts)
        gaps = []
        for code in np.unique(zones).tolist():
            own = zones == code
            if not self.hourly:
                ends[own] = _ends(starts[own])
            gaps += _gaps(starts[own], ends[own])
        if gaps:
            findings.warn(
                f"The export has {counted(len(gaps), 'gap')}, the first at "
                f"{format_local(min(gaps))}. No value is carried over a gap."
            )
        for record, end in zip(table.records(), ends.tolist(), strict=True):
            yield from self.convert(record | {"end": end}, findings)


def stamp_column(name: str, *aliases: str) -> TimeColumn:
    return TimeColumn(name, field="start", aliases=aliases)


def zone_column(name: str, *aliases: str) -> CodeColumn:
    return CodeColumn(name, ZONES, field="zone", aliases=aliases)


def direction_column(name: str, *aliases: str) -> CodeColumn:
    return CodeColumn(name, tuple(Direction), field="direction", required=False, aliases=aliases)


def price_column(field: str, name: str, *aliases: str, per: str = "MWh") -> NumberColumn:
    return NumberColumn(
        name,
        field=field,
        aliases=aliases,
        required=False,
        unit=f"/{per}",
        decimals=CENT_DECIMALS,
        minimum=-MAX_PRICE_CENTS,
        maximum=MAX_PRICE_CENTS,
    )


def picked(record: Record, *fields: str) -> Record:
    """Return what every row has, and the named fields."""
    return {field: record[field] for field in ("start", "end", "origin", *fields)}


def day_ahead(record: Record, price_cents: int | None, findings: Findings) -> Iterator[DayAhead]:
    if price_cents is None:
        findings.tally("No day-ahead price is given, so none is read", record["origin"].row)
    elif abs(price_cents) > MAX_PRICE_CENTS:
        findings.refuse("The day-ahead price is out of range.", record["origin"].row)
    else:
        yield DayAhead(price_cents=price_cents, **picked(record, "zone"))


def regulation(record: Record, findings: Findings, **cents: Any) -> Iterator[Regulation]:
    row = Regulation(**picked(record, "zone", "direction", "up_cents", "down_cents"), **cents)
    if row.is_result:
        yield row
    else:
        message = "Neither a direction nor an imbalance price is given, so no result is read"
        findings.tally(message, row.origin.row)


def _ends(starts: Ints) -> Ints:
    """Give one zone's stamps their ends.

    Markets have gone from hours to quarters and never back. So only a stretch of whole hours
    before the first quarter is hourly, and a later stamp that stands alone is a quarter.
    """
    quarters_from = (starts[starts % HOUR_S != 0] // HOUR_S * HOUR_S).min(initial=2**62)
    early = starts < quarters_from
    is_hourly = (np.diff(np.unique(starts[early])) == HOUR_S).any()
    ends: Ints = starts + np.where(early & is_hourly, HOUR_S, QUARTER_S)
    return ends


def _gaps(starts: Ints, ends: Ints) -> list[int]:
    gaps: list[int] = np.setdiff1d(ends, starts)[:-1].tolist()
    return gaps
