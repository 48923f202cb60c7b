import pytest

from settlement.faults import BadInput
from tests import bases as b

pytestmark = pytest.mark.rule("ENE-5")


@pytest.mark.rule("IMB-1")
@pytest.mark.parametrize("key", b.SWEDISH)
@pytest.mark.parametrize(
    ("product", "hz", "mwh"),
    [
        ("fcr_n", "49.8", 2),
        ("fcr_n", "49.9", 2),
        ("fcr_n", "49.975", "0.5"),
        ("fcr_n", 50, 0),
        ("fcr_n", "50.05", -1),
        ("fcr_n", "50.3", -2),
        ("fcr_d_up", "49.4", 2),
        ("fcr_d_up", "49.8", "0.5"),
        ("fcr_d_up", "49.899999", "0.000005"),
        ("fcr_d_up", "49.9", 0),
        ("fcr_d_up", "50.2", 0),
        ("fcr_d_down", "49.8", 0),
        ("fcr_d_down", "50.1", 0),
        ("fcr_d_down", "50.3", -1),
        ("fcr_d_down", "50.6", -2),
    ],
)
def test_energy_follows_the_frequency_inside_the_products_band(key, product, hz, mwh):
    result = b.settled(key, b.fcr_plan(product, 8), b.frequency(hz))

    assert [line.quantity for line in result.lines() if line.party == b.BRP] == [-b.mega(mwh)]
    assert bool(b.lines(result, "energy")) == (product == "fcr_n" and mwh != 0)


def test_fcr_n_is_priced_by_each_quarters_sign_and_not_netted():
    result = b.settled(
        "se-2024",
        b.regulation("up", up=80, down=20),
        b.fcr_plan("fcr_n", 8, "10:00 10:30"),
        b.frequency("49.95", "10:00 10:15"),
        b.frequency("50.05", "10:15 10:30"),
    )

    assert b.lines(result, "energy", b.BSP) == ["10:00 1 80.00", "10:15 -1 -20.00"]


def test_half_a_watt_hour_rounds_away_from_zero():
    result = b.settled("se-2024", b.fcr_plan("fcr_n", "0.2"), b.frequency("50.000001"))

    assert b.lines(result, "energy") == ["10:00 -0.000001 0.00"]


def test_a_plan_is_refused_where_a_settled_quarter_has_no_frequency():
    with pytest.raises(BadInput, match=r"frequency at 2026-06-24T10:15\+02:00.*ENE-5"):
        b.settled("se-2024", b.fcr_plan("fcr_d_up", 8, b.HOUR), b.frequency(50, b.QUARTER))


def test_a_plan_needs_no_frequency_outside_the_settled_periods():
    result = b.settled("se-2024", b.fcr_plan("fcr_n", 8, "10:45 12:00"), b.frequency("49.9"))

    assert b.lines(result, "energy") == ["10:45 2 100.00"]
