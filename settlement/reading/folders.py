"""Goes through a folder's files, zips and sheets, and reads the tables that it knows."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

from settlement.faults import BadInput, Origin, Report
from settlement.progress import Progress, silent, within
from settlement.reading.archives import Unpacker
from settlement.reading.columns import TableSpec
from settlement.reading.findings import Findings
from settlement.reading.headers import find_header, warn_of_unknown
from settlement.reading.kinds import Kinds
from settlement.reading.sheets import Sheet, sheets_of
from settlement.reading.sources import Limits, Source
from settlement.reading.tables import Table, read_table


class Place(NamedTuple):
    name: str
    """The bare name by which a table is known."""
    source: int
    """The number of the file that holds it."""


class FolderReader(ABC):
    """Gathers the faults of all the files in `report`. A subclass keeps the rows."""

    def __init__(self, kinds: Kinds, currency: str, limits: Limits) -> None:
        self.currency, self.limits, self.report = currency, limits, Report()
        self._kinds, self._unpacker = kinds, Unpacker(limits)
        self._named: dict[str, str] = {}
        """By kind, the file that outranks those which only have its header."""

    @abstractmethod
    def take(self, table: Table, place: Place, findings: Findings) -> None: ...

    def read(
        self, sources: Iterable[Source], *, named_files_win: bool, progress: Progress = silent
    ) -> None:
        with self._unpacker:
            files: list[Source] = []
            for source in sources:
                with self._gathering_faults():
                    files += self._unpacker.expand(source)
            for file in files if named_files_win else ():
                if spec := self._kinds.spec_named(file.name):
                    self._named[spec.name] = file.name
            total_bytes, done_bytes = sum(file.size_bytes + 1 for file in files), 0
            for number, file in enumerate(files):
                low, done_bytes = done_bytes / total_bytes, done_bytes + file.size_bytes + 1
                with self._gathering_faults():
                    self.read_file(file, number, within(progress, low, done_bytes / total_bytes))

    def read_file(self, file: Source, number: int, progress: Progress) -> None:
        sheets, named = sheets_of(file, self._unpacker), self._kinds.spec_named(file.name)
        if not sheets and named:
            message = "The file is empty. Export it again, or leave it out if it has no rows."
            self.report.refuse(message, Origin(file.name))
        elif not sheets:
            self.pass_over(file.name, "The file is empty and is not used.")
        visible = [sheet for sheet in sheets if not sheet.hidden]
        # The file's name speaks for the sheets that fit it, and must find at least one.
        claimed = [s for s in visible if named and not find_header(s, named).missing]
        claimed = claimed or [s for s in visible if not self._kinds.spec_named(s.tab)][:1]
        for index, sheet in enumerate(sheets):
            if sheet.hidden:
                self.pass_over(sheet.name, "The sheet is hidden and is not used.")
                continue
            part = within(progress, index / len(sheets), (index + 1) / len(sheets))
            self.read_sheet(sheet, file.name, number, named if sheet in claimed else None, part)

    def read_sheet(
        self, sheet: Sheet, file: str, number: int, named: TableSpec | None, progress: Progress
    ) -> None:
        known = self._kinds.recognise(sheet, file, named)
        if isinstance(known, str):
            what = "sheet" if sheet.name != file else "file"
            reason = self.why_unknown(sheet) or known
            self.pass_over(sheet.name, f"The {what} is not used. {reason}")
            return
        header = known.header
        if not known.by_name and (proper := self._named.get(header.spec.name, file)) != file:
            reason = f"The file is not used, since there is {proper}. Move its rows there if meant."
            self.pass_over(sheet.name, reason)
            return
        with self.findings(sheet.name) as findings:
            if not known.by_name:
                findings.warn(f"By its header, this is read as {header.spec.name}.csv.")
            warn_of_unknown(header, findings)
            table = read_table(sheet, header, findings, currency=self.currency, progress=progress)
            self.take(table, Place(known.name, number), findings)

    def why_unknown(self, sheet: Sheet) -> str | None:
        """A subclass may know a better reason than that the name and header fit nothing."""
        return None

    def pass_over(self, file: str, reason: str) -> None:
        self.report.warn(reason, Origin(file))

    @contextmanager
    def findings(self, file: str) -> Iterator[Findings]:
        findings = Findings(file)
        try:
            yield findings
        finally:
            findings.add_to(self.report)

    @contextmanager
    def _gathering_faults(self) -> Iterator[None]:
        """Let a file that cannot be read give way to the next."""
        try:
            yield
        except BadInput as refused:
            for fault in refused.faults:
                self.report.refuse(fault.message, fault.origin, fault.column)
