"""The page on which a trader types a day's bids."""

from copy import deepcopy
from datetime import date

import pytest

from portal.auctions.models import Auction, Submission
from portal.auctions.views import sheet
from tests.auctions import AuctionMarket, offer
from tests.entry import at, days
from tests.market import NOW
from tests.trading import GridPage, as_file, as_row, standing

LINE = "mfrr_up-SE1"


@pytest.fixture
def market(time_machine):
    time_machine.move_to(NOW, tick=False)
    market = AuctionMarket("se-2024")
    market.bidder("Alfa", ["mfrr_up"])
    return market


@pytest.fixture
def auction(market):
    return market.auction("frr", {("mfrr_up", "SE1"): 40})


@pytest.fixture
def page(market, auction):
    return GridPage(market.browser("Alfa"), auction)


def mfrr(megawatts=1, euros=10, *when, **more):
    return offer("mfrr_up", "SE1", megawatts, euros, *when, **more)


@pytest.mark.rule("BID-6")
def test_a_check_shows_the_room_that_would_be_left_and_stores_nothing(page):
    page.type(LINE, [1], mw="30", price="10").press("check")
    assert page.figures("Room left")[:3] == ["100", "70", "100"]
    assert page.figures("Demand") == ["40"] * 24
    assert "Not submitted yet: 1 new" in page.text
    assert not Submission.objects.exists()


@pytest.mark.parametrize("button", ["check", "submit"])
def test_every_fault_stands_at_its_cell_with_what_was_typed(page, button):
    page.choose(LINE, divisibility="minimum", limit_group="L").type(LINE, range(6), price="10")
    for number, text in enumerate(["1", "1.5", "2x", "101", "2", "2", "2"]):
        page.type(LINE, [number], mw=text)

    page.type(LINE, [4], min_mw="3").type(LINE, [5], price="1.005").press(button)

    cells = ("min_mw.4", "mw.1", "mw.2", "mw.3", "price.5", "price.6")
    assert page.faulty == [f"{LINE}-limit_group", *(f"{LINE}.{cell}" for cell in cells)]
    assert page.fields[f"{LINE}.mw.2"] == ["2x"]
    assert not Submission.objects.exists()


def test_an_unreadable_cell_alone_stops_the_submission(page):
    page.type(LINE, [0, 1], mw="1", price="10").type(LINE, [1], mw="one").press("submit")
    assert (page.faulty, Submission.objects.count()) == ([f"{LINE}.mw.1"], 0)


@pytest.mark.pitfall("the long minus")
def test_confirming_a_price_does_not_cover_one_typed_afterwards(page, auction):
    page.type(LINE, [0], mw="1", price="\u22125,10").press("submit")
    assert page.doubted == [f"{LINE}.price.0"]

    page.confirm().type(LINE, [1], mw="1", price="-900").press("submit")
    assert (len(page.doubted), "confirmed" in page.fields, standing(auction)) == (2, False, [])

    assert page.confirm().type(LINE, [2], mw="1", price="7").press("submit").is_received
    assert standing(auction) == [mfrr(1, -5.1), mfrr(1, -900, 1), mfrr(1, 7, 2)]


def test_a_colleagues_change_is_shown_before_it_can_be_replaced(market, page, auction):
    market.bid("Alfa", auction, mfrr(8, 11, 3))

    page.type(LINE, [0], mw="1", price="10").press("submit")

    assert "A colleague has changed the bids" in page.text
    assert "8 MW, 11.00 EUR" in page.text
    assert standing(auction) == [mfrr(8, 11, 3)]
    assert page.press("submit").is_received
    assert standing(auction) == [mfrr(1, 10)]


def test_a_form_sent_twice_gives_one_receipt_unless_that_no_longer_stands(market, page, auction):
    page.type(LINE, [0], mw="1", price="10")
    assert page.press("submit").response.url == page.press("submit").response.url
    assert Submission.objects.count() == 1

    market.bid("Alfa", auction, mfrr(2))

    assert "has since been replaced" in page.press("submit").text
    assert standing(auction) == [mfrr(2)]
    assert page.press("submit").is_received
    assert standing(auction) == [mfrr(1)]


def test_lines_are_added_and_removed_without_losing_the_others(market, auction):
    market.bid("Alfa", auction, mfrr(1, 10), mfrr(2, 11))
    page = GridPage(market.browser("Alfa"), auction).type("n1", [5], mw="3", price="12")
    page.press("mfrr_up SE1", name="add").type("a0", [6], mw="4", price="13")

    assert page.press("n0", name="remove").press("submit").is_received

    assert standing(auction) == [mfrr(2, 11), mfrr(3, 12, 5), mfrr(4, 13, 6)]
    assert Submission.objects.first().counts_label == "2 new, 1 withdrawn, 1 unchanged"


