"""What a BSP offers and owes stays within what it has prequalified."""

from datetime import date

import pytest

from portal.auctions import submitting
from portal.auctions.models import Auction, Bid
from portal.core.refusals import Refused
from portal.obligations.purchasing import make_special_purchase
from portal.obligations.room import Room
from portal.parties.agreements import give_notice
from portal.resources import drafting, limits
from portal.resources.assigning import approve_proposal
from portal.resources.prequalifying import revoke_prequalification
from settlement.codes import Product
from settlement.periods import to_utc
from tests.auctions import DELIVERY, AuctionMarket, hour, offer
from tests.entry import TODAY, days, mw
from tests.market import NOW
from tests.trading import standing

pytestmark = pytest.mark.rule("BID-6")


@pytest.fixture
def market():
    market = AuctionMarket("se-2024")
    market.admit("Balance", ("brp",))
    return market


def bid(product, megawatts, *when, zone="SE1", euros=10, **more):
    return offer(product, zone, megawatts, euros, *when, **more)


def faults(market, auction, *offers, now=NOW):
    actor = market.actor("Alfa")
    return submitting.check_bids(actor=actor, auction_id=auction.pk, offers=offers, now=now).faults


def too_much(market, auction, *offers, now=NOW):
    """Return the places among the offers of those that have no room."""
    found = faults(market, auction, *offers, now=now)
    assert {(fault.column, fault.rule) for fault in found} <= {("mw", "BID-6")}
    spans = [(own.product, own.start, own.w) for own in offers]
    return sorted({spans.index((f.offer.product, f.offer.start, f.offer.w)) for f in found})


def unit(market, name, *products, max_mw=10, reservoir_wh=None, **terms):
    battery = {"technology": "battery", "reservoir_wh": reservoir_wh} if reservoir_wh else {}
    resource = market.resource("Alfa", name, **battery)
    return [market.prequalify(resource, product, max_mw, **terms) for product in products]


def test_an_hours_bids_and_blocks_add_up_and_only_those_over_are_named(market):
    market.bidder("Alfa", ["fcr_n", "fcr_d_up"], 10)
    auction, block = market.auction("fcr_first"), bid("fcr_n", 6, 0, 3)
    others = bid("fcr_n", 10, 3), bid("fcr_d_up", 10, 2)
    assert too_much(market, auction, block, bid("fcr_n", 4, 2), *others) == []
    assert too_much(market, auction, block, bid("fcr_n", 4.1, 2), *others) == [0, 1]
    assert faults(market, auction, bid("fcr_n", 10.1, 2))[0].message == (
        "FCR-N in SE1 at 02:00 may come to 10 MW. This makes 10.1 MW offered: 0.1 MW too much."
    )


def test_too_much_downward_is_no_fault_of_the_upward_bid(market):
    market.bidder("Alfa", ["mfrr_up", "mfrr_down"], 10)
    assert too_much(market, market.auction("frr"), bid("mfrr_up", 10), bid("mfrr_down", 11)) == [1]


def test_an_exclusive_group_counts_as_its_largest_bid(market):
    market.bidder("Alfa", ["afrr_up"], 10)
    auction = market.auction("frr")
    group = [bid("afrr_up", size, exclusive_group="A") for size in (5, 6, 7)]
    assert too_much(market, auction, *group, bid("afrr_up", 3)) == []
    assert too_much(market, auction, *group, bid("afrr_up", 4)) == [0, 1, 2, 3]
    second = [bid("afrr_up", size, exclusive_group="B") for size in (1, 4)]
    assert too_much(market, auction, *group, *second) == [0, 1, 2, 3, 4]


@pytest.mark.pitfall("one unit's capacity offered twice")
def test_the_two_fcr_auctions_share_the_room_until_the_first_frees_what_lost(market):
    market.bidder("Alfa", ["fcr_n"], 10)
    first, second = market.auction("fcr_first", {("fcr_n", "SE"): 4}), market.auction("fcr_second")
    market.bid("Alfa", first, bid("fcr_n", 7))
    assert [too_much(market, second, bid("fcr_n", size)) for size in (3, 3.1)] == [[], [0]]

    now = market.close(first)

    assert too_much(market, second, bid("fcr_n", 6), now=now) == []
    assert "with 4 MW already owed" in faults(market, second, bid("fcr_n", 6.1), now=now)[0].message


