"""Results that were cleared from files."""

import pytest

from portal.auctions import queries, schedule, steering
from portal.auctions.fallback import enter_fallback_result
from portal.auctions.gather import Gathered
from portal.auctions.inputs import DEMAND, InputKey, set_standing_inputs
from portal.auctions.models import Bid, Clearing, Notice
from portal.core.attachments import Document
from portal.core.refusals import Conflict, Refused
from settlement.periods import format_utc
from settlement.writing.tables import zip_bytes
from tests.auctions import DELIVERY, hour, offer
from tests.entry import TODAY
from tests.market import NOW
from tests.portal.auctions.lifecycle import Trial, two_bidders, unzipped, up

FIRST_HOUR = f"{format_utc(hour(0))},{format_utc(hour(1))}"


def fall_back(market):
    market.steer(steering.begin_fallback, NOW, reason="The platform is down")
    market.close(market.sale)
    return market


@pytest.fixture
def market():
    return fall_back(two_bidders())


def ids(market, *names):
    return [f"B{bid.pk}" for name in names for bid in market.bids_of(name)]


def folder_with(market, *mailed, without=None):
    """The portal's folder as staff download it, with more bids and less one."""
    files = unzipped(queries.auction_file(market.staff, market.sale, "folder")[1])
    lines = [x for x in files["bids.csv"].decode().splitlines() if x.split(",")[0] != without]
    return Document(
        "folder.zip", zip_bytes(files | {"bids.csv": "\n".join([*lines, *mailed]).encode()}), TODAY
    )


def enter(market, awards, folder=None):
    if isinstance(awards, dict):
        awards = "id,mw\n" + "".join(f"{name},{figure}\n" for name, figure in awards.items())
    result = Document("awards.csv", awards.encode(), TODAY)
    market.steer(enter_fallback_result, result=result, folder=folder)


@pytest.mark.rule("CLR-7", "PUB-3")
def test_in_a_fallback_the_auction_waits_for_the_result_that_staff_enter(market):
    alpha, beta = ids(market, "Alpha", "Beta")
    schedule.close_auctions(market.sale.results_due_at)
    assert (market.state, market.sale.clearings.count()) == ("held", 0)
    assert "The platform is down" in market.told("fallback.begun", "Alpha")[0]

    enter(market, f"ID;MW\n{alpha};5,0\n{beta};10\n")
    assert (market.state, market.won()) == ("review", {})
    market.steer(steering.publish_result)

    assert (market.won(), market.price()) == ({"Alpha": 5, "Beta": 10}, 837)
    assert "fallback procedure" in market.bids_of("Alpha")[0].result.reason
    assert "earn 41.85 EUR" in market.told("auction.result", "Alpha")[0]
    assert (market.sale.in_fallback, Notice.objects.count()) == (False, 2)


@pytest.mark.rule("CLR-7")
def test_a_result_is_not_entered_before_the_market_has_been_told():
    market = two_bidders()
    market.review_results()
    market.close(market.sale)

    with pytest.raises(Refused, match="Begin the fallback first"):
        enter(market, {ids(market, "Alpha")[0]: 10})


@pytest.mark.rule("CLR-7")
@pytest.mark.parametrize(("rulebook", "paid"), [("se-2024", 3_000), ("no-2026", 2_500)])
def test_in_sweden_the_dearest_accepted_bid_sets_the_price_even_if_it_is_a_block(rulebook, paid):
    market = Trial(rulebook)
    market.bidder("Alpha", ["mfrr_up"])
    market.sale, zone = market.auction("frr"), market.tso.zones[0]
    market.demand("mfrr_up", zone, 2, 1)
    market.offer("Alpha", offer("mfrr_up", zone, 1, 10, 0, 2), offer("mfrr_up", zone, 1, 5))
    fall_back(market)

    enter(market, dict.fromkeys(ids(market, "Alpha"), 1))

    assert market.sale.clearing.paid_cents == paid


def test_bids_that_came_by_mail_become_their_bsps_new_version(market):
    alpha, beta = ids(market, "Alpha", "Beta")
    folder = folder_with(market, f"M1,beta,SE3,mfrr_up,{FIRST_HOUR},7,,6,", without=beta)

    enter(market, {alpha: 10, "M1": 4}, folder)
    enter(market, {alpha: 10, "M1": 5}, folder)
    market.steer(steering.publish_result)

    [mailed] = market.bids_of("Beta")
    assert (market.won(), market.price()) == ({"Alpha": 10, "Beta": 5}, 600)
    assert (mailed.name, mailed.submission.via, mailed.state) == ("M1", "Fallback", "part")
    assert Bid.objects.get(pk=beta[1:]).state == "ended"
    assert market.bids_of("Alpha")[0].submission.version == 1


