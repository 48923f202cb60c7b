"""Reading a file of bids."""

import pytest

from settlement.bidding.sheet import read_offers
from settlement.faults import BadInput
from settlement.periods import format_local
from settlement.reading.sources import Source

HEAD = "product;zone;start;end;mw"
ROW = "FCR-N;SE3;2026-06-28 00:00;2026-06-28 02:00"


def read(*lines, most=100):
    return read_offers(Source.of_bytes("bids.csv", "\n".join(lines).encode()), most=most)[0]


def faults(*lines):
    with pytest.raises(BadInput) as refusal:
        read(*lines)
    return sorted((fault.origin.row, fault.column) for fault in refusal.value.faults)


@pytest.mark.pitfall("read the whole number")
@pytest.mark.pitfall("the long minus")
@pytest.mark.pitfall("zero and negative prices")
def test_figures_are_read_as_a_swedish_spreadsheet_writes_them():
    found = read(f"{HEAD};price", f"{ROW};0,1;2 454,31", f"{ROW};2;\u22125,10", f"{ROW};3;0")
    assert [(offer.w, offer.price_cents) for offer in found] == [
        (100_000, 245_431),
        (2_000_000, -510),
        (3_000_000, 0),
    ]


@pytest.mark.rule("BID-2")
def test_every_faulty_row_is_named_and_a_row_without_volume_is_no_bid():
    head = f"{HEAD};price;indivisible;min_mw"
    rows = ["1;5,01;;", "1;5,001;;", "1;;;", "2;5;yes;1", ";;;", "0;5;;", "-1;5;;"]
    assert faults(head, *(f"{ROW};{row}" for row in rows)) == [
        (3, "price"),
        (4, "price"),
        (5, "min_mw"),
        (8, "mw"),
    ]
    assert faults(head, f"{ROW};;;;") == [(None, "")]


@pytest.mark.rule("BID-3")
@pytest.mark.parametrize(
    ("heading", "rows", "expected"),
    [
        ("price", ["120;SEK", "11;EUR", "12;"], [(12_000, "SEK"), (1_100, "EUR"), (1_200, "EUR")]),
        ("Price (SEK/MW)", ["120;sek"], [(12_000, "SEK")]),
        ("Price (EUR/MW)", ["11;"], [(1_100, "EUR")]),
        ("price", ["120 kr;SEK"], [(12_000, "SEK")]),
    ],
)
def test_each_row_has_its_own_currency(heading, rows, expected):
    found = read(f"{HEAD};{heading};currency", *(f"{ROW};1;{row}" for row in rows))
    assert [(offer.price_cents, offer.currency) for offer in found] == expected


@pytest.mark.rule("BID-3")
@pytest.mark.parametrize(
    ("heading", "row"),
    [
        ("Price (EUR/MW)", "120;SEK"),
        ("Price (SEK/MW)", "120;EUR"),
        ("Price (SEK/MW)", "120;"),
        ("price", "120 EUR;SEK"),
        ("price", "120 kr;"),
        ("price", "120;NOK"),
    ],
)
def test_a_price_is_never_taken_in_another_currency_than_it_is_marked_with(heading, row):
    assert faults(f"{HEAD};{heading};currency", f"{ROW};1;{row}") == [(2, "currency")]


@pytest.mark.pitfall("the 25-hour day")
def test_octobers_two_oclocks_are_told_apart_by_order_or_refused():
    def row(start, end):
        return f"fcr_n;SE3;2026-10-25 0{start}:00;2026-10-25 0{end}:00;1;5"

    found = read(f"{HEAD};price", row(1, 2), row(2, 2), row(2, 3), row(3, 4))

    starts = [format_local(offer.start)[11:] for offer in found]
    assert starts == ["01:00+02:00", "02:00+02:00", "02:00+01:00", "03:00+01:00"]
    assert faults(f"{HEAD};price", row(2, 3), row(2, 3)) == [(2, "start"), (3, "start")]


def test_a_price_without_a_volume_is_warned_of():
    text = "\n".join(
        [f"{HEAD};price", *(f"{ROW};{row}" for row in ("1;5", ";", "0;5", ";5", ";0"))]
    )
    offers, [warning] = read_offers(Source.of_bytes("bids.csv", text.encode()), most=9)
    assert (len(offers), warning.origin.row, warning.message[-11:]) == (1, 5, "for 1 more.")


def test_the_limit_counts_a_rows_hours():
    lines = f"{HEAD};price;block", f"{ROW};1;5;no"
    assert len(read(*lines, most=2)) == 2
    with pytest.raises(BadInput, match="limit of 1 bids"):
        read(*lines, most=1)
