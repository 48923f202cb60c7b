"""Reads what a bank says was booked: ISO 20022 documents and tables, also in a zip."""

import re
from typing import NamedTuple

from settlement.billing.bookings import AMOUNT, Booking
from settlement.billing.camt import read_camt
from settlement.faults import Report
from settlement.periods import delivery_day
from settlement.reading.archives import Unpacker
from settlement.reading.columns import TableSpec, TextColumn, TimeColumn
from settlement.reading.sheets import head_text
from settlement.reading.sources import DEFAULT_LIMITS, Limits, Source
from settlement.reading.uploads import read_upload
from settlement.reading.words import quoted
from settlement.reading.xml_documents import parse_xml


def _optional(name: str, *aliases: str) -> TextColumn:
    return TextColumn(name, required=False, default="", aliases=aliases)


SPEC = TableSpec(
    "payments",
    (
        TimeColumn("day", aliases=("date", "booking date", "bokföringsdag", "datum", "dato")),
        AMOUNT,
        TextColumn("currency", aliases=("valuta",)),
        _optional("reference", "referens", "referanse"),
        _optional("message", "text", "meddelande", "melding", "tekst"),
        _optional("counterparty", "name", "namn", "navn"),
        _optional("bank_id", "transaction id", "archive id"),
    ),
)
HEADER = [column.name for column in SPEC.columns]


class BankFile(NamedTuple):
    name: str
    is_table: bool
    bookings: list[Booking]
    ibans: set[str]


def read_bank_files(
    source: Source, report: Report, limits: Limits = DEFAULT_LIMITS
) -> list[BankFile]:
    """Add the faults of single entries to `report`, and raise BadInput for those of a file."""
    files = []
    with Unpacker(limits) as unpacker:
        for file in unpacker.expand(source):
            is_table = not head_text(file).lstrip().startswith("<")
            if is_table:
                bookings, ibans = _read_table(file, report, limits), set[str]()
            else:
                bookings, ibans = read_camt(parse_xml(file, limits), file.name, report)
            moved = [booking for booking in bookings if booking.amount_cents]
            files.append(BankFile(file.name, is_table, moved, ibans))
    return files


def _read_table(source: Source, report: Report, limits: Limits) -> list[Booking]:
    bookings = []
    for row in read_upload(source, SPEC, limits=limits, collecting=report)[0].records():
        if not re.fullmatch("[A-Z]{3}", currency := row["currency"].upper()):
            message = f"{quoted(row['currency'])} is no currency. Use a code such as EUR."
            report.refuse(message, row["origin"], "currency")
        bookings.append(
            Booking(
                day=delivery_day(row["day"]),
                amount_cents=row["amount"],
                currency=currency,
                text=f"{row['reference']} {row['message']}".strip(),
                counterparty=row["counterparty"],
                bank_id=row["bank_id"],
                origin=row["origin"],
            )
        )
    return bookings
