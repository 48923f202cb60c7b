import pytest

from settlement.faults import BadInput
from tests import bases as b

TWO_AUCTIONS = [
    b.capacity_price("fcr_n", 20, auction="first"),
    b.capacity_price("fcr_n", 35, auction="second"),
]


@pytest.mark.rule("CAP-1")
@pytest.mark.parametrize("key", b.RULEBOOKS)
def test_an_award_is_paid_each_hours_marginal_price(key):
    result = b.settled(
        key,
        b.day_ahead(50, "10:00 13:00"),
        b.award("mfrr_up", "2.5", "10:00 13:00"),
        b.capacity_price("mfrr_up", "10.01"),
        b.capacity_price("mfrr_up", 0, "11:00 12:00"),
        b.capacity_price("mfrr_up", 4, "12:00 13:00"),
    )

    assert b.lines(result, "capacity") == ["10:00 2.5 25.03", "11:00 2.5 0.00", "12:00 2.5 10.00"]


@pytest.mark.rule("CAP-1")
@pytest.mark.parametrize(
    ("details", "amount"),
    [
        ({"auction": "first"}, "40.00"),
        ({"auction": "second"}, "70.00"),
        ({"auction": "special", "price": 90}, "180.00"),
        ({"auction": "special", "price": 0}, "0.00"),
    ],
)
def test_an_award_gets_its_own_auctions_price_or_its_bid(details, amount):
    result = b.settled("se-2024", *TWO_AUCTIONS, b.award("fcr_n", 2, **details))

    assert b.amounts(result, "capacity") == [amount]


@pytest.mark.rule("CAP-1", "MONEY-1")
def test_each_award_makes_its_own_rounded_line():
    result = b.settled(
        "se-2024", b.capacity_price("mfrr_up", "0.05"), *[b.award("mfrr_up", "0.1")] * 2
    )

    assert b.amounts(result, "capacity") == ["0.01", "0.01"]


@pytest.mark.rule("CAP-1")
@pytest.mark.pitfall("a missing price filled from before")
@pytest.mark.parametrize(
    "award",
    [
        b.award("fcr_n", 2, "10:00 12:00", auction="first"),
        b.award("fcr_n", 2, auction="first", zone=b.NEXT_DOOR),
        b.award("fcr_n", 2, auction="main"),
        b.award("fcr_d_up", 2, auction="first"),
    ],
)
def test_an_award_without_a_marginal_price_is_refused(award):
    with pytest.raises(BadInput, match=r"The award has no price at .*capacity_prices\.csv.*CAP-1"):
        b.settled("se-2024", *TWO_AUCTIONS, award)


@pytest.mark.rule("CAP-1")
def test_a_special_purchase_is_refused_without_its_bid():
    with pytest.raises(BadInput, match=r"column price: .*paid as bid.*CAP-1"):
        b.settled("se-2024", *TWO_AUCTIONS, b.award("fcr_n", 2, auction="special"))


@pytest.mark.rule("CAP-2")
@pytest.mark.parametrize("key", b.SWEDISH)
@pytest.mark.parametrize(
    ("special", "amount"), [(None, "-70.00"), ("34.99", "-70.00"), ("35.01", "-70.02")]
)
def test_a_buyback_costs_the_top_price_or_a_dearer_replacement(key, special, amount):
    result = b.settled(
        key,
        *TWO_AUCTIONS,
        b.award("fcr_n", 5, auction="first"),
        b.award("fcr_n", 1, auction="special", price=500, bsp="Other"),
        b.buyback("fcr_n", 2, special=special),
    )

    assert b.lines(result, "buyback") == [f"10:00 2 {amount}"]
    assert b.amounts(result, "capacity", b.BSP) == ["100.00"]


@pytest.mark.rule("CAP-2")
def test_the_top_price_is_zero_where_no_auction_has_a_price():
    result = b.settled(
        "se-2024", b.award("fcr_n", 5, auction="special", price=90), b.buyback("fcr_n", 2)
    )

    assert b.lines(result, "buyback") == ["10:00 2 0.00"]
