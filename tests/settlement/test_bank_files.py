import io
import zipfile
from datetime import date

import pytest

from settlement.billing.bank_files import read_bank_files
from settlement.billing.references import possible_references
from settlement.faults import BadInput, Report
from settlement.reading.sources import Source
from tests.bank import camt, detail, entry, table

REFERENCE = "RF18539007547034"


def read(content):
    report = Report()
    data = content.encode() if isinstance(content, str) else content
    files = read_bank_files(Source.of_bytes("bank", data), report)
    report.raise_if_refused()
    return [booking for file in files for booking in file.bookings], report.warnings


def sums(content):
    return [(booking.amount_cents, booking.text) for booking in read(content)[0]]


@pytest.mark.parametrize(
    "text",
    ["rf18 5390 0754 7034", "Uke19RF18539007547034 2026", "RF 1 8-5390\xa00754.7034", "RF12 {}"],
)
def test_a_reference_is_found_however_it_is_written(text):
    assert REFERENCE in possible_references(text.format(REFERENCE))


def test_a_mistyped_reference_is_none():
    assert possible_references("RF18539007547043 ＲＦ٣٣") == []


@pytest.mark.parametrize(
    ("kind", "status", "name"),
    [
        ("053.001.02", "BOOK", "<Nm>Älv AB</Nm>"),
        ("054.001.08", "<Cd>BOOK</Cd>", "<Pty><Nm>Älv AB</Nm></Pty>"),
    ],
)
def test_old_and_new_versions_give_the_same_booking(kind, status, name):
    more = (
        f"<Refs><EndToEndId>NOTPROVIDED</EndToEndId></Refs><RltdPties><Dbtr>{name}</Dbtr>"
        "<Cdtr><Nm>The TSO</Nm></Cdtr></RltdPties>"
    )
    paid = entry("1.500", detail(REFERENCE, more=more), status=status, bank_id="A1")
    [booking], _warnings = read(camt(paid, kind=kind))
    assert (booking.day, booking.amount_cents, booking.currency) == (date(2026, 5, 28), 150, "EUR")
    assert (booking.text, booking.counterparty, booking.bank_id) == (REFERENCE, "Älv AB", "A1")


def test_a_batch_is_split_only_if_its_parts_add_up():
    parts = detail("A", "10"), detail("B", "20.5")
    assert sums(camt(entry("30.50", *parts, way="DBIT"))) == [(-1_000, "A"), (-2_050, "B")]
    assert sums(camt(entry("30.00", *parts))) == [(3_000, "A B")]


def test_what_is_not_booked_is_left_out_with_a_warning():
    [booking], [warning] = read(camt(entry("1", status="PDNG"), entry("2"), entry("0.00")))
    assert booking.amount_cents == 200 and "1 item" in warning.message


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (camt(entry("1,50")), "is no amount"),
        (camt(entry("-1.50")), "is no amount"),
        (camt(entry("1.505")), "decimals"),
        (camt(entry("1", way="")), "which way"),
        (camt(entry("1", status="")), "status"),
        (camt(entry("1")).replace(' Ccy="EUR"', ""), "currency"),
        (camt(entry("1")).replace("2026-05-28", ""), "booking day"),
        (camt(entry("1"))[:-20], "not well formed"),
        ("<Invoice/>", "no bank statement"),
        (table((100, "A", "Euro")), "no currency"),
        ("day,amount,message\n2026-05-28,1,A\n", "currency"),
    ],
)
def test_a_faulty_file_is_refused_with_the_cause(content, message):
    with pytest.raises(BadInput, match=message):
        read(content)


def test_a_nordic_table_and_a_document_can_share_a_zip():
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        rows = "Datum;Belopp;Valuta;Meddelande\n28.05.2026;−1 250,50;eur;Vecka 19\n"
        archive.writestr("a.csv", rows.encode("utf-16"))
        archive.writestr("b.xml", camt(entry("7", detail("B"))))
    assert sums(packed.getvalue()) == [(-125_050, "Vecka 19"), (700, "B")]
