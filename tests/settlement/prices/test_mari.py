import pytest

from settlement.faults import BadInput
from tests import bases as b

pytestmark = pytest.mark.rule("PRICE-7")


@pytest.mark.rule("PRICE-9")
@pytest.mark.parametrize(
    ("direction", "demands", "expected"),
    [
        pytest.param(
            "up", {"scheduled": (30, 80), "direct_up": (10, 120)}, "up 90 50 90", id="mean up"
        ),
        pytest.param(
            "down",
            {"scheduled": (-30, 20), "direct_down": (10, -20)},
            "down 50 10 10",
            id="mean down",
        ),
        pytest.param(
            "up",
            {"scheduled": (30, 80), "direct_up": (10, 60)},
            "up 80 50 80",
            id="the direct price is lifted to the scheduled one",
        ),
        pytest.param(
            "down",
            {"scheduled": (30, 80), "direct_up": (10, 120)},
            "up 120 50 120",
            id="MARI went the other way",
        ),
        pytest.param(
            "up",
            {"scheduled": (-5, 80), "direct_up": (10, 120)},
            "up 120 50 120",
            id="the zone's scheduled demand went the other way",
        ),
        pytest.param(
            "up",
            {"scheduled": (30, 80), "direct_up": (0, 500), "direct_down": (10, 5)},
            "up 80 50 80",
            id="no direct volume in the direction",
        ),
        pytest.param("down", {"scheduled": (30, 80)}, "up 50 50 50", id="nothing counts"),
        pytest.param("up", {"scheduled": (30, "49.99")}, "up 50 50 50", id="day-ahead is better"),
        pytest.param(
            "up",
            {"scheduled": (10, 80), "direct_down": (10, 5)},
            "none 50 50 50",
            id="demands cancel",
        ),
        pytest.param(
            "down",
            {"scheduled": (-1, -10), "direct_down": (1, "-10.01")},
            "down 50 -10.01 -10.01",
            id="half a cent",
        ),
        pytest.param("down", {"scheduled": (-1, 0)}, "down 50 0 0", id="a price of zero"),
    ],
)
def test_the_imbalance_price_is_the_mean_of_the_demand_that_counts(direction, demands, expected):
    assert b.prices(b.settled("se-2027", b.mari(direction, **demands))) == expected


def test_activations_published_regulation_and_other_zones_set_no_price():
    result = b.settled(
        "se-2027",
        b.activation("mfrr_up", 5, 80),
        b.regulation("up", up=70),
        b.mari("up", scheduled=(30, 90), zone=b.NEXT_DOOR),
    )

    assert b.prices(result) == "none 50 50 50"
    assert "takes published results from mari.csv" in b.warnings(result)[0]


def test_the_earlier_swedish_terms_ignore_mari_and_say_so():
    result = b.settled("se-2024", b.mari("up", scheduled=(30, 90)))

    assert b.prices(result) == "none 50 50 50"
    assert "mari row(s) are not used" in b.warnings(result)[0]


@pytest.mark.parametrize(
    ("demands", "column"),
    [
        ({"scheduled": (30, None)}, "scheduled_price"),
        ({"scheduled": (30, 80), "direct_up": (1, None)}, "direct_up_price"),
        ({"direct_down": (1, None)}, "direct_down_price"),
    ],
)
def test_a_volume_that_counts_is_refused_without_its_price(demands, column):
    with pytest.raises(BadInput, match=rf"column {column}: .* no price.*PRICE-7"):
        b.settled("se-2027", b.mari("up", **demands))


def test_a_volume_that_does_not_count_needs_no_price():
    result = b.settled("se-2027", b.mari("up", scheduled=(30, 80), direct_down=(1, None)))

    assert b.prices(result) == "up 80 50 80"
