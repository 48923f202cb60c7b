import io
import random
from dataclasses import replace
from datetime import date

import pytest

from settlement.activation import sheet
from settlement.activation.offers import BidKind, Bundle, Condition, Conditional, Link
from settlement.bidding.sheet import read_offers
from settlement.faults import BadInput
from settlement.periods import day_periods
from settlement.reading.sources import Source
from settlement.writing.tables import csv_bytes
from settlement.writing.workbook import Sheet, write_workbook
from tests.settlement.activation.bidding import NOON, Desk

desk = Desk()
HEAD = "product,start,end,mw,price"
ROW = "mfrr_up,2026-06-24 12:00,2026-06-24 12:15,10,50"
EVERY_ATTRIBUTE = [
    desk.bid(reference="a:1", min_mw=10, shifts_start=True, name="Älv, övre", technology="B12"),
    desk.bid(price=-0.05, min_mw=0, activation_s=90, bundle=Bundle.MULTIPART, bundle_id="007"),
    desk.bid(price=None, kind=BidKind.PERIOD_SHIFT, shifts_end=True, product="mfrr_down"),
    desk.bid(min_mw=3, technical_link="t", rest_minutes=30, duration_minutes=45),
    desk.bid(
        period=1,
        conditional=Conditional.AVAILABLE_IF,
        links=tuple(Link(f"a:{n}", condition) for n, condition in enumerate(Condition, 1)),
    ),
]


def read(content, name="bids.csv", book=desk.book, most=1_000):
    source = Source.of_bytes(name, content.encode() if isinstance(content, str) else content)
    return sheet.read_energy_offers(source, lambda day: book, currency=book.currency, most=most)


def written(offers, kind):
    rows = [sheet.row_of(offer) for offer in offers]
    if kind == "csv":
        return csv_bytes([sheet.HEADER, *rows])
    write_workbook([Sheet("Bids", sheet.HEADER, rows)], buffer := io.BytesIO())
    return buffer.getvalue()


@pytest.mark.rule("ACT-2")
@pytest.mark.parametrize("kind", ["csv", "xlsx"])
def test_every_attribute_and_link_is_read_as_it_was_written(kind):
    repeated_hour = [desk.bid(start=start) for start in day_periods(date(2026, 10, 25))[8:16]]
    offers = [*EVERY_ATTRIBUTE, *repeated_hour]
    assert read(written(offers, kind), f"bids.{kind}") == (offers, ())


@pytest.mark.rule("TIME-1")
@pytest.mark.parametrize(
    ("rulebook", "day", "count"),
    [("no-2026", "2026-03-29", 92), ("no-2026", "2026-10-25", 100), ("dk-2020", "2026-10-25", 25)],
)
def test_a_row_of_a_whole_day_gives_a_bid_in_each_period(rulebook, day, count):
    text = f"reference,{HEAD}\nbase,mfrr_up,{day} 00:00,{day} 24:00,10,50\n"
    offers, _warnings = read(text, book=Desk(rulebook).book)
    assert len({o.reference for o in offers}) == len({o.start for o in offers}) == count


def test_a_row_without_a_reference_gets_the_same_one_each_time():
    first, second = read(f"{HEAD}\n{ROW}\n{ROW}\n")[0]
    [edited] = read(f"{HEAD}\n{ROW.replace('10,50', '0,')}\n")[0]
    assert edited.reference == first.reference != second.reference
    assert desk.faults(edited) == set()


def test_a_price_is_in_the_currency_that_its_heading_or_row_names():
    def currencies(text):
        return [offer.currency for offer in read(text, book=Desk("dk-2020").book)[0]]

    assert currencies(f"{HEAD}\n{ROW}\n") == [""]
    assert currencies(f"{HEAD} (EUR/MWh)\n{ROW}\n") == ["EUR"]
    assert currencies(f"{HEAD},currency\n{ROW},EUR\n{ROW},DKK\n") == ["EUR", "DKK"]
    for marked, stated in (("DKK", "EUR"), ("EUR", "DKK")):
        with pytest.raises(BadInput, match=f"marks prices as {marked}"):
            currencies(f"{HEAD} ({marked}/MWh),currency\n{ROW},{stated}\n")


