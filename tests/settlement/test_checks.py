from dataclasses import replace

import pytest

from settlement.faults import BadInput, Origin
from tests import bases as b


def on_row(number, row):
    return replace(row, origin=Origin("file.csv", number))


@pytest.mark.pitfall("a contradiction within one key")
@pytest.mark.parametrize(
    ("key", "make", "column"),
    [
        ("se-2024", b.day_ahead, "price"),
        ("se-2024", lambda n, when: b.area(str(n), when), "area"),
        ("se-2024", lambda n, when: b.regulation("up", when, up=n), "up_price"),
        ("se-2027", lambda n, when: b.mari("up", when, scheduled=(1, n)), "scheduled_price"),
        ("se-2024", lambda n, when: b.capacity_price("fcr_n", n, when), "price"),
        ("se-2024", lambda n, when: b.available("fcr_n", n, when), "mw"),
        ("se-2024", b.frequency, "hz"),
        (
            "se-2024",
            lambda n, when: b.event("blackout" if n == 50 else "strategic_reserve", when),
            "event",
        ),
    ],
)
def test_overlapping_rows_count_once_if_equal_and_are_both_named_if_not(key, make, column):
    context = [b.day_ahead(), b.award("fcr_n", 60, price=5, auction="special")]
    context = [*context[make is b.day_ahead :], b.energy("sale", 1), on_row(2, make(50, b.HOUR))]
    longer = "09:00 11:00"

    once, twice = b.settled(key, *context), b.settled(key, *context, make(50, b.HOUR))
    assert list(once.lines()) == list(twice.lines())
    with pytest.raises(BadInput, match=rf"^file\.csv, row 7, column {column}: .*file\.csv, row 2"):
        b.settled(key, *context, on_row(7, make(49, longer)))


@pytest.mark.pitfall("a contradiction within one key")
def test_rows_of_opposite_direction_do_not_contradict_each_other():
    result = b.settled(
        "no-2026",
        *(b.capacity_price("mfrr_up", 10), b.award("mfrr_up", 1)),
        *(b.capacity_price("mfrr_down", 30), b.award("mfrr_down", 1)),
    )

    assert b.amounts(result, "capacity") == ["30.00", "10.00"]


def test_one_availability_with_two_causes_is_refused():
    with pytest.raises(BadInput, match="column cause"):
        b.settled("no-2026", b.available("mfrr_up", 1), b.available("mfrr_up", 1, cause="grid"))


def test_published_rows_fill_in_each_others_empty_cells():
    result = b.settled("se-2024", b.regulation(up=80, down=20), b.regulation("up", imbalance=80))

    assert (b.prices(result), b.warnings(result)) == ("up 80 20 80", [])


def test_a_repeated_activation_id_is_refused_even_if_the_rows_are_equal():
    row = b.activation("mfrr_up", 5, 80, id="A")

    with pytest.raises(BadInput, match=r"row 3, column id: The id A is repeated: file\.csv, row 2"):
        b.settled("se-2024", on_row(2, row), on_row(3, row))


def test_a_delivery_for_an_unknown_activation_is_refused():
    with pytest.raises(BadInput, match="column activation: The activation B is unknown"):
        b.settled("se-2024", b.activation("mfrr_up", 5, 80, id="A"), b.delivery("B", 1))


@pytest.mark.rule("ENE-1")
@pytest.mark.parametrize("product", ["mfrr_up", "mfrr_d_down"])
def test_a_manual_activation_without_its_bid_is_refused(product):
    with pytest.raises(BadInput, match="column price: The activation A has no price"):
        b.settled("no-2026", b.activation(product, 5, id="A"))


def test_a_negative_delivery_is_warned_of():
    result = b.settled("se-2024", b.activation("mfrr_down", 4, 20, id="A"), b.delivery("A", -1))

    assert "against the order" in b.warnings(result)[0]


@pytest.mark.parametrize(
    ("key", "row"),
    [
        ("se-2024", b.activation("mfrr_d_up", 10, 80)),
        ("no-2026", b.fcr_plan("fcr_n", 1)),
        ("dk-2020", b.award("fcr_d_up", 1, auction="special", price=5)),
        ("dk-2025", b.transfer("mfrr_d_up", 1, "Giver", "Receiver")),
    ],
)
def test_a_product_that_the_rulebook_lacks_is_refused(key, row):
    with pytest.raises(BadInput, match=f"column product: {key} has no"):
        b.settled(key, row)


@pytest.mark.rule("TIME-1")
@pytest.mark.parametrize(
    "row",
    [
        b.day_ahead(50, b.QUARTER),
        b.event("force_majeure", "10:15 11:00"),
        b.regulation("up", b.QUARTER),
        b.area("N", b.QUARTER),
    ],
)
def test_the_hourly_rulebook_refuses_prices_and_events_for_part_of_an_hour(row):
    assert b.settled("dk-2025", row).prices
    with pytest.raises(BadInput, match="whole periods of 60 minutes"):
        b.settled("dk-2020", row)


def test_a_basis_without_a_price_in_the_rulebooks_zones_is_refused():
    with pytest.raises(BadInput, match=r"day_ahead\.csv: Nothing to settle.*NO1"):
        b.settled("no-2026", b.day_ahead(zone="SE3"))


def test_a_refusal_lists_a_hundred_faults_and_counts_the_rest():
    with pytest.raises(BadInput, match="and 20 more") as refusal:
        b.settled("se-2024", *(b.delivery(f"A{n}", 1) for n in range(120)))

    assert len(refusal.value.faults) == 100


@pytest.mark.parametrize(
    ("parameters", "message"),
    [({"fcr_markup": "-0.1"}, "cannot be negative"), ({"voll": "1.001"}, "at most 2 decimals")],
)
def test_an_unusable_parameter_is_refused(parameters, message):
    with pytest.raises(BadInput, match=rf"parameters\.csv, column value: .*{message}"):
        b.settled("se-2024", **parameters)


@pytest.mark.parametrize(
    ("parameters", "message"),
    [({"delivery_lower": "0.9"}, "between 0.95 and 1"), ({"vol": 1}, "does not use vol")],
)
def test_a_doubtful_parameter_is_warned_of(parameters, message):
    (warning,) = b.warnings(b.settled("se-2024", **parameters))

    assert message in warning
