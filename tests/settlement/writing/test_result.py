import csv
import io
from dataclasses import replace
from decimal import Decimal

import openpyxl
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from settlement.basis.rows import Energy
from settlement.codes import ENERGY_KINDS
from settlement.money import MAX_PRICE_CENTS, MAX_WH
from settlement.periods import QUARTER_S
from settlement.writing.result import party_result_files, result_files, write_result_workbook
from tests import bases as b


def written(result):
    return {name: b"".join(chunks) for name, chunks in result_files(result).items()}


def table(data):
    return list(csv.DictReader(io.StringIO(data.decode(), newline="")))


def line_by_line(result):
    return replace(result, single_lines=tuple(result.lines()), blocks=())


def sized(largest):
    return st.integers(-largest, largest) | st.sampled_from([0, 1, -1, 10**6, largest, -largest])


NAMES = st.text("aÅø ,;\"'\r\n=€", min_size=1, max_size=6)
FIGURES = st.dictionaries(
    st.tuples(NAMES, st.sampled_from(ENERGY_KINDS), st.integers(0, 3)), sized(MAX_WH), max_size=12
)


@given(st.sampled_from(["se-2024", "dk-2020"]), sized(MAX_PRICE_CENTS), FIGURES)
@example("se-2024", -1, {("a\rb", "sale", 0): MAX_WH, ("a\nb", "sale", 0): 0})
def test_the_bulk_writer_equals_the_line_by_line_one_and_keeps_names(key, cents, figures):
    rows = [
        Energy(brp, b.HOME, kind, start, start + QUARTER_S, wh)
        for (brp, kind, quarter), wh in figures.items()
        for start in [b.at("10:00") + quarter * QUARTER_S]
    ]
    result = b.settled(key, b.day_ahead(Decimal(cents) / 100), *rows)

    files = written(result)

    assert files == written(line_by_line(result))
    assert [row["party"] for row in table(files["lines.csv"])] == [
        line.party for line in result.lines()
    ]


def test_the_bulk_writer_joins_its_chunks_without_a_seam():
    days = "2026-01-01T00:00 2026-04-01T00:00"
    result = b.settled("se-2024", b.day_ahead("41.37", days), b.energy("sale", 99_999, days))

    assert result.line_count > 8_192
    assert written(result) == written(line_by_line(result))


def test_a_line_is_written_in_utc_with_its_price_rule_and_sum():
    result = b.settled("se-2024", b.energy("production", 3), b.energy("sale", "4.5"))

    assert written(result)["lines.csv"].decode().splitlines() == [
        "party,zone,charge,product,start,quantity,amount,price,rule,source",
        "Bravo,SE1,imbalance,,2026-06-24T08:00Z,-1.500000,-75.00,50.00,IMB-2,"
        "Position: + production 3.000000 MWh - sales 4.500000 MWh = imbalance -1.500000 MWh"
        " x imbalance price 50.00 EUR/MWh",
    ]


@pytest.mark.rule("PUB-2")
@pytest.mark.parametrize("party", ["Bravo", 'Bravo, "the\rother"'])
def test_a_partys_result_holds_its_lines_and_no_figure_from_bids_behind_the_margin(party):
    files = written(
        b.settled(
            "se-2024",
            *(b.activation("mfrr_up", 4, bid, brp="X") for bid in (62, 90)),
            *(b.activation("mfrr_down", 4, bid, brp="X") for bid in (10, 32)),
            b.energy("sale", 1),
            b.energy("sale", 1, brp='Bravo, "the\rother"'),
        )
    )

    own = party_result_files(files, party)

    assert [(row["party"], row["amount"]) for row in table(own["lines.csv"])] == [(party, "-50.00")]
    assert b",47.00," in files["prices.csv"]
    assert b"47.00" not in own["prices.csv"]
    assert table(own["prices.csv"])[0]["up_price"] == "90.00"


@pytest.mark.pitfall("different roundings in different places")
def test_the_workbook_and_the_csv_files_show_the_same_figures():
    result = b.settled(
        "se-2024",
        b.day_ahead("40.01"),
        b.energy("consumption", "0.5"),
        b.capacity_price("fcr_n", "0.15"),
        b.award("fcr_n", 100),
        b.available("fcr_n", 25, cause="notified"),
    )
    target = io.BytesIO()
    write_result_workbook(result, target)
    book = openpyxl.load_workbook(target)

    expected = [(100, 15, 0.15), (75, -12.38, 0.165), (-0.5, -20.01, 40.01)]
    assert [row[5:8] for row in list(book["Lines"].values)[1:]] == expected
    assert [
        tuple(float(row[name]) for name in ("quantity", "amount", "price"))
        for row in table(written(result)["lines.csv"])
    ] == expected
    assert [(row[0], row[-1]) for row in book["Summary"].values] == [
        ("Party", "Total (EUR)"),
        (b.BSP, 2.62),
        (b.BRP, -20.01),
    ]