def test_a_bid_that_was_left_out_or_set_aside_says_so(market):
    [alpha] = ids(market, "Alpha")
    market.intervene(market.bids_of("Beta")[0])

    mailed = f"M1,Beta,SE3,mfrr_up,{FIRST_HOUR},101,,6,"
    enter(market, {"M1": 101}, folder_with(market, mailed, without=alpha))
    market.steer(steering.publish_result)

    assert "cleared without this bid" in market.bids_of("Alpha")[0].result.reason
    assert "A bottleneck" in market.bids_of("Beta")[0].result.reason
    assert "Beta wins more than it is prequalified for" in market.sale.clearing.alerts[-1]


def test_a_mailed_bid_joins_the_exclusive_group_that_the_folder_names():
    market = two_bidders()
    market.offer("Alpha", up(10, 5, exclusive_group="g"), up(12, 6, exclusive_group="g"))
    first, second = ids(fall_back(market), "Alpha")

    mailed = f"M1,Alpha,SE3,mfrr_up,{FIRST_HOUR},15,,6,G{first[1:]}"
    enter(market, {"M1": 15}, folder_with(market, mailed, without=second))

    assert [bid.exclusive_group for bid in market.bids_of("Alpha")] == ["g", "g"]


def test_a_name_that_a_spreadsheet_would_compute_survives_the_way_out_and_back():
    market = two_bidders()
    market.bidder("=1+1", ["mfrr_up"], zones=["SE3"])
    market.offer("=1+1", up(15, 1))
    fall_back(market)

    enter(market, {ids(market, "=1+1")[0]: 15}, folder_with(market))

    assert market.sale.submissions.count() == 3


def test_bad_files_are_refused_at_their_field_and_nothing_is_stored(market):
    [alpha], before = ids(market, "Alpha"), Gathered(market.sale).fingerprint
    good = f"M1,Beta,SE3,mfrr_up,{FIRST_HOUR},7,,6,"
    other_day = f"{format_utc(hour(24))},{format_utc(hour(25))}"
    cases = [
        ("", None, "result", "awards.csv"),
        ("a letter\nwith no figures\n", None, "result", "awards"),
        ({"B0": 1}, None, "result", "no bid B0"),
        ({alpha: 11}, None, "result", alpha),
        ({alpha: 1.5}, None, "result", alpha),
        ({"M1": 8}, folder_with(market, good), "result", "M1"),
        ({alpha: 1}, Document("folder.zip", b"PK\x03\x04 torn", TODAY), "folder", "folder.zip"),
        ({alpha: 1}, folder_with(market, good.replace("Beta", "Nobody")), "folder", "Nobody"),
        ({alpha: 1}, folder_with(market, good.replace("mfrr_up", "fcr_n")), "folder", "not for"),
        ({alpha: 1}, folder_with(market, good.replace(FIRST_HOUR, other_day)), "folder", "not for"),
        ({alpha: 1}, folder_with(market, good.replace("M1", "M" * 201)), "folder", "at most 200"),
        ({alpha: 1}, folder_with(market, good.replace("SE3", "NO1")), "folder", "NO1"),
        ({alpha: 1}, folder_with(market, good, good), "folder", "repeated"),
    ]

    for awards, folder, field, words in cases:
        with pytest.raises(Refused, match=words) as refusal:
            enter(market, awards, folder)
        assert refusal.value.field == field, words

    assert (market.state, Gathered(market.sale).fingerprint) == ("held", before)
    assert not Clearing.objects.filter(auction=market.sale).exists()


def test_with_an_input_missing_a_result_needs_the_folder_that_was_cleared(market):
    awards, folder = {ids(market, "Alpha")[0]: 10}, folder_with(market)
    values = {InputKey("frr", DEMAND, "SE1", "afrr_up"): [None] * 24}
    set_standing_inputs(
        actor=market.staff, market="frr", first_day=DELIVERY, values=values, now=NOW
    )

    with pytest.raises(Refused, match="Demand aFRR up, SE1"):
        enter(market, awards)
    enter(market, awards, folder)
    market.steer(steering.publish_result)

    assert market.won() == {"Alpha": 10}


def test_a_fallback_that_ends_without_a_result_goes_back_to_the_ordinary_clearing(market):
    with pytest.raises(Conflict, match="already on"):
        market.steer(steering.begin_fallback)

    market.steer(steering.end_fallback)
    market.clear_again()
    market.steer(steering.publish_result)

    assert market.won() == {"Alpha": 10, "Beta": 5}
    assert len(market.told("fallback.ended", "Alpha")) == 1
