import pytest

from tests import bases as b

DAY = b.day_ahead(50, "00:00 2026-06-25T00:00")


def holding(product, mw=10, price=20, **details):
    return [b.capacity_price(product, price), b.award(product, mw, **details)]


@pytest.mark.rule("CAP-3")
@pytest.mark.parametrize(
    ("key", "product", "cause", "amount"),
    [
        *(
            (key, *case)
            for key in b.SWEDISH
            for case in [
                ("fcr_n", "notified", "-22.00"),
                ("fcr_d_up", "grid", "-22.00"),
                ("fcr_d_down", None, "-40.00"),
                ("afrr_up", None, "-22.00"),
                ("mfrr_down", "grid", "-40.00"),
            ]
        ),
        ("no-2026", "afrr_up", None, "-20.00"),
        ("no-2026", "mfrr_up", None, "-40.00"),
        ("no-2026", "mfrr_up", "notified", "-40.00"),
        ("no-2026", "mfrr_up", "grid", "-20.00"),
        ("no-2026", "mfrr_d_up", None, "-40.00"),
        ("no-2026", "mfrr_d_up", "notified", "-20.00"),
        ("no-2026", "mfrr_d_down", "grid", "-20.00"),
        ("dk-2020", "mfrr_up", None, "-20.00"),
        ("dk-2025", "mfrr_up", None, "-20.00"),
    ],
)
def test_the_factor_depends_on_country_product_and_cause(key, product, cause, amount):
    result = b.settled(key, *holding(product), b.available(product, 6, b.QUARTER, cause=cause))

    assert b.lines(result, "shortfall") == [f"10:00 1 {amount}"]


@pytest.mark.rule("CAP-3")
@pytest.mark.parametrize(
    ("product", "cause", "parameter", "amount"),
    [
        ("fcr_n", "notified", "fcr_markup", "-25.00"),
        ("fcr_n", None, "fcr_unreported_markup", "-25.00"),
        ("afrr_up", None, "afrr_markup", "-25.00"),
        ("mfrr_up", None, "mfrr_deviation_factor", "-5.00"),
    ],
)
def test_swedish_factors_follow_their_parameters(product, cause, parameter, amount):
    report = b.available(product, 9, cause=cause)
    result = b.settled("se-2024", *holding(product), report, **{parameter: "0.25"})

    assert b.amounts(result, "shortfall") == [amount]


@pytest.mark.rule("CAP-3")
@pytest.mark.parametrize(
    ("reports", "expected"),
    [
        ([], []),
        ([(10, b.HOUR)], []),
        ([("9.999999", b.HOUR)], ["10:00 0.000001 0.00"]),
        ([(0, b.HOUR)], ["10:00 10 -200.00"]),
        ([(14, "10:00 10:15"), (6, "10:45 11:00")], ["10:00 1 -20.00"]),
        ([("9.999999", "10:00 10:30")], ["10:00 0.000001 0.00"]),
    ],
)
def test_what_is_missing_in_reported_quarters_is_summed_per_hour(reports, expected):
    rows = [b.available("afrr_up", mw, when) for mw, when in reports]

    assert b.lines(b.settled("no-2026", *holding("afrr_up"), *rows), "shortfall") == expected


@pytest.mark.rule("CAP-3")
def test_an_hour_has_a_line_for_each_unit_price_which_is_not_rounded():
    result = b.settled(
        "se-2024",
        *holding("fcr_n", 100, "0.15"),
        b.available("fcr_n", 0, "10:00 10:30", cause="notified"),
        b.available("fcr_n", 0, "10:30 10:45", cause="grid"),
        b.available("fcr_n", 0, "10:45 11:00"),
    )

    assert sorted(b.lines(result, "shortfall")) == ["10:00 25 -7.50", "10:00 75 -12.38"]


