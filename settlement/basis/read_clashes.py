"""Checks across a basis's files: one party spelt two ways, and rows that would count twice."""

import zlib
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from settlement.basis.files import PARTY_COLUMNS
from settlement.faults import Origin, Report
from settlement.reading.cells import mix
from settlement.reading.columns import NumberColumn, TimeColumn
from settlement.reading.findings import Findings
from settlement.reading.labels import likeness
from settlement.reading.tables import Table
from settlement.reading.words import counted, quoted

ADDITIVE = ("energy", "awards", "buybacks", "transfers", "deliveries", "fcr_plans")


class Spellings:
    """Refuses party names that are nearly the same, since each would be settled on its own."""

    def __init__(self) -> None:
        self._first: dict[str, tuple[str, Origin]] = {}
        self._seen: set[str] = set()

    def add(self, table: Table, findings: Findings) -> None:
        names = [
            (row, column, name)
            for column in PARTY_COLUMNS
            if column in table.labels
            for name, row in _first_rows(table, column)
        ]
        for row, column, name in sorted(names):
            first, origin = self._first.setdefault(likeness(name), (name, Origin(table.file, row)))
            if first != name and name not in self._seen:
                findings.refuse(
                    f"{quoted(name)} is nearly the same as {quoted(first)} in {origin}. Spell one "
                    "party the same way everywhere, or give two parties clearly different names.",
                    row,
                    column,
                )
            self._seen.add(name)


@dataclass(frozen=True, slots=True)
class Part:
    """A table whose rows add to those of others of its kind."""

    table: Table
    name: str
    """The bare name by which it is known."""
    source: int
    """The number of the file that holds it."""


def check_doubling(parts: list[Part], report: Report) -> None:
    for kind in ADDITIVE:
        same = [part for part in parts if part.table.spec.name == kind and len(part.table)]
        if len(same) > 1:
            _check_kind(same, report)


def _check_kind(parts: list[Part], report: Report) -> None:
    prints = [_fingerprints(part.table) for part in parts]
    # For each row, the first part that holds one like it.
    owners = np.repeat(np.arange(len(parts)), [len(each) for each in prints])
    _, first, inverse = np.unique(np.concatenate(prints), return_index=True, return_inverse=True)
    holders = np.split(owners[first][inverse], np.cumsum([len(each) for each in prints]))
    by_name: dict[str, Part] = {}
    for number, part in enumerate(parts):
        here, namesake = Origin(part.table.file), by_name.setdefault(part.name, part)
        shared = np.bincount(holders[number], minlength=number + 1)[:number]
        if not number:
            continue
        other = int(shared.argmax())
        count, other_file = int(shared[other]), parts[other].table.file
        if namesake.source != part.source:
            report.refuse(
                f"This looks like another copy of {namesake.table.file}, and their rows would add "
                "up. Remove one, or name them clearly apart if both are meant.",
                here,
            )
        elif count and 2 * count >= min(len(prints[number]), len(prints[other])):
            report.refuse(
                f"It repeats {counted(count, 'row')} of {other_file}, which would count twice. "
                "Remove one of the files, or join them in one if both are meant.",
                here,
            )
        else:
            repeats = f" It repeats {counted(count, 'row')} of that file." if count else ""
            report.warn(f"Its rows are added to those of {other_file}.{repeats}", here)


def _fingerprints(table: Table) -> NDArray[np.uint64]:
    """Hash the distinct rows whose volume is not zero, since those do no harm twice."""
    hashes = np.zeros(len(table), np.uint64)
    for column in table.spec.columns:
        values = table.values[column.name]
        labels = [*table.labels.get(column.name, []), str(column.default)]
        if not isinstance(column, NumberColumn | TimeColumn):
            codes = np.array([zlib.crc32(label.encode()) for label in labels], dtype=np.int64)
            values = codes[np.maximum(values, -1)]
        mix(hashes, values.view(np.uint64))
    volume = table.values["mwh" if "mwh" in table.values else "mw"]
    return np.unique(hashes[volume != 0])


def _first_rows(table: Table, column: str) -> list[tuple[str, int]]:
    labels = table.labels[column]
    unused = np.iinfo(np.int64).max
    rows = np.full(len(labels), unused)
    np.minimum.at(rows, table.values[column], table.rows)
    return [(name, row) for name, row in zip(labels, rows.tolist(), strict=True) if row != unused]
