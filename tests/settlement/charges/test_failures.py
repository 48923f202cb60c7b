import pytest

from tests import bases as b

FORTNIGHT = "2026-06-11T00:00 2026-06-25T00:00"


def failing(product, delivered, day=24, *, id="A", **details):
    """Order 10 MWh in the quarter from 10:00."""
    when = f"2026-06-{day}T10:00 2026-06-{day}T10:15"
    return [b.activation(product, 40, 100, when, id=id, **details), b.delivery(id, delivered, when)]


def charged(*rows, key="no-2026"):
    return b.amounts(b.settled(key, *rows), "failed_activation")


@pytest.mark.rule("ENE-3")
@pytest.mark.parametrize(
    ("product", "obliged", "cause", "amount"),
    [
        ("mfrr_up", True, None, "-2000.00"),
        ("mfrr_down", True, None, "-2000.00"),
        ("mfrr_up", False, None, "-160.00"),
        ("mfrr_up", True, "grid", "-80.00"),
        ("mfrr_up", False, "grid", "0.00"),
        ("mfrr_d_up", False, None, "-160.00"),
        ("mfrr_d_up", True, "grid", "-80.00"),
        ("mfrr_d_up", False, "grid", "0.00"),
    ],
)
def test_undelivered_energy_costs_the_top_price_times_a_factor(product, obliged, cause, amount):
    awards = [b.award(product, 1)] if obliged else []
    rows = [b.capacity_price(product, 20), *awards, *failing(product, 6, cause=cause)]

    assert charged(*rows) == [amount]


@pytest.mark.rule("ENE-3", "OBL-1")
@pytest.mark.parametrize(
    ("giver", "receiver", "amount"), [(b.BSP, "Other", "-160.00"), ("Other", b.BSP, "-2000.00")]
)
def test_the_high_factor_follows_a_transferred_obligation(giver, receiver, amount):
    assert charged(
        b.capacity_price("mfrr_up", 20),
        b.award("mfrr_up", 5, bsp=giver),
        b.transfer("mfrr_up", 5, giver, receiver),
        *failing("mfrr_up", 6),
    ) == [amount]


@pytest.mark.rule("ENE-3")
def test_each_period_has_its_own_hours_price_and_obligation():
    result = b.settled(
        "no-2026",
        b.day_ahead(50, "10:00 13:00"),
        b.capacity_price("mfrr_up", 20),
        b.capacity_price("mfrr_up", 30, "11:00 12:00"),
        b.award("mfrr_up", 1),
        b.activation("mfrr_up", 4, 100, "10:45 11:30", id="A"),
        b.delivery("A", 2),
    )

    assert b.lines(result, "failed_activation") == [
        "10:45 0.333333 -166.67",
        "11:00 0.333333 -20.00",
        "11:15 0.333333 -20.00",
    ]


@pytest.mark.rule("ENE-3")
@pytest.mark.parametrize(
    ("key", "product", "delivered", "amounts"),
    [
        ("no-2026", "mfrr_up", "9.999", ["-0.50"]),
        ("no-2026", "mfrr_up", 10, []),
        ("no-2026", "mfrr_up", 15, []),
        ("no-2026", "mfrr_up", -5, ["-5000.00"]),
        ("no-2026", "afrr_up", 0, []),
        *((key, "mfrr_up", 0, []) for key in b.RULEBOOKS if key != "no-2026"),
    ],
)
def test_only_norwegian_manual_reserves_below_the_order_fail(key, product, delivered, amounts):
    rows = [b.capacity_price(product, 20), b.award(product, 1), *failing(product, delivered)]

    assert charged(*rows, key=key) == amounts


# 240 a day, for longer than the week that can be taken back.
SEASON = [b.capacity_price("mfrr_d_up", 1, FORTNIGHT), b.award("mfrr_d_up", 10, FORTNIGHT)]


@pytest.mark.rule("ENE-4")
def test_failed_mfrr_d_takes_back_its_share_of_seven_days_in_one_line():
    result = b.settled(
        "no-2026",
        *SEASON,
        b.award("mfrr_d_up", 10, zone="NO2", auction="special", price=99),
        b.award("mfrr_d_down", 10, auction="special", price=99),
        b.activation("mfrr_d_up", 40, 100, "10:20 10:50", id="A"),
        b.delivery("A", 15, "10:15 11:00"),
    )

    assert b.lines(result, "failed_activation") == ["10:15 0 -420.00"]


@pytest.mark.rule("ENE-4")
@pytest.mark.parametrize(
    ("earlier", "amount"),
    [
        ([(17, 0)], "-840.00"),  # 7 × 120: the eighth day back shares no day with this week.
        ([(18, 0)], "-720.00"),  # 6 × 120
        ([(22, 8)], "-600.00"),  # 2 × 120 + 5 × 72
        ([(22, 2)], "-240.00"),  # 2 × 120
        ([(20, 6), (22, 8)], "-456.00"),  # 2 × 120 + 2 × 72 + 3 × 24
    ],
)
def test_a_later_failure_takes_only_what_exceeds_the_largest_share_taken(earlier, amount):
    context = [row for day, mwh in earlier for row in failing("mfrr_d_up", mwh, day, id=str(day))]

    assert charged(*SEASON, *failing("mfrr_d_up", 5), *context) == [amount]


@pytest.mark.rule("ENE-4")
def test_failures_that_start_together_count_in_order_of_id():
    rows = [*failing("mfrr_d_up", 5, id="B"), *failing("mfrr_d_up", 8, id="A")]

    assert charged(*SEASON, *rows) == ["-336.00", "-504.00"]


@pytest.mark.rule("ENE-4")
def test_a_failure_caused_by_the_grid_uses_up_no_share():
    earlier = failing("mfrr_d_up", 0, 23, id="grid", cause="grid")

    assert charged(*SEASON, *earlier, *failing("mfrr_d_up", 5)) == ["-840.00"]


@pytest.mark.rule("ENE-3", "ENE-4")
@pytest.mark.parametrize(
    ("obliged", "amounts"), [(b.HOUR, ["-100.00"]), ("11:00 12:00", ["-200.00", "-200.00"])]
)
def test_the_obligation_in_the_first_hour_chooses_the_rule(obliged, amounts):
    assert amounts == charged(
        b.day_ahead(50, "10:00 12:00"),
        b.capacity_price("mfrr_d_up", 20, "10:00 12:00"),
        b.award("mfrr_d_up", 10, obliged),
        b.activation("mfrr_d_up", 40, 100, "10:45 11:15", id="A"),
        b.delivery("A", 10),
    )


@pytest.mark.rule("ENE-4", "TIME-1")
@pytest.mark.pitfall("the 25-hour day")
def test_the_week_is_seven_local_days_across_a_clock_change():
    season, when = "2026-10-01T00:00 2026-11-01T00:00", "2026-10-27T00:00 2026-10-27T00:15"

    assert charged(
        b.day_ahead(50, when),
        b.capacity_price("mfrr_d_up", 1, season),
        b.award("mfrr_d_up", 10, season),
        b.activation("mfrr_d_up", 40, 100, when, id="A"),
        b.delivery("A", 0, when),
    ) == ["-1690.00"]
