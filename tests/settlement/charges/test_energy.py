import pytest

from tests import bases as b

PUBLISHED = b.regulation("up", up=80, down=20, afrr_up=500, afrr_down=-500)
BY_DIRECTION = ["se-2024", "no-2026", "dk-2025"]


def paid(key, *rows, **parameters):
    return b.amounts(b.settled(key, *rows, **parameters), "energy")


@pytest.mark.rule("ENE-1")
@pytest.mark.parametrize("key", b.MERIT_ORDER)
@pytest.mark.parametrize(("product", "amount"), [("afrr_up", "80.00"), ("afrr_down", "-20.00")])
def test_afrr_gets_its_own_directions_price_and_not_the_published_afrr_price(key, product, amount):
    assert paid(key, PUBLISHED, b.activation(product, 4)) == [amount]


@pytest.mark.rule("ENE-1", "PRICE-9")
@pytest.mark.parametrize(("product", "amount"), [("afrr_up", "90.00"), ("afrr_down", "-50.00")])
def test_with_mari_afrr_gets_the_better_of_the_imbalance_and_day_ahead_price(product, amount):
    mari = b.mari("up", scheduled=(30, 80), direct_up=(10, 120))

    assert paid("se-2027", mari, b.activation(product, 4)) == [amount]


@pytest.mark.rule("ENE-1")
@pytest.mark.parametrize("key", b.MERIT_ORDER)
@pytest.mark.parametrize(
    ("product", "bid", "amount"),
    [
        ("mfrr_up", "79.99", "80.00"),
        ("mfrr_up", "80.01", "80.01"),
        ("mfrr_down", "20.01", "-20.00"),
        ("mfrr_down", "19.99", "-19.99"),
    ],
)
def test_mfrr_gets_the_best_of_the_directions_price_and_its_bid(key, product, bid, amount):
    assert paid(key, PUBLISHED, b.activation(product, 4, bid)) == [amount]


@pytest.mark.rule("ENE-1")
@pytest.mark.parametrize(
    ("key", "kind", "up", "down"),
    [
        ("se-2024", "period_shift", "93.00", "-7.00"),
        ("se-2027", "period_shift", "93.00", "-7.00"),
        ("no-2026", "period_shift", "91.00", "-9.00"),
        ("dk-2025", "period_shift", "91.00", "-9.00"),
        *((key, "faster", "91.00", "-9.00") for key in b.QUARTERLY),
        ("dk-2020", "period_shift", "90.00", "-10.00"),
    ],
)
def test_a_period_shift_and_faster_activation_improve_the_bid(key, kind, up, down):
    assert paid(key, b.activation("mfrr_up", 4, 90, kind=kind)) == [up]
    assert paid(key, b.activation("mfrr_down", 4, 10, kind=kind)) == [down]


@pytest.mark.rule("ENE-1")
@pytest.mark.parametrize("key", BY_DIRECTION)
@pytest.mark.parametrize(("bid", "amount"), [(70, "80.00"), (76, "81.00")])
def test_the_markup_goes_on_the_bid_before_it_meets_the_market_price(key, bid, amount):
    shift = b.activation("mfrr_up", 4, bid, kind="period_shift")

    assert paid(key, PUBLISHED, shift, period_shift_markup=5) == [amount]


@pytest.mark.rule("ENE-1")
@pytest.mark.parametrize(
    ("kind", "bid", "demands", "amount"),
    [
        ("scheduled", 30, {"scheduled": (1, 40), "direct_up": (1, 120)}, "40.00"),
        ("scheduled", 45, {"scheduled": (1, 40)}, "45.00"),
        ("direct", 30, {"scheduled": (1, 40), "direct_up": (1, 120)}, "120.00"),
        ("direct", 30, {"scheduled": (1, 40), "direct_up": (1, 35)}, "40.00"),
        ("direct", 30, {"scheduled": (1, 40), "direct_down": (0, 5)}, "40.00"),
        ("scheduled", 30, {"direct_up": (1, 120)}, "30.00"),
        ("scheduled", -5, {"scheduled": (1, 0)}, "0.00"),
    ],
)
def test_with_mari_mfrr_gets_the_scheduled_or_direct_price_or_its_bid(kind, bid, demands, amount):
    activation = b.activation("mfrr_up", 4, bid, kind=kind)

    assert paid("se-2027", b.mari("up", **demands), activation) == [amount]


