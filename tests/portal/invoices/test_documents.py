"""An invoice's files, as the pages and the API hand them out."""

import io
import zipfile
from datetime import timedelta

import pytest
import time_machine
from openpyxl import load_workbook
from pypdf import PdfReader

from portal.core.tasks import run_due_work
from portal.invoices.documents import files
from portal.invoices.extras import add_extra
from portal.invoices.models import InvoiceFile
from portal.markets.registers import change_billing
from portal.sandbox import papers
from tests.closing import MONDAY, ClosingMarket, moment
from tests.market import NOW, Market
from tests.portal.site.lasting import lasting_data

EXTENSIONS = ("pdf", "xml", "xlsx")


@pytest.fixture(scope="module")
def market(django_db_setup, django_db_blocker):
    """Alpha's invoice is issued, and Beta's credit note is a draft."""
    with lasting_data(django_db_blocker):
        market = ClosingMarket()
        add_extra(
            actor=market.staff,
            party_id=market.party("Alpha").pk,
            role="brp",
            kind="manual",
            text="=1+1",
            amount_cents=1_001,
            currency="EUR",
            reason="Test",
            now=moment(MONDAY),
        )
        market.week = week = market.drafted_week()
        market.issue(week, [market.invoice(week)])
        market.issued, market.draft = market.invoice(week), market.invoice(week, "Beta")
        yield market


def _url(invoice, extension):
    return f"/invoices/{invoice.pk}/invoice.{extension}"


def _fetched(client, invoice, prefix=""):
    answers = {e: client.get(prefix + _url(invoice, e)) for e in EXTENSIONS}
    assert [answer.status_code for answer in answers.values()] == [200] * 3
    return {extension: answer.content for extension, answer in answers.items()}


def _words(pdf):
    return " ".join(PdfReader(io.BytesIO(pdf)).pages[0].extract_text().split())


def test_the_page_leads_to_the_files_that_the_api_gives(market):
    invoice, browser = market.issued, market.browser("Alpha")
    page = browser.get(invoice.get_absolute_url()).text
    assert all(_url(invoice, extension) in page for extension in EXTENSIONS)
    assert _fetched(browser, invoice) == _fetched(market.api("Alpha"), invoice, "/api/v1")
    answer = market.api().get(f"/api/v1{_url(invoice, 'pdf')}", HTTP_ACCEPT="application/pdf")
    assert answer["Content-Disposition"] == 'attachment; filename="invoice-SE-1.pdf"'
    total = " ".join(invoice.sum_label(-invoice.total_cents).split())
    assert f"Alpha pays {total} to Test Grid SE by 28 May 2026" in _words(answer.content)


def test_no_other_company_or_tso_gets_them(market):
    for client in (market.browser("Beta"), Market("no-2026").browser()):
        assert {client.get(_url(market.issued, e)).status_code for e in EXTENSIONS} == {404}


def test_a_draft_is_a_marked_pdf_for_staff_alone(market):
    staff, draft = market.browser(), market.draft
    assert "Preview the PDF" in staff.get(draft.get_absolute_url()).text
    words = _words(staff.get(_url(draft, "pdf")).content)
    assert "Draft credit note" in words and "must not be paid" in words and "Beta" in words
    assert {staff.get(_url(draft, e)).status_code for e in ("xml", "xlsx")} == {404}
    assert market.browser("Beta").get(_url(draft, "pdf")).status_code == 404


@pytest.mark.rule("INV-3")
def test_neither_time_nor_new_details_change_a_byte(market):
    before = _fetched(market.browser(), market.issued)
    details = papers.details("SE", 901)
    billing = {name: details[name] for name in ("address", "vat_number", "iban", "bic")}
    change_billing(actor=market.staff, now=NOW, **billing)
    with time_machine.travel(NOW + timedelta(days=400)):
        assert _fetched(market.browser(), market.issued) == before
    assert not InvoiceFile.objects.exists()


@pytest.mark.rule("INV-3")
def test_stored_files_outlast_a_new_layout(market, monkeypatch):
    before = _fetched(market.browser(), market.issued)
    run_due_work(market.week.drafted_at)
    for extension in EXTENSIONS:
        monkeypatch.setitem(files.WRITERS, extension, lambda content: b"A new layout")
    files.store_files(NOW)
    assert _fetched(market.browser(), market.issued) == before
    assert InvoiceFile.objects.count() == 3


def test_a_tick_stores_a_few_and_then_costs_one_query(
    market, monkeypatch, django_assert_num_queries
):
    market.issue(market.week)
    monkeypatch.setattr(files, "STORED_PER_TICK", 1)
    for count in (3, 6):
        files.store_files(NOW)
        assert InvoiceFile.objects.count() == count
    with django_assert_num_queries(1):
        files.store_files(NOW)


def test_an_invoice_that_cannot_be_written_holds_up_no_other(market, monkeypatch, caplog):
    market.issue(market.week)
    monkeypatch.setattr(files, "STORED_PER_TICK", 1)
    monkeypatch.setitem(files.WRITERS, "xlsx", lambda own: bytes(1 // own.invoice.is_payout))
    files.store_files(NOW)
    assert {file.invoice for file in InvoiceFile.objects.all()} == {market.draft}
    assert "could not be written" in caplog.text


def test_the_workbook_adds_up_from_days_to_lines_to_the_total(market):
    book = load_workbook(io.BytesIO(_fetched(market.browser(), market.issued)["xlsx"]))
    lines, days = (
        [dict(zip(next(book[name].values), row, strict=True)) for row in [*book[name].values][1:]]
        for name in ("Lines", "Days")
    )
    assert round(sum(line["amount"] for line in lines) * 100) == market.issued.net_cents
    assert round(dict(book["Summary"].values)["Total"] * 100) == market.issued.total_cents
    imbalance = lines[0]
    own = [day for day in days if day["line"] == imbalance["line"]]
    assert [day["day"].date() for day in own] == [MONDAY + timedelta(n) for n in range(7)]
    assert {(day["quantity"], day["amount"]) for day in own} == {(9.6, imbalance["amount"] / 7)}
    manual = book["Lines"].cell(len(lines) + 1, 4)
    assert (manual.value, manual.data_type) == ("=1+1", "s")


def test_staff_get_all_that_is_issued_of_a_week_in_one_zip(market, monkeypatch):
    page, path = (f"{at}/weeks/{market.week.pk}/invoices.zip" for at in ("", "/api/v1"))
    assert page in market.browser().get(market.week.get_absolute_url()).text
    packed = market.browser().get(page).content
    with zipfile.ZipFile(io.BytesIO(packed)) as archive:
        found = {name: archive.read(name) for name in archive.namelist()}
    single = _fetched(market.browser(), market.issued)
    assert found == {f"invoice-SE-1.{extension}": own for extension, own in single.items()}
    assert market.api("Alpha").get(path).status_code == 403

    monkeypatch.setattr(files, "MOST_WRITTEN_FOR_A_ZIP", 0)
    assert market.api().get(path).status_code == 409
    assert "still being made" in market.browser().get(page, follow=True).text
    files.store_files(NOW)
    assert market.api().get(path).content == packed