def test_a_full_grid_takes_no_more_lines_and_keeps_what_was_typed(page, monkeypatch):
    monkeypatch.setattr(sheet, "MAX_LINES", 2)
    page.type(LINE, [0], mw="1", price="10")
    for _ in range(2):
        page.press("mfrr_up SE1", name="add")
    assert (len(page.lines("SE1")), page.fields[f"{LINE}.mw.0"]) == (2, ["1"])
    assert "has room for 2 lines" in page.text


def test_bids_that_the_grid_cannot_hold_are_not_shown_in_part(market, auction, monkeypatch):
    monkeypatch.setattr(sheet, "MAX_LINES", 2)
    market.bid("Alfa", auction, mfrr(1), mfrr(2), mfrr(3))
    page = GridPage(market.browser("Alfa"), auction)
    assert (page.fields, "The template holds them all" in page.text) == ({}, True)


def test_a_file_that_the_grid_cannot_hold_is_submitted_as_it_is(page, auction, monkeypatch):
    monkeypatch.setattr(sheet, "MAX_LINES", 2)
    rows = [as_row(offer("mfrr_up", "SE1", 1, euros)) for euros in (5, 6, -7)]
    assert "Submit the file as it is" not in page.text
    assert "Submit the file as it is" in page.upload(as_file(*rows)).text

    assert "row 4, column price: -7.00 EUR" in page.upload(as_file(*rows), "send").text
    assert standing(auction) == []
    assert page.upload(as_file(*rows), "send", confirm_prices="on").is_received
    assert [own.price_cents for own in standing(auction)] == [500, 600, -700]


@pytest.mark.rule("BID-1")
def test_at_the_gate_the_page_says_so_and_keeps_what_was_typed(page, auction, time_machine):
    page.type(LINE, [0], mw="1", price="10")
    time_machine.move_to(auction.closes_at, tick=False)
    page.client.force_login(page.response.wsgi_request.user)
    for button in ("check", "submit"):
        assert "The gate closed" in page.press(button).text
    assert (page.fields[f"{LINE}.mw.0"], standing(auction)) == (["1"], [])
    assert page.client.get(page.url).url == auction.get_absolute_url()


def test_another_day_is_copied_as_a_draft(market, auction):
    eve = Auction.objects.get(market="frr", day=days(2))
    market.bid("Alfa", eve, mfrr(5, 10, 2, 4, day=days(2), min_mw=2, name="Night"))
    page = GridPage(market.browser("Alfa"), auction, copy=eve.pk)
    assert ("Copied from" in page.text, standing(auction)) == (True, [])
    assert page.press("submit").is_received
    assert standing(auction) == [mfrr(5, 10, 2, 4, min_mw=2, name="Night")]


@pytest.mark.pitfall("the 25-hour day")
@pytest.mark.parametrize(("day", "count"), [(date(2026, 10, 25), 25), (date(2027, 3, 28), 23)])
def test_a_whole_days_block_is_copied_whole_to_a_clock_change(market, time_machine, day, count):
    time_machine.move_to(now := at(day.replace(day=21)), tick=False)
    auction = market.auction("frr", day=day, now=now)
    eve = Auction.objects.get(market="frr", day=day.replace(day=day.day - 1))
    market.bid("Alfa", eve, mfrr(5, 10, 0, 24, day=eve.day), mfrr(1, 9, 23, day=eve.day), now=now)

    assert GridPage(market.browser("Alfa"), auction, copy=eve.pk).press("submit").is_received

    assert standing(auction) == [mfrr(5, 10, 0, count, day=day), mfrr(1, 9, count - 1, day=day)]


def test_a_form_that_is_not_the_pages_own_is_refused(market, page):
    whole = deepcopy(page.fields)
    for broken in ({"version": "x"}, {"line": "a"}, {"line": "a fcr_n SE1"}, {"add": "mfrr_up X"}):
        assert page.client.post(page.url, whole | broken).status_code == 400
    for name, text in {"source": "x|y", "block_hours": "99", "rest_minutes": "\0"}.items():
        page.fields = deepcopy(whole) | {f"{LINE}-{name}": text}
        page.type(LINE, [0], mw="1", price="10").press("submit")
        assert page.faulty == [f"{LINE}-{name}"]
    assert market.browser().get(page.url).status_code == 403
    assert not Submission.objects.exists()


def test_prices_without_any_volume_are_not_taken_for_staying_out(page, auction):
    assert "No hour has a volume" in page.type(LINE, [0], price="10").press("submit").text
    assert page.type(LINE, [0], price="").press("submit").is_received


def test_a_file_for_another_day_is_named_once(page, auction):
    day = auction.day.replace(day=1)
    rows = [as_row(offer("mfrr_up", "SE1", 1, 5, number, day=day)) for number in range(3)]
    text = page.upload(as_file(*rows)).text
    assert "The file is for Mon 1 Jun 2026" in text and "row 2" not in text
