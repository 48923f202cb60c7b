import csv
import io
from dataclasses import replace

import pytest
from django.apps import apps
from django.core.exceptions import PermissionDenied
from django.core.files.uploadedfile import SimpleUploadedFile
from openpyxl import load_workbook

from portal.collateral.models import Deposit
from portal.core.access import ALL_RIGHTS, Right
from portal.core.imports.operations import process_import, undo_import, upload_files
from portal.core.models import Notification
from portal.core.refusals import Refused
from portal.invoices.models import Invoice
from portal.invoices.numbering import creditor_reference, next_number
from portal.invoices.payments.paying import record_payment
from portal.obligations.models import Award
from portal.opening.closing import close_loading
from portal.parties.models import Party, User
from portal.parties.operations import sign_up_company
from portal.parties.standing import standings_of
from portal.resources.models import Placement, Proposal
from tests.entry import TODAY
from tests.market import NOW, listed
from tests.portal.opening.moving import FIRST_DAY, POINTS, SHEETS, MovingMarket, changed, only

TOTALS = {
    "parties": "2",
    "agreements": "2",
    "requirements": "450000.00",
    "resources": "2",
    "metering_points": "3",
    "prequalified_mw": "12.5",
    "placements": "2",
    "deposits": "450000.50",
    "obligation_mwh": "10",
    "obligation_amount": "201.00",
    "receivable": "1234.56",
    "payable": "980.00",
}


def records():
    """How many rows each table has, but for what an upload itself leaves."""
    own = ("core.Import", "core.ImportFile", "core.AuditEntry", "opening.Receipt")
    models = [model for model in apps.get_models() if model._meta.label not in own]
    return {model._meta.label: model._default_manager.count() for model in models}


def faults(upload):
    assert upload.state == "refused", upload.faults
    return [(fault["file"], fault["row"], fault["column"]) for fault in upload.faults]


def undo(market, upload):
    undo_import(actor=market.staff, import_id=upload.pk, reason="Wrong day's figures", now=NOW)


def test_a_preview_reconciles_every_total_and_stores_nothing(
    market, django_capture_on_commit_callbacks, mailoutbox
):
    before = records()
    with django_capture_on_commit_callbacks(execute=True):
        upload = market.try_out()
    assert upload.state == "ready", upload.faults
    for column in ("control", "file", "stored"):
        assert {total["total"]: total[column] for total in upload.preview["totals"]} == TOTALS
    assert (upload.preview["to_accept"], upload.warnings, mailoutbox) == ([], [], [])
    assert records() == before


def test_loaded_parties_may_act_on_the_first_day_and_are_told_once(
    market, django_capture_on_commit_callbacks, mailoutbox
):
    Notification.objects.all().delete()
    with django_capture_on_commit_callbacks(execute=True):
        market.load()
    verdicts = [s.verdict for party in Party.objects.all() for s in standings_of(party, FIRST_DAY)]
    assert verdicts == ["May trade", "May bid"]
    awards = Award.objects.order_by("day").values_list("day__day", "auction", "amount_cents")
    assert list(awards) == [(6, "first", 10_050), (7, "first", 10_050)]
    invoices = Invoice.objects.order_by("number").values_list("number", "total_cents")
    assert list(invoices) == [(70398, -123_456), (70412, 98_000)]
    told = sorted(Notification.objects.values_list("party_id", flat=True), key=lambda pk: pk or 0)
    assert told == [None, *sorted(Party.objects.values_list("pk", flat=True))]
    assert [mail.to for mail in mailoutbox] == [["desk@alpha.example"]]


def test_loading_again_changes_nothing(market):
    market.load()
    before = records()
    again = market.load()
    assert again.counts == {"added": 0, "replaced": 0, "repeated": 18}
    assert records() == before | {"core.Notification": before["core.Notification"] + 1}


def test_a_further_part_shows_that_kvart_holds_more_than_the_file(market):
    market.load(only("parties", "standing", "deposits"))
    more = SHEETS["deposits"].splitlines()[0] + "\nAlpha,brp,cash,10,EUR,D-3,2026-06-15,\n"
    preview = market.try_out({"deposits": more, "totals": "what,value\ndeposits,10\n"}).preview
    assert [(t["control"], t["file"], t["stored"]) for t in preview["totals"]] == [
        ("10.00", "10.00", "450010.50")
    ]
    assert ["other totals" in text for text in preview["to_accept"]] == [True]


