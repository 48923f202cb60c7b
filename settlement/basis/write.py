"""A basis in its clean form."""

from collections.abc import Iterable

from settlement.basis import files
from settlement.basis.rows import Basis
from settlement.money import format_mega
from settlement.periods import format_utc
from settlement.reading.columns import TableSpec
from settlement.writing.cells import format_cell
from settlement.writing.tables import csv_bytes


def format_row(file: TableSpec, row: object) -> list[str]:
    return [format_cell(column, getattr(row, column.attribute)) for column in file.columns]


def basis_files(basis: Basis) -> dict[str, bytes]:
    """Return the files that have rows. Rows are sorted, so equal bases give equal bytes."""
    tables: list[tuple[TableSpec, Iterable[list[str]]]] = [
        (files.PARAMETERS, ([name, f"{value:f}"] for name, value in basis.parameters.items())),
        (
            files.ENERGY,
            (
                [brp, zone, kind, format_utc(start), format_utc(end), format_mega(wh)]
                for brp, zone, kind, start, end, wh in basis.energy
            ),
        ),
    ]
    for file in files.ROW_FILES:
        tables.append((file, [format_row(file, row) for row in getattr(basis, file.name)]))
    return {
        f"{spec.name}.csv": csv_bytes([[column.name for column in spec.columns], *rows])
        for spec, table in tables
        if (rows := sorted(table))
    }
