"""Turns tables into a basis's rows, with the checks that one row can fail on its own."""

from decimal import Decimal
from fractions import Fraction

import numpy as np

from settlement.basis.files import PARAMETERS, RowFile
from settlement.basis.rows import Activation, Award, EnergyRows, Regulation, Row
from settlement.codes import ENERGY_KINDS, ZONES, Auction, EnergyKind, Reserve
from settlement.faults import Origin
from settlement.money import Ints, format_exact, format_mega
from settlement.periods import QUARTER_S
from settlement.reading.columns import NumberColumn
from settlement.reading.findings import Findings
from settlement.reading.intervals import check_intervals
from settlement.reading.sources import Limits
from settlement.reading.tables import Table
from settlement.reading.words import quoted

Parameters = dict[str, tuple[Decimal, Origin]]


def plain_rows(table: Table, spec: RowFile, limits: Limits, findings: Findings) -> list[Row]:
    table = check_intervals(table, spec.step_s, limits, findings)
    rows = [spec.row_type(**record) for record in table.records()]
    for row in rows:
        if lack := _lack(row):
            findings.refuse(lack[1], row.origin.row, lack[0])
    return rows


def energy_rows(table: Table, limits: Limits, findings: Findings) -> EnergyRows:
    table = check_intervals(table, 1, limits, findings)
    if not len(table):
        return EnergyRows.of()
    start, end, wh = (table.values[name] for name in ("start", "end", "mwh"))
    zone, kind = _indices(table, "zone", ZONES), _indices(table, "kind", ENERGY_KINDS)
    start_quarter = start // QUARTER_S * QUARTER_S
    whole = (start == start_quarter) & (end // QUARTER_S * QUARTER_S == end)
    findings.refuse_where(
        ~whole & (end > start_quarter + QUARTER_S),
        table.rows,
        "end",
        "The row covers part of a quarter and goes beyond it. Give whole quarters, or split the "
        "row where the quarter ends.",
    )
    signed = np.array([each.signed for each in ENERGY_KINDS])
    findings.refuse_where(
        (wh < 0) & ~signed[kind],
        table.rows,
        "mwh",
        lambda index: _negative(ENERGY_KINDS[kind[index]], int(wh[index])),
    )
    return EnergyRows(tuple(table.labels["brp"]), table.values["brp"], zone, kind, start, end, wh)


def add_parameters(table: Table, parameters: Parameters, findings: Findings) -> None:
    [decimals] = [c.decimals for c in PARAMETERS.columns if isinstance(c, NumberColumn)]
    for record in table.records():
        name = "_".join(record["name"].casefold().replace("-", " ").split())
        value = Decimal(format_exact(Fraction(record["value"], 10**decimals)))
        earlier, origin = parameters.setdefault(name, (value, record["origin"]))
        if earlier != value:
            message = f"{quoted(name)} is {value} here, but {earlier} in {origin}. Keep one."
            findings.refuse(message, record["origin"].row, "value")


def _lack(row: Row) -> tuple[str, str] | None:
    """Return the column that the rest of the row makes necessary, and why."""
    if isinstance(row, Regulation) and not row.is_result:
        return "direction", "Give a direction (up, down or none) or an imbalance price."
    if isinstance(row, Activation) and row.price_cents is None:
        if row.product.reserve is not Reserve.AFRR:
            return "price", f"An activation of {row.product.label} needs the price of its bid."
    elif isinstance(row, Award) and row.auction is Auction.SPECIAL and row.price_cents is None:
        return "price", "A special award is paid as bid, so it needs a price."
    return None


def _indices(table: Table, name: str, choices: tuple[str, ...]) -> Ints:
    places = np.array([choices.index(label) for label in table.labels[name]], dtype=np.int64)
    return places[table.values[name]]


def _negative(kind: EnergyKind, wh: int) -> str:
    return (
        f"{format_mega(wh)} MWh is negative, but {kind} is given as a positive volume. "
        "Leave out the minus, or use the kind adjustment for a correction."
    )
