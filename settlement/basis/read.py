"""Reads a settlement basis from files, as people and publishers save them."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from settlement.basis import read_kinds, read_rows
from settlement.basis.files import ENERGY, ROW_FILES, RowFile
from settlement.basis.read_clashes import ADDITIVE, Part, Spellings, check_doubling
from settlement.basis.rows import Basis, EnergyRows, Row
from settlement.faults import BadInput, Fault, Origin, Report
from settlement.progress import Progress, silent, within
from settlement.publishers import catalogue, entsoe
from settlement.reading.archives import Unpacker
from settlement.reading.columns import TableSpec
from settlement.reading.findings import Findings
from settlement.reading.headers import Header, find_header, warn_of_unknown
from settlement.reading.sheets import Sheet, sheets_of
from settlement.reading.sources import DEFAULT_LIMITS, Limits, Source
from settlement.reading.tables import read_table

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
    with Unpacker(limits) as unpacker:
        reader = _Reader(currency, unpacker)
        files: list[Source] = []
        for source in sources:
            with reader.gathering_faults():
                files += unpacker.expand(source)
        if named_files_win:
            reader.named = {
                spec.name: file.name for file in files if (spec := read_kinds.spec_named(file.name))
            }
        total_bytes, done_bytes = sum(file.size_bytes + 1 for file in files), 0
        for number, file in enumerate(files):
            low, done_bytes = done_bytes / total_bytes, done_bytes + file.size_bytes + 1
            with reader.gathering_faults():
                reader.read_file(file, number, within(progress, low, done_bytes / total_bytes))
    reading = reader.finish()
    progress("Reading the files", 1.0)
    return reading


class _Reader:
    def __init__(self, currency: str, unpacker: Unpacker) -> None:
        self._currency, self._unpacker, self._limits = currency, unpacker, unpacker.limits
        self._report = Report()
        self._files: list[FileSummary] = []
        self._rows: dict[type[Row], list[Row]] = {spec.row_type: [] for spec in ROW_FILES}
        self._energy: list[EnergyRows] = []
        self._parameters: read_rows.Parameters = {}
        self._spellings = Spellings()
        self._parts: list[Part] = []
        self.named: dict[str, str] = {}
        """By kind, the file that outranks those which only have its header."""

    @contextmanager
    def gathering_faults(self) -> Iterator[None]:
        """Let a file that cannot be read give way to the next."""
        try:
            yield
        except BadInput as refused:
            for fault in refused.faults:
                self._report.refuse(fault.message, fault.origin, fault.column)

    def read_file(self, file: Source, number: int, progress: Progress) -> None:
        if entsoe.is_publication(file):
            with self._findings(file.name) as findings:
                prices = entsoe.read_prices(file, self._currency, self._limits, findings)
            read_as = NOT_USED if prices is None else entsoe.NAME
            self._keep(file.name, read_as, len(prices or ()), prices or ())
            return
        sheets, named = sheets_of(file, self._unpacker), read_kinds.spec_named(file.name)
        if not sheets and named:
            message = "The file is empty. Export it again, or leave it out if it has no rows."
            self._report.refuse(message, Origin(file.name))
        elif not sheets:
            self._pass_over(file.name, "The file is empty and is not used.")
        visible = [sheet for sheet in sheets if not sheet.hidden]
        # The file's name speaks for the sheets that fit it, and must find at least one.
        claimed = [s for s in visible if named and not find_header(s, named).missing]
        claimed = claimed or [s for s in visible if not read_kinds.spec_named(s.tab)][:1]
        for index, sheet in enumerate(sheets):
            if sheet.hidden:
                self._pass_over(sheet.name, "The sheet is hidden and is not used.")
                continue
            part = within(progress, index / len(sheets), (index + 1) / len(sheets))
            self._read_sheet(sheet, file.name, number, named if sheet in claimed else None, part)

    def finish(self) -> Reading:
        check_doubling(self._parts, self._report)
        self._report.raise_if_refused()
        rows: dict[str, Any] = {spec.name: tuple(self._rows[spec.row_type]) for spec in ROW_FILES}
        basis = Basis(
            parameters={name: value for name, (value, _) in self._parameters.items()},
            energy=EnergyRows.joined(self._energy),
            **rows,
        )
        return Reading(basis, tuple(self._report.warnings), tuple(self._files))

    def _read_sheet(
        self, sheet: Sheet, file: str, number: int, named: TableSpec | None, progress: Progress
    ) -> None:
        if found := catalogue.find_export(sheet):
            export, header = found
            with self._findings(sheet.name) as findings:
                rows, count = catalogue.read_export(
                    sheet, export, header, self._currency, findings, progress
                )
            self._keep(sheet.name, export.name, count, rows)
        elif reason := catalogue.unused_export(sheet):
            self._pass_over(sheet.name, reason)
        elif isinstance(known := read_kinds.recognise(sheet, file, named), str):
            reason = catalogue.broken_export(sheet) or known
            self._pass_over(
                sheet.name, f"The {'sheet' if sheet.name != file else 'file'} is not used. {reason}"
            )
        elif not known.by_name and self.named.get(known.header.spec.name, file) != file:
            proper = self.named[known.header.spec.name]
            reason = f"The file is not used, since there is {proper}. Move its rows there if meant."
            self._pass_over(sheet.name, reason)
        else:
            with self._findings(sheet.name) as findings:
                if not known.by_name:
                    findings.warn(f"By its header, this is read as {known.header.spec.name}.csv.")
                self._read_own(sheet, known.header, known.name, number, findings, progress)

    def _read_own(
        self,
        sheet: Sheet,
        header: Header,
        name: str,
        number: int,
        findings: Findings,
        progress: Progress,
    ) -> None:
        spec = header.spec
        warn_of_unknown(header, findings)
        table = read_table(sheet, header, findings, currency=self._currency, progress=progress)
        rows: list[Row] = []
        if isinstance(spec, RowFile):
            rows = read_rows.plain_rows(table, spec, self._limits, findings)
        elif spec is ENERGY:
            self._energy.append(read_rows.energy_rows(table, self._limits, findings))
        else:
            read_rows.add_parameters(table, self._parameters, findings)
        self._spellings.add(table, findings)
        if spec.name in ADDITIVE:
            self._parts.append(Part(table, name, number))
        self._keep(sheet.name, read_kinds.in_words(spec), len(table), rows)

    @contextmanager
    def _findings(self, file: str) -> Iterator[Findings]:
        findings = Findings(file)
        try:
            yield findings
        finally:
            findings.add_to(self._report)

    def _keep(self, file: str, read_as: str, count: int, rows: Iterable[Row]) -> None:
        self._files.append(FileSummary(file, read_as, count))
        for row in rows:
            self._rows[type(row)].append(row)

    def _pass_over(self, file: str, reason: str) -> None:
        self._report.warn(reason, Origin(file))
        self._keep(file, NOT_USED, 0, ())
