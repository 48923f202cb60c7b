import pytest

from tests import bases as b


def hour(direction, **prices):
    return [b.day_ahead(200), b.regulation(direction, **{"up": 230, "down": 160} | prices)]


@pytest.mark.rule("IMB-3")
@pytest.mark.parametrize(
    ("direction", "deficit", "surplus", "consumption"),
    [("up", 230, 200, 230), ("down", 200, 160, 160), ("none", 200, 200, 200)],
)
def test_production_has_two_prices_and_consumption_one(direction, deficit, surplus, consumption):
    result = b.settled(
        "dk-2020",
        *hour(direction),
        b.energy("production_plan", 10, b.HOUR, brp="Short"),
        b.energy("production", 9, b.HOUR, brp="Short"),
        b.energy("sale", 11, b.HOUR, brp="Short"),
        b.energy("production_plan", 10, b.HOUR, brp="Long"),
        b.energy("production", 11, brp="Long"),
        b.energy("consumption", 9, b.HOUR, brp="Long"),
    )

    assert result.totals_cents() == {
        party: {"production_imbalance": 100 * price, "consumption_imbalance": 100 * rest}
        for party, price, rest in [
            ("Long", surplus, consumption),
            ("Short", -deficit, -consumption),
        ]
    }


@pytest.mark.rule("IMB-3")
@pytest.mark.parametrize(
    ("row", "production", "consumption"),
    [
        (b.activation("mfrr_up", 3, 230, b.HOUR), "10:00 -3 -690.00", "10:00 0 0.00"),
        (b.activation("afrr_down", 3, when=b.HOUR), "10:00 3 600.00", "10:00 0 0.00"),
        (
            b.activation("mfrr_up", 3, 230, b.HOUR, side="consumption"),
            "10:00 0 0.00",
            "10:00 -3 -690.00",
        ),
        (b.energy("adjustment", 3, b.HOUR), "10:00 0 0.00", "10:00 -3 -690.00"),
    ],
)
def test_only_activations_on_the_production_side_change_the_plan(row, production, consumption):
    balanced = [b.energy(kind, 10, b.HOUR) for kind in ("production", "production_plan", "sale")]
    result = b.settled("dk-2020", *hour("up"), *balanced, row)

    assert b.lines(result, "production_imbalance") == [production]
    assert b.lines(result, "consumption_imbalance") == [consumption]
    assert b.lines(result, "imbalance") == []


def power(metered, power_plan, quarter_of_plan, zone="DK1"):
    return [
        b.energy("production", metered, "10:15 10:30", zone=zone),
        b.energy("power_plan", power_plan, "10:15 10:30", zone=zone),
        b.energy("production_plan", 4 * quarter_of_plan, b.HOUR, zone=zone),
    ]


@pytest.mark.rule("IMB-4")
@pytest.mark.parametrize(
    ("metered", "power_plan", "plan", "in_up_hour", "in_down_hour"),
    [
        # Deficit and surplus prices are 230 and 200 in the up hour, 200 and 160 in the down hour.
        ("23.5", 20, 19, 100, 60),
        ("23.5", 20, 20, 100, 60),
        ("23.5", 20, 21, 30, 40),
        (23, "19.5", 23, 130, 100),
        (23, "19.5", 24, 130, 100),
        ("16.5", 20, 21, 70, 100),
        ("16.5", 20, 20, 70, 100),
        ("16.5", 20, 19, 30, 40),
        (17, "20.5", 17, 100, 140),
        (17, "20.5", 16, 100, 140),
    ],
)
def test_the_unit_depends_on_where_production_and_both_plans_lie(
    metered, power_plan, plan, in_up_hour, in_down_hour
):
    quantity = 1 if b.mega(metered) > b.mega(power_plan) else -1
    for direction, unit in [("up", in_up_hour), ("down", in_down_hour)]:
        result = b.settled("dk-2020", *hour(direction), *power(metered, power_plan, plan))

        assert b.lines(result, "power_imbalance") == [f"10:15 {quantity} -{unit}.00"]


@pytest.mark.rule("IMB-4")
@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        (power("22.5", 20, 20), []),
        (power("17.5", 20, 20), []),
        (power("22.500001", 20, 20), ["10:15 0.000001 0.00"]),
        (power("3.5", 0, 0), ["10:15 1 -100.00"]),
        ([b.energy("power_plan", "3.5")], ["10:00 -1 -100.00"]),
        ([b.energy("production", 30)], []),
        ([b.day_ahead(200, zone="DK2"), *power(30, 20, 20, zone="DK2")], []),
        ([b.event("force_majeure"), *power(30, 20, 20)], []),
    ],
)
def test_only_deviations_from_a_dk1_power_plan_beyond_the_dead_band_are_charged(rows, expected):
    assert b.lines(b.settled("dk-2020", *hour("none"), *rows), "power_imbalance") == expected


@pytest.mark.rule("IMB-4")
def test_the_unit_is_never_below_zero():
    result = b.settled("dk-2020", *hour("down", down=50), *power("23.5", 20, 20))

    assert b.lines(result, "power_imbalance") == ["10:15 1 0.00"]


@pytest.mark.rule("IMB-4")
def test_the_hours_plan_includes_activations_and_is_quartered_without_rounding():
    activation = b.activation("mfrr_up", "0.000001", 230, b.HOUR)
    result = b.settled("dk-2020", *hour("up"), *power("23.5", 20, 20), activation)

    assert b.amounts(result, "power_imbalance") == ["-30.00"]