def test_a_control_total_that_is_a_cent_off_refuses_the_upload(market):
    upload = market.try_out(changed("totals", "1234.56", "1234.57"))
    assert faults(upload) == [("totals.csv", 12, "value")]
    assert "1234.56 EUR, and not to 1234.57: a difference of 0.01" in upload.faults[0]["message"]


def test_a_control_total_finds_a_sheet_that_was_left_out(market):
    sheets = {name: text for name, text in SHEETS.items() if name != "obligations"}
    assert faults(market.try_out(sheets)) == [("totals.csv", row, "value") for row in (10, 11)]


_DEPOSIT = "Alpha,brp,cash,100000.50,EUR,D-1,2021-02-15,\n"
BAD_ROWS = [
    ("parties", "Street 11,SE", "Street 11,SE9", 2, "iban", "not an IBAN"),
    ("parties", "desk@alpha.example", "desk", 2, "administrator", "e-mail address"),
    ("parties", "\nAlpha", "\nIdle,SE,,,,,,\nAlpha", 2, "party", "has no role"),
    ("standing", "250000", "5", 2, "requirement", "at least"),
    ("standing", "2021-03-15", "2021-03-15 10:00", 2, "since", "time of day"),
    ("resources", "SE3,Alpha,40", "SE3,Nobody,40", 2, "brp", "not a BRP here"),
    ("resources", "SE3,Alpha,40", "NO1,Alpha,40", 2, "zone", "this TSO's zones"),
    ("resources", POINTS[2], "9.52E+17", 4, "metering_point", "lost its last digits"),
    ("prequalifications", "0.1,10,", "0.1,41,", 2, "max_mw", "at most 40 MW"),
    ("prequalifications", "Falls", "Fjord", 2, "resource", "no resource “Fjord”"),
    ("prequalifications", "2029-02-18", "2026-02-18", 2, "last_day", "before the first"),
    ("structures", "Rapids,fcr", "Rapids,", 3, "reserve", "one of these layers"),
    ("deposits", _DEPOSIT, _DEPOSIT * 2, 3, "", "also on deposits.csv, row 2"),
    ("deposits", "Alpha,brp,cash", "Alfa,brp,cash", 2, "party", "not registered"),
    ("deposits", "EUR,D-1", "DKK,D-1", 2, "currency", "kept in EUR"),
    ("deposits", ",2027-12-31", ",", 3, "last_day", "last day of a guarantee"),
    ("obligations", "07-06 22:00", "07-05 22:00", 2, "start", "settles from 6 Jul 2026"),
    ("obligations", ",2.5,", ",13,", 2, "mw", "too much"),
    ("obligations", "first", "main", 2, "auction", "first, second, special"),
    ("obligations", "07-07 02:00", "07-06 21:00", 2, "end", "after the start"),
    ("invoices", "70412,", "70398,", 3, "", "also on invoices.csv, row 2"),
    ("invoices", "70412,", "70500,", 3, "number", "begin at 70500"),
    ("invoices", "1234.56", "-1234.56", 2, "open_amount", "0.01"),
    ("invoices", "1234.56", "1234.567", 2, "open_amount", "decimals"),
    ("invoices", "2026-06-18", "2026-06-15", 2, "due_on", "before it was issued"),
    ("invoices", "7039800017", "7.0398E+09", 2, "reference", "made a number"),
    ("invoices", "7039800017", "RF0012345", 2, "reference", "check digits"),
    ("invoices", "7039800017", creditor_reference("SE", 70500), 2, "reference", "Kvart gives"),
    ("invoices", "06-26,", "06-26,70398 00017", 3, "reference", "has this reference too"),
]


