from dataclasses import replace

import pytest

from settlement.activation.backing import Unit
from settlement.activation.offers import BidKind, Bundle, Condition, Conditional, Link, withdrawal
from settlement.money import MEGA
from tests.settlement.activation.bidding import NOON, Desk

VOLUME = {("w", "ACT-1")}
EXCLUSIVE, MULTIPART, INCLUSIVE = ({"bundle": bundle, "bundle_id": "g"} for bundle in Bundle)
desk = Desk()


def on(*targets, condition="activated", available=False):
    return {
        "conditional": Conditional.AVAILABLE_IF if available else Conditional.UNAVAILABLE_IF,
        "links": tuple(Link(target.reference, Condition(condition)) for target in targets),
    }


@pytest.mark.rule("ACT-1")
def test_a_groups_bids_stay_within_its_prequalified_volume():
    first, beside = desk.bid(60), [desk.bid(100, group="B"), desk.bid(100, product="mfrr_down")]
    assert desk.faults(desk.bid(40), desk.bid(100, period=1), *beside, standing=[first]) == set()
    [fault] = desk.review(more := desk.bid(41), standing=[first]).faults
    assert fault.offer == more
    assert fault.message == (
        '"A" can give 100 MW of mFRR up at 2026-06-24 12:00. The bids come to 101 MW.'
    )
    assert desk.faults(withdrawal(first.reference), desk.bid(100), standing=[first]) == set()


@pytest.mark.rule("ACT-1")
def test_bids_that_exclude_each_other_count_once():
    group = desk.bid(70, **EXCLUSIVE), desk.bid(90, **EXCLUSIVE)
    assert (desk.faults(*group, desk.bid(10)), desk.faults(*group, desk.bid(11))) == (set(), VOLUME)
    first = desk.bid()
    either = first, desk.bid(100, period=1, **on(first))
    assert desk.faults(*either, desk.bid(100, period=1, **on(first, available=True))) == set()
    other = desk.bid(100, period=1, **on(first, condition="not_activated"))
    assert desk.faults(*either, other) == set()
    assert desk.faults(*either, desk.bid(1, period=1, **on(first))) == VOLUME


@pytest.mark.rule("ACT-1")
def test_an_outage_lowers_its_quarters_alone_and_a_bid_can_still_shrink():
    out = Desk(units=(Unit(0, 30 * MEGA), Unit(0, 70 * MEGA, ((NOON + 60, NOON + 900),))))
    assert out.faults(out.bid(30), out.bid(100, period=1), out.bid(100, period=-1)) == set()
    assert out.faults(out.bid(31)) == VOLUME
    old = out.bid(80)
    assert out.faults(replace(old, w=50 * MEGA), standing=[old]) == set()
    assert out.faults(replace(old, w=81 * MEGA), standing=[old]) == VOLUME


@pytest.mark.rule("ACT-1")
def test_a_station_group_has_one_small_mfrr_d_bid_each_way():
    def bid(mw, product="mfrr_d_up", **more):
        return desk.bid(mw, product=product, **more)

    fitting = bid(9), bid(10), bid(5, "mfrr_d_down"), bid(5, group="B"), bid(5, period=1)
    assert desk.faults(*fitting) == set()
    assert desk.faults(bid(5), standing=fitting) == VOLUME


@pytest.mark.rule("ACT-2")
@pytest.mark.parametrize(
    ("bundle", "second", "attribute"),
    [
        (EXCLUSIVE, {"product": "mfrr_down"}, ""),
        (EXCLUSIVE, {"group": "B"}, "group"),
        (EXCLUSIVE, {"group": "B", "period": 1}, ""),
        (EXCLUSIVE, {"kind": BidKind.SCHEDULED}, "kind"),
        (EXCLUSIVE, {"technical_link": "t"}, "technical_link"),
        (EXCLUSIVE, {"product": "mfrr_d_up"}, "bundle_id"),
        (EXCLUSIVE, INCLUSIVE, "bundle"),
        (EXCLUSIVE, {"bundle": None}, "bundle"),
        (EXCLUSIVE, {"bundle_id": ""}, "bundle_id"),
        (MULTIPART, {"price": 50.01}, ""),
        (MULTIPART, {}, "price_cents"),
        (MULTIPART, {"price": 60, "product": "mfrr_down"}, "bundle_id"),
        (MULTIPART, {"price": 60, "group": "B"}, "group"),
        (INCLUSIVE, {"group": "B"}, ""),
        (INCLUSIVE, {"price": 50.01}, "price_cents"),
        (INCLUSIVE, {"zone": "NO2", "group": "C"}, "bundle_id"),
    ],
)
def test_groups(bundle, second, attribute):
    found = desk.faults(desk.bid(**bundle | second), standing=[desk.bid(**bundle)])
    assert found == ({(attribute, "ACT-2")} if attribute else set())


