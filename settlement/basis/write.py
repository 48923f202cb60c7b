"""A basis in its clean form."""

from settlement.basis import files
from settlement.basis.rows import Basis
from settlement.reading.columns import TableSpec
from settlement.writing.bulk import energy_rows
from settlement.writing.cells import format_cell
from settlement.writing.tables import csv_bytes


def format_row(file: TableSpec, row: object) -> list[str]:
    return [format_cell(column, getattr(row, column.attribute)) for column in file.columns]


def basis_files(basis: Basis) -> dict[str, bytes]:
    """Return the files that have rows. Rows are sorted, so equal bases give equal bytes."""
    parameters = ([name, f"{value:f}"] for name, value in basis.parameters.items())
    tables = [
        (files.PARAMETERS, csv_bytes(sorted(parameters))),
        (files.ENERGY, b"".join(energy_rows(basis.energy)) if len(basis.energy) else b""),
    ]
    for file in files.ROW_FILES:
        cells = (format_row(file, row) for row in getattr(basis, file.name))
        tables.append((file, csv_bytes(sorted(cells))))
    return {
        f"{spec.name}.csv": csv_bytes([[column.name for column in spec.columns]]) + rows
        for spec, rows in tables
        if rows
    }
