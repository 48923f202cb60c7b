"""A result as `prices.csv` and `lines.csv`, or as a workbook."""

import csv
import io
from collections.abc import Iterable, Iterator
from decimal import Decimal
from typing import IO

from settlement.codes import Charge
from settlement.engine import Result
from settlement.lines import Line
from settlement.money import format_cents, format_exact_cents, format_mega
from settlement.periods import format_utc
from settlement.prices.period import PeriodPrice
from settlement.progress import Progress, silent
from settlement.writing.bulk import block_rows
from settlement.writing.tables import csv_bytes

_PUBLIC_PRICE_COLUMNS = (
    *("zone", "start", "direction", "up_price", "down_price", "imbalance_price"),
    *("day_ahead_price", "rule", "source"),
)
_PRICE_COLUMNS = (*_PUBLIC_PRICE_COLUMNS, "avoided_activation_price", "incentive_price")
_LINE_COLUMNS = (
    *("party", "zone", "charge", "product", "start", "quantity", "amount"),
    *("price", "rule", "source"),
)


def _price_row(price: PeriodPrice) -> list[str]:
    figures = (price.up_cents, price.down_cents, price.imbalance_cents, price.day_ahead_cents)
    from_bids = (price.avoided_activation_cents, price.incentive_cents)
    return [
        *(price.zone, format_utc(price.start), price.direction, *map(format_cents, figures)),
        *(price.rule, price.why, *("" if c is None else format_cents(c) for c in from_bids)),
    ]


def format_price(line: Line) -> str:
    return "" if line.price_cents is None else format_exact_cents(line.price_cents)


def _line_row(line: Line) -> list[str]:
    return [
        *(line.party, line.zone, line.charge, line.product or "", format_utc(line.start)),
        *(format_mega(line.quantity), format_cents(line.amount_cents), format_price(line)),
        *(line.rule, line.source),
    ]


def result_files(result: Result, *, progress: Progress = silent) -> dict[str, Iterable[bytes]]:
    """Return each file's content in chunks, which are made as they are asked for."""
    prices = csv_bytes([_PRICE_COLUMNS, *map(_price_row, result.prices.values())])
    return {"prices.csv": [prices], "lines.csv": _line_chunks(result, progress)}


def _line_chunks(result: Result, progress: Progress) -> Iterator[bytes]:
    yield csv_bytes([_LINE_COLUMNS])
    yield csv_bytes(map(_line_row, result.single_lines))
    written = len(result.single_lines)
    for block in result.blocks:
        for count, chunk in block_rows(block):
            written += count
            progress("Writing lines", written / result.line_count)
            yield chunk


def party_result_files(files: dict[str, bytes], party: str) -> dict[str, bytes]:
    """Narrow written result files to one party's lines and the public prices."""
    prices, lines = (
        list(csv.reader(io.StringIO(files[name].decode(), newline="")))
        for name in ("prices.csv", "lines.csv")
    )
    return {
        "prices.csv": csv_bytes(row[: len(_PUBLIC_PRICE_COLUMNS)] for row in prices),
        "lines.csv": csv_bytes([lines[0], *(row for row in lines[1:] if row[0] == party)]),
    }


def write_result_workbook(result: Result, target: IO[bytes], progress: Progress = silent) -> None:
    # openpyxl is slow to import, and most runs write no workbook.
    from settlement.writing.workbook import Sheet, write_workbook

    totals = result.totals_cents()
    charges = [charge for charge in Charge if any(charge in sums for sums in totals.values())]
    currency = result.rulebook.currency
    summary = [
        [party]
        + [Decimal(format_cents(sums.get(charge, 0))) for charge in charges]
        + [Decimal(format_cents(sum(sums.values())))]
        for party, sums in totals.items()
    ]

    def lines() -> Iterator[list[object]]:
        for number, line in enumerate(result.lines()):
            if not number % 2_000:
                progress("Writing the workbook", number / result.line_count)
            row = _with_numbers(_LINE_COLUMNS, _line_row(line))
            yield [*row, result.rulebook.articles[line.rule]]

    headings = [f"{name} ({currency})" for name in (*(c.label for c in charges), "Total")]
    prices = (_with_numbers(_PRICE_COLUMNS, _price_row(p)) for p in result.prices.values())
    sheets = [
        Sheet("Summary", ["Party", *headings], summary),
        Sheet("Lines", [*_LINE_COLUMNS, "article"], lines()),
        Sheet("Prices", _PRICE_COLUMNS, prices),
    ]
    write_workbook(sheets, target)


def _with_numbers(columns: tuple[str, ...], row: list[str]) -> list[object]:
    return [
        (Decimal(text) if name.endswith(("price", "quantity", "amount")) else text)
        if text
        else None
        for name, text in zip(columns, row, strict=True)
    ]
