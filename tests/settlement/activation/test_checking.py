from dataclasses import replace
from datetime import date, time

import pytest

from settlement.activation.backing import Unit
from settlement.activation.offers import BidKind
from settlement.money import MEGA
from settlement.periods import DAY_S, day_periods, day_start, local_instant
from tests.settlement.activation.bidding import NOON, Desk

START, PRICE, VOLUME = {("start", "ACT-1")}, {("price_cents", "ACT-1")}, {("w", "ACT-1")}


@pytest.mark.rule("ACT-1")
@pytest.mark.parametrize(
    ("rulebook", "opens", "minutes"),
    [("se-2024", 13, 45), ("se-2027", 12, 25), ("no-2026", 13, 45), ("dk-2025", 13, 45)],
)
def test_bids_are_taken_from_the_eve_until_the_gate(rulebook, opens, minutes):
    desk = Desk(rulebook)
    opening, gate = local_instant(date(2026, 6, 23), time(opens)), NOON - 60 * minutes
    found = [desk.faults(desk.bid(), now=now) for now in (opening - 1, opening, gate - 1, gate)]
    assert found == [START, set(), set(), START]


@pytest.mark.rule("ACT-1")
def test_danish_hourly_bids_are_taken_at_any_time_and_for_whole_hours():
    desk = Desk("dk-2020")
    assert desk.faults(desk.bid(), now=NOON - 300 * DAY_S) == set()
    assert desk.faults(desk.bid(end=NOON + 900)) == {("end", "ACT-1")}
    assert desk.faults(desk.bid(start=NOON + 900)) == START


@pytest.mark.rule("TIME-1")
@pytest.mark.parametrize(("day", "count"), [(date(2026, 3, 29), 92), (date(2026, 10, 25), 100)])
def test_every_quarter_of_a_day_on_which_the_clocks_change_takes_its_own_bid(day, count):
    desk = Desk(day=day)
    bids = [desk.bid(100, start=start, technical_link="t") for start in day_periods(day)]
    review = desk.review(*bids, now=day_start(day) - 3_600)
    assert (review.faults, len(review.added)) == ([], count)


@pytest.mark.rule("ACT-1")
@pytest.mark.parametrize(
    ("rulebook", "product", "taken", "refused"),
    [
        ("se-2024", "mfrr_up", (1, 9_999), (0.9, 1.5, 10_000, -1)),
        ("no-2026", "mfrr_down", (1,), (0.1, 10.1)),
        ("no-2026", "mfrr_d_up", (5, 9, 10), (4, 10.5)),
        ("dk-2020", "mfrr_up", (5, 50), (4, 51)),
    ],
)
def test_sizes(rulebook, product, taken, refused):
    desk = Desk(rulebook, units=(Unit(0, 20_000 * MEGA),))
    assert not any(desk.faults(desk.bid(mw, product=product)) for mw in taken)
    assert all(desk.faults(desk.bid(mw, product=product)) == VOLUME for mw in refused)


@pytest.mark.rule("ACT-1")
@pytest.mark.parametrize(
    ("rulebook", "cap", "limit"),
    [
        ("se-2024", 9_999, 10_000),
        ("se-2024", 9_000, 10_000),
        ("se-2024", 10_499, 10_500),
        ("se-2027", 9_999, 15_000),
        ("no-2026", 10_499, 10_000),
    ],
)
def test_price_limits_widen_with_the_swedish_intraday_cap(rulebook, cap, limit):
    desk = Desk(rulebook, figures={"intraday_price_cap": cap})
    prices = (limit, -limit, 0, limit + 0.01, -limit - 0.01, None)
    assert [desk.faults(desk.bid(price=p)) for p in prices] == [set()] * 3 + [PRICE] * 3


@pytest.mark.rule("ACT-1")
@pytest.mark.parametrize(
    ("rulebook", "zone", "margin"),
    [("se-2024", "SE1", 0), ("no-2026", "NO1", 0.01), ("dk-2020", "DK1", 0)],
)
@pytest.mark.parametrize("day_ahead", [30, 0, -5])
def test_a_price_is_tied_to_the_day_ahead_price(rulebook, zone, margin, day_ahead):
    desk = Desk(rulebook, day_ahead_cents={(zone, NOON): day_ahead * 100})
    for product, sign in (("mfrr_up", 1), ("mfrr_down", -1)):
        nearest = day_ahead + sign * margin
        assert desk.faults(desk.bid(price=nearest, product=product)) == set()
        [fault] = desk.review(desk.bid(price=nearest - sign * 0.01, product=product)).faults
        assert fault.message.endswith(f" {nearest:.2f}.")
        assert desk.faults(desk.bid(price=nearest - sign, period=1, product=product)) == set()


@pytest.mark.rule("ACT-1")
def test_no_tie_holds_with_mari():
    desk = Desk("se-2027", day_ahead_cents={("SE1", NOON): 3_000})
    assert desk.faults(desk.bid(price=1)) == set()


