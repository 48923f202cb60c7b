import tracemalloc

import pytest

from tests import bases as b

pytestmark = pytest.mark.rule("IMB-2")


@pytest.mark.parametrize("key", b.QUARTERLY)
def test_the_position_is_summed_with_its_signs_and_priced_at_the_imbalance_price(key):
    result = b.settled(
        key,
        b.mari("up", scheduled=(1, 80)) if key == "se-2027" else b.regulation("up", up=80),
        b.energy("production", 60),
        b.energy("production", 4),
        b.energy("consumption", 32),
        b.energy("purchase", 16),
        b.energy("sale", 8),
        b.energy("grid_area_imbalance", -4),
        b.energy("adjustment", 2),
        b.activation("afrr_up", 4),
    )

    assert b.lines(result, "imbalance") == ["10:00 33 2640.00"]


def test_neither_brps_nor_zones_are_netted():
    result = b.settled(
        "se-2024",
        b.day_ahead(50),
        b.day_ahead(70, zone="SE2"),
        b.energy("production", 1),
        b.energy("consumption", 1, zone="SE2"),
        b.energy("consumption", 1, brp="Other"),
    )

    assert b.amounts(result, "imbalance", b.BRP) == ["50.00", "-70.00"]
    assert b.amounts(result, "imbalance", "Other") == ["-50.00"]


@pytest.mark.pitfall("hourly and quarterly resolution")
@pytest.mark.parametrize("sign", [1, -1])
def test_an_hours_energy_is_spread_with_the_remainder_first_and_its_price_repeats(sign):
    row = b.energy("grid_area_imbalance", f"{sign * 4}.000003", b.HOUR)
    lines = list(b.settled("no-2026", row).lines())

    assert [sign * line.quantity for line in lines] == [1_000_001] * 3 + [1_000_000]
    assert [line.price_cents for line in lines] == [5_000] * 4


def test_a_row_that_starts_before_the_settled_periods_is_spread_over_its_whole_length():
    result = b.settled("no-2026", b.energy("production", "3.000001", "09:45 10:30"))

    assert b.lines(result, "imbalance") == ["10:00 1 50.00", "10:15 1 50.00"]


@pytest.mark.pitfall("a missing price filled from before")
def test_a_period_without_a_price_is_not_settled_and_a_warning_counts_the_rows():
    result = b.settled(
        "se-2024",
        b.day_ahead(50, "10:00 10:15"),
        b.day_ahead(0, "10:30 10:45"),
        b.energy("production", 5, "09:45 11:00"),
        b.energy("sale", 1, "10:15 10:30"),
        b.energy("sale", 1, zone="SE2"),
        b.energy("sale", 0, "10:30 10:45"),
    )

    assert b.lines(result, "imbalance") == ["10:00 1 50.00", "10:30 1 0.00"]
    assert len(result.prices) == 2
    assert b.warnings(result)[0].startswith("energy.csv: 3 energy row(s) fall in periods without")


def test_a_mistyped_year_costs_no_memory():
    far = "2206-06-24T10:00Z 2206-06-24T10:15Z"
    tracemalloc.start()
    result = b.settled("se-2024", b.day_ahead(), b.day_ahead(70, far), b.energy("sale", 1, far))
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()

    assert b.amounts(result, "imbalance") == ["-70.00"]
    assert peak < 10_000_000


@pytest.mark.parametrize("key", b.QUARTERLY)
def test_plans_are_no_part_of_a_single_price_imbalance(key):
    result = b.settled(
        key,
        b.energy("production", 1),
        b.energy("production_plan", 8, b.HOUR),
        b.energy("power_plan", 9),
    )

    assert [line.amount_cents for line in result.lines()] == [5_000]
    assert "plans are not used" in b.warnings(result)[0]


@pytest.mark.parametrize("when", ["09:45 10:00", "11:00 11:15"])
def test_a_row_just_outside_the_settled_periods_makes_no_line(when):
    result = b.settled("se-2024", b.energy("sale", 1, when))

    assert result.line_count == 0
    assert "1 energy row(s)" in b.warnings(result)[0]
