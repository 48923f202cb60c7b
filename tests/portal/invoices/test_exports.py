"""Payouts for the bank, and the ledger for bookkeeping."""

import csv
import io
from collections import Counter
from datetime import date, timedelta
from decimal import Decimal

import pytest
import time_machine
from lxml import etree
from openpyxl import load_workbook

from portal.invoices.crediting import credit_invoice
from portal.invoices.extras import add_extra
from portal.invoices.models import Invoice
from portal.invoices.payments.paying import record_payment, reverse_payment
from portal.markets.models import Tso
from portal.parties.bank import open_first_account, request_bank_change, verify_bank_change
from portal.sandbox import papers
from tests.closing import MONDAY, ClosingMarket, moment
from tests.market import Market, listed
from tests.portal.site.lasting import lasting_data

ISSUED_ON, DUE_ON = date(2026, 5, 26), date(2026, 5, 29)
AT = moment(ISSUED_ON, 10)
BETAS, NEW = papers.account("SE", 2), papers.account("SE", 3)


@pytest.fixture(scope="module")
def market(django_db_setup, django_db_blocker):
    """Alpha pays. Beta receives, and so does Gamma, which has no bank account."""
    with lasting_data(django_db_blocker):
        market = ClosingMarket()
        for name, account in (("Alpha", papers.account("SE", 1)), ("Beta", BETAS)):
            open_first_account(market.party(name), actor=market.staff, now=AT, **account)
        for name, kind, cents in (
            ("Gamma", "manual", 10_002),
            ("Alpha", "fine", -50_000),
            ("Alpha", "manual", 2),
        ):
            add_extra(
                actor=market.staff,
                party_id=market.party(name).pk,
                role="brp",
                kind=kind,
                text="=1+1",
                amount_cents=cents,
                currency="EUR",
                reason="Test",
                now=moment(MONDAY),
            )
        market.week = week = market.drafted_week()
        market.issue(week)
        market.debit, market.note = market.invoice(week), market.invoice(week, "Beta")
        yield market


@pytest.fixture(autouse=True)
def _on_the_day_of_issue():
    with time_machine.travel(AT, tick=False):
        yield


def _pay(market, invoice, cents, day=ISSUED_ON, **more):
    what = {"invoice_id": invoice.pk, "amount_cents": cents, "paid_on": day}
    return record_payment(actor=market.staff, now=moment(day, 12), **what, **more)


def _credit(market, invoice):
    return credit_invoice(actor=market.staff, invoice_id=invoice.pk, reason="Wrong", now=AT)


def _pain(market, query=""):
    answer = market.api().get(f"/api/v1/payouts.xml{query}")
    assert answer.status_code == 200, answer.content
    return etree.fromstring(answer.content)


def _all(root, path):
    return [e.text for e in root.iterfind(".//" + "/".join(f"{{*}}{s}" for s in path.split("/")))]


def _rows(answer):
    assert answer.status_code == 200, answer.content
    return list(csv.DictReader(io.StringIO(answer.content.decode("utf-8-sig"))))


def _payout(market, name):
    return next((row for row in listed(market.api(), "payouts/") if row["party"] == name), None)


def _figure(cents):
    return str(Decimal(cents).scaleb(-2))


def test_the_banks_files_pay_what_is_open_on_its_due_day(market):
    _pay(market, market.note, 100)
    root, amount = _pain(market, f"?due_on={DUE_ON}"), _figure(market.note.total_cents - 100)
    assert _all(root, "InstdAmt") * 2 == _all(root, "CtrlSum") == [amount] * 2
    assert _all(root, "NbOfTxs") == ["1", "1"]
    assert _all(root, "EndToEndId") == _all(root, "CdtrRefInf/Ref") == [market.note.reference]
    assert _all(root, "IBAN") == [market.tso.iban, BETAS["iban"]]
    assert _all(root, "ReqdExctnDt/Dt") == [str(DUE_ON)]
    [row] = _rows(market.api().get("/api/v1/payouts.csv"))
    assert list(row.values()) == [
        *(*_all(root, "InstrId"), str(DUE_ON), "Beta", BETAS["iban"], BETAS["bic"]),
        *(amount, "EUR", market.note.reference),
    ]
    for extension in ("xml", "csv"):
        on_the_page = market.browser().get(f"/invoices/exports/payouts.{extension}")
        assert on_the_page.content == market.api().get(f"/api/v1/payouts.{extension}").content


