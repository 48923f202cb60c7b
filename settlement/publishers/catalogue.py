"""Recognises a publisher's table by its header, and reads it."""

from dataclasses import replace

from settlement.basis.rows import Row
from settlement.progress import Progress
from settlement.publishers import energinet, esett, svk
from settlement.publishers.export import Export
from settlement.reading.findings import Findings
from settlement.reading.headers import Header, find_header
from settlement.reading.sheets import Sheet
from settlement.reading.tables import read_table
from settlement.reading.words import listed, printable, squeeze

EXPORTS = (
    esett.IMBALANCE_PRICES,
    energinet.IMBALANCE_PRICES,
    svk.DAY_AHEAD,
    svk.FCR_CAPACITY,
    svk.AFRR_CAPACITY,
    svk.MFRR_CAPACITY,
    svk.MFRR_ENERGY,
)

_NO_PARTY = "It sums whole areas, while settlement needs each BRP's own volumes in energy.csv."
# How some headings begin, what the export is, and why settlement has no use for it.
_UNUSED = (
    (("mba", "productiontotal"), "eSett's production export", _NO_PARTY),
    (("mba", "consumptiontotal"), "eSett's consumption export", _NO_PARTY),
    (("mba", "loadprofile"), "eSett's load profile export", _NO_PARTY),
    (
        ("timestart", "sekperkwh"),
        "elprisetjustnu's spot price export",
        "It names no zone and is not the market's own publication. Give day-ahead prices from "
        "eSett, Svenska kraftnät or ENTSO-E, or in day_ahead.csv.",
    ),
    (
        ("datefrom", "typeofreserves"),
        "regelleistung.net's list of bids",
        "It holds anonymous continental bids, which are not settled here.",
    ),
)


def find_export(sheet: Sheet) -> tuple[Export, Header] | None:
    for export in EXPORTS:
        header = find_header(sheet, export)
        if export.fits(header):
            return export, header
    return None


def unused_export(sheet: Sheet) -> str | None:
    """Say what a known export is and why it is not used."""
    for rows in sheet.heads.values():
        for _, cells in rows:
            words = [squeeze(cell) for cell in cells if cell[:1].isalpha()]
            for starts, name, reason in _UNUSED:
                if all(any(word.startswith(start) for word in words) for start in starts):
                    return f"This is {name}, which is not used. {reason}"
    return None


def broken_export(sheet: Sheet) -> str | None:
    """Say which export a table resembles, and which columns it lacks."""
    for export in EXPORTS:
        header = find_header(sheet, export)
        if len(header.found) >= 3 and (absent := _absent(header)) and len(absent) <= 2:
            return f"It looks like {export.name}, but lacks {listed(absent)}."
    return None


def read_export(
    sheet: Sheet,
    export: Export,
    header: Header,
    currency: str,
    findings: Findings,
    progress: Progress,
) -> tuple[list[Row], int]:
    """Return the rows that the export gives a basis, and the number of its own rows."""
    if export.only_currency not in ("", currency):
        message = f"{export.name} are in {export.only_currency}. Give the prices in {currency}."
        findings.refuse(message)
        return [], 0
    if absent := _absent(header):
        findings.warn(f"The export lacks {listed(absent)}, and is read without.", header.row)
    if currency != "EUR":
        header = _without_euros(header, export.euro_only, currency, findings)
    findings.headings = {
        name: printable(header.cells[headings[0].place])
        for name, headings in header.found.items()
        if len(headings) == 1
    }
    # No publisher groups its digits, and Mimer writes three decimals.
    table = read_table(
        sheet, header, findings, currency=currency, usual_marks=".,", progress=progress
    )
    return list(export.rows(table, findings)), len(table)


def _without_euros(
    header: Header, names: tuple[str, ...], currency: str, findings: Findings
) -> Header:
    found = dict(header.found)
    for name in names:
        if all("eur" in squeeze(header.cells[heading.place]) for heading in found[name]):
            findings.warn(f"{name} is not given in {currency}, so it is not used.", header.row)
            del found[name]
    return replace(header, found=found)


def _absent(header: Header) -> list[str]:
    return [column.name for column in header.spec.columns if column.name not in header.found]