@pytest.mark.rule("CAP-3")
@pytest.mark.parametrize(
    ("product", "special", "when", "amount"),
    [
        ("fcr_n", 30, b.HOUR, "-33.00"),
        ("fcr_n", 19, b.HOUR, "-22.00"),
        ("fcr_n", 30, "11:00 12:00", "-22.00"),
        ("afrr_up", 30, b.HOUR, "-22.00"),
    ],
)
def test_a_dearer_special_purchase_in_any_zone_prices_missing_fcr(product, special, when, amount):
    elsewhere = {"auction": "special", "bsp": "Other", "zone": "SE4"}
    result = b.settled(
        "se-2024",
        *holding(product),
        b.award(product, 1, when, price=special, **elsewhere),
        b.award(product, 1, when, price=1, **elsewhere),
        b.available(product, 9, cause="notified"),
    )

    assert b.amounts(result, "shortfall") == [amount]


@pytest.mark.rule("CAP-3", "OBL-1")
@pytest.mark.parametrize(
    ("confirmed", "giver", "receiver"),
    [("yes", ["10:00 5 -200.00"], ["10:00 3 -180.00"]), ("no", ["10:00 8 -320.00"], [])],
)
def test_buybacks_and_confirmed_transfers_move_the_obligation(confirmed, giver, receiver):
    result = b.settled(
        "se-2024",
        *(b.day_ahead(zone=zone) for zone in ("SE1", "SE2")),
        *holding("fcr_n"),
        b.capacity_price("fcr_n", 30, zone="SE2"),
        b.buyback("fcr_n", 2),
        b.transfer("fcr_n", 3, b.BSP, "Other", to_zone="SE2", confirmed=confirmed),
        b.available("fcr_n", 0),
        b.available("fcr_n", 0, bsp="Other", zone="SE2"),
    )

    assert b.lines(result, "shortfall", b.BSP) == giver
    assert b.lines(result, "shortfall", "Other") == receiver
    assert b.amounts(result, "capacity") == b.amounts(result, "capacity", b.BSP) == ["200.00"]


@pytest.mark.rule("OBL-1")
@pytest.mark.parametrize(("mw", "warned"), [(10, []), ("10.1", ["OBL-1"])])
def test_giving_up_more_than_was_held_owes_nothing_and_is_warned_of(mw, warned):
    result = b.settled(
        "se-2024", *holding("fcr_n"), b.buyback("fcr_n", mw), b.available("fcr_n", 0)
    )

    assert b.lines(result, "shortfall") == []
    assert [warning.rule for warning in result.warnings] == warned


@pytest.mark.rule("CAP-4")
@pytest.mark.parametrize("key", b.SWEDISH)
@pytest.mark.parametrize(
    ("available", "relief"), [(5, []), ("4.999", ["00:00 0 0.04"]), (0, ["00:00 0 200.00"])]
)
def test_a_days_mfrr_shortfalls_cost_at_most_its_capacity_payments(key, available, relief):
    result = b.settled(key, DAY, *holding("mfrr_up"), b.available("mfrr_up", available))

    assert b.lines(result, "shortfall_relief") == relief
    assert all(line.product is None for line in result.lines() if line.rule == "CAP-4")


@pytest.mark.rule("CAP-4")
@pytest.mark.parametrize(
    ("product", "when", "zone", "relief"),
    [
        ("mfrr_down", "23:00 2026-06-25T00:00", "SE1", "150.00"),
        ("mfrr_up", "2026-06-23T23:00 00:00", "SE1", "200.00"),
        ("mfrr_up", b.HOUR, "SE2", "200.00"),
        ("afrr_up", b.HOUR, "SE1", "200.00"),
    ],
)
def test_the_cap_counts_mfrr_of_both_directions_in_that_zone_and_day(product, when, zone, relief):
    result = b.settled(
        "se-2024",
        DAY,
        *holding("mfrr_up"),
        b.available("mfrr_up", 0),
        b.award(product, 1, when, zone=zone, auction="special", price=50),
    )

    assert b.amounts(result, "shortfall_relief") == [relief]