@pytest.mark.rule("ACT-2")
def test_a_swedish_group_may_span_objects():
    sweden = Desk("se-2024")
    assert sweden.faults(sweden.bid(**EXCLUSIVE), sweden.bid(group="B", **EXCLUSIVE)) == set()


@pytest.mark.rule("ACT-2")
def test_a_technical_link_has_one_bid_or_group_a_period_and_the_same_limits():
    link = {"technical_link": "t", "rest_minutes": 30}
    first = desk.bid(**link)
    group = [desk.bid(period=1, **link, **EXCLUSIVE) for _ in range(2)]
    assert desk.faults(first, *group) == set()
    assert desk.faults(desk.bid(**link), standing=[first]) == {("technical_link", "ACT-2")}
    longer = desk.bid(period=1, **link | {"rest_minutes": 45})
    assert desk.faults(longer, standing=[first]) == {("rest_minutes", "ACT-2")}
    assert desk.faults(longer, standing=[first], now=NOON - 45 * 60) == set()


@pytest.mark.rule("ACT-2")
def test_conditional_links_lead_from_a_simple_bid_to_the_two_periods_before():
    earlier = [desk.bid(period=period) for period in (0, 1, 1, 1, 1, 2, 2, 2, 3)]
    grouped, abroad = desk.bid(period=2, **EXCLUSIVE), desk.bid(period=2, zone="NO2", group="C")

    def faults(**more):
        return desk.faults(desk.bid(period=3, **more), standing=[*earlier, grouped, abroad])

    assert faults(**on(*earlier[2:8])) == set()
    for wrong in (
        *(on(target) for target in (earlier[0], earlier[8], grouped, abroad, desk.bid())),
        on(*earlier[1:5]),
        on(earlier[1], earlier[1]),
        on(),
        on(earlier[1]) | INCLUSIVE,
    ):
        assert faults(**wrong) == {("links", "ACT-2")}, wrong
    assert faults(links=on(earlier[1])["links"]) == {("conditional", "ACT-2")}


@pytest.mark.rule("ACT-3")
def test_staff_can_limit_exclusive_groups():
    mari = Desk("se-2027", figures={"most_exclusive_groups": 2})
    groups = [mari.bid(bundle=Bundle.EXCLUSIVE, bundle_id=name) for name in "aabbc"]
    assert mari.faults(*groups[:4], mari.bid(period=1, **EXCLUSIVE), mari.bid(**MULTIPART)) == set()
    assert mari.faults(groups[4], standing=groups[:4]) == {("bundle", "ACT-3")}


@pytest.mark.rule("ACT-1")
def test_after_its_gate_a_bid_can_be_neither_changed_withdrawn_nor_moved():
    old, late = desk.bid(), {"now": NOON - 45 * 60}
    for offer in (replace(old, price_cents=1), replace(old, w=0), withdrawal(old.reference)):
        assert desk.faults(offer, standing=[old], now=late["now"] - 1) == set()
        assert desk.faults(offer, standing=[old], **late) == {("start", "ACT-1")}
    moved = desk.bid(period=8, reference=old.reference)
    assert desk.faults(moved, standing=[old], **late) == {("reference", "ACT-1")}
    again = desk.review(old, standing=[old], **late)
    assert (again.faults, again.added, again.ended, again.kept_count) == ([], [], [], 1)


def test_a_reference_is_given_once_and_a_withdrawal_names_a_bid():
    bid = desk.bid()
    assert desk.faults(bid, replace(bid, price_cents=1)) == {("reference", "ACT-1")}
    assert desk.faults(withdrawal("typo")) == {("reference", "ACT-1")}
    assert desk.faults(withdrawal("gone"), withdrawn={"gone"}) == set()
    assert desk.faults(withdrawal("")) == VOLUME


def test_messages_are_held_to_their_custom_for_updates():
    simple, one, other = desk.bid(), desk.bid(**EXCLUSIVE), desk.bid(**EXCLUSIVE)
    standing = {"standing": [simple, one, other]}
    for offer, attribute, more in (
        (replace(simple, group="B"), "group", {}),
        (replace(simple, **EXCLUSIVE), "bundle", {}),
        (replace(one, w=0), "w", {}),
        (simple, "start", {"now": NOON}),
    ):
        assert desk.faults(offer, **standing, **more) == set()
        assert {a for a, _ in desk.faults(offer, as_message=True, **standing, **more)} == {
            attribute
        }
    assert desk.faults(replace(one, w=0), replace(other, w=0), as_message=True, **standing) == set()
