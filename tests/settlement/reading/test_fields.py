from dataclasses import replace
from datetime import date

import pytest

from settlement.codes import ZONES, Answer, Direction, Product
from settlement.reading.columns import CodeColumn, NumberColumn
from settlement.reading.fields import read_code, read_day, read_number, read_numbers, read_time
from tests.settlement.reading.samples import MIDNIGHT, at

PRICE = NumberColumn("price", unit="/MW", decimals=2, minimum=-(10**8), maximum=10**8)
BID = replace(PRICE, rounded=False)


@pytest.mark.pitfall("the long minus")
@pytest.mark.pitfall("zero is a price")
@pytest.mark.parametrize(("text", "cents"), [("−5,10", -510), (" 2 454,31 ", 245_431), ("0", 0)])
def test_a_field_reads_a_number_as_a_file_does(text, cents):
    assert read_number(text, BID) == cents


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (" ", "Enter a number"),
        ("12.345", "Write 12.3450 or 12345"),
        ("0.125", "too many decimals"),
        ("5 SEK", "EUR/MW"),
    ],
)
def test_a_field_says_what_would_be_accepted(text, cause):
    with pytest.raises(ValueError, match=cause):
        read_number(text, BID)


def test_a_caller_may_name_the_usual_mark_and_hear_of_rounding():
    warnings = []
    assert read_number("12.345", PRICE, warnings.append, usual_mark=".") == 1235
    assert warnings == ["Rounded to 2 decimals (1 figure)."]


def test_pasted_cells_settle_each_other_and_fail_one_by_one():
    *values, error = read_numbers(["1,234", "", "0.5", "x"], BID)
    assert values == [123_400, None, 50]
    assert isinstance(error, ValueError)


@pytest.mark.rule("TIME-1")
def test_a_time_field_is_market_time_and_needs_the_season_in_the_repeated_hour():
    assert read_time("24.06.2026 00:00") == MIDNIGHT
    assert read_time("2026-10-25 02:00 CET") == at("2026-10-25T01:00Z")
    with pytest.raises(ValueError, match="came twice"):
        read_time("2026-10-25 02:00")


def test_a_day_is_a_date_alone():
    assert read_day("24.06.2026") == read_day("2026-06-24") == date(2026, 6, 24)
    for text in ("", "03/04/2026", "2026-06-24 12:00", "soon"):
        with pytest.raises(ValueError, match=r"date|year first"):
            read_day(text)


@pytest.mark.parametrize(
    ("choices", "text", "code"),
    [
        (Product, " FCR-N ", Product.FCR_N),
        (Product, "FCR-D upp", Product.FCR_D_UP),
        (Product, "mFRR Ner", Product.MFRR_DOWN),
        (Product, "mFRR-D down", Product.MFRR_D_DOWN),
        (Direction, "-1.0", Direction.DOWN),
        (Direction, "(1)", Direction.DOWN),
        (Direction, "1-", Direction.DOWN),
        (Direction, "1E+00", Direction.UP),
        (Answer, "Ja", Answer.YES),
        (ZONES, "10YNO-1--------2", "NO1"),
    ],
)
def test_a_code_is_given_as_its_member(choices, text, code):
    found = read_code(text, CodeColumn("code", tuple(choices)))
    assert (found, type(found)) == (code, type(code))


@pytest.mark.parametrize("text", ["0.1", "<1", "-", "upward?", "- 1x"])
def test_an_unknown_code_is_answered_with_the_choices(text):
    with pytest.raises(ValueError, match="Use up, down or none"):
        read_code(text, CodeColumn("direction", tuple(Direction)))
