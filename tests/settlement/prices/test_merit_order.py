import pytest

from tests import bases as b

every_rulebook = pytest.mark.parametrize("key", b.MERIT_ORDER)
NO_REGULATION = "none 50 50 50"


@pytest.mark.rule("PRICE-1")
@every_rulebook
@pytest.mark.parametrize(
    ("here", "abroad", "shared"),
    [("N", "N", True), (None, None, True), ("N", "S", False), ("N", None, False)],
)
def test_an_activation_abroad_counts_only_in_its_own_price_area(key, here, abroad, shared):
    result = b.settled(
        key, b.area(here), b.area(abroad, zone="FI"), b.activation("mfrr_up", 5, 80, zone="FI")
    )

    assert b.prices(result) == ("up 80 50 80" if shared else NO_REGULATION)
    assert list(result.lines()) == []


@pytest.mark.rule("PRICE-1")
def test_a_zone_leaves_the_price_area_only_for_the_periods_of_its_row():
    result = b.settled(
        "se-2024",
        b.area("island", b.QUARTER),
        b.activation("mfrr_up", 5, 80, b.HOUR, zone=b.NEXT_DOOR),
    )

    assert [b.prices(result, time) for time in ("10:00", "10:15")] == [NO_REGULATION, "up 80 50 80"]


@pytest.mark.rule("PRICE-1")
@every_rulebook
@pytest.mark.parametrize(
    ("product", "details", "sets_price"),
    [
        ("mfrr_up", {"kind": "scheduled"}, True),
        ("mfrr_up", {"kind": "direct"}, True),
        ("mfrr_up", {"kind": "period_shift"}, False),
        ("mfrr_up", {"kind": "faster"}, False),
        ("mfrr_up", {"kind": "skipped"}, False),
        ("mfrr_up", {"purpose": "congestion"}, False),
        ("afrr_up", {"kind": "scheduled"}, False),
    ],
)
def test_only_scheduled_and_direct_mfrr_for_balancing_sets_prices(
    key, product, details, sets_price
):
    result = b.settled(key, b.activation(product, 5, 80, **details))

    assert b.prices(result) == ("up 80 50 80" if sets_price else NO_REGULATION)


@pytest.mark.rule("PRICE-1")
@pytest.mark.parametrize(
    ("key", "when", "expected"),
    [
        ("dk-2020", "10:50 11:30", "up 80 50 80"),
        ("dk-2020", "10:50:01 11:30", NO_REGULATION),
        ("dk-2025", "10:14:59 10:30", "up 80 50 80"),
    ],
)
def test_the_hourly_danish_terms_need_ten_minutes_of_the_hour(key, when, expected):
    assert b.prices(b.settled(key, b.activation("mfrr_up", 5, 80, when))) == expected


@pytest.mark.rule("PRICE-2", "PRICE-6")
@every_rulebook
@pytest.mark.parametrize(
    ("down_mw", "expected"),
    [("9.999996", "up 80 20 80"), (10, "none 80 20 50"), ("10.000004", "down 80 20 20")],
)
def test_one_watt_hour_decides_the_direction_and_so_the_imbalance_price(key, down_mw, expected):
    result = b.settled(key, b.activation("mfrr_up", 10, 80), b.activation("mfrr_down", down_mw, 20))

    assert b.prices(result) == expected


@pytest.mark.rule("PRICE-2")
def test_the_direction_weighs_energy_and_not_power():
    result = b.settled(
        "se-2024", b.activation("mfrr_up", 20, 80, "10:10 10:30"), b.activation("mfrr_down", 7, 20)
    )

    assert b.prices(result) == "down 80 20 20"


@pytest.mark.rule("PRICE-2")
def test_block_energies_are_rounded_before_they_are_summed():
    # 1 MW for a second is 277.8 Wh: three make 834 Wh when rounded apart, and 3 MW makes 833.
    second = "10:00 10:00:01"
    ups = [b.activation("mfrr_up", 1, 80, second)] * 3
    result = b.settled("se-2024", *ups, b.activation("mfrr_down", 3, 20, second))

    assert b.prices(result) == "up 80 20 80"


