"""Each clearing rule on both sides of its boundary."""

from datetime import date

import pytest

from settlement.clearing.engine import adopt, clear
from settlement.clearing.rows import Folder, Why
from settlement.codes import Product
from settlement.faults import BadInput
from settlement.money import MEGA
from tests.settlement.clearing.auctions import (
    DOWN,
    FCR_N,
    NORWAY,
    SWEDEN,
    UP,
    at,
    bid,
    border,
    cleared,
    demand,
    exchanged,
    folder,
    prices,
    short,
    watts,
    won,
)

MFRR = Product.MFRR_UP


@pytest.mark.rule("CLR-1")
@pytest.mark.parametrize(("need", "dear_mw", "lack"), [(5, 0, 0), (6, 1, 0), (11, 5, 1)])
def test_demand_is_met_at_any_price_as_far_as_bids_go(need, dear_mw, lack):
    outcome = cleared(bid("cheap", 5, 1), bid("dear", 5, 9_000), demand(need))
    assert (won(outcome).get("dear", 0), short(outcome)) == (dear_mw, lack)


@pytest.mark.rule("CLR-1")
@pytest.mark.parametrize(("price", "winner"), [(7.99, {"big": 10}), (8.01, {"fit": 8})])
def test_more_than_the_demand_is_bought_where_that_is_cheaper(price, winner):
    assert won(cleared(bid("big", 10, price, least=10), bid("fit", 8, 10), demand(8))) == winner


@pytest.mark.rule("CLR-1")
@pytest.mark.parametrize(("toll", "winner"), [(1.99, "far"), (2.01, "near")])
def test_the_borders_price_counts_as_cost(toll, winner):
    bids = bid("far", 5, 8, zone="NO2"), bid("near", 5, 10)
    assert won(cleared(*bids, demand(5), border("NO2", "NO1", 100, toll))) == {winner: 5}


@pytest.mark.rule("CLR-1", "CLR-4")
@pytest.mark.parametrize(("local", "flow", "lack"), [(30, 10, 0), (15, 15, 0), (8, 21, 1)])
def test_a_border_passes_its_share_only_to_avoid_a_shortage(local, flow, lack):
    bids = bid("far", 50, 1, zone="NO2"), bid("near", local, 900)
    outcome = cleared(*bids, demand(30), border("NO2", "NO1", 109.9))
    assert (exchanged(outcome), short(outcome)) == ({("NO2", "NO1", UP): flow}, lack)


@pytest.mark.rule("CLR-4")
def test_the_shares_are_parameters():
    rows = bid("far", 50, 1, zone="NO2"), demand(50), border("NO2", "NO1", 100)
    auction = folder(*rows, border_share="0.29", border_shortage_share="0.29")
    assert won(clear(auction, NORWAY)) == {"far": 29}


@pytest.mark.rule("CLR-4")
@pytest.mark.parametrize(("ends", "lack"), [(("NO1", "NO2"), 0), (("NO2", "NO1"), 5)])
def test_down_capacity_uses_the_border_the_other_way(ends, lack):
    offer = bid("far", 5, 1, zone="NO2", product=DOWN)
    assert short(cleared(offer, demand(5, product=DOWN), border(*ends, 100))) == lack


@pytest.mark.rule("CLR-4")
def test_mfrr_gets_the_share_that_afrr_leaves():
    bids = bid("a", 7, 2, zone="NO2"), bid("m", 9, 1, zone="NO2", product=MFRR)
    needs = demand(7), demand(9, product=MFRR)
    outcome = cleared(*bids, bid("near", 9, 90, product=MFRR), *needs, border("NO2", "NO1", 100))
    assert won(outcome) == {"a": 7, "m": 3, "near": 6}


@pytest.mark.rule("CLR-4")
@pytest.mark.parametrize(("price", "winners"), [(9, {"a", "other m"}), (11, {"other a", "m"})])
def test_a_group_that_wins_in_afrr_leaves_mfrr(price, winners):
    group = bid("a", 5, price, group="G"), bid("m", 5, 1, product=MFRR, group="G")
    others = bid("other a", 5, 10), bid("other m", 5, 500, product=MFRR)
    assert set(won(cleared(*group, *others, demand(5), demand(5, product=MFRR)))) == winners