def test_a_special_purchase_takes_room_in_its_hours(market):
    party, auction = market.bidder("Alfa", ["mfrr_up"], 10), market.auction("frr")
    make_special_purchase(
        actor=market.staff,
        party_id=party.pk,
        product="mfrr_up",
        zone="SE1",
        start=to_utc(hour(1)),
        end=to_utc(hour(3)),
        volume_w=mw(4),
        price_cents=100,
        reason="Outage",
        now=NOW,
    )
    offers = (bid("mfrr_up", size, first) for first, size in enumerate([10, 6, 7, 10]))
    assert too_much(market, auction, *offers) == [2]


def test_in_norway_the_same_megawatts_back_two_products_only_in_an_exclusive_group():
    market, products = AuctionMarket("no-2026"), ("afrr_up", "mfrr_up")
    market.bidder("Alfa", [*products, "mfrr_down"], 10)
    auction, down = market.auction("frr"), bid("mfrr_down", 10, zone="NO1")

    def pair(*sizes, **more):
        return [bid(p, size, zone="NO1", **more) for p, size in zip(products, sizes, strict=True)]

    assert too_much(market, auction, *pair(4, 6), down) == []
    assert too_much(market, auction, *pair(4, 7), down) == [0, 1]
    assert too_much(market, auction, *pair(10, 10, exclusive_group="A")) == []
    assert "rest on the same MW" in faults(market, auction, *pair(4, 7))[0].message


def test_in_sweden_each_product_has_its_own_room(market):
    market.bidder("Alfa", ["afrr_up", "mfrr_up"], 10)
    assert too_much(market, market.auction("frr"), bid("afrr_up", 10), bid("mfrr_up", 10)) == []


@pytest.mark.rule("RES-7")
def test_a_reservoir_keeps_its_margin_also_from_bids_that_stand(market):
    market.admit("Alfa")
    unit(market, "Cell", "fcr_n", "fcr_d_up", reservoir_wh=mw(10))
    market.structure("Alfa")
    auction, second = market.auction("fcr_first"), market.auction("fcr_second")
    assert too_much(market, auction, bid("fcr_n", 7.4), bid("fcr_n", 7.5, 1)) == [1]

    market.bid("Alfa", auction, bid("fcr_n", 5))

    # 5 MW of FCR-N take 6.7 of the 10 MW upward.
    assert [too_much(market, second, bid("fcr_d_up", size)) for size in (3.3, 3.4)] == [[], [0]]


@pytest.mark.rule("RES-7")
def test_an_older_reservoir_recovers_between_bids_and_across_midnight(market):
    market.admit("Alfa")
    old = {"prequalified_on": date(2023, 8, 31), "recovery_hours": 2}
    unit(market, "Cell", "fcr_n", reservoir_wh=mw(10), **old)
    market.structure("Alfa")
    auction, block = market.auction("fcr_first"), bid("fcr_n", 10, 0, 3)
    assert too_much(market, auction, block, bid("fcr_n", 10, 5)) == []
    assert too_much(market, auction, block, bid("fcr_n", 10, 4)) == [0, 1]
    with pytest.raises(submitting.BidsRefused, match="Cell recovers for 2 h between FCR-N bids"):
        market.bid("Alfa", auction, block, bid("fcr_n", 10, 4))

    eve = Auction.objects.get(market="fcr_first", day=days(2))
    market.bid("Alfa", eve, bid("fcr_n", 1, 23, day=days(2)))

    assert [too_much(market, auction, bid("fcr_n", 1, first)) for first in (1, 2)] == [[0], []]