def test_a_file_fetched_again_has_the_same_ids_and_no_day_in_the_past(market):
    def ids(root):
        return [_all(root, name) for name in ("MsgId", "PmtInfId", "InstrId", "EndToEndId")]

    first = ids(_pain(market))
    assert max(len(own) for [own] in first) <= 35
    with time_machine.travel(moment(date(2026, 6, 2))):
        later = _pain(market)
    assert ids(later) == first and _all(later, "ReqdExctnDt/Dt") == ["2026-06-02"]
    _pay(market, market.note, 1)
    assert ids(_pain(market))[0] != first[0]


def test_there_is_no_file_without_a_payout_or_an_account_to_pay_from(market):
    api = market.api()
    assert api.get("/api/v1/payouts.xml?due_on=2026-05-28").status_code == 422
    assert api.get("/api/v1/payouts.xml?due=2026-05-28").status_code == 400
    Tso.objects.update(iban="")
    assert "IBAN" in api.get("/api/v1/payouts.xml").json()["detail"]
    _pay(market, market.note, market.note.total_cents)
    page = market.browser().get("/invoices/exports/payouts.csv", follow=True)
    assert "so there is no file" in page.text


def test_one_without_an_account_is_listed_as_left_out(market):
    gammas = _payout(market, "Gamma")
    assert gammas["state"] == "held" and "no confirmed bank account" in gammas["remark"]
    browser = market.browser()
    page = browser.get("/invoices/exports/").text
    assert gammas["remark"] in page and "1 credit note is left out" in page
    assert gammas["remark"] in browser.get("/invoices/exports/?download=csv").text
    assert _all(_pain(market), "Cdtr/Nm") == ["Beta"]


def test_the_account_in_force_is_paid_with_a_warning_if_it_is_new(market):
    assert _payout(market, "Beta")["state"] == "included"
    change = request_bank_change(actor=market.actor("Beta"), now=AT, **NEW)
    assert "waits to be confirmed" in _payout(market, "Beta")["remark"]
    assert _all(_pain(market), "CdtrAcct/Id/IBAN") == [BETAS["iban"]]
    verify_bank_change(actor=market.staff, account_id=change.pk, reason="Called them", now=AT)
    row = _payout(market, "Beta")
    assert row["state"] == "review" and BETAS["iban"] in row["remark"]
    assert _all(_pain(market), "CdtrAcct/Id/IBAN") == [NEW["iban"]]


def test_a_credit_note_that_is_being_reversed_is_not_paid(market):
    reversal = _credit(market, market.note)
    assert _payout(market, "Beta")["remark"] == "Its reversal waits to be released."
    market.issue(market.week, [reversal], AT)
    assert _payout(market, "Beta") is None


def test_a_refund_is_not_paid_while_it_can_still_be_set_off(market):
    _pay(market, market.debit, 700)
    market.issue(market.week, [_credit(market, market.debit)], AT)
    refund = _payout(market, "Alpha")
    assert (refund["amount"], refund["state"]) == ("7.00", "held")
    with time_machine.travel(AT + timedelta(days=1)):
        assert _payout(market, "Alpha")["state"] == "included"


def test_a_refund_of_a_payment_that_was_reversed_is_not_paid(market):
    payment = _pay(market, market.debit, 700)
    market.issue(market.week, [_credit(market, market.debit)], AT)
    reverse_payment(actor=market.staff, payment_id=payment.pk, reason="Bounced", now=AT)
    with time_machine.travel(AT + timedelta(days=1)):
        assert _payout(market, "Alpha") is None


def _ledger(market, first_day="2026-05-01", last_day="2026-06-30"):
    return _rows(market.api().get(f"/api/v1/ledger.csv?first_day={first_day}&last_day={last_day}"))


def _balances(rows, column):
    cents = Counter()
    for row in rows:
        cents[row[column]] += int(100 * (Decimal(row["debit"] or 0) - Decimal(row["credit"] or 0)))
    return cents