@pytest.mark.rule("CLR-2")
@pytest.mark.parametrize(("need", "mw"), [(3, 4), (4, 4), (5, 5), (10, 9)])
def test_a_bid_wins_between_its_minimum_and_its_volume(need, mw):
    assert won(cleared(bid("a", 9, 1, least=4), demand(need))) == {"a": mw}


@pytest.mark.rule("CLR-2")
def test_a_block_wins_the_same_in_all_its_hours():
    outcome = cleared(bid("a", 9, 1, hours=(0, 2)), demand(2), demand(6, hours=(1, 2)))
    assert (won(outcome), outcome.searches[0].cost_cents) == ({"a": 6}, 1_200)


@pytest.mark.rule("CLR-2")
@pytest.mark.pitfall("ties by place in a list")
@pytest.mark.parametrize("names", ["abc", "cba", "bca"])
@pytest.mark.parametrize("sizes", [(3, 9, 5), (9, 3, 5)])
def test_equal_bids_go_by_arrival(names, sizes):
    outcome = cleared(*(bid(n, mw, 7) for n, mw in zip(names, sizes, strict=True)), demand(10))
    assert won(outcome) == {names[0]: sizes[0], names[1]: 10 - sizes[0]}


@pytest.mark.rule("CLR-2")
def test_a_cent_counts_for_more_than_arrival():
    assert won(cleared(bid("early", 5, 7), bid("late", 5, 6.99), demand(5))) == {"late": 5}


@pytest.mark.pitfall("ties by place in a list")
@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize(
    ("offers", "rest"),
    [
        ([[bid("a", 6, 7, least=6)], [bid("b", 3, 7), bid("c", 3, 7)]], [demand(6)]),
        ([[bid("a", 6, 7, group="G")], [bid("b", 6, 7, group="G")]], [demand(6)]),
        (
            [[bid("a", 6, 7, hours=(0, 2))], [bid("b", 6, 7), bid("c", 6, 7, hours=(1, 2))]],
            [demand(6, hours=(0, 2))],
        ),
        (
            [[bid("a", 6, 7, zone="NO2")], [bid("b", 6, 7, zone="NO3")]],
            [demand(6), border("NO2", "NO1", 100), border("NO3", "NO1", 100)],
        ),
        (
            [[bid(zone, 0.6, 7, zone=zone, product=FCR_N)] for zone in ("SE1", "SE4")],
            [demand(0.6, zone="SE", product=FCR_N)],
        ),
    ],
    ids=["indivisible", "group", "block", "neighbours", "fcr"],
)
def test_arrival_also_decides_between_bids_of_different_kinds(offers, rest, order):
    first, second = offers[::order]
    assert set(won(cleared(*first, *second, *rest))) == {offer.id for offer in first}


@pytest.mark.rule("CLR-3")
def test_fcr_has_one_demand_and_one_price():
    north, south = (bid(z, 1.2, p, zone=z, product=FCR_N) for z, p in (("SE1", 3), ("SE4", 8)))
    outcome = cleared(north, south, demand(1.5, zone="SE", product=FCR_N))
    assert (won(outcome), prices(outcome)) == ({"SE1": 1.2, "SE4": 0.3}, {("SE", 0): 8})
    with pytest.raises(BadInput, match=r"one demand for all zones. Give SE. \(CLR-3\)"):
        cleared(north, demand(1, zone="SE1", product=FCR_N))


def test_a_swedish_folder_may_hold_all_three_reserves():
    rows = [bid(p.value, 2, 5, zone="SE3", product=p) for p in (MFRR, UP, FCR_N)]
    rows += [demand(1, zone="SE" if p is FCR_N else "SE3", product=p) for p in (MFRR, UP, FCR_N)]
    outcome = cleared(*rows)
    assert [proof.reserve for proof in outcome.searches] == ["fcr", "afrr", "mfrr"]
    assert [(award.id, award.w) for award in outcome.awards] == [(r.id, MEGA) for r in rows[:3]]


