"""Reads an upload that holds one kind of table, such as bids or metering points."""

from settlement.faults import Fault, Origin, Report
from settlement.progress import Progress, silent
from settlement.reading.archives import Unpacker
from settlement.reading.columns import TableSpec
from settlement.reading.findings import Findings, refusal
from settlement.reading.headers import find_header, warn_of_unknown
from settlement.reading.sheets import sheets_of
from settlement.reading.sources import DEFAULT_LIMITS, Limits, Source
from settlement.reading.tables import Table, read_table
from settlement.reading.words import listed, printable


def read_upload(
    source: Source,
    spec: TableSpec,
    *,
    currency: str = "EUR",
    limits: Limits = DEFAULT_LIMITS,
    progress: Progress = silent,
    collecting: Report | None = None,
) -> tuple[Table, tuple[Fault, ...]]:
    """Return the one table in the upload that fits `spec`, and the warnings, or raise BadInput.

    With `collecting`, faults in rows go there and the other rows are returned, so that the caller
    can add its own faults and name them all at once.
    """
    report = collecting or Report()
    with Unpacker(limits) as unpacker:
        sheets = [sheet for file in unpacker.expand(source) for sheet in sheets_of(file, unpacker)]
        if not sheets:
            raise refusal("The file is empty. Export it again.", printable(source.name))
        headers = [(sheet, find_header(sheet, spec)) for sheet in sheets if not sheet.hidden]
        fitting = [sheet.name for sheet, header in headers if not header.missing]
        if len(fitting) > 1:
            raise refusal(f"Its table is also in {listed(fitting[1:5])}. Keep one.", fitting[0])
        chosen, header = min(headers, key=lambda pair: len(pair[1].missing))
        for sheet in sheets:
            if sheet is not chosen:
                report.warn("This table is not used.", Origin(sheet.name))
        findings = Findings(chosen.name)
        warn_of_unknown(header, findings)
        table = read_table(chosen, header, findings, currency=currency, progress=progress)
    findings.add_to(report)
    if collecting is None:
        report.raise_if_refused()
    return table, tuple(report.warnings)
