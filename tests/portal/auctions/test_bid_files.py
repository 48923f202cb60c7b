"""The same bids by page, API and file, and the template's way out and back."""

import io
from collections import Counter
from dataclasses import replace
from datetime import date

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from openpyxl import load_workbook

from portal.auctions.models import Submission
from tests.auctions import AuctionMarket, offer
from tests.entry import at
from tests.market import NOW
from tests.trading import GridPage, as_file, as_row, send, standing

LONG_DAY = date(2026, 10, 25)
IN_FCR = {"group": "SE1 FCR 1"}
LIMITS = {"rest_minutes": 60, "duration_minutes": 30, "limit_group": "Dam"}
EVERY_KIND = {
    "fcr_first": [
        offer("fcr_n", "SE1", 2.5, 1234.5, 0, 3, currency="SEK", min_mw=0.5, **IN_FCR),
        offer("fcr_d_up", "SE1", 4, 0, 23, min_mw=4, response="dynamic", name="=1+1", **IN_FCR),
    ],
    "frr": [
        offer("afrr_up", "SE1", 7, 12, 5, group="SE1 aFRR 1", exclusive_group="Älven"),
        offer("mfrr_up", "SE1", 9, 8.25, 5, exclusive_group="Älven", name="007", **LIMITS),
        offer("mfrr_up", "SE1", 3, 9, 0, 24, min_mw=3),
    ],
}


@pytest.fixture
def market(time_machine):
    time_machine.move_to(NOW, tick=False)
    market = AuctionMarket("se-2024")
    market.bidder("Alfa", ["fcr_n", "fcr_d_up", "afrr_up", "mfrr_up"])
    return market


def type_fcr(page):
    [first], [second] = page.lines("fcr_n SE1"), page.lines("fcr_d_up SE1")
    page.choose(first, currency="SEK", block_hours=3, divisibility="minimum")
    page.type(first, range(3), mw="2,5", price="1 234,50", min_mw="0,5")
    page.choose(second, divisibility="indivisible", name="=1+1")
    return page.type(second, [23], mw="4", price="0")


def type_frr(page):
    page.press("mfrr_up SE1", name="add")
    [first], [second, third] = page.lines("afrr_up SE1"), page.lines("mfrr_up SE1")
    page.choose(first, exclusive_group="Älven").type(first, [5], mw="7", price="12")
    page.choose(second, exclusive_group="Älven", name="007", **LIMITS)
    page.type(second, [5], mw="9", price="8.25")
    page.choose(third, block_hours=24, divisibility="indivisible")
    return page.type(third, range(24), mw="3", price="9")


def template(client, auction):
    content = client.get(f"/auctions/{auction.pk}/template.xlsx").content
    return load_workbook(io.BytesIO(content))


def saved(workbook):
    buffer = io.BytesIO()
    workbook.save(buffer)
    return SimpleUploadedFile("Bids.XLSX", buffer.getvalue())


@pytest.mark.pitfall("page, API and file agree")
@pytest.mark.rule("BID-2", "BID-3", "BID-4", "BID-5", "BID-7")
@pytest.mark.parametrize(("key", "type_in"), [("fcr_first", type_fcr), ("frr", type_frr)])
def test_every_attribute_comes_out_the_same_by_page_api_and_file(market, key, type_in):
    auction, api, browser = market.auction(key), market.api("Alfa"), market.browser("Alfa")
    rows = [as_row(own) for own in EVERY_KIND[key]]

    assert type_in(GridPage(browser, auction)).press("submit").is_received
    assert Counter(standing(auction)) == Counter(EVERY_KIND[key])
    send(api, auction, bids=rows, version=1)
    send(api, auction, file=as_file(*rows), version=2)
    GridPage(browser, auction).press("submit")
    GridPage(browser, auction).upload(as_file(*rows)).press("submit")
    send(api, auction, file=saved(template(browser, auction)), version=5)

    later = Submission.objects.filter(version__gt=1).values_list("added_count", "kept_count")
    assert list(later) == [(0, len(rows))] * 5


@pytest.mark.pitfall("the 25-hour day")
def test_the_template_of_the_25_hour_day_is_filled_in_and_sent_back(market, time_machine):
    time_machine.move_to(now := at(date(2026, 10, 22)), tick=False)
    auction, browser = market.auction("fcr_first", day=LONG_DAY, now=now), market.browser("Alfa")
    named = offer("fcr_d_up", "SE1", 1, 5, 3, day=LONG_DAY, name="=SUM(A1)", **IN_FCR)
    market.bid("Alfa", auction, named, now=now)
    workbook = template(browser, auction)
    header, *rows = workbook.active.iter_rows()
    rows = [{head.value: cell for head, cell in zip(header, row, strict=True)} for row in rows]
    assert len(rows) == 50
    assert [row["name"].data_type for row in rows if row["name"].value] == ["s"]
    for number, row in enumerate(rows[:25]):
        row["mw"].value, row["price"].value = 0.3, 10 + number / 10

    assert GridPage(browser, auction).upload(saved(workbook)).press("submit").is_received

    filled = [offer("fcr_n", "SE1", 0.3, 10 + n / 10, n, day=LONG_DAY, **IN_FCR) for n in range(25)]
    assert standing(auction) == [replace(named, response="dynamic"), *filled]


def test_a_files_faults_are_named_by_row_or_stand_in_the_grid(market):
    page = GridPage(market.browser("Alfa"), auction := market.auction("frr"))
    good, api = as_row(offer("mfrr_up", "SE1", 1, 10)), market.api("Alfa")
    off_step = as_row(offer("mfrr_up", "SE1", 1.5, 10, 4))
    rows = good, off_step, good | {"zone": "SE2"}, good | {"end": "2026-07-01 00:00"}

    found = send(api, auction, "check", file=as_file(*rows)).json()["faults"]
    assert [fault["field"] for fault in found] == ["file.3.mw", "file.4.zone", "file.5.end"]
    listed = page.upload(as_file(*rows)).response.context["file_faults"]
    assert [(f["row"], f["column"]) for f in listed] == [(3, "mw"), (4, "zone"), (5, "end")]
    assert page.upload(as_file(good, off_step)).faulty == ["n0.mw.4"]

    refusal = send(api, auction, file=as_file(good, good | {"price": "12x"}))
    assert (refusal.status_code, "row 3, column price" in refusal.json()["detail"]) == (422, True)
    assert (
        "Nothing of the file was taken"
        in page.upload(SimpleUploadedFile("bids.xlsx", b"PK\x03\x04")).text
    )
    assert not Submission.objects.exists()


def test_a_file_without_objects_shows_the_ones_that_it_will_get(market):
    page = GridPage(market.browser("Alfa"), market.auction("fcr_first"))
    page.upload(as_file(as_row(offer("fcr_d_up", "SE1", 1, 10))))
    assert page.fields["n0-source"] == ["dynamic|SE1 FCR 1"]


def test_the_api_passes_on_the_warning_about_a_misspelt_column(market):
    auction, api = market.auction("frr"), market.api("Alfa")
    row = as_row(offer("mfrr_up", "SE1", 3, 9), undividable="yes")
    for action in ("check", "submit"):
        [warning] = send(api, auction, action, file=as_file(row)).json()["warnings"]
        assert "undividable" in warning
