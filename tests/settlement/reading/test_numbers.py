from decimal import ROUND_HALF_UP, Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from settlement.basis.files import ENERGY
from settlement.reading import delimited
from settlement.reading.fields import read_numbers
from tests.settlement.reading.samples import HOUR, fault, read, volumes, warned, wh

AWARD = f"bsp,zone,product,auction,start,end,mw,price\nA,SE3,fcr_n,special,{HOUR},1,"


@pytest.mark.pitfall("read the whole number")
@pytest.mark.pitfall("the long minus")
@pytest.mark.parametrize(
    ("text", "mwh"),
    [
        ("2 454,31", "2454.31"),
        ("2\u00a0454,31", "2454.31"),
        ("2\u202f454", "2454"),
        ("2,454.31", "2454.31"),
        ("2.454,31", "2454.31"),
        ("1.234.567", "1234567"),
        ("−5,10", "-5.1"),
        ("(5,10)", "-5.1"),
        ("5.10-", "-5.1"),
        ("+.5", "0.5"),
        ("-5e-05", "-0.00005"),
        ("1,234E+03", "1234"),
        ("0,123", "0.123"),
        ("1234.567", "1234.567"),
        ("１２", "12"),
        ("12 MWh", "12"),
    ],
)
def test_a_number_is_read_in_any_usual_form(text, mwh):
    assert wh(volumes(text, delimiter="\t")) == [Decimal(mwh) * 10**6]


@pytest.mark.pitfall("read the whole number")
@pytest.mark.parametrize(
    "text",
    [
        "2 45",
        "1,2,3",
        "1.234.5",
        "12abc",
        "NaN",
        "inf",
        "-",
        "--1",
        "-1-",
        "1,-",
        "1_0",
        "10²",
        "1\0002",
    ],
)
def test_anything_else_is_no_number(text):
    assert "is not a number" in fault(volumes(text, delimiter=";"))


@pytest.mark.parametrize("text", ["1e999", "9" * 19, "1000000000.000001", "18446744073709.551617"])
def test_a_figure_out_of_range_is_refused(text):
    assert "Give from -1000000000 MWh to 1000000000 MWh" in fault(volumes(text))


@pytest.mark.parametrize(
    ("delimiter", "cells", "first_wh"),
    [
        (",", ["8.400"], 8_400_000),
        (",", ['"8.400"'], 8_400_000),
        (",", ['"1,234"', "0.5"], 1_234_000_000),
        (",", ['"1,234"', '"0,5"'], 1_234_000),
        (";", ["1,234"], 1_234_000),
        (";", ["-1.234", "0,5"], -1_234_000_000),
        (";", ["1,234", "1,234,567"], 1_234_000_000),
        ("\t", ["−1,234 kWh", "1 000,5"], -1_234),
    ],
)
def test_a_doubtful_figure_is_settled_by_the_rest_of_the_file(
    delimiter, cells, first_wh, monkeypatch
):
    monkeypatch.setattr(delimited, "CHUNK_BYTES", 64)
    assert wh(volumes(*cells, delimiter=delimiter))[0] == first_wh


@pytest.mark.parametrize(
    ("delimiter", "cells"),
    [(",", ['"1,234"', "7"]), ("\t", ["1,234"]), (";", ["1.234"]), (";", ["1,234", "1.5", "1,5"])],
)
def test_a_doubtful_figure_that_nothing_settles_is_refused(delimiter, cells):
    assert "decimals or thousands" in fault(volumes(*cells, delimiter=delimiter))


def test_reading_a_mark_as_thousands_is_pointed_out():
    assert "grouping thousands (1 row)" in warned(read(volumes("1.234", "0,5", delimiter=";")))


def test_a_doubtful_figure_is_settled_by_what_the_column_can_hold():
    content = f"start,end,hz\n{HOUR},".replace(",", "\t") + "50,012"
    assert read(content, "frequency.csv").basis.frequency[0].microhertz == 50_012_000


def test_metered_figures_are_rounded_with_one_warning():
    reading = read(volumes("1", "0.0000005", "-0.0000005", "4.9e-7", "1.50000000"))
    assert [row.wh for row in reading.basis.energy] == [10**6, 1, -1, 0, 1_500_000]
    assert warned(reading) == (
        "energy.csv, row 3, column mwh: Rounded to 6 decimals (3 rows, of which this is the first)."
    )


def test_a_bid_with_too_many_decimals_is_refused():
    assert "too many decimals. Give a multiple of 0.01" in fault(AWARD + "12.345", "awards.csv")


@pytest.mark.parametrize("text", ["0.30000000000000004", "0.29999999999999999", "0.3000"])
def test_a_float_written_in_full_is_no_excess_of_decimals(text):
    assert read(AWARD + text, "awards.csv").basis.awards[0].price_cents == 30


@pytest.mark.pitfall("zero is a price")
def test_zero_is_not_missing_and_missing_is_not_zero():
    content = f"zone,start,end,direction,up_price,down_price,imbalance_price\nSE3,{HOUR},,0,,-0"
    [row] = read(content, "regulation.csv").basis.regulation
    assert (row.up_cents, row.down_cents, row.imbalance_cents) == (0, None, 0)
    assert "The cell is empty" in fault(volumes(""))


@given(
    st.lists(st.tuples(st.integers(-(10**9), 10**9), st.integers(0, 12)), max_size=20),
    st.sampled_from([("f", ".", ","), ("f", ",", " "), (",f", ".", ","), (",f", ",", "."), "e.,"]),
)
def test_files_and_pasted_cells_agree_with_decimal_arithmetic(figures, style):
    form, mark, group = style
    exact = [Decimal("0.5"), *(Decimal(digits).scaleb(-places) for digits, places in figures)]
    texts = [format(each, form).translate({46: mark, 44: group}) for each in exact]
    texts[0] = f"0{mark}5"
    expected = [int((each * 10**6).quantize(1, ROUND_HALF_UP)) for each in exact]
    assert wh(volumes(*texts, delimiter="\t")) == expected
    assert read_numbers(texts, ENERGY.columns[-1]) == expected
