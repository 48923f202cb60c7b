from datetime import date

import pytest

from portal.core.grids import Grid, GridRow
from settlement.basis import files
from settlement.periods import HOUR_S, day_periods
from tests.market import DAY

PRICE = next(column for column in files.DAY_AHEAD.columns if column.name == "price")
MWH = next(column for column in files.ENERGY.columns if column.name == "mwh")
DIRECTION = next(column for column in files.REGULATION.columns if column.name == "direction")


def grid(column=PRICE, stored=3_000, day=DAY, period_s=900, editable=True):
    values = [stored] * len(day_periods(day, period_s))
    row = GridRow(key="r", label="Row", unit="", column=column, values=values, expected=True)
    return Grid(day, [row], caption="", period_s=period_s, editable=editable)


def typed(*texts):
    return {f"r.{number}": text for number, text in enumerate(texts)}


@pytest.mark.pitfall("25-hour day")
@pytest.mark.parametrize(("day", "hours"), [(date(2026, 3, 29), 23), (date(2026, 10, 25), 25)])
def test_a_clock_change_day_has_all_its_periods_each_with_its_own_label(day, hours):
    quarters = grid(day=day)
    assert len({label for label, _columns in quarters.hours}) == hours
    assert len({cell.label for cell in quarters.rows[0].cells}) == 4 * hours
    assert len(grid(day=day, period_s=HOUR_S).rows[0].cells) == hours


@pytest.mark.parametrize(
    ("text", "cents"),
    [("2 454,31", 245_431), ("−5,10", -510), ("0", 0), (" 1.5 ", 150), ("", None)],
)
def test_a_typed_cell_is_read_whole_and_the_others_are_kept(text, cents):
    assert grid().read(typed(text))["r"] == [cents] + [3_000] * 95


def test_zero_is_a_value_and_an_empty_cell_a_gap():
    zero, empty = (grid(stored=stored).rows[0].cells[0] for stored in (0, None))
    assert (zero.text, zero.is_missing, empty.text, empty.is_missing) == ("0.00", False, "", True)


def test_the_points_that_we_show_do_not_judge_the_senders_comma():
    assert grid(MWH, 1_500_000).read(typed("1,234", "1.5")) is None
    assert grid(MWH, 1_500_000).read(typed("1,234", "2,5"))["r"][:2] == [1_234_000, 2_500_000]


def test_a_fault_stands_at_its_cell_and_keeps_what_was_typed():
    edited = grid()
    assert edited.read(typed("31", "12 kr x", "1e99")) is None
    assert [cell.name for cell in edited.faulty_cells] == ["r.1", "r.2"]
    assert [cell.text for cell in edited.rows[0].cells[:2]] == ["31", "12 kr x"]


def test_codes_are_read_in_any_case_or_refused():
    assert grid(DIRECTION, "none").read(typed(" UP ", ""))["r"][:3] == ["up", None, "none"]
    assert grid(DIRECTION, "none").read(typed("sideways")) is None


def test_digits_are_grouped_only_where_nobody_types():
    texts = [grid(stored=123_456, editable=e).rows[0].cells[0].text for e in (True, False)]
    assert texts == ["1234.56", "1\xa0234.56"]