@pytest.mark.rule("ENE-1")
def test_mfrr_d_is_paid_as_bid_below_the_market_price_too():
    assert paid("no-2026", PUBLISHED, b.activation("mfrr_d_up", 4, 60)) == ["60.00"]


@pytest.mark.rule("ENE-1")
@pytest.mark.parametrize(
    ("key", "purpose", "events", "amount"),
    [
        ("dk-2020", "congestion", [], "60.00"),
        ("dk-2020", "balancing", [b.event("force_majeure")], "60.00"),
        ("dk-2025", "congestion", [], "80.00"),
        ("dk-2025", "balancing", [b.event("force_majeure")], "80.00"),
    ],
)
def test_the_hourly_danish_terms_pay_as_bid_what_sets_no_price(key, purpose, events, amount):
    activation = b.activation("mfrr_up", 4, 60, purpose=purpose)

    assert paid(key, PUBLISHED, activation, *events) == [amount]


@pytest.mark.rule("ENE-1")
def test_a_danish_activation_is_judged_hour_by_hour():
    result = b.settled(
        "dk-2020",
        b.day_ahead(50, "10:00 12:00"),
        b.regulation("up", "10:00 12:00", up=80),
        b.activation("mfrr_up", 60, 60, "10:51 11:10"),
    )

    assert b.lines(result, "energy") == ["10:00 9 540.00", "11:00 10 800.00"]


@pytest.mark.rule("ENE-1")
def test_block_energy_is_counted_to_the_second_and_rounded_per_period():
    result = b.settled("se-2024", b.activation("mfrr_up", 10, 100, "10:07:31 10:30:01"))

    assert b.lines(result, "energy") == [
        "10:00 1.247222 124.72",
        "10:15 2.5 250.00",
        "10:30 0.002778 0.28",
    ]


@pytest.mark.rule("ENE-1", "IMB-1")
@pytest.mark.parametrize("key", b.RULEBOOKS)
def test_a_skipped_bid_earns_and_moves_nothing(key):
    result = b.settled(
        key, b.activation("mfrr_up", 4, 60, kind="skipped", id="A"), b.delivery("A", "0.5")
    )

    assert list(result.lines()) == []


@pytest.mark.rule("ENE-2")
@pytest.mark.parametrize("key", b.SWEDISH)
@pytest.mark.parametrize(
    ("delivered", "deductions"),
    [
        (["9.5"], []),
        (["9.499999"], ["-50.00"]),
        ([12], []),
        (["12.000001"], ["-200.00"]),
        ([0], ["-1000.00"]),
        ([25], ["-1000.00"]),
        ([4, 6], []),
        ([], []),
    ],
)
def test_delivery_outside_the_band_loses_its_deviation(key, delivered, deductions):
    reports = [b.delivery("A", mwh) for mwh in delivered]
    result = b.settled(key, b.activation("mfrr_up", 40, 100, id="A"), *reports)

    assert b.amounts(result, "deduction") == deductions
    assert b.lines(result, "energy") == ["10:00 10 1000.00"]


@pytest.mark.rule("ENE-2")
def test_one_unrounded_fulfilment_holds_for_all_periods_and_always_costs_the_party():
    result = b.settled(
        "se-2024",
        b.day_ahead(5_000, "10:00 10:30"),
        b.activation("afrr_down", 40, when="10:00 10:45", id="A"),
        b.delivery("A", 20, "10:30 10:45"),
    )

    assert b.amounts(result, "energy") == ["-50000.00"] * 2
    assert b.amounts(result, "deduction") == ["-16666.67"] * 2


@pytest.mark.rule("ENE-2")
@pytest.mark.parametrize(
    ("parameters", "mwh", "amount"),
    [({"delivery_lower": 1}, "9.9", "-10.00"), ({"delivery_upper": "1.1"}, "11.5", "-150.00")],
)
def test_the_band_follows_its_parameters(parameters, mwh, amount):
    rows = [b.activation("mfrr_up", 40, 100, id="A"), b.delivery("A", mwh)]

    assert b.amounts(b.settled("se-2024", *rows, **parameters), "deduction") == [amount]


@pytest.mark.rule("ENE-2")
@pytest.mark.parametrize("key", ["no-2026", "dk-2020", "dk-2025"])
def test_only_sweden_deducts(key):
    result = b.settled(key, b.activation("mfrr_up", 40, 100, id="A"), b.delivery("A", 0))

    assert b.amounts(result, "deduction") == []
