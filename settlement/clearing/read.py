"""Reads an auction folder, and a result that staff enter, from files as people save them."""

from collections.abc import Hashable, Iterable
from typing import Any, TypeVar

from settlement.basis.files import PARAMETERS
from settlement.basis.read_rows import Parameters, add_parameters
from settlement.clearing import files
from settlement.clearing.rows import Bid, Border, Demand, Exchange, Folder
from settlement.faults import Fault, Origin
from settlement.money import format_trimmed
from settlement.periods import HOUR_S
from settlement.reading.findings import Findings
from settlement.reading.folders import FolderReader, Place
from settlement.reading.intervals import check_intervals, on_step
from settlement.reading.kinds import Kinds
from settlement.reading.sources import DEFAULT_LIMITS, Limits, Source
from settlement.reading.tables import Table

_Key = TypeVar("_Key", bound=Hashable)

_ROW_TYPES = {files.BIDS.name: Bid, files.DEMAND.name: Demand, files.BORDERS.name: Border}
_FOLDER = Kinds(files.FOLDER_FILES, "bids.csv, demand.csv, borders.csv or parameters.csv")
# Bids have an id and a volume too. Knowing them keeps them from being taken for awards.
_RESULT = Kinds(
    (files.AWARDS, files.EXCHANGES, files.PRICES, files.SHORTAGES, files.BIDS, files.BORDERS),
    "awards.csv or exchanges.csv",
)


def read_folder(
    sources: Iterable[Source], *, currency: str = "EUR", limits: Limits = DEFAULT_LIMITS
) -> tuple[Folder, tuple[Fault, ...]]:
    """Return the folder and the warnings, or raise BadInput with the faults of all the files."""
    reader = _AuctionReader(currency, limits)
    reader.read(sources, named_files_win=True)
    report = reader.report
    if not report.faults and not reader.first_files.keys() & {"bids", "demand"}:
        report.refuse("Neither bids nor demand were found. Give bids.csv and demand.csv.")
        report.faults += report.warnings
    report.raise_if_refused()
    parameters = {name: value for name, (value, _) in reader.parameters.items()}
    rows = {name: tuple(kept) for name, kept in reader.rows.items()}
    return Folder(parameters=parameters, **rows), tuple(report.warnings)


def read_selection(
    sources: Iterable[Source], *, limits: Limits = DEFAULT_LIMITS
) -> tuple[dict[str, int], dict[Exchange, int]]:
    """Return the watts that each bid won, and those exchanged, as `adopt` takes them."""
    reader = _SelectionReader(limits)
    reader.read(sources, named_files_win=True)
    if not reader.report.faults and not reader.has_awards:
        reader.report.refuse("No awards were found. Give awards.csv, with the columns id and mw.")
    reader.report.raise_if_refused()
    return reader.won_w, reader.exchanges_w


class _AuctionReader(FolderReader):
    def __init__(self, currency: str, limits: Limits) -> None:
        super().__init__(_FOLDER, currency, limits)
        self.rows: dict[str, list[Any]] = {name: [] for name in _ROW_TYPES}
        self.parameters: Parameters = {}
        self.first_files: dict[str, str] = {}

    def take(self, table: Table, place: Place, findings: Findings) -> None:
        if table.spec is PARAMETERS:
            add_parameters(table, self.parameters, findings)
            return
        name = table.spec.name
        first = self.first_files.setdefault(name, table.file)
        if table.spec is files.BIDS and first != table.file:
            findings.warn(f"Its bids count as having arrived after those of {first}.")
        records = check_intervals(table, HOUR_S, self.limits, findings).records()
        row_type = _ROW_TYPES[name]
        self.rows[name] += [row_type(**record) for record in records]


class _SelectionReader(FolderReader):
    def __init__(self, limits: Limits) -> None:
        super().__init__(_RESULT, "EUR", limits)
        self.has_awards = False
        self.won_w: dict[str, int] = {}
        self.exchanges_w: dict[Exchange, int] = {}
        self._origins: dict[Hashable, Origin] = {}

    def take(self, table: Table, place: Place, findings: Findings) -> None:
        if table.spec is files.AWARDS:
            self.has_awards = True
            for row in table.records():
                self._keep(self.won_w, row["id"], row, findings)
        elif table.spec is files.EXCHANGES:
            for row in on_step(table, ("start",), HOUR_S, findings).records():
                key = (row["from_zone"], row["to_zone"], row["product"], row["start"])
                self._keep(self.exchanges_w, key, row, findings)

    def _keep(
        self, kept_w: dict[_Key, int], key: _Key, row: dict[str, Any], findings: Findings
    ) -> None:
        origin = self._origins.setdefault(key, row["origin"])
        if (earlier_w := kept_w.setdefault(key, row["w"])) != row["w"]:
            message = (
                f"This is {format_trimmed(row['w'])} MW here, but {format_trimmed(earlier_w)} MW "
                f"in {origin}. Keep one."
            )
            findings.refuse(message, row["origin"].row, "mw")