@pytest.mark.rule("CLR-5")
@pytest.mark.parametrize(("need", "price"), [(5, 3), (6, 8)])
def test_the_dearest_accepted_hour_bid_sets_the_price(need, price):
    assert prices(cleared(bid("a", 5, 3), bid("b", 5, 8), demand(need))) == {("NO1", 0): price}


@pytest.mark.rule("CLR-5")
@pytest.mark.parametrize(("capacity", "exporter"), [(59, 3), (60, 8)])
def test_zones_share_a_price_until_the_borders_share_is_used_up(capacity, exporter):
    bids = bid("far", 5, 3, zone="NO2"), bid("near", 5, 8)
    outcome = cleared(*bids, demand(7), border("NO2", "NO1", capacity))
    assert prices(outcome) == {("NO1", 0): 8, ("NO2", 0): exporter}


@pytest.mark.rule("CLR-5")
def test_a_zone_that_only_imports_or_passes_on_has_a_price():
    borders = border("NO3", "NO2", 50), border("NO2", "NO1", 50)
    outcome = cleared(bid("far", 5, 3, zone="NO3"), demand(5), *borders)
    assert prices(outcome) == {("NO1", 0): 3, ("NO2", 0): 3, ("NO3", 0): 3}


@pytest.mark.rule("CLR-5")
@pytest.mark.parametrize(
    ("single", "expected"),
    [(None, [10] * 3), (4, [4, 13, 13]), (4.01, [4.01, 13, 13]), (31, [31, 0, 0])],
)
def test_a_block_earns_its_price_as_cheaply_and_evenly_as_can_be(single, expected):
    rows = [bid("block", 5, 10, hours=(0, 3)), demand(5, hours=(1, 3)), demand(6)]
    outcome = cleared(*rows, *([bid("single", 1, single)] if single else []))
    assert list(prices(outcome).values()) == expected


@pytest.mark.pitfall("zero and negative prices")
@pytest.mark.parametrize(("price", "mw"), [(0, 3), (-2, 9)])
def test_zero_is_a_price_and_only_a_negative_one_is_worth_more_than_the_demand(price, mw):
    outcome = cleared(bid("a", 9, price), bid("b", 9, 0), demand(3))
    assert (won(outcome), prices(outcome)) == ({"a": mw}, {("NO1", 0): price})


def test_a_negative_block_gets_its_own_price_in_every_hour():
    outcome = cleared(bid("a", 5, -2, hours=(0, 2)), demand(5, hours=(0, 2)))
    assert list(prices(outcome).values()) == [-2, -2]


@pytest.mark.pitfall("zero and negative prices")
def test_what_is_free_is_still_not_bought_or_exchanged_in_vain():
    zones = ("NO1", "NO2", "NO3")
    rows = [border(a, b, 500) for a in zones for b in zones if a != b]
    outcome = cleared(*(bid(z, 9, 0, zone=z) for z in zones[::-1]), demand(4), *rows)
    assert (won(outcome), exchanged(outcome)) == ({"NO1": 4}, {})


def test_empty_auctions_clear():
    assert clear(Folder(), NORWAY).awards == ()
    assert short(cleared(demand(5), border("NO2", "NO1", 100))) == 5
    assert won(cleared(bid("a", 5, 0), demand(0))) == {}
    unwanted = cleared(bid("a", 5, -1))
    assert (won(unwanted), unwanted.awards[0].why) == ({}, Why.NOT_NEEDED)
    assert "no demand for aFRR" in str(unwanted.warnings[0])


@pytest.mark.pitfall("the 25-hour day")
@pytest.mark.parametrize(("day", "hours"), [(date(2026, 10, 25), 25), (date(2026, 3, 29), 23)])
def test_a_block_lasts_the_whole_of_a_clock_change_day(day, hours):
    whole = {"hours": (0, hours), "day": day}
    outcome = cleared(
        bid("a", 5, 2, **whole), bid("b", 1, 9, hours=(2, 3), day=day), demand(5, **whole)
    )
    assert list(outcome.prices_cents.values()) == [200] * hours
    assert outcome.searches[0].cost_cents == hours * 1_000
    assert ("02:00 CEST to 02:00 CET" if hours == 25 else "03:00 to 04:00") in outcome.awards[
        1
    ].reason
    with pytest.raises(BadInput, match="one delivery day"):
        cleared(bid("a", 5, 2, hours=(0, hours + 1), day=day), demand(5, **whole))