@pytest.mark.rule("PRICE-3")
@pytest.mark.pitfall("zero and negative prices")
@every_rulebook
@pytest.mark.parametrize(
    ("day_ahead", "product", "bids", "expected"),
    [
        (50, "mfrr_up", [60, 90, 70], "up 90 50 90"),
        (50, "mfrr_up", ["49.99"], "up 50 50 50"),
        (50, "mfrr_down", [40, 0, 20], "down 50 0 0"),
        (50, "mfrr_down", ["50.01"], "down 50 50 50"),
        (-10, "mfrr_up", [0], "up 0 -10 0"),
        (0, "mfrr_down", [-5, -20], "down 0 -20 -20"),
    ],
)
def test_a_directions_price_is_the_best_of_day_ahead_and_its_bids(
    key, day_ahead, product, bids, expected
):
    result = b.settled(key, b.day_ahead(day_ahead), *(b.activation(product, 5, p) for p in bids))

    assert b.prices(result) == expected


@pytest.mark.rule("PRICE-3")
def test_zones_of_one_area_each_keep_their_day_ahead_price_as_a_floor():
    result = b.settled(
        "no-2026", b.day_ahead(50), b.day_ahead(95, zone="NO2"), b.activation("mfrr_up", 5, 80)
    )

    assert [b.prices(result), b.prices(result, zone="NO2")] == ["up 80 50 80", "up 95 95 95"]


@pytest.mark.rule("PRICE-4")
@every_rulebook
@pytest.mark.parametrize(
    ("product", "bids", "skipped", "own_zone", "other_zone"),
    [
        ("mfrr_up", ["69.99", 70, 90], [85, 70], "up 69.99 50 69.99", "up 90 50 90"),
        ("mfrr_down", ["30.01", 30, 10], [15, 30], "down 50 30.01 30.01", "down 50 10 10"),
        ("mfrr_up", [70], [70], NO_REGULATION, "up 70 50 70"),
    ],
)
def test_a_skipped_bid_cuts_its_zone_off_from_equal_and_later_bids(
    key, product, bids, skipped, own_zone, other_zone
):
    result = b.settled(
        key,
        b.day_ahead(),
        b.day_ahead(zone=b.NEXT_DOOR),
        *(b.activation(product, 5, price, zone="FI") for price in bids),
        *(b.activation(product, 5, price, kind="skipped") for price in skipped),
    )

    assert b.prices(result) == own_zone
    assert b.prices(result, zone=result.rulebook.zones[1]) == other_zone


@pytest.mark.rule("PRICE-4")
def test_a_skipped_bid_turns_the_direction_only_in_the_periods_that_it_touches():
    result = b.settled(
        "se-2024",
        b.activation("mfrr_up", 50, 90, b.HOUR),
        b.activation("mfrr_down", 5, 20, b.HOUR),
        b.activation("mfrr_up", 5, 60, "10:14:59 10:15", kind="skipped"),
    )

    assert [b.prices(result), b.prices(result, "10:15")] == ["down 50 20 20", "up 90 20 90"]


@pytest.mark.rule("PRICE-4", "PRICE-6")
def test_a_skipped_bid_cuts_off_mfrr_d_too():
    result = b.settled(
        "no-2026",
        b.activation("mfrr_up", 5, 60),
        b.activation("mfrr_up", 5, 70, kind="skipped"),
        b.activation("mfrr_d_up", 10, 300),
    )

    assert b.prices(result) == "up 60 50 60"


@pytest.mark.rule("PRICE-5")
@every_rulebook
@pytest.mark.parametrize(
    ("published", "expected"),
    [
        (b.regulation("down", up=60, down=0), "down 60 0 0"),
        (b.regulation("up", down=10), "up 50 10 50"),
        (b.regulation("none", up=60, down=10), "none 60 10 50"),
        (b.regulation("down", down=10, zone=b.NEXT_DOOR), "up 80 50 80"),
    ],
)
def test_a_published_row_replaces_what_the_activations_give_in_its_zone(key, published, expected):
    result = b.settled(key, published, b.activation("mfrr_up", 5, 80))

    assert b.prices(result) == expected
    assert b.warnings(result) == []


