"""Finds a table's header among the first rows, and the column that each heading means."""

import re
from dataclasses import dataclass
from difflib import get_close_matches
from functools import lru_cache

from settlement.periods import MARKET_TIME
from settlement.reading.columns import Column, NumberColumn, TableSpec, TimeColumn
from settlement.reading.findings import Findings
from settlement.reading.sheets import Sheet
from settlement.reading.units import is_clock, is_unit, named_clock, unit_power
from settlement.reading.words import listed, quoted, squeeze

_MAX_HEADING_LENGTH = 120
_MAX_NAMED_UNKNOWN = 20
_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_MEASURE = re.compile(r"(?:volume|volym|quantity|energy|power|capacity|frequency|value)?(.+)")
_UNIT_HEADING = re.compile(
    r"(?:price|volume|quantity|energy|mwh?)?(?:units?|enhet|currency|valuta)"
)


@dataclass(frozen=True, slots=True)
class Heading:
    place: int
    notes: tuple[str, ...]
    """What it says besides the column's name, such as a unit."""


@dataclass(frozen=True, slots=True)
class Header:
    spec: TableSpec
    delimiter: str
    row: int
    cells: list[str]
    found: dict[str, list[Heading]]
    """By column name. Several headings may mean one column."""

    @property
    def missing(self) -> list[str]:
        return [c.name for c in self.spec.columns if c.required and c.name not in self.found]

    @property
    def unknown(self) -> dict[int, str]:
        known = {heading.place for headings in self.found.values() for heading in headings}
        return {place: cell for place, cell in enumerate(self.cells) if cell and place not in known}

    @property
    def unit_places(self) -> list[int]:
        """The columns that may give each row's unit."""
        return [p for p, cell in self.unknown.items() if _UNIT_HEADING.fullmatch(squeeze(cell))]


def find_header(sheet: Sheet, spec: TableSpec) -> Header:
    """Return the first row that names the most of the columns. It may name none."""
    best, names = Header(spec, "", 0, [], {}), _names(spec)
    for delimiter, rows in sheet.heads.items():
        for row, cells in rows:
            if len(cells) > len(best.found):
                found = _match(cells, names)
                if len(found) > len(best.found):
                    best = Header(spec, delimiter, row, cells, found)
            if len(best.found) > 1 and not best.missing:
                return best
    return best


def choose_headings(header: Header, currency: str, findings: Findings) -> dict[str, Heading]:
    """Pick one heading per column, and refuse a header that lacks a column or doubles one."""
    required = listed(column.name for column in header.spec.columns if column.required)
    if len(header.found) < 2:
        findings.refuse(f"No header was found. The table needs a row that names {required}.")
        return {}
    for name in header.missing:
        close = _closest(name, list(header.unknown.values()))
        advice = f"If {quoted(close)} is meant, rename it." if close else f"It needs {required}."
        findings.refuse(f"The header lacks this column. {advice}", header.row, name)
    chosen = {}
    for column in header.spec.columns:
        if headings := header.found.get(column.name):
            ranks = [_rank(heading, column, currency) for heading in headings]
            best = [h for h, rank in zip(headings, ranks, strict=True) if rank == max(ranks)]
            chosen[column.name] = best[0]
            # Where no unit fits, that is the fault to name.
            if len(best) > 1 and max(ranks) >= 0:
                places = listed(str(heading.place + 1) for heading in best[:5])
                message = f"Columns {places} have the same meaning. Keep one of them."
                findings.refuse(message, header.row, column.name)
    return chosen


def warn_of_unknown(header: Header, findings: Findings) -> None:
    absent = [column.name for column in header.spec.columns if column.name not in header.found]
    unknown = list(header.unknown.values())
    for cell in unknown[:_MAX_NAMED_UNKNOWN]:
        close = _closest(cell, absent)
        advice = f" Did you mean {close}?" if close else ""
        findings.warn(
            f"The column {quoted(cell)} is not known and is not used.{advice}", header.row
        )
    if more := len(unknown[_MAX_NAMED_UNKNOWN:]):
        findings.warn(f"{more:,} more columns are not known and are not used.", header.row)


def _closest(word: str, choices: list[str]) -> str | None:
    by_key = {squeeze(choice[:_MAX_HEADING_LENGTH]): choice for choice in choices}
    key = squeeze(word[:_MAX_HEADING_LENGTH])
    close = get_close_matches(key, by_key, n=1, cutoff=0.7)
    close += [other for other in by_key if min(len(other), len(key)) > 3 and other in key]
    return by_key[close[0]] if close else None


def _rank(heading: Heading, column: Column, currency: str) -> int:
    """Prefer a clock that never changes, and a unit that needs no converting."""
    try:
        if isinstance(column, TimeColumn):
            return any(named_clock(note) not in (None, MARKET_TIME) for note in heading.notes)
        if isinstance(column, NumberColumn):
            return not any(unit_power(note, column, currency) for note in heading.notes)
    except ValueError:
        return -1
    return 0


def _match(cells: list[str], names: "_Names") -> dict[str, list[Heading]]:
    found: dict[str, list[Heading]] = {}
    for place, cell in enumerate(cells):
        if not cell or cell[0].isdigit() or len(cell) > _MAX_HEADING_LENGTH:
            continue
        if meaning := _meaning(cell, names):
            found.setdefault(meaning[0], []).append(Heading(place, meaning[1]))
    return found


class _Names:
    """A table's columns by squeezed name and alias. It hashes by identity, which is quick."""

    def __init__(self, spec: TableSpec) -> None:
        pairs = [(squeeze(name), c) for c in spec.columns for name in (c.name, *c.aliases)]
        self.longest_first = sorted(pairs, key=lambda pair: -len(pair[0]))


_names = lru_cache(maxsize=256)(_Names)


@lru_cache(maxsize=16_384)
def _meaning(cell: str, names: _Names) -> tuple[str, tuple[str, ...]] | None:
    """Return the name of the column that a heading means, and the heading's notes."""
    word, notes = _parts(cell)
    for name, column in names.longest_first:
        if word.startswith(name):
            rest = word[len(name) :]
            if not rest:
                return column.name, notes
            if isinstance(column, NumberColumn) and is_unit(rest):
                return column.name, (rest, *notes)
            if isinstance(column, TimeColumn) and is_clock(rest):
                return column.name, (rest, *notes)
    for name, column in names.longest_first:
        if isinstance(column, NumberColumn) and (unit := _other_unit(squeeze(cell), name, column)):
            return column.name, (unit,)
    return None


def _other_unit(word: str, name: str, column: NumberColumn) -> str | None:
    """Let `kwh` or `Volume (kWh)` stand for a column that is named after its unit."""
    stem = name.removesuffix(column.unit.lower())
    measure = _MEASURE.fullmatch(word[len(stem) :])
    if stem == name or not word.startswith(stem) or not measure or not is_unit(measure[1]):
        return None
    try:
        unit_power(measure[1], column, "")
    except ValueError:
        return None
    return measure[1]


@lru_cache(maxsize=4_096)
def _parts(cell: str) -> tuple[str, tuple[str, ...]]:
    return squeeze(_BRACKETS.sub("", cell)), tuple(_BRACKETS.findall(cell))
