import io

import pytest
from pypdf import PdfReader

from portal.invoices.documents.pdf import invoice_pdf
from tests.portal.invoices.specimens import LONG_NAME, MARKUP, VARIETIES


def _pages(variety):
    pages = PdfReader(io.BytesIO(invoice_pdf(VARIETIES[variety]()))).pages
    return ["".join(page.extract_text().split()) for page in pages]


def _lacking(page, *words):
    return [own for own in words if "".join(own.split()) not in page]


@pytest.mark.parametrize(
    ("variety", "words"),
    [
        (
            "debit",
            [
                *("Invoice 41", "26 May 2026", "Week 19, 2026", "4 May 2026 – 10 May 2026"),
                *("Alpha pays 2 567.75 EUR to Test Grid SE by 28 May 2026.", "RF39 SE00 0000 41"),
                *("Sales (you pay)", "7.123457 MWh ≈ 283.01 25% 2 016.01", "Sales, total 2 054.20"),
                *("25% 2 054.20 513.55", "DEMOSE00", "Example Street 900", "Page 1 of 1"),
            ],
        ),
        (
            "payout",
            [
                *("Credit note 41", "Test Grid SE pays 2 472.28 EUR to Alpha", "Your IBAN"),
                *("Sales, total -38.19", "Purchases (you receive)", "Purchases, total 2 016.01"),
            ],
        ),
        ("reversed payout", ["Invoice 41", "Reverses credit note 40", "The VAT rate was wrong."]),
        ("reverse charge", ["Reverse charge: the recipient accounts for the VAT.", "Denmark"]),
        ("fine", ["Exempt from VAT"]),
        ("zero total", ["Nothing is to be paid."]),
        ("negative quantities", ["Correction of week 17, 2026"]),
        ("odd characters", [MARKUP]),
        ("a payee of whom little is known", ["You receive 1.25 EUR"]),
        ("a Greek buyer", ["Άλφα"]),
    ],
)
def test_it_says_what_an_invoice_must(variety, words):
    [page] = _pages(variety)
    assert _lacking(page, *words) == []
    assert "DRAFT" not in page


def test_every_page_has_the_columns_and_its_number():
    pages = _pages("several pages")
    assert len(pages) > 2
    for number, page in enumerate(pages, 1):
        assert _lacking(page, "Invoice 41", "Amount (EUR)", f"Page {number} of {len(pages)}") == []
    assert _lacking(pages[0], LONG_NAME, "Kárášjohka", "987 654 321.09") == []
