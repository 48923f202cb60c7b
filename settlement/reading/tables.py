"""Reads a table to the description that its caller gives."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from settlement.faults import Origin
from settlement.money import Ints
from settlement.periods import MARKET_TIME
from settlement.progress import Progress, silent
from settlement.reading.body import Body
from settlement.reading.cells import Block, Dictionary
from settlement.reading.columns import CodeColumn, Column, NumberColumn, TableSpec, TimeColumn
from settlement.reading.findings import Findings, Mask
from settlement.reading.headers import Header, Heading, choose_headings
from settlement.reading.labels import parse_code, parse_name
from settlement.reading.notes import Notes, fits_any, read_notes
from settlement.reading.number_columns import EMPTY, REFUSED, NumberReader
from settlement.reading.sheets import Sheet
from settlement.reading.time_columns import Stamps, read_times
from settlement.reading.units import is_unit
from settlement.reading.words import listed, printable, quoted

_HOPELESS_FAULTS = 100_000
# A comma file cannot group with a bare comma, and a semicolon is used because the comma is taken.
_USUAL_MARKS = {",": ".", ";": ","}


@dataclass(frozen=True, slots=True)
class Table:
    """The rows that could be read, by column name. An empty cell is `EMPTY`.

    Names and codes are indices into `labels`, times are instants and figures scaled integers.
    """

    spec: TableSpec
    file: str
    rows: Ints
    values: dict[str, Ints]
    labels: dict[str, list[str]]
    left_out: "Table | None" = None
    """The rows with a fault in a cell, as far as they could be read."""

    def __len__(self) -> int:
        return len(self.rows)

    def take(self, chosen: Mask) -> "Table":
        if chosen.all():
            return self
        values = {name: column[chosen] for name, column in self.values.items()}
        return Table(self.spec, self.file, self.rows[chosen], values, self.labels)

    def records(self) -> Iterator[dict[str, Any]]:
        """Yield each row by its columns' attributes, with its `origin`."""
        names = ["origin", *(column.attribute for column in self.spec.columns)]
        origins = [Origin(self.file, row) for row in self.rows.tolist()]
        for cells in zip(origins, *map(self._cells, self.spec.columns), strict=True):
            yield dict(zip(names, cells, strict=True))

    def _cells(self, column: Column) -> list[object]:
        labels, default = self.labels.get(column.name), column.default
        values = self.values[column.name].tolist()
        return [default if v in (EMPTY, REFUSED) else labels[v] if labels else v for v in values]


def read_table(
    sheet: Sheet,
    header: Header,
    findings: Findings,
    *,
    currency: str = "EUR",
    usual_marks: str | None = None,
    progress: Progress = silent,
) -> Table:
    """Read the rows below `header`, leaving out those that `findings` is given a fault for.

    `usual_marks` are the decimal marks to assume in 1,234 where no other figure settles it.
    Raises BadInput if the file breaks off.
    """
    earlier_faults = findings.fault_count
    headings = choose_headings(header, currency, findings)
    notes = read_notes(sheet, header, headings, currency, findings) if headings else Notes(0)
    reader = _Reader(header, headings, notes, currency, findings)
    if findings.fault_count == earlier_faults:
        body, step = Body(header, headings, findings), f"Reading {sheet.name}"
        for block in sheet.blocks(header.delimiter, notes.last_row, lambda s: progress(step, s)):
            reader.add(body.data(block))
            if findings.fault_count > _HOPELESS_FAULTS:
                break
        body.finish()
    if usual_marks is None:
        usual_marks = _USUAL_MARKS.get(header.delimiter, "")
    return reader.finish(usual_marks)


