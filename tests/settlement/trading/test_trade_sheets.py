import pytest

from settlement.faults import BadInput
from settlement.reading.sources import Source
from settlement.trading.sheets import read_plans, read_trades
from tests.bases import at

HEAD = "counterparty,zone,kind,start,end,mwh\n"


def source(text):
    return Source.of_bytes("sheet.csv", text.encode())


def test_a_rows_energy_is_spread_over_its_quarters_and_keeps_its_sum():
    [entry] = read_trades(source(HEAD + "Beta,NO1,Sale,2026-06-24 10:00,2026-06-24 10:45,1\n"))
    assert entry.names == ("Beta", "NO1", "", "")
    assert entry.figures == {at("10:00"): -333_334, at("10:15"): -333_333, at("10:30"): -333_333}


def test_a_plans_power_holds_in_each_step_of_its_row():
    text = "Zone;Kind;Start;End;MW\nDK1;Power plan;24.06.2026 10:00;24.06.2026 10:10;1,5\n"
    [entry] = read_plans(source(text))
    assert entry.figures == {at("10:00"): 1_500_000, at("10:05"): 1_500_000}


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("", "no rows"),
        ("Beta,NO1,sale,2026-06-24 10:05,2026-06-24 11:00,1", "periods of 15 minutes"),
        ("Beta,NO1,sale,2026-06-24 10:00,2026-06-24 10:00,1", "after the start"),
        ("Beta,NO1,sale,2026-06-24 10:00,2026-06-24 11:00,-1", "mwh"),
        ("Beta,NO1,sale,2026-06-24 10:00,2026-06-24 11:00,", "mwh"),
        ("Beta,NO1,sale,2026-06-24 10:00,2036-06-24 11:00,1", "limit"),
    ],
)
def test_a_faulty_row_is_refused(row, words):
    with pytest.raises(BadInput) as refused:
        read_trades(source(f"{HEAD}{row}\n"))
    assert words in str(refused.value.faults[0])