@pytest.mark.rule("RES-8")
def test_the_static_cap_shrinks_static_bids_and_leaves_dynamic_ones(market):
    market.admit("Alfa")
    unit(market, "Steps", "fcr_d_up", response="static")
    unit(market, "Smooth", "fcr_d_up")
    market.structure("Alfa")
    market.bidder("Beta", ["fcr_d_up"], 20, response="static")
    cap = {"kind": "static", "scope": "fcr_d_up", "cap_w": mw(10), "reason": "Stability"}
    limits.set_cap(actor=market.staff, first_day=TODAY, now=NOW, **cap)
    auction = market.auction("fcr_first", {("fcr_d_up", "SE"): 2})
    book = submitting.open_book(market.actor("Alfa"), auction.pk)
    static, dynamic = (
        {
            "response": kind,
            "group": next(b.group for b in book.rules.backings if b.response == kind),
        }
        for kind in ("static", "dynamic")
    )
    both = bid("fcr_d_up", 3.3, **static), bid("fcr_d_up", 10, **dynamic)
    assert too_much(market, auction, *both) == []
    assert too_much(market, auction, bid("fcr_d_up", 3.4, **static)) == [0]

    market.bid("Alfa", auction, bid("fcr_d_up", 3, **static))
    second = market.auction("fcr_second")

    def in_second(*sizes, now=NOW):
        return [too_much(market, second, bid("fcr_d_up", n, **static), now=now) for n in sizes]

    assert in_second(0.3, 0.4) == [[], [0]]
    assert in_second(1.3, 1.4, now=market.close(auction)) == [[], [0]]


def test_an_object_offers_no_more_than_its_own_units_give(market):
    market.admit("Alfa")
    records = {name: unit(market, name, "afrr_up")[0] for name in ("North", "South")}
    builder, proposal = market.draft("Alfa")
    about = {"proposal_id": proposal.pk, "now": NOW}
    for name, record in records.items():
        place = {"layer": "afrr", "resource_ids": [record.resource_id], "group": name}
        drafting.place_resources(actor=builder, **place, **about)
    drafting.submit_proposal(actor=builder, **about)
    approve_proposal(actor=market.staff, first_day=TODAY, last_day=None, **about)
    auction, south = market.auction("frr"), bid("afrr_up", 9, group="South")
    assert too_much(market, auction, bid("afrr_up", 10, group="North"), south) == []
    assert too_much(market, auction, bid("afrr_up", 11, group="North"), south) == [0]
    assert [fault.column for fault in faults(market, auction, bid("afrr_up", 1))] == ["group"]


@pytest.mark.parametrize(("rulebook", "refused"), [("se-2024", []), ("se-2027", [0])])
def test_from_2027_a_bid_is_at_least_the_smallest_units_minimum(rulebook, refused):
    market = AuctionMarket(rulebook)
    market.bidder("Alfa", ["fcr_n"], 10, min_w=mw(2))
    offers = bid("fcr_n", 1.9), bid("fcr_n", 2, 1)
    assert too_much(market, market.auction("fcr_first"), *offers) == refused


def test_a_bsp_that_has_lost_volume_may_lower_or_reprice_but_not_raise(market):
    market.admit("Alfa")
    lost = [unit(market, name, "fcr_n")[0] for name in ("North", "South")][-1]
    market.structure("Alfa")
    auction = market.auction("fcr_first")
    market.bid("Alfa", auction, bid("fcr_n", 18), bid("fcr_n", 18, 1))
    revoke_prequalification(
        actor=market.staff, prequalification_id=lost.pk, first_day=days(1), reason="Fault", now=NOW
    )
    assert too_much(market, auction, bid("fcr_n", 18.1), bid("fcr_n", 10.1, 2)) == [0, 1]

    market.bid("Alfa", auction, bid("fcr_n", 15), bid("fcr_n", 18, 1, euros=11))

    room = Room(market.party("Alfa"), DELIVERY).as_it_stands
    assert [room.left_w(Product.FCR_N, "SE1", hour(n)) for n in range(3)] == [
        mw(-5),
        mw(-8),
        mw(10),
    ]


def test_a_party_without_standing_can_only_withdraw(market):
    party, auction = market.bidder("Alfa", ["mfrr_up"], 10), market.auction("frr")
    market.bid("Alfa", auction, bid("mfrr_up", 1), bid("mfrr_up", 2))
    notice = {"agreement_id": party.agreements.get(role="bsp").pk, "reason": "Leaves"}
    give_notice(actor=market.staff, last_day=days(2), now=NOW, **notice)

    with pytest.raises(Refused, match="Alfa may not offer capacity"):
        market.bid("Alfa", auction, bid("mfrr_up", 3))
    first = Bid.objects.order_by("pk")[0]
    submitting.withdraw_bid(actor=market.actor("Alfa"), bid_id=first.pk, now=NOW)

    assert standing(auction) == [bid("mfrr_up", 2)]
    eve = Auction.objects.get(market="frr", day=days(2))
    assert too_much(market, eve, bid("mfrr_up", 10, day=days(2))) == []
