import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from portal.core.imports.operations import process_import, undo_import
from portal.core.refusals import Conflict, Refused
from portal.invoices.models import BankEntry, Payment
from portal.invoices.payments.assigning import assign_entry, dismiss_entry, reopen_entry
from portal.invoices.payments.paying import reverse_payment
from settlement.money import format_cents
from tests.bank import camt, confirm, detail, entry, preview, store, table
from tests.closing import monday
from tests.market import NOW, listed
from tests.portal.invoices.paying import lasting_market  # noqa: F401


def outcomes():
    return [(e.state, e.problem, e.rest_cents) for e in BankEntry.objects.order_by("pk")]


def paid(market):
    return market.debit.open_cents - market.open()


def undo(market, upload):
    undo_import(actor=market.staff, import_id=upload.pk, reason="Wrong file", now=NOW)


def test_a_statement_settles_an_invoice_and_a_payout_once_it_is_confirmed(market):
    debit, payout = market.debit, market.payout
    start, end = debit.reference[:7], debit.reference[7:]
    broken = f"<RmtInf><Ustrd>Uke 19 {start}</Ustrd><Ustrd>{end}</Ustrd></RmtInf>"
    upload = preview(
        market,
        camt(
            entry(format_cents(debit.open_cents), detail(more=broken)),
            entry(format_cents(payout.open_cents), detail(payout.reference), way="DBIT"),
            iban=market.tso.iban,
        ),
    )
    assert [change["where"] for change in upload.preview["changes"]] == ["Alpha", "Beta"]
    assert outcomes() == []
    confirm(market, upload)
    assert market.open() == market.open(payout) == 0 and outcomes() == [("matched", "", 0)] * 2


def test_what_does_not_fit_is_kept_and_says_why(market):
    reference, total = market.debit.reference, market.debit.open_cents
    rows = (1, "Thanks"), (2, reference, "SEK"), (-3, reference), (total + 4, reference)
    store(market, table(*rows, (5, reference)))
    problems = ["unknown", "currency", "direction", "excess", "settled"]
    assert outcomes() == [("unmatched", why, cents) for cents, why in enumerate(problems, 1)]
    assert market.open() == 0


def test_a_booking_that_the_bank_takes_back_pays_nothing(market):
    back = entry("1", detail(market.debit.reference), more="<RvslInd>true</RvslInd>")
    store(market, camt(back))
    assert outcomes() == [("unmatched", "returned", 100)]


def test_one_booking_pays_several_invoices_only_if_it_is_their_sum(market):
    later = market.invoice(market.issued_week(monday(1)))
    text, total = f"{market.debit.reference} {later.reference}", market.open() + later.open_cents
    store(market, table((total - 1, text), (total, text)))
    assert outcomes() == [("unmatched", "several", total - 1), ("matched", "", 0)]
    assert market.open() == market.open(later) == 0


def test_a_part_that_was_entered_by_hand_does_not_count_twice(market):
    market.pay(100)
    store(market, table((100, market.debit.reference)))
    assert paid(market) == 100 and outcomes() == [("unmatched", "by_hand", 100)]


def test_a_repeated_or_overlapping_file_adds_only_what_is_new(market):
    rows = [(100, market.debit.reference), (100, market.debit.reference), (7, "Unknown")]
    store(market, table(*rows))
    assert store(market, table(*rows)).counts == {"added": 0, "replaced": 0, "repeated": 3}
    assert paid(market) == 200
    store(
        market, table(*rows[1:], (50, market.debit.reference)), table((50, market.debit.reference))
    )
    assert paid(market) == 250 and len(outcomes()) == 4


def test_a_booking_is_known_again_in_another_format_and_told_apart_by_the_banks_id(market):
    named = detail(market.debit.reference)
    store(market, camt(entry("1", named, bank_id="A"), kind="054.001.02"))
    store(market, camt(entry("1", bank_id="A")), table((100, f"Week 19 {market.debit.reference}")))
    assert paid(market) == 100 and len(outcomes()) == 1
    store(market, camt(entry("1", named, bank_id="B")))
    assert paid(market) == 200


def test_a_preview_that_no_longer_holds_stores_nothing(market):
    upload = preview(market, table((market.open(), market.debit.reference)))
    market.pay(1)
    assert confirm(market, upload).was_outdated and outcomes() == []


def test_another_account_needs_consent_and_a_day_to_come_is_refused(market):
    with pytest.raises(Refused, match="not the one on the invoices"):
        confirm(market, preview(market, camt(entry("1"), iban="SE0000000000000000000000")))
    early = preview(market, table((1, "A")).replace("2026-05-28", "2026-06-26"))
    assert "has not come yet" in early.faults[0]["message"]


def test_an_entry_stands_until_every_import_of_it_is_undone(market):
    shared, own = (100, market.debit.reference), (50, market.debit.reference)
    first, second = store(market, table(shared, own)), store(market, table(shared))
    undo(market, first)
    assert paid(market) == 100
    undo(market, second)
    assert paid(market) == 0 and {state for state, *_ in outcomes()} == {"undone"}
    store(market, table(shared))
    assert paid(market) == 100


def test_staff_assign_a_part_and_dismiss_the_rest_and_can_take_both_back(market):
    store(market, table((500, "Thanks")))
    about = {"actor": market.staff, "entry_id": BankEntry.objects.get().pk, "now": NOW}
    with pytest.raises(Refused, match="the same way"):
        assign_entry(invoice_id=market.payout.pk, **about)
    with pytest.raises(Refused, match="left of the entry"):
        assign_entry(invoice_id=market.debit.pk, amount_cents=501, **about)
    assign_entry(invoice_id=market.debit.pk, amount_cents=300, **about)
    dismiss_entry(reason="Sent back", **about)
    assert paid(market) == 300 and outcomes() == [("dismissed", "unknown", 200)]
    with pytest.raises(Conflict):
        assign_entry(invoice_id=market.debit.pk, **about)
    reopen_entry(**about)
    payment_id = Payment.objects.get().pk
    reverse_payment(actor=market.staff, payment_id=payment_id, reason="Not theirs", now=NOW)
    assert paid(market) == 0 and outcomes() == [("unmatched", "reversed", 500)]


def test_the_api_imports_a_file_and_assigns_what_is_left(market):
    api, file = market.api(), SimpleUploadedFile("bank.csv", table((500, "Thanks")).encode())
    pk = api.post("/api/v1/imports/", {"kind": "payments", "files": file}).json()["id"]
    process_import(pk)
    api.post(f"/api/v1/imports/{pk}/confirm/")
    process_import(pk)
    [left] = listed(api, "bank-entries/?state=unmatched")
    url, body = f"/api/v1/bank-entries/{left['id']}/assign/", {"invoice_id": market.debit.pk}
    assert api.post(url, body, format="json").json()["state"] == "matched" and paid(market) == 500