def test_a_bad_row_is_the_one_fault_named_and_nothing_of_its_upload_stays(market):
    for names in (("parties", "standing"), *((name,) for name in list(SHEETS)[2:-1])):
        before = records()
        for sheet, old, new, row, column, words in (bad for bad in BAD_ROWS if bad[0] in names):
            upload = market.try_out(only(*names) | {sheet: changed(sheet, old, new)[sheet]})
            assert faults(upload) == [(f"{sheet}.csv", row, column)], new
            assert words in upload.faults[0]["message"]
        assert records() == before
        upload = market.load(only(*names))
    assert upload.preview["to_accept"] == [
        "No control total checks these: Invoices that parties owe, Credit notes that the TSO owes."
    ]
    [opening] = listed(market.api(), "opening/")
    assert {total["total"]: total["value"] for total in opening["totals"]} == TOTALS


def test_a_fault_is_not_repeated_by_the_rows_that_rest_on_it(market):
    sheets = changed("resources", "SE3,Alpha,40", "SE3,Nobody,40")
    sheets["invoices"] = sheets["invoices"].replace("2026-06-18", "2026-06-15")
    found = faults(market.try_out(sheets))
    assert found == [("resources.csv", 2, "brp"), ("invoices.csv", 2, "due_on")]
    assert not Party.objects.exists()


def test_a_row_that_differs_from_what_is_stored_is_refused(market):
    market.load()
    for sheet, old, new, column in (
        ("parties", "Street 11", "Road 11", "address"),
        ("standing", "250000", "260000", "requirement"),
        ("prequalifications", "0.1,10,", "0.1,11,", "max_mw"),
        ("structures", "River,Falls", "Lake,Falls", "group"),
        ("deposits", "100000.50", "100000", "amount"),
        ("obligations", "20.10", "20.20", "price"),
        ("obligations", "07-07 02:00", "07-07 03:00", "end"),
        ("invoices", "brp,invoice", "brp,credit note", "kind"),
    ):
        upload = market.try_out({sheet: changed(sheet, old, new)[sheet]})
        assert faults(upload) == [(f"{sheet}.csv", 2, column)]


@pytest.mark.rule("INV-3")
def test_invoices_need_a_next_number_above_all_that_are_used(market):
    market.load(only("parties", "standing"))
    assert faults(market.try_out(only("invoices"))) == [("invoices.csv", 2, "number")]
    market.load(only("numbering", "invoices"))
    lower = {"numbering": "last_number,next_number\n1,70412\n"}
    assert faults(market.try_out(lower)) == [("numbering.csv", 2, "next_number")]


def test_an_upload_without_rows_or_with_too_many_is_refused(market, settings):
    blank = market.browser().get("/opening/template.xlsx").content
    assert "holds no row" in market.try_out({"blank.xlsx": blank}).faults[0]["message"]
    settings.KVART_OPENING_ROWS = 4
    assert market.try_out(only("parties", "standing")).state == "ready"
    upload = market.try_out(only("parties", "standing", "numbering"))
    assert "4 other rows" in upload.faults[0]["message"]


def test_the_preview_says_who_could_not_act(market):
    [warning] = market.try_out(only("parties", "standing", "deposits")).warnings
    assert warning["row"] == 3
    assert warning["message"].startswith("Älvflex may not act as BSP on 6 Jul 2026. A prequalified")


def test_a_company_that_signed_itself_up_under_the_name_has_to_be_accepted(market):
    user = User.objects.for_email("somebody@else.example")
    sign_up_company(user=user, tso_id=market.tso.pk, name="ALPHA", now=NOW)
    [text] = market.try_out().preview["to_accept"]
    assert "ALPHA is not admitted" in text
    assert "somebody@else.example" in text


def test_what_changed_after_the_preview_is_shown_again(market):
    upload = market.try_out()
    market.party("Another")
    assert (market.go_on(upload).state, upload.was_outdated) == ("ready", True)
    assert not Invoice.objects.exists()


def test_an_undo_takes_back_the_balances_so_that_others_can_be_loaded(market):
    undo(market, market.load())
    assert (Invoice.objects.count(), next_number(market.tso.pk)) == (0, 1)
    assert not Award.objects.holding().exists()
    assert set(Deposit.objects.values_list("state", flat=True)) == {"rejected"}
    again = market.load()
    assert again.counts["added"] == 7
    assert {total["total"]: total["stored"] for total in again.preview["totals"]} == TOTALS