@pytest.mark.rule("PRICE-5")
@every_rulebook
@pytest.mark.parametrize(("imbalance", "warned"), [(60, 0), ("60.01", 1), (0, 1)])
def test_a_published_imbalance_price_applies_with_a_warning_if_it_differs(key, imbalance, warned):
    result = b.settled(key, b.regulation("up", up=60, imbalance=imbalance))

    assert b.prices(result) == f"up 60 50 {imbalance}"
    assert [warning.rule for warning in result.warnings] == ["PRICE-5"] * warned


@pytest.mark.rule("PRICE-5")
def test_the_direction_may_be_empty_beside_an_imbalance_price():
    result = b.settled("se-2024", b.regulation(imbalance=75), b.activation("mfrr_up", 5, 80))

    assert b.prices(result) == "none 50 50 75"


@pytest.mark.rule("PRICE-5")
def test_a_row_with_neither_direction_nor_imbalance_price_leaves_the_direction_open():
    result = b.settled("se-2024", b.regulation(up=60, down=10), b.activation("mfrr_up", 5, 80))

    assert [b.prices(result), b.prices(result, "10:15")] == ["up 60 10 60", "none 60 10 50"]
    assert "no published direction" in b.warnings(result)[0]


@pytest.mark.rule("PRICE-6")
@pytest.mark.parametrize(
    ("key", "bid", "expected"),
    [("no-2026", 300, "up 80 50 300"), ("no-2026", 79, "up 80 50 80")]
    + [(key, 300, "up 80 50 80") for key in ("se-2024", "dk-2020", "dk-2025")],
)
def test_mfrr_d_competes_for_the_imbalance_price_only_in_norway(key, bid, expected):
    result = b.settled(
        key, b.activation("mfrr_up", 5, 80), b.activation("mfrr_d_up", 10, bid, zone="NO2")
    )

    assert b.prices(result) == expected


@pytest.mark.rule("PRICE-2", "PRICE-6")
@pytest.mark.parametrize(("mw", "expected"), [(4, "up 80 50 80"), (6, "down 80 50 -100")])
def test_mfrr_d_weighs_in_the_direction_and_competes_only_in_its_own(mw, expected):
    result = b.settled(
        "no-2026", b.activation("mfrr_up", 5, 80), b.activation("mfrr_d_down", mw, -100)
    )

    assert b.prices(result) == expected


@pytest.mark.rule("PRICE-5", "PRICE-6")
def test_mfrr_d_still_competes_beside_a_published_row_without_an_imbalance_price():
    result = b.settled("no-2026", b.regulation("up", up=80), b.activation("mfrr_d_up", 10, 300))

    assert b.prices(result) == "up 80 50 300"


@pytest.mark.rule("PRICE-6")
@pytest.mark.parametrize(
    ("key", "direction", "afrr_up", "afrr_down", "imbalance"),
    [
        ("dk-2025", "up", 95, 5, 95),
        ("dk-2025", "up", 79, 5, 80),
        ("dk-2025", "up", None, 5, 80),
        ("dk-2025", "down", 95, 0, 0),
        ("dk-2025", "down", 95, 21, 20),
        ("dk-2025", "none", 95, 5, 50),
        *((key, "up", 95, 5, 80) for key in ("dk-2020", "no-2026", "se-2024")),
    ],
)
def test_the_afrr_price_competes_only_in_denmark_since_2025(
    key, direction, afrr_up, afrr_down, imbalance
):
    row = b.regulation(direction, up=80, down=20, afrr_up=afrr_up, afrr_down=afrr_down)

    assert b.prices(b.settled(key, row)) == f"{direction} 80 20 {imbalance}"


@pytest.mark.rule("PRICE-6")
def test_avoided_activation_is_shown_where_there_are_bids_in_both_directions():
    result = b.settled(
        "se-2024",
        *(b.activation("mfrr_up", 5, price, b.HOUR) for price in (64, 90)),
        *(b.activation("mfrr_down", 5, price) for price in (10, 30)),
    )

    both, up_only = (result.prices["SE1", b.at(time)] for time in ("10:00", "10:15"))
    assert (both.avoided_activation_cents, both.incentive_cents) == (4_700, 300)
    assert (up_only.avoided_activation_cents, up_only.incentive_cents) == (None, None)
