from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from settlement import money
from settlement.faults import BadInput
from tests import bases as b

pytestmark = pytest.mark.rule("MONEY-1")


@pytest.mark.parametrize(
    ("kind", "mwh", "price", "amount"),
    [
        ("production", "0.5", "40.01", "20.01"),
        ("production", "0.499999", "40.01", "20.00"),
        ("consumption", "0.5", "40.01", "-20.01"),
        ("consumption", "0.499999", "40.01", "-20.00"),
        ("production", "0.5", "-40.01", "-20.01"),
        ("production", "0.5", "0.05", "0.03"),  # Not to the even neighbour.
        ("production", "1.005", "1", "1.01"),  # A binary float holds a little less than 1.005.
    ],
)
def test_half_a_cent_rounds_away_from_zero(kind, mwh, price, amount):
    result = b.settled("se-2024", b.day_ahead(price), b.energy(kind, mwh))

    assert b.amounts(result, "imbalance") == [amount]


def test_a_total_is_the_sum_of_its_rounded_lines():
    result = b.settled("se-2024", b.day_ahead("0.01"), b.energy("production", 2, b.HOUR))

    assert result.totals_cents() == {b.BRP: {"imbalance": 4}}


@pytest.mark.rule("MONEY-2")
@pytest.mark.parametrize("key", b.RULEBOOKS)
@pytest.mark.parametrize(
    ("product", "price", "line"),
    [
        ("afrr_up", 50, "10:00 1 50.00"),
        ("afrr_down", 50, "10:00 -1 -50.00"),
        ("afrr_up", -50, "10:00 1 -50.00"),
        ("afrr_down", -50, "10:00 -1 50.00"),
    ],
)
def test_up_regulation_is_positive_and_a_positive_amount_is_paid_out(key, product, price, line):
    result = b.settled(key, b.day_ahead(price), b.activation(product, 4))

    assert b.lines(result, "energy") == [line]


@pytest.mark.rule("MONEY-2")
def test_a_surplus_is_paid_and_a_deficit_pays():
    result = b.settled("no-2026", b.energy("production", 1), b.energy("sale", 1, "10:15 10:30"))

    assert b.lines(result, "imbalance") == ["10:00 1 50.00", "10:15 -1 -50.00"]


# An hour's position has up to six kinds in each of four quarters.
@given(
    st.integers(-24 * money.MAX_WH, 24 * money.MAX_WH),
    st.integers(-money.MAX_PRICE_CENTS - 100, money.MAX_PRICE_CENTS + 100),
)
@example(24 * money.MAX_WH - 1, -money.MAX_PRICE_CENTS - 100)
def test_pricing_in_arrays_is_exact_over_the_whole_range(wh, cents):
    exact = Fraction(wh * cents, 10**6)
    expected = int(exact + Fraction(1 if exact > 0 else -1, 2))

    assert money.amounts_cents(np.array([wh]), np.array([cents])).tolist() == [expected]
    assert money.amount_cents(wh, cents) == expected


def test_the_largest_figures_and_their_total_beyond_int64_come_out_exact():
    day = "00:00 2026-06-25T00:00"
    hours = [f"{hour:02}:00 {hour + 1:02}:00" for hour in range(23)]
    rows = [b.energy(kind, 10**9, when) for kind in ("sale", "consumption") for when in hours * 4]
    result = b.settled("dk-2020", b.day_ahead(10**6, day), *rows)

    assert b.amounts(result, "consumption_imbalance") == ["-8000000000000000.00"] * 23
    assert result.totals_cents()[b.BRP]["consumption_imbalance"] == -23 * 8 * 10**17


@pytest.mark.parametrize("count", [2, 18_447])  # The larger sum would wrap to a small one.
def test_rows_that_add_up_beyond_the_limit_are_refused(count):
    with pytest.raises(BadInput, match=r"energy\.csv, column mwh: The sale of Bravo.*MONEY-1"):
        b.settled("se-2024", *[b.energy("sale", 10**9)] * count)


def test_deliveries_that_add_up_beyond_int64_are_refused():
    with pytest.raises(BadInput, match="adjustment of Bravo"):
        b.settled(
            "se-2024", b.activation("mfrr_up", 1, 80, id="A"), *[b.delivery("A", 10**9)] * 10_000
        )


def test_a_parameter_cannot_raise_a_price_beyond_the_limit():
    rows = [b.event("strategic_reserve"), b.energy("production", 10**9)]

    largest = b.settled("se-2024", *rows, voll=10**6)
    assert b.amounts(largest, "imbalance") == ["1000000000000000.00"]
    with pytest.raises(BadInput, match="voll can be at most 1,000,000"):
        b.settled("se-2024", *rows, voll=Decimal("1000000.01"))


@pytest.mark.parametrize(
    ("scaled", "decimals", "text"), [(100, 0, "100"), (10_500, 3, "10.5"), (0, 3, "0")]
)
def test_trimming_drops_only_trailing_decimals(scaled, decimals, text):
    assert money.format_trimmed(scaled, decimals) == text