def test_a_payment_keeps_its_import_from_being_undone(market):
    upload = market.load()
    invoice = Invoice.objects.get(number=70398)
    record_payment(
        actor=market.staff, invoice_id=invoice.pk, amount_cents=1, paid_on=TODAY, now=NOW
    )
    with pytest.raises(Refused, match="Invoice 70398 has had a payment"):
        undo(market, upload)
    assert Invoice.objects.count() == 2


def test_loading_takes_every_right_and_ends_when_it_is_closed(market):
    lesser = replace(market.staff, rights=ALL_RIGHTS - {Right.FINANCE})
    with pytest.raises(PermissionDenied, match="every right"):
        upload_files(actor=lesser, kind="opening", files=[("parties.csv", b"")], now=NOW)
    waiting = upload_files(
        actor=market.staff, kind="opening", files=[("n.csv", SHEETS["numbering"].encode())], now=NOW
    )
    close_loading(actor=market.staff, now=NOW)
    with pytest.raises(PermissionDenied, match="until they close"):
        market.try_out()
    process_import(waiting.pk, now=NOW)
    waiting.refresh_from_db()
    assert "Loading is closed" in waiting.faults[0]["message"]


def _abroad(zone, product, *names):
    """The BSP is its own BRP here. Norway takes collateral from a BRP, and Denmark none."""
    swaps = {"SE3": zone, "fcr_n": product, ",fcr\n": ",\n", ",200000": ",", "Alpha": "Älvflex"}
    swaps |= {",250000": ",250000" if zone == "NO1" else ","}
    sheets = only("standing", "resources", "prequalifications", *names)
    for old, new in swaps.items():
        sheets = {name: text.replace(old, new) for name, text in sheets.items()}
    return sheets | {"parties": "party,country\nÄlvflex,SE\n"}


def test_denmark_loads_a_contract_and_has_no_groups():
    market = MovingMarket("dk-2025")
    sheets = _abroad("DK1", "mfrr_up", "structures")
    assert faults(market.try_out(sheets)) == [("structures.csv", 2, "")]
    sheets = _abroad("DK1", "mfrr_up", "obligations")
    sheets["obligations"] = sheets["obligations"].replace("first", "special")
    market.load(sheets)
    assert sum(Award.objects.values_list("amount_cents", flat=True)) == 20_100


def test_norway_loads_the_station_groups_that_its_staff_assigned():
    sheets = _abroad("NO1", "mfrr_up", "structures")
    MovingMarket("no-2026").load(sheets)
    assert list(Proposal.objects.values_list("is_by_staff", "state")) == [(True, "approved")]
    assert list(Placement.objects.values_list("group__name", flat=True)) == ["River"] * 2


def test_the_template_filled_in_loads_through_the_api(market, time_machine):
    time_machine.move_to(NOW)
    api, buffer = market.api(), io.BytesIO()
    book = load_workbook(io.BytesIO(api.get("/api/v1/opening/template.xlsx").content))
    assert book.sheetnames == list(SHEETS)
    for name, text in SHEETS.items():
        header = [cell.value for cell in book[name][1]]
        for row in csv.DictReader(io.StringIO(text)):
            book[name].append([row.get(column) for column in header])
    book.save(buffer)
    body = {"kind": "opening", "files": [SimpleUploadedFile("moving.xlsx", buffer.getvalue())]}
    pk = api.post("/api/v1/imports/", body, format="multipart").json()["id"]
    process_import(pk)
    preview = api.get(f"/api/v1/imports/{pk}/").json()["preview"]
    assert {total["total"]: total["control"] for total in preview["totals"]} == TOTALS
    assert "450\xa0000.50" in market.browser().get(f"/imports/{pk}/").text
    assert api.post(f"/api/v1/imports/{pk}/confirm/").status_code == 202
    process_import(pk)
    closed = api.post("/api/v1/opening/close/").json()
    assert (closed["is_open"], closed["next_invoice_number"]) == (False, 70500)
    assert {total["total"]: total["value"] for total in closed["totals"]} == TOTALS
    page = market.browser().get("/opening/").text
    assert "1\xa0234.56" in page
    assert "Load opening data" not in page