class _Reader:
    def __init__(
        self,
        header: Header,
        headings: dict[str, Heading],
        notes: Notes,
        currency: str,
        findings: Findings,
    ) -> None:
        self._header, self._notes, self._currency = header, notes, currency
        self._findings = findings
        self._places = {name: heading.place for name, heading in headings.items()}
        self._columns = [column for column in header.spec.columns if column.name in headings]
        self._numbers = {
            column.name: NumberReader(column, currency, notes.powers.get(column.name, 0), findings)
            for column in self._columns
            if isinstance(column, NumberColumn)
        }
        self._texts = {name: Dictionary() for name in headings if name not in self._numbers}
        self._units = {place: Dictionary() for place in header.unit_places}
        self._row_parts = [np.empty(0, np.int64)]

    def add(self, block: Block) -> None:
        self._row_parts.append(block.rows)
        for name, numbers in self._numbers.items():
            numbers.add(block.column(self._places[name]), block.rows)
        for name, texts in self._texts.items():
            texts.add(block.column(self._places[name]))
        for place, units in self._units.items():
            units.add(block.column(place))

    def finish(self, usual_marks: str) -> Table:
        rows = np.concatenate(self._row_parts)
        self._row_parts.clear()
        marks = {mark for reader in self._numbers.values() for mark in reader.marks}
        values = {n: reader.finish(rows, marks, usual_marks) for n, reader in self._numbers.items()}
        labels, stamps = {}, []
        for column in self._columns:
            name = column.name
            if isinstance(column, TimeColumn):
                clock = self._notes.clocks.get(name, MARKET_TIME)
                stamps.append(Stamps(name, clock, *self._texts[name].finish()))
            elif name in self._texts:
                labels[name], values[name] = self._labels(column, rows)
        keys = [c.name for c in self._columns if (c.required or c.is_key) and c.name in labels]

        def series() -> Ints:
            return _series([(values[key], len(labels[key])) for key in keys], len(rows))

        values |= read_times(stamps, rows, series, self._findings)
        self._check_units(rows)
        good = np.ones(len(rows), np.bool_)
        for column in self._header.spec.columns:
            if column.name not in values:
                values[column.name] = np.full(len(rows), EMPTY)
            good &= values[column.name] != REFUSED
            if column.required:
                empty = values[column.name] == EMPTY
                self._findings.refuse_where(empty, rows, column.name, _lacking(column))
                good &= ~empty
        table = Table(self._header.spec, self._findings.file, rows, values, labels)
        return table if good.all() else replace(table.take(good), left_out=table.take(~good))

    def _labels(self, column: Column, rows: Ints) -> tuple[list[str], Ints]:
        texts, codes = self._texts[column.name].finish()
        known: dict[str, int] = {}
        problems, recoded = {}, np.full(len(texts), EMPTY)
        for code, text in enumerate(texts):
            try:
                if text:
                    label = _label(text, column)
                    recoded[code] = known.setdefault(label, len(known))
            except ValueError as error:
                recoded[code], problems[code] = REFUSED, str(error)
        values = recoded[codes]
        self._findings.refuse_where(
            values == REFUSED, rows, column.name, lambda index: problems[int(codes[index])]
        )
        return list(known), values

    def _check_units(self, rows: Ints) -> None:
        for place, dictionary in self._units.items():
            self._check_unit_column(self._header.cells[place], *dictionary.finish(), rows)

    def _check_unit_column(self, name: str, units: list[str], codes: Ints, rows: Ints) -> None:
        wrong = [
            is_unit(unit) and not fits_any(unit, self._columns, self._notes.powers, self._currency)
            for unit in units
        ]
        wanted = [c.unit for c in self._columns if isinstance(c, NumberColumn) and c.unit]
        shown = dict.fromkeys(unit.replace("/", f"{self._currency}/") for unit in wanted)
        advice = f"Give the figures in {listed(shown)}." if shown else "Remove the column."
        self._findings.refuse_where(
            np.array(wrong, dtype=np.bool_)[codes],
            rows,
            printable(name),
            lambda index: f"The unit {quoted(units[codes[index]])} does not fit. {advice}",
        )


def _series(keys: list[tuple[Ints, int]], count: int) -> Ints:
    """Number the combinations of the names and codes that tell series apart."""
    series, size = np.zeros(count, np.int64), 1
    for codes, choices in keys:
        if size > 2**31:
            series, size = np.unique(series, return_inverse=True)[1], count
        series, size = series * (choices + 1) + np.maximum(codes, -1) + 1, size * (choices + 1)
    return series


def _lacking(column: Column) -> str:
    if isinstance(column, CodeColumn):
        return f"The cell is empty. Use {listed(column.choices, 'or')}."
    if isinstance(column, NumberColumn):
        return "The cell is empty. Give a figure, and 0 only if it is zero."
    return "The cell is empty. Every row needs a value here."


def _label(text: str, column: Column) -> str:
    return parse_code(text, column) if isinstance(column, CodeColumn) else parse_name(text)
