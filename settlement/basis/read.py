"""Reads a settlement basis from files, as people and publishers save them."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from settlement.basis import read_kinds, read_rows
from settlement.basis.files import ENERGY, ROW_FILES, RowFile
from settlement.basis.read_clashes import ADDITIVE, Part, Spellings, check_doubling
from settlement.basis.rows import Basis, EnergyRows, Row
from settlement.faults import Fault
from settlement.progress import Progress, silent
from settlement.publishers import catalogue, entsoe
from settlement.reading.columns import TableSpec
from settlement.reading.findings import Findings
from settlement.reading.folders import FolderReader, Place
from settlement.reading.sheets import Sheet
from settlement.reading.sources import DEFAULT_LIMITS, Limits, Source
from settlement.reading.tables import Table

NOT_USED = "Not used"


@dataclass(frozen=True, slots=True)
class FileSummary:
    name: str
    read_as: str
    rows: int


@dataclass(frozen=True, slots=True)
class Reading:
    basis: Basis
    warnings: tuple[Fault, ...]
    files: tuple[FileSummary, ...]


def read_basis(
    sources: Iterable[Source],
    *,
    currency: str = "EUR",
    limits: Limits = DEFAULT_LIMITS,
    named_files_win: bool = False,
    progress: Progress = silent,
) -> Reading:
    """Read all the files, or raise BadInput with the faults of them all.

    Every file of an upload is meant, but a folder may hold strays such as `energy_old.csv`. With
    `named_files_win`, a file that only its header identifies gives way to one of the proper name.
    """
    reader = _Reader(currency, limits)
    reader.read(sources, named_files_win=named_files_win, progress=progress)
    reading = reader.finish()
    progress("Reading the files", 1.0)
    return reading


class _Reader(FolderReader):
    def __init__(self, currency: str, limits: Limits) -> None:
        super().__init__(read_kinds.KINDS, currency, limits)
        self._files: list[FileSummary] = []
        self._rows: dict[type[Row], list[Row]] = {spec.row_type: [] for spec in ROW_FILES}
        self._energy: list[EnergyRows] = []
        self._parameters: read_rows.Parameters = {}
        self._spellings = Spellings()
        self._parts: list[Part] = []

    def finish(self) -> Reading:
        check_doubling(self._parts, self.report)
        self.report.raise_if_refused()
        rows: dict[str, Any] = {spec.name: tuple(self._rows[spec.row_type]) for spec in ROW_FILES}
        basis = Basis(
            parameters={name: value for name, (value, _) in self._parameters.items()},
            energy=EnergyRows.joined(self._energy),
            **rows,
        )
        return Reading(basis, tuple(self.report.warnings), tuple(self._files))

    def read_file(self, file: Source, number: int, progress: Progress) -> None:
        if not entsoe.is_publication(file):
            super().read_file(file, number, progress)
            return
        with self.findings(file.name) as findings:
            prices = entsoe.read_prices(file, self.currency, self.limits, findings)
        read_as = NOT_USED if prices is None else entsoe.NAME
        self._keep(file.name, read_as, len(prices or ()), prices or ())

    def read_sheet(
        self, sheet: Sheet, file: str, number: int, named: TableSpec | None, progress: Progress
    ) -> None:
        if found := catalogue.find_export(sheet):
            export, header = found
            with self.findings(sheet.name) as findings:
                rows, count = catalogue.read_export(
                    sheet, export, header, self.currency, findings, progress
                )
            self._keep(sheet.name, export.name, count, rows)
        elif reason := catalogue.unused_export(sheet):
            self.pass_over(sheet.name, reason)
        else:
            super().read_sheet(sheet, file, number, named, progress)

    def why_unknown(self, sheet: Sheet) -> str | None:
        return catalogue.broken_export(sheet)

    def take(self, table: Table, place: Place, findings: Findings) -> None:
        spec = table.spec
        rows: list[Row] = []
        if isinstance(spec, RowFile):
            rows = read_rows.plain_rows(table, spec, self.limits, findings)
        elif spec is ENERGY:
            self._energy.append(read_rows.energy_rows(table, self.limits, findings))
        else:
            read_rows.add_parameters(table, self._parameters, findings)
        self._spellings.add(table, findings)
        if spec.name in ADDITIVE:
            self._parts.append(Part(table, *place))
        self._keep(table.file, read_kinds.in_words(spec), len(table), rows)

    def pass_over(self, file: str, reason: str) -> None:
        super().pass_over(file, reason)
        self._keep(file, NOT_USED, 0, ())

    def _keep(self, file: str, read_as: str, count: int, rows: Iterable[Row]) -> None:
        self._files.append(FileSummary(file, read_as, count))
        for row in rows:
            self._rows[type(row)].append(row)
