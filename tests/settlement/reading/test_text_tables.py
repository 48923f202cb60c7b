import csv
import io
import unicodedata

import pytest
from hypothesis import given
from hypothesis import strategies as st

from settlement.faults import BadInput
from settlement.reading import delimited
from settlement.reading.cells import Block, Dictionary
from tests.settlement.reading.samples import (
    ENERGY,
    ENERGY_HEADER,
    ENERGY_ROWS,
    HOUR,
    QUARTER,
    energy,
    fault,
    faults_of,
    read,
    volumes,
    warned,
    wh,
)

HEADER, FIRST, SECOND = LINES = ENERGY.splitlines()


def each_line(change):
    return "\n".join(change(line.split(",")) for line in LINES)


SAME = {
    **{
        name: ENERGY.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
    },
    "two encodings": f"{HEADER}\n{FIRST}\n".encode() + SECOND.encode("cp1252"),
    "decomposed accents": unicodedata.normalize("NFD", ENERGY),
    "crlf": ENERGY.replace("\n", "\r\n"),
    "cr": ENERGY.replace("\n", "\r"),
    "mixed line ends": f"{HEADER}\r\n{FIRST}\r{SECOND}",
    "semicolons": ENERGY.replace(",", ";").replace(".", ","),
    "tabs": ENERGY.replace(",", "\t"),
    "sep line": "sep=;\n" + ENERGY.replace(",", ";"),
    "titles": "Volumes, June; final\nExported,2026-07-01\n\n" + ENERGY,
    "empty rows": f"\n{HEADER}\n,,,,,\n{FIRST}\n   \n{SECOND}\n,,,,,,,,\n\n",
    "empty columns": each_line(lambda cells: ",".join(["", *cells[:2], "", *cells[2:], ""])),
    "trailing separator in the data": f"{HEADER}\n{FIRST},\n{SECOND},\n",
    "reversed columns": each_line(lambda cells: ",".join(reversed(cells))),
    "quoted": each_line(lambda cells: ",".join(f'"{cell}"' for cell in cells)),
    "padded": each_line(lambda cells: " , ".join(cells)),
    "padded and quoted": each_line(lambda cells: ", ".join(f'"{cell}"' for cell in cells)),
    "headings": f" BRP ,Zone,KIND,Start time,End (CET/CEST),Volume [MWh]\n{FIRST}\n{SECOND}",
    "units row": f"{HEADER}\n,,,UTC,UTC,MWh\n{FIRST}\n{SECOND}",
    "units row of dashes": f"{HEADER}\n,,,,,-\n{FIRST}\n{SECOND}",
    "codes": ENERGY.replace("SE3", "sn3").replace("SE1", "10Y1001A1001A44P").replace("pro", " PRO"),
    "trailing nul": ENERGY.replace("kraft", "kraft\0\0"),
}


@pytest.mark.parametrize("content", SAME.values(), ids=SAME)
def test_a_file_reads_as_its_clean_form(content):
    reading = read(content)
    assert list(reading.basis.energy) == ENERGY_ROWS
    assert not reading.warnings


@pytest.mark.parametrize("content", SAME.values(), ids=SAME)
def test_chunks_may_end_anywhere(content, monkeypatch):
    monkeypatch.setattr(delimited, "CHUNK_BYTES", 37)
    assert energy(content) == ENERGY_ROWS


@pytest.mark.parametrize(
    ("row", "warning"),
    [
        ("Total,,,,,1234.25", "totals row"),
        ("Älvkraft Total,,,,,1234.5", "totals row"),
        ("1,2,3,Totalt,4,5", "totals row"),
        ("Summa,1234.25", "totals row"),
        (",,,,Grand total:,1234.25", "totals row"),
        (",,,,,1234.25", "totals row"),
        (HEADER, "repeated header"),
        ("# checked", "remark"),
    ],
)
def test_a_row_that_is_not_data_is_skipped_with_a_warning(row, warning):
    reading = read(ENERGY + row)
    assert list(reading.basis.energy) == ENERGY_ROWS
    assert warning in warned(reading)
    assert reading.warnings[0].origin == ("energy.csv", 4)


def test_a_party_may_be_called_total():
    assert energy(ENERGY.replace("Älvkraft", "Total"))[0].brp == "Total"
    assert "column end: The cell is empty" in fault(f"{HEADER}\nTotal,SE3,sale,2026-06-24,,1")


def test_bare_figures_amid_the_data_are_no_total():
    assert "row 2: The row has figures and nothing" in fault(f"{HEADER}\n,,,,,5\n{FIRST}")


@pytest.mark.pitfall("read the whole number")
@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("energy.csv", volumes("12,5")),
        ("energy.csv", f"{HEADER},\nA,SE3,sale,{QUARTER},12,5"),
        ("energy.csv", f"{HEADER}\nA,SE3,sale,{QUARTER}"),
        (
            "awards.csv",
            f"bsp,zone,product,auction,start,end,mw,price\nA,SE3,fcr_n,first,{HOUR},10,5,",
        ),
        ("regulation.csv", f"zone,start,end,direction,up_price,down_price\nSE3,{HOUR},up,40"),
    ],
)
def test_a_ragged_row_is_refused(name, content):
    assert "row 2: The row has" in fault(content, name)


