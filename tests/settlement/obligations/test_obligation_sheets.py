"""The files of plans and of transfer reports."""

import io
from datetime import date

import pytest
from openpyxl import Workbook

from settlement.faults import BadInput
from settlement.obligations.sheets import PLANS, TRANSFERS, read_entries
from settlement.periods import HOUR_S, day_periods
from settlement.reading.sources import Source

HOURS = day_periods(date(2026, 10, 25), HOUR_S)
HEAD = "zone,product,start,end,mw\n"
ROW = "SE3,fcr_n,2026-10-25 00:00,2026-10-25 01:00,1.5\n"
GIVEN = "A,B,fcr_n,SE3,{},2026-10-25 00:00,2026-10-25 01:00,2\n"


def read(text, spec=PLANS):
    return read_entries(Source.of_bytes("sent.csv", text.encode()), spec)


def hourly(entry):
    return {HOURS.index(hour): watts / 1e6 for hour, watts in entry.portion.hourly_w.items()}


@pytest.mark.parametrize(
    "text",
    [
        HEAD + ROW,
        "Plans\n\nZone;Product;Start;End;MW\nSE3;FCR-N;2026-10-25 00:00;2026-10-25 01:00;1,5\n",
        HEAD.replace("mw", "mw,Remarks") + ROW.replace("1.5", "1.5,As agreed"),
        HEAD + ROW + "Total,,,,1.5\n",
        HEAD + ROW + HEAD + "# Made by hand\n",
    ],
)
def test_what_only_dresses_a_file_does_not_stop_it(text):
    [entry] = read(text)
    assert (hourly(entry), entry.names) == ({0: 1.5}, {"brp": ""})


@pytest.mark.parametrize(
    ("text", "why"),
    [
        ("Plans in kWh\n" + HEAD + ROW, 'title mentions "kWh"'),
        ("All times UTC\n" + HEAD + ROW, 'title mentions "UTC"'),
        (HEAD + ROW + ROW.replace("SE3", "SE4").replace("1.5", '"1,200"'), "row 3.* thousands"),
        (HEAD + ROW + ROW, "row 3.* in an earlier row"),
        (HEAD + ROW.replace("01:00", "01:30"), "inside an hour"),
        (HEAD + ROW.replace("01:00", "00:00"), "after the start"),
        (HEAD + ROW.replace("2026-10-25 01", "2036-10-25 01"), "limit of 20,000 hours"),
        (HEAD + ROW.replace("1.5", "-1"), "column mw"),
        (HEAD, "no rows"),
    ],
)
def test_a_file_that_is_wrong_or_may_be_misread_is_refused(text, why):
    with pytest.raises(BadInput, match=why):
        read(text)


def test_a_sheet_that_would_be_passed_over_refuses_the_workbook():
    book = Workbook()
    for sheet, head in ((book.active, HEAD), (book.create_sheet("SE4"), HEAD.replace("mw", "x"))):
        for line in (head, ROW):
            sheet.append(line.strip().split(","))
    book.save(content := io.BytesIO())
    with pytest.raises(BadInput, match=r"SE4.*not used"):
        read_entries(Source.of_bytes("plans.xlsx", content.getvalue()), PLANS)


def test_the_receivers_zone_is_the_givers_unless_given_and_a_misspelt_heading_is_refused():
    head = "from_bsp,to_bsp,product,from_zone,to_zone,start,end,mw\n"
    found = read(head + GIVEN.format("") + GIVEN.format("SE2"), TRANSFERS)
    assert [entry.names["to_zone"] for entry in found] == ["SE3", "SE2"]
    with pytest.raises(BadInput, match="in an earlier row"):
        read(head + GIVEN.format("") + GIVEN.format("SE3"), TRANSFERS)
    with pytest.raises(BadInput, match="Did you mean to_zone"):
        read(head.replace("to_zone", "to_zon") + GIVEN.format("SE2"), TRANSFERS)


def night(*lines):
    row = "{},fcr_n,2026-10-25 {}:00,2026-10-25 {}:00,{}\n".format
    return read(HEAD + "".join(row(*line.split()) for line in lines))


@pytest.mark.rule("TIME-1")
def test_the_repeated_hour_is_told_by_the_order_of_the_rows_and_never_guessed():
    times = ["01 02 1", "02 02 2", "02 03 3", "03 04 4"]
    lines = [f"{zone} {time}" for time in times for zone in ("SE3", "SE4")]
    assert list(map(hourly, night(*lines))) == [{1: 1, 2: 2, 3: 3, 4: 4}] * 2
    with pytest.raises(BadInput, match="came twice that night"):
        night("SE3 02 03 1")


@pytest.mark.rule("TIME-1")
def test_each_brp_has_its_own_two_hours_at_two_in_october():
    spans = [("01", "02"), ("02", "02"), ("02", "03"), ("03", "04")]
    rows = [
        f"{brp},SE3,fcr_n,2026-10-25 {start}:00,2026-10-25 {end}:00,{mw}\n"
        for brp in "AB"
        for mw, (start, end) in enumerate(spans, 1)
    ]
    entries = read("brp," + HEAD + "".join(rows))
    assert [hourly(entry) for entry in entries] == [{1: 1, 2: 2, 3: 3, 4: 4}] * 2
