"""Gathers what a table says of its units and clocks: in its headings, or in a row next to them."""

import re
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import tzinfo

from settlement.periods import MARKET_TIME
from settlement.reading.columns import Column, NumberColumn, TimeColumn
from settlement.reading.findings import Findings
from settlement.reading.headers import Header, Heading
from settlement.reading.sheets import Sheet
from settlement.reading.units import is_clock, is_unit, named_clock, unit_power
from settlement.reading.words import listed, quoted, squeeze

_WORD = re.compile(r"[\w€+/]+")


@dataclass(slots=True)
class Notes:
    last_row: int
    """The data begins below this row."""
    powers: dict[str, int] = field(default_factory=dict)
    clocks: dict[str, tzinfo] = field(default_factory=dict)
    title_words: list[tuple[int, str]] = field(default_factory=list)


def read_notes(
    sheet: Sheet, header: Header, headings: dict[str, Heading], currency: str, findings: Findings
) -> Notes:
    columns = {headings[c.name].place: c for c in header.spec.columns if c.name in headings}
    head = sheet.heads[header.delimiter]
    titles = [(row, cells) for row, cells in head if row < header.row]
    below_row, below = next(((row, cells) for row, cells in head if row > header.row), (0, []))
    units = dict(enumerate(below)) if _is_units_row(below, columns) else {}
    above = dict(enumerate(titles[-1][1])) if titles else {}
    notes = Notes(below_row if units else header.row)
    notes.title_words = [(row, w) for row, cells in titles for w in _WORD.findall(" ".join(cells))]
    for place, column in columns.items():
        said = [*headings[column.name].notes, units.get(place, "")]
        if _is_note(above.get(place, ""), column):
            said.append(above[place])
        try:
            _apply(notes, column, [note for note in said if squeeze(note)], currency)
        except ValueError as error:
            findings.refuse(str(error), header.row, column.name)
    # "start (UTC)" beside a bare "end" speaks for both.
    shared = set(notes.clocks.values())
    for column in columns.values():
        if isinstance(column, TimeColumn) and len(shared) == 1:
            notes.clocks.setdefault(column.name, *shared)
    _warn_of_title_units(notes, list(columns.values()), currency, findings)
    return notes


def fits_any(unit: str, columns: list[Column], powers: dict[str, int], currency: str) -> bool:
    """Tell whether some column of figures is being read in this unit."""
    for column in columns:
        if isinstance(column, NumberColumn):
            with suppress(ValueError):
                if unit_power(unit, column, currency) == powers.get(column.name, 0):
                    return True
    return False


def _apply(notes: Notes, column: Column, said: list[str], currency: str) -> None:
    if isinstance(column, NumberColumn):
        powers = {unit_power(note, column, currency) for note in said}
        meanings, notes.powers[column.name] = len(powers), max(powers, default=0)
    elif isinstance(column, TimeColumn):
        clocks = {clock for note in said if (clock := named_clock(note))}
        meanings = len(clocks)
        if clocks:
            notes.clocks[column.name] = clocks.pop()
    else:
        return
    if meanings > 1:
        raise ValueError(f"The column is marked both {listed(map(quoted, said))}. Keep one.")


def _is_note(text: str, column: Column) -> bool:
    if isinstance(column, TimeColumn):
        return bool(squeeze(text)) and is_clock(text)
    return isinstance(column, NumberColumn) and is_unit(text)


def _is_units_row(cells: list[str], columns: dict[int, Column]) -> bool:
    if cells and not squeeze("".join(cells)):  # Dashes, for columns without a unit.
        return True
    measured = [
        (cells[place], column)
        for place, column in columns.items()
        if place < len(cells) and isinstance(column, NumberColumn | TimeColumn)
    ]
    if any(not _is_note(cell, c) and any(map(str.isdigit, cell)) for cell, c in measured):
        return False
    return any(_is_note(cell, column) for cell, column in measured)


def _warn_of_title_units(
    notes: Notes, columns: list[Column], currency: str, findings: Findings
) -> None:
    """A title is free text, so it decides nothing. But what it seems to say is not passed over."""
    for row, word in notes.title_words:
        if len(word) > 2 and is_unit(word) and not fits_any(word, columns, notes.powers, currency):
            message = f"The title mentions {quoted(word)}, but only a heading can set a unit."
            findings.warn(message, row)
            return
    in_market_time = any(
        isinstance(column, TimeColumn) and notes.clocks.get(column.name) in (None, MARKET_TIME)
        for column in columns
    )
    for row, word in notes.title_words:
        if in_market_time and word.upper().startswith(("UTC", "GMT", "SNT")):
            findings.warn(
                f"The title mentions {quoted(word)}, but times without an offset are read as "
                "market time unless their heading says otherwise.",
                row,
            )
            return