def test_rows_are_numbered_by_line_across_a_quoted_line_break():
    content = f'{HEADER},note\n{FIRST},"two\nlines"\n\nA,SE9,sale,{QUARTER},1,5" pipe\n'
    assert fault(content).startswith('energy.csv, row 5, column zone: "SE9" is not known here')


def test_a_quotation_mark_that_is_never_closed_is_named():
    assert "row 2: A quotation mark opens" in fault(f'{HEADER}\n"{FIRST}\n{SECOND}\n')


def test_faults_are_listed_by_row_up_to_a_hundred():
    content = "\n".join([HEADER, *[f"A,XX,sale,{QUARTER},x"] * 80])
    with pytest.raises(BadInput, match="and 60 more") as refused:
        read(content)
    places = [(each.origin.row, each.column) for each in refused.value.faults]
    assert sorted(places) == [(row, name) for row in range(2, 52) for name in ("mwh", "zone")]


def test_a_missing_column_is_named_with_its_likely_heading():
    assert 'column kind: The header lacks this column. If "kinds"' in fault(
        ENERGY.replace("kind", "kinds")
    )


def test_a_doubled_column_is_refused():
    assert "Columns 6 and 7" in fault(f"{ENERGY_HEADER},MWh\n{FIRST},1")


def test_an_unknown_column_gets_a_warning_and_a_suggestion():
    content = f"zone,start,end,direction,up_prise,note\nSE3,{HOUR},up,1,x"
    first, second = read(content, "regulation.csv").warnings
    assert first.message.endswith("Did you mean up_price?")
    assert second.message == 'The column "note" is not known and is not used.'


@pytest.mark.parametrize(
    "content",
    [
        volumes("1500", heading="kWh"),
        volumes("1500", heading="mwh (kWh)"),
        volumes("1500 kWh"),
        volumes("0.0015", heading="Energy [GWh]"),
        volumes("1500").replace("\n", "\n,,,,,kWh\n"),
        ",,,,,kWh\n" + volumes("1500"),
    ],
)
def test_another_unit_is_converted(content):
    assert wh(content) == [1_500_000]


@pytest.mark.parametrize(
    "content",
    [
        volumes("1", heading="mwh (MW)"),
        volumes("1", heading="mwh (therms)"),
        volumes("1 MW"),
        volumes("1,kWh", heading="mwh,unit"),
    ],
)
def test_a_unit_that_does_not_fit_is_refused(content):
    assert "Give the figures in MWh" in fault(content)


@pytest.mark.parametrize(
    ("heading", "cell", "currency", "cents"),
    [
        ("Price (EUR/MWh)", "41.5", "EUR", 4150),
        ("price_eur_per_kwh", "0.0415", "EUR", 4150),
        ("price [øre/kWh]", "4.15", "DKK", 4150),
        ("price", "€41.5", "EUR", 4150),
        ("price_eur,price_dkk", "1,7.46", "DKK", 746),
        ("price (SEK/MWh)", "41.5", "EUR", None),
        ("price", "41.5 EUR", "DKK", None),
        ("price,currency", "41.5,SEK", "EUR", None),
    ],
)
def test_prices_are_in_the_currency_of_the_basis(heading, cell, currency, cents):
    content = f"zone,start,end,{heading}\nSE3,{HOUR},{cell}"
    if cents is None:
        assert f"in {currency}/MWh" in fault(content, "day_ahead.csv", currency=currency)
    else:
        [row] = read(content, "day_ahead.csv", currency=currency).basis.day_ahead
        assert row.price_cents == cents


def test_a_unit_in_a_title_is_pointed_out():
    assert 'mentions "kWh"' in warned(read("Volumes in kWh\n\n" + ENERGY))


@pytest.mark.parametrize("name", ['"A\nB"', "A\tB", "\x1b[1mA", "#REF!", "\ufffdlv", "A" * 201])
def test_a_damaged_name_is_refused(name):
    [only] = faults_of({"energy.csv": ENERGY.replace("Älvkraft", name)})
    assert only.column == "brp"
    assert only.message.isprintable()


@pytest.mark.parametrize(
    ("cell", "name"),
    [("=1+1", "=1+1"), ("'=1+1", "=1+1"), ('"A, ""B"" AB"', 'A, "B" AB'), ("007", "007")],
)
def test_a_name_stays_text(cell, name):
    assert energy(ENERGY.replace("Älvkraft", cell))[0].brp == name


@given(st.text('ab,,"""\n ', max_size=40))
def test_cells_are_those_of_the_csv_module(text):
    text += 'x",x\n' if text.count('"') % 2 else "\n"
    try:
        list(csv.reader(io.StringIO(text), skipinitialspace=True, strict=True))
    except csv.Error:
        return
    expected = csv.reader(io.StringIO(text), skipinitialspace=True)
    blocks = delimited.blocks(iter([text.encode()]), ",", "file", after_row=0)
    rows = [block.texts(index) for block in blocks for index in range(len(block.rows))]
    stripped = [[cell.strip() for cell in row] for row in expected]
    assert list(filter(any, rows)) == list(filter(any, stripped))


@given(st.lists(st.text("aå", max_size=3).map(lambda end: "x" * 7 * len(end) ** 2 + end)))
def test_a_dictionary_gives_each_text_back(texts):
    dictionary = Dictionary()
    dictionary.add(Block.of([(1, texts)]).cells)
    distinct, codes = dictionary.finish()
    assert [distinct[code] for code in codes] == texts
    assert len(distinct) == len(set(texts))