@pytest.mark.rule("CLR-7")
@pytest.mark.parametrize(
    ("zone", "fallback", "expected"),
    [("SE1", True, [14, 10]), ("SE1", False, [14, 6]), ("NO1", True, [14, 6])],
)
def test_in_a_swedish_fallback_the_dearest_bid_sets_the_price(zone, fallback, expected):
    bids = bid("block", 5, 10, zone=zone, hours=(0, 2)), bid("single", 1, 14, zone=zone)
    rows = *bids, demand(6, zone=zone), demand(5, zone=zone, hours=(1, 2))
    assert list(prices(cleared(*rows, fallback=fallback)).values()) == expected
    if fallback:
        won_w = {offer.id: offer.w for offer in bids}
        rulebook = SWEDEN if zone == "SE1" else NORWAY
        entered = adopt(folder(*rows), rulebook, won_w=won_w, exchanges_w={})
        assert list(prices(entered).values()) == expected


ENTERED = folder(
    bid("cheap", 5, 1),
    bid("dear", 9, 8, least=4, zone="NO2"),
    bid("a", 2, 3, group="G"),
    bid("m", 2, 3, group="G", product=MFRR),
    demand(9),
    border("NO2", "NO1", 25),
)


def entered(won_mw, flows_mw):
    exchanges_w = {(*key, at(0)): watts(mw) for key, mw in flows_mw.items()}
    won_w = {name: watts(mw) for name, mw in won_mw.items()}
    return adopt(ENTERED, NORWAY, won_w=won_w, exchanges_w=exchanges_w)


@pytest.mark.rule("CLR-7")
def test_an_entered_result_is_priced_but_not_improved():
    outcome = entered({"dear": 5, "a": 2}, {("NO2", "NO1", UP): 5, ("NO1", "NO2", UP): 0})
    assert (won(outcome), short(outcome), outcome.searches) == ({"dear": 5, "a": 2}, 2, ())
    assert prices(outcome) == {("NO1", 0): 8, ("NO2", 0): 8}
    assert [award.why for award in outcome.awards] == [Why.FALLBACK] * 2 + [None, Why.FALLBACK]


def test_an_entered_result_tells_a_bid_that_it_was_above_the_price():
    auction = folder(bid("won", 5, 3), bid("dear", 5, 9), bid("cheap", 5, 1), demand(5))
    awards = adopt(auction, NORWAY, won_w={"won": watts(5)}, exchanges_w={}).awards
    assert ["above the clearing price of 3.00" in own.reason for own in awards] == [
        False,
        True,
        False,
    ]


@pytest.mark.rule("CLR-7")
@pytest.mark.parametrize(
    ("won_mw", "flows_mw", "message"),
    [
        ({"nobody": 0}, {}, "awards.csv, column id: The auction has no bid nobody"),
        ({"cheap": 2.5}, {}, "2.5 MW is not a multiple of 1 MW"),
        ({"cheap": -1}, {}, "cannot win -1 MW"),
        ({"dear": 3}, {}, "Give 0, or 4 to 9 MW"),
        ({"dear": 10}, {}, "Give 0, or 4 to 9 MW"),
        ({"a": 1, "m": 1}, {}, "exclusive group G"),
        ({"dear": 6}, {("NO2", "NO1", UP): 6}, "may use at most 5 MW"),
        ({"dear": 6}, {("NO2", "NO1", UP): 1.5}, "not a multiple"),
        ({"dear": 4}, {("NO2", "NO1", UP): 5}, "NO2 exports 1 MW more"),
        ({"cheap": 1}, {("NO1", "NO2", UP): 1}, "needs a border from NO1 to NO2"),
        ({}, {("NO2", "NO1", FCR_N): 1}, "no daily auction for FCR-N"),
    ],
)
def test_an_impossible_result_is_refused(won_mw, flows_mw, message):
    with pytest.raises(BadInput, match=message):
        entered(won_mw, flows_mw)
