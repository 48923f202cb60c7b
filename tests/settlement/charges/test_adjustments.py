from collections import Counter

import pytest

from settlement.periods import clock_label
from tests import bases as b

pytestmark = pytest.mark.rule("IMB-1")

# 12 MW for a quarter is 3 MWh. Half a ramp is a triangle of 6 MW and 5 minutes: 0.25 MWh.
MIDDLE = "10:15 10:30"
RAMPED = {"10:00": "0.25", "10:15": "2.5", "10:30": "0.25"}


def moved(key, *rows, brp=b.BRP):
    """Without meter data, a BRP's imbalance is its adjustment with the sign turned."""
    sums = Counter()
    for line in b.settled(key, *rows).lines():
        if line.party == brp and line.quantity:
            sums[clock_label(line.start)] -= line.quantity
    return dict(sums)


def wh(mwh_by_time):
    return {time: b.mega(mwh) for time, mwh in mwh_by_time.items()}


@pytest.mark.parametrize("key", b.QUARTERLY)
@pytest.mark.parametrize("kind", ["scheduled", "direct"])
@pytest.mark.parametrize("purpose", ["balancing", "congestion"])
def test_scheduled_and_direct_mfrr_ramps_into_the_neighbouring_quarters(key, kind, purpose):
    activation = b.activation("mfrr_up", 12, 80, MIDDLE, kind=kind, purpose=purpose)

    assert moved(key, activation) == wh(RAMPED)


@pytest.mark.parametrize(
    ("key", "product", "kind"),
    [
        *((key, "mfrr_down", kind) for key in b.QUARTERLY for kind in ("period_shift", "faster")),
        *((key, "afrr_down", "automatic") for key in b.QUARTERLY),
        ("no-2026", "mfrr_d_down", "direct"),
    ],
)
def test_everything_else_moves_its_block_energy(key, product, kind):
    assert moved(key, b.activation(product, 12, 20, MIDDLE, kind=kind)) == wh({"10:15": -3})


def test_the_hourly_danish_terms_have_no_ramps():
    rows = [b.day_ahead(50, "09:00 12:00"), b.activation("mfrr_up", 12, 80, b.HOUR)]

    assert moved("dk-2020", *rows) == wh({"10:00": 12})


@pytest.mark.parametrize(
    ("when", "expected"),
    [
        ("10:20 10:25", {"10:15": 1}),
        ("10:19:59 10:25", {"10:00": "0.000003", "10:15": "1.003331"}),
        # Two minutes from 10:15: 0.25 MWh of the ramp up less 0.09 of the ramp down lie before it.
        ("10:15 10:17", {"10:00": "0.16", "10:15": "0.24"}),
    ],
)
def test_an_activation_shorter_than_its_ramps_keeps_its_energy(when, expected):
    assert moved("no-2026", b.activation("mfrr_up", 12, 80, when, kind="direct")) == wh(expected)


def test_ramps_reach_in_from_the_days_before_and_after():
    assert moved(
        "no-2026",
        b.day_ahead(50, "00:00 2026-06-25T00:00"),
        b.activation("mfrr_up", 12, 80, "2026-06-23T23:45 00:00"),
        b.activation("mfrr_down", 12, 20, "2026-06-25T00:00 2026-06-25T00:15"),
    ) == wh({"00:00": "0.25", "23:45": "-0.25"})


@pytest.mark.parametrize("key", b.SWEDISH)
def test_sweden_moves_what_was_delivered_for_each_brp(key):
    rows = [
        b.activation("mfrr_down", 12, 20, MIDDLE, id="A", brp="Named in the order"),
        b.delivery("A", "1.000001", "10:00 10:30"),
        b.delivery("A", 2, MIDDLE, brp="Other"),
    ]

    assert moved(key, *rows) == wh({"10:00": "-0.500001", "10:15": "-0.5"})
    assert moved(key, *rows, brp="Other") == wh({"10:15": -2})
    assert moved(key, *rows, brp="Named in the order") == {}


def test_a_delivery_inside_quarters_is_spread_by_time():
    rows = [
        b.activation("mfrr_up", 12, 80, "10:10 10:30", id="A"),
        b.delivery("A", 4, "10:10 10:30"),
    ]

    assert moved("se-2024", *rows) == wh({"10:00": 1, "10:15": 3})


@pytest.mark.parametrize(
    ("key", "expected"), [("se-2024", {}), ("no-2026", RAMPED), ("dk-2025", RAMPED)]
)
def test_a_reported_delivery_of_nothing_counts_only_in_sweden(key, expected):
    rows = [b.activation("mfrr_up", 12, 80, MIDDLE, id="A"), b.delivery("A", 0, MIDDLE)]

    assert moved(key, *rows) == wh(expected)