@pytest.mark.rule("CAP-4")
def test_received_transfers_raise_the_cap_each_rounded_at_the_top_price():
    result = b.settled(
        "se-2024",
        DAY,
        *holding("mfrr_up", price="20.01", bsp="Giver"),
        *[b.transfer("mfrr_up", "0.5", "Giver", b.BSP)] * 2,
        b.available("mfrr_up", 0),
    )

    assert b.amounts(result, "shortfall", b.BSP) == ["-40.02"]
    assert b.amounts(result, "shortfall_relief", b.BSP) == ["20.00"]


@pytest.mark.rule("CAP-4")
@pytest.mark.parametrize(("key", "product"), [("no-2026", "mfrr_up"), ("se-2024", "fcr_n")])
def test_no_other_shortfall_is_capped(key, product):
    result = b.settled(key, DAY, *holding(product), b.available(product, 0))

    assert result.totals_cents() == {b.BSP: {"capacity": 20_000, "shortfall": -40_000}}


def missing_mwh(key, *rows):
    result = b.settled(key, b.capacity_price("afrr_up", 20), *rows)
    return {line.party: line.quantity / 10**6 for line in result.lines() if line.rule == "CAP-3"}


@pytest.mark.rule("CAP-5")
@pytest.mark.parametrize(
    ("key", "available", "expected"),
    [
        ("no-2026", 9, {"Big": 3, "Small": 1}),
        ("no-2026", 5, {"Big": 6, "Small": 2}),
        ("no-2026", 4, {"Big": 6, "Small": 2, b.BSP: 1}),
        *((key, 9, {b.BSP: 4}) for key in b.RULEBOOKS if key != "no-2026"),
    ],
)
def test_in_norway_givers_share_a_receivers_shortfall_up_to_what_they_gave(
    key, available, expected
):
    assert expected == missing_mwh(
        key,
        *(b.award("afrr_up", mw, bsp=bsp) for bsp, mw in [("Big", 6), ("Small", 2), (b.BSP, 5)]),
        b.transfer("afrr_up", 6, "Big", b.BSP),
        b.transfer("afrr_up", 2, "Small", b.BSP),
        b.transfer("afrr_up", 9, "Unconfirmed", b.BSP, confirmed="no"),
        b.available("afrr_up", available),
    )


@pytest.mark.rule("CAP-5")
def test_a_shortfall_goes_one_step_back_along_a_chain_of_transfers():
    assert missing_mwh(
        "no-2026",
        b.award("afrr_up", 6, bsp="First"),
        b.transfer("afrr_up", 6, "First", "Second"),
        b.transfer("afrr_up", 6, "Second", b.BSP),
        b.available("afrr_up", 0),
    ) == {"Second": 6}


@pytest.mark.rule("CAP-5")
def test_a_givers_share_joins_its_own_shortfall_before_rounding():
    # Quarter by quarter, the thirds would round to 333,332 and 666,668 Wh.
    assert missing_mwh(
        "no-2026",
        b.award("afrr_up", 2, bsp="Giver"),
        b.transfer("afrr_up", 1, "Giver", b.BSP),
        b.transfer("afrr_up", 2, "Other", b.BSP),
        b.available("afrr_up", 2),
        b.available("afrr_up", 0, bsp="Giver"),
    ) == {"Giver": 1.333333, "Other": 0.666667}


@pytest.mark.rule("CAP-5", "OBL-1")
def test_several_awards_and_several_transfers_of_one_party_add_up():
    assert missing_mwh(
        "no-2026",
        *(b.award("afrr_up", mw) for mw in (1, 2)),
        *(b.transfer("afrr_up", mw, "Giver", b.BSP) for mw in (4, 5)),
        b.available("afrr_up", 0),
    ) == {"Giver": 9, b.BSP: 3}


@pytest.mark.rule("CAP-4")
def test_every_hour_of_a_received_transfer_raises_the_cap():
    result = b.settled(
        "se-2024",
        DAY,
        b.capacity_price("mfrr_up", 20),
        b.capacity_price("mfrr_up", 5, "11:00 12:00"),
        b.transfer("mfrr_up", 1, "Giver", b.BSP, "10:00 12:00"),
        b.available("mfrr_up", 0),
    )

    assert b.amounts(result, "shortfall_relief") == ["15.00"]