def test_the_ledger_balances_and_agrees_with_the_invoices(market):
    _pay(market, market.debit, 1_000)
    _pay(market, market.debit, 300, source="collateral")
    bounced = _pay(market, market.debit, 50)
    reverse_payment(actor=market.staff, payment_id=bounced.pk, reason="Bounced", now=AT)
    _pay(market, market.note, 400)
    _credit(market, market.note)
    market.issue(market.week, now=AT)

    rows, issued = _ledger(market), Invoice.objects.issued().with_open()
    assert len(issued) == 5 and set(_balances(rows, "voucher").values()) == {0}
    for invoice in issued:
        own = _balances([row for row in rows if row["number"] == str(invoice.number)], "account")
        assert own["sales"] + own["purchases"] == invoice.net_cents
        assert own["output_vat"] + own["input_vat"] == invoice.vat_cents
        owed = -own["payables"] if invoice.is_payout else own["receivables"]
        assert owed == invoice.open_cents
    accounts = _balances(rows, "account")
    assert (accounts["bank"], accounts["collateral"], accounts["set_off"]) == (600, 300, 0)
    taxed = _balances([row for row in rows if row["vat_category"] == "S"], "account")
    assert taxed["sales"] < 0 < taxed["purchases"]
    assert abs(taxed["output_vat"] - taxed["sales"] / 4) < len(issued)
    assert abs(taxed["input_vat"] - taxed["purchases"] / 4) < len(issued)


@pytest.mark.parametrize(("second", "month"), [(-1, "05"), (0, "06")])
def test_a_reversed_payment_is_booked_on_the_market_day_of_its_reversal(market, second, month):
    payment = _pay(market, market.debit, 50)
    now = moment(date(2026, 6, 1), 0, second=second)
    reverse_payment(actor=market.staff, payment_id=payment.pk, reason="Bounced", now=now)
    may, june = _ledger(market, last_day="2026-05-31"), _ledger(market, first_day="2026-06-01")
    assert may + june == _ledger(market)
    bank = [(r["day"][5:7], r["debit"], r["credit"]) for r in may + june if r["account"] == "bank"]
    assert bank == [("05", "0.50", ""), (month, "", "0.50")]


def test_the_page_and_the_api_give_one_ledger_in_which_text_stays_text(market):
    browser, page = market.browser(), "/invoices/exports/ledger/"
    rows = _rows(browser.get(f"{page}?download=csv"))
    assert rows == _ledger(market) and "'=1+1" in {row["text"] for row in rows}
    sheet = load_workbook(io.BytesIO(market.api().get("/api/v1/ledger.xlsx").content)).active
    assert [cell.value for cell in sheet["B"][1:]] == [row["voucher"] for row in rows]
    total = browser.get(page).context["turnovers"][-1]
    assert total.debit_cents == total.credit_cents > 0


def test_a_period_runs_forwards_and_for_at_most_366_days(market):
    def status(last_day):
        query = f"first_day=2026-01-01&last_day={last_day}"
        page = market.browser().get(f"/invoices/exports/ledger/?{query}&download=csv")
        answer = market.api().get(f"/api/v1/ledger.csv?{query}")
        assert (answer.status_code == 200) == (answer.content == page.content)
        return answer.status_code

    days = ("2025-12-31", "2026-01-01", "2027-01-01", "2027-01-02")
    assert [status(day) for day in days] == [422, 200, 200, 422]


def test_the_exports_are_for_the_tsos_own_staff(market):
    paths = ("payouts/", "payouts.xml", "payouts.csv", "ledger.csv", "ledger.xlsx")
    assert {market.api("Beta").get(f"/api/v1/{path}").status_code for path in paths} == {403}
    norway = Market("no-2026")
    assert listed(norway.api(), "payouts/") == _ledger(norway) == []


@pytest.mark.parametrize("page", ["/invoices/exports/", "/invoices/exports/ledger/"])
def test_each_column_sorts_and_no_day_breaks_a_page(market, page):
    browser = market.browser()
    queries = [{"sort": column.name} for column in browser.get(page).context["table"].columns]
    for day in ("\0", "1990-01-01", "2100-12-31"):
        queries.append(dict.fromkeys(("due_on", "first_day", "last_day"), day))
    assert {browser.get(page, query).status_code for query in queries} == {200}