@pytest.mark.rule("ACT-1")
def test_a_danish_bid_in_euros_is_judged_in_kroner():
    desk = Desk("dk-2020", per_euro_millionths=7_500_000, day_ahead_cents={("DK1", NOON): 30_000})
    found = [desk.faults(desk.bid(price=p, currency="EUR")) for p in (40, 5_000, 39.99, 5_000.01)]
    assert found == [set(), set(), PRICE, PRICE]
    assert desk.faults(desk.bid(price=-40_000, product="mfrr_down")) == set()
    assert Desk("dk-2025").faults(Desk("dk-2025").bid(currency="DKK")) == {("currency", "ACT-1")}


def test_what_is_left_out_follows_where_there_is_one_choice():
    desk = Desk("se-2024")
    left_out = desk.bid(zone="", group="C", currency=""), desk.bid(zone="SE2", group="")
    assert {(o.zone, o.group, o.currency) for o in desk.review(*left_out).added} == {
        ("SE2", "C", "EUR")
    }
    [fault] = desk.review(desk.bid(group="")).faults
    assert fault.message == 'Name the object: "A" or "B".'


@pytest.mark.parametrize(
    ("given", "attribute"),
    [
        ({"product": "afrr_up"}, "product"),
        ({"product": "mfrr_d_up"}, "product"),
        ({"zone": "NO1"}, "zone"),
        ({"zone": "SE4"}, "zone"),
        ({"group": "C"}, "group"),
        ({"reference": "x" * 61}, "reference"),
        ({"name": "a\0b"}, "name"),
        ({"technology": "wind"}, "technology"),
        ({"start": NOON + DAY_S}, "start"),
        ({"start": 10**18}, "start"),
        ({"price": 10**20}, "price_cents"),
    ],
)
def test_a_fault_names_its_attribute(given, attribute):
    desk = Desk("se-2024")
    assert desk.faults(desk.bid(**given)) == {(attribute, "ACT-1")}


SLOW, ONLY_SHIFT = BidKind.NON_STANDARD, BidKind.PERIOD_SHIFT


@pytest.mark.rule("ACT-2")
@pytest.mark.parametrize(
    ("rulebook", "given", "attribute"),
    [
        ("no-2026", {"min_mw": 0}, ""),
        ("no-2026", {"min_mw": 10}, ""),
        ("no-2026", {"min_mw": 11}, "min_w"),
        ("no-2026", {"min_mw": 2.5}, "min_w"),
        ("no-2026", {"activation_s": 749}, ""),
        ("no-2026", {"activation_s": 0}, "activation_s"),
        ("no-2026", {"activation_s": 600, "kind": BidKind.SCHEDULED}, "activation_s"),
        ("se-2024", {"activation_s": 749}, "activation_s"),
        ("se-2024", {"activation_s": 750}, ""),
        ("se-2024", {"activation_s": 751}, "activation_s"),
        ("se-2024", {"activation_s": 1_200, "kind": SLOW}, ""),
        ("se-2024", {"shifts_start": True}, ""),
        ("se-2024", {"kind": ONLY_SHIFT, "price": None}, ""),
        ("dk-2020", {"shifts_end": True}, "shifts_end"),
        ("dk-2020", {"kind": ONLY_SHIFT}, "kind"),
        ("no-2026", {"product": "mfrr_d_up", "shifts_start": True}, "shifts_start"),
        ("no-2026", {"rest_minutes": 30, "duration_minutes": 15, "technical_link": "t"}, ""),
        ("no-2026", {"rest_minutes": 30}, "technical_link"),
        ("no-2026", {"rest_minutes": 20, "technical_link": "t"}, "rest_minutes"),
        ("no-2026", {"duration_minutes": 0, "technical_link": "t"}, "duration_minutes"),
        ("dk-2020", {"duration_minutes": 30, "technical_link": "t"}, "duration_minutes"),
    ],
)
def test_attributes(rulebook, given, attribute):
    desk = Desk(rulebook)
    assert desk.faults(desk.bid(**given)) == ({(attribute, "ACT-2")} if attribute else set())


@pytest.mark.rule("ACT-10")
def test_mfrr_d_is_activated_within_15_minutes():
    desk = Desk()
    found = [desk.faults(desk.bid(product="mfrr_d_up", activation_s=s)) for s in (900, 901)]
    assert found == [set(), {("activation_s", "ACT-10")}]


@pytest.mark.rule("ACT-3")
def test_with_mari_the_units_minimums_bound_a_bid():
    units = Unit(3 * MEGA, 20 * MEGA), Unit(2 * MEGA, 20 * MEGA)
    desk, before = Desk("se-2027", units=units), Desk("se-2024", units=units)
    assert desk.faults(desk.bid(2), desk.bid(3, min_mw=3), desk.bid(20, min_mw=3)) == set()
    small, whole = desk.bid(1), replace(desk.bid(4), min_w=4 * MEGA)
    assert (desk.faults(small), desk.faults(whole)) == ({("w", "ACT-3")}, {("min_w", "ACT-3")})
    assert before.faults(small, whole) == set()