@pytest.mark.parametrize(
    ("text", "column"),
    [
        (f"{HEAD}\n{ROW}.005", "price"),
        (f"{HEAD},link_1\n{ROW},b1", "link_1"),
        (f"{HEAD},link_2\n{ROW},b1:perhaps", "link_2"),
        (f"{HEAD},link_1\n{ROW.replace('12:15', '13:00')},b1:direct", "end"),
        (f"{HEAD}\n{ROW.replace('24 12:15', '26 12:15')}", "end"),
        (f"{HEAD},indivisible,min_mw\n{ROW},yes,3", "min_mw"),
    ],
)
def test_a_fault_stands_at_its_row_and_column(text, column):
    with pytest.raises(BadInput) as refusal:
        read(text)
    assert [(f.origin.row, f.column) for f in refusal.value.faults] == [(2, column)]


def test_a_row_without_a_volume_is_no_bid_and_the_number_of_bids_is_limited():
    offers, [warning] = read(f"{HEAD}\n{ROW}\n{ROW.replace('10,', ',')}\n{ROW[:-5]},\n")
    assert ([o.start for o in offers], warning.origin.row) == ([NOON], 3)
    with pytest.raises(BadInput, match="limit of 3 bids"):
        read(f"{HEAD}\n{ROW.replace('12:15', '13:00')}", most=3)


ODD_CELLS = (
    *("", "0", "-1", "1e400", "9" * 30, "1,234", "NaN", "\0", '"', ":", "yes", "=1+1", "EUR"),
    *("5 DKK", "2026-03-29 02:30", "2026-10-25 02:15", "1990-01-01", "2100-12-31 24:00"),
    *("a:1:direct", "x" * 300, "exclusive", "mfrr_d_up", "NO5", "\ud7ff\u202e", "#N/A"),
)


def _mutated(chance, content):
    if chance.random() < 0.7:
        rows = [line.split(b",") for line in content.splitlines()]
        for row in chance.choices(rows, k=chance.randint(1, 3)):
            row[chance.randrange(len(row))] = chance.choice(ODD_CELLS).encode()
        return b"\n".join(map(b",".join, rows))
    cut = chance.randrange(len(content))
    return (
        content[:cut]
        + chance.randbytes(chance.randint(0, 4))
        + content[cut + chance.randint(0, 40) :]
    )


def _judge_energy(content):
    desk.review(*read(content)[0])


def _read_capacity(content):
    read_offers(Source.of_bytes("bids.csv", content), most=1_000)


CAPACITY = b"""product,zone,start,end,mw,price,currency,block,min_mw,exclusive_group
fcr_n,SE3,2026-06-24 00:00,2026-06-24 03:00,1.5,120,SEK,yes,,
mfrr_up,SE3,2026-06-24 03:00,2026-06-24 05:00,10,7.25,EUR,no,5,g
"""


@pytest.mark.parametrize(
    ("reader", "sample", "count"),
    [
        (_judge_energy, written([replace(o, name="") for o in EVERY_ATTRIBUTE], "csv"), 120),
        (_read_capacity, CAPACITY, 80),
    ],
    ids=["energy", "capacity"],
)
def test_a_damaged_table_is_read_or_refused_with_a_reason(reader, sample, count):
    chance, refused = random.Random(7), 0
    for _ in range(count):
        try:
            reader(_mutated(chance, sample))
        except BadInput as error:
            assert error.faults and all(fault.message for fault in error.faults)
            refused += 1
    assert 0 < refused < count


def test_a_damaged_workbook_is_refused_with_a_reason():
    chance, sample = random.Random(7), written(EVERY_ATTRIBUTE, "xlsx")
    for cut in chance.sample(range(4, len(sample) - 100), 4):
        with pytest.raises(BadInput, match=r"bids\.xlsx"):
            read(sample[:cut] + chance.randbytes(20), "bids.xlsx")
