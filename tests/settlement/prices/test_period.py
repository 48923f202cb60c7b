import pytest

from settlement.faults import BadInput
from tests import bases as b

pytestmark = pytest.mark.rule("PRICE-8")


def up_at(key, price):
    return b.mari("up", scheduled=(1, price)) if key == "se-2027" else b.regulation("up", up=price)


@pytest.mark.parametrize(
    ("parameters", "price"),
    [({}, "10000"), ({"voll": "10000.01"}, "10000.01"), ({"intraday_price_cap": 5_000}, "7869")],
)
def test_the_strategic_reserve_costs_the_higher_of_voll_and_the_cap_plus_one(parameters, price):
    result = b.settled("se-2024", b.event("strategic_reserve", b.QUARTER), **parameters)

    assert b.prices(result) == f"none 50 50 {price}"
    assert b.prices(result, "10:15") == "none 50 50 50"


@pytest.mark.rule("PRICE-9")
@pytest.mark.parametrize(
    ("key", "ordinary", "expected"),
    [
        ("se-2024", 12_000, "up 12000 50 10000"),
        ("se-2024", 80, "up 80 50 10000"),
        ("se-2027", 12_000, "up 12000 50 12000"),
        ("se-2027", 80, "up 10000 50 10000"),
    ],
)
def test_with_mari_a_higher_ordinary_price_stays_and_the_up_price_follows(key, ordinary, expected):
    assert b.prices(b.settled(key, up_at(key, ordinary), b.event("strategic_reserve"))) == expected


@pytest.mark.rule("PRICE-9")
@pytest.mark.parametrize(
    ("key", "event", "expected"),
    [
        ("se-2024", "blackout", "up 80 50 50"),
        ("se-2027", "blackout", "up 50 50 50"),
        ("dk-2020", "force_majeure", "up 80 50 50"),
        ("dk-2025", "force_majeure", "up 80 50 50"),
    ],
)
def test_blackout_and_force_majeure_bring_the_day_ahead_price(key, event, expected):
    assert b.prices(b.settled(key, up_at(key, 80), b.event(event))) == expected


@pytest.mark.parametrize(
    ("key", "event"),
    [(key, "force_majeure") for key in (*b.SWEDISH, "no-2026")]
    + [
        (key, event)
        for key in ("no-2026", "dk-2020", "dk-2025")
        for event in ("blackout", "strategic_reserve")
    ],
)
def test_another_countrys_kind_of_event_has_no_effect(key, event):
    result = b.settled(key, up_at(key, 80), b.event(event))

    assert b.prices(result) == "up 80 50 80"
    assert "no effect" in b.warnings(result)[0]


def test_an_event_stays_in_its_zone():
    result = b.settled("se-2024", b.event("strategic_reserve", zone=b.NEXT_DOOR))

    assert b.prices(result) == "none 50 50 50"


def test_an_event_goes_before_a_published_imbalance_price():
    result = b.settled("se-2024", b.regulation("up", up=80, imbalance=80), b.event("blackout"))

    assert b.prices(result) == "up 80 50 50"


@pytest.mark.rule("PRICE-8")
def test_an_event_cannot_raise_the_price_past_what_a_basis_can_hold():
    reserve = b.event("strategic_reserve")
    highest = b.settled("se-2024", reserve, intraday_price_cap=999_999)
    assert {price.imbalance_cents for price in highest.prices.values()} == {100_000_000}

    with pytest.raises(BadInput, match="give a price above 1,000,000"):
        b.settled("se-2024", reserve, intraday_price_cap=1_000_000)
