from datetime import date
from fractions import Fraction

import pytest

from settlement.collateral.exposure import warning_level
from settlement.collateral.formula import InvoicedWeek, Zone, work_out
from settlement.money import MEGA
from settlement.periods import to_utc
from settlement.rulebooks import get_rulebook

TERMS = get_rulebook("se-2024").collateral
FIGURES = {parameter.name: Fraction(parameter.default) for parameter in TERMS.parameters}
QUIET = [InvoicedWeek(0, 0)] * 3
FLOOR = 4_000_000


def worked(*zones, weeks=QUIET, **figures):
    return work_out(weeks, zones, FIGURES | figures, FLOOR)


@pytest.mark.rule("COL-2")
def test_a_requirement_worked_by_hand():
    weeks = [InvoicedWeek(10_000_00, 30_000_00), InvoicedWeek(11_000_00, -60_000_00)]
    weeks.append(InvoicedWeek(12_000_01, 0))
    found = worked(
        Zone("SE3", 50_000 * MEGA, 25_000 * MEGA, 40_00),
        Zone("SE4", 25_000 * MEGA, 0, 80_00),
        weeks=weeks,
    )
    assert (found.s1_cents, found.s2_cents, found.p_cents) == (11_000_00, 30_000_00, 50_00)
    assert [step.amount_cents for step in found.steps] == [1_714_285_71, 142_857_14, 0]
    assert found.required_cents == 123_000_00 + 1_714_285_71 + 142_857_14


@pytest.mark.rule("COL-2")
@pytest.mark.parametrize(
    ("mwh", "euros"),
    [
        *((79_999, 239_997), (80_000, 240_000), (80_001, 240_001)),
        *((399_999, 559_999), (400_000, 560_000), (9_000_000, 560_000)),
    ],
)
def test_each_step_counts_only_its_own_part_of_the_volume(mwh, euros):
    found = worked(Zone("SE3", mwh * MEGA, 0, 7_00))
    assert found.required_cents == euros * 100
    assert sum(step.volume_wh for step in found.steps) == mwh * MEGA


@pytest.mark.rule("COL-2")
@pytest.mark.parametrize(("fees", "required"), [(1_333_333, FLOOR), (1_333_334, FLOOR + 2)])
def test_the_floor_holds_until_the_sum_passes_it(fees, required):
    assert worked(weeks=[InvoicedWeek(fees, 0)] * 3).required_cents == required


@pytest.mark.rule("COL-2")
def test_the_weighted_price_stops_at_zero_and_a_zones_own_does_not():
    assert worked(Zone("SE1", MEGA, 0, -10_00), Zone("SE2", 0, MEGA, 30_00)).p_cents == 10_00
    negative = worked(Zone("SE1", MEGA, 0, -10_00))
    assert (negative.mean_price_cents, negative.p_cents, negative.sum_cents) == (-10_00, 0, 0)


def test_a_missing_price_is_not_one_of_zero():
    priced = Zone("SE2", MEGA, 0, 30_00)
    assert worked(Zone("SE1", MEGA, 0, None), priced).p_cents == 30_00
    assert worked(Zone("SE1", MEGA, 0, 0), priced).p_cents == 15_00
    assert worked(Zone("SE1", MEGA, 0, None)).mean_price_cents is None


def test_a_second_step_that_ends_below_the_first_is_empty():
    found = worked(Zone("SE3", 90_000 * MEGA, 0, 7_00), collateral_second_step_mwh=Fraction(5))
    assert [step.volume_wh // MEGA for step in found.steps] == [80_000, 0, 10_000]


@pytest.mark.rule("COL-3")
@pytest.mark.parametrize(
    ("monday", "published", "due"),
    [
        (date(2026, 3, 23), "03-23 12:00", "03-24 10:00"),
        (date(2026, 3, 30), "03-30 11:00", "03-31 09:00"),
        (date(2026, 10, 26), "10-26 12:00", "10-27 10:00"),
        (date(2024, 12, 23), "12-23 12:00", "12-27 10:00"),
        (date(2024, 12, 30), "12-30 12:00", "01-02 10:00"),
    ],
)
def test_the_times_follow_the_clock_changes_and_the_holidays(monday, published, due):
    instants = (TERMS.publishing_instant(monday), TERMS.due_instant(monday))
    assert [f"{to_utc(instant):%m-%d %H:%M}" for instant in instants] == [published, due]


def test_warnings_begin_at_80_and_100_percent():
    debts = (0, 7_999, 8_000, 9_999, 10_000)
    assert [warning_level(debt, 10_000) for debt in debts] == [0, 0, 80, 80, 100]
    assert [warning_level(debt, 0) for debt in (0, 1)] == [0, 100]
