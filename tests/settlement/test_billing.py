from datetime import date

import pytest
from hypothesis import given
from hypothesis import strategies as st

from settlement.billing.lines import BilledDay, Settled, billed_lines
from settlement.billing.sums import sum_lines
from settlement.billing.usual import unusual_from
from settlement.billing.vat import Vat, vat_sums
from settlement.codes import Charge
from settlement.lines import Line
from settlement.money import MEGA, amount_cents

DAY = date(2026, 5, 4)
FEES = {"volume_fee": 0, "imbalance_fee": 0}
quarters = st.lists(st.tuples(st.integers(-(10**8), 10**8), st.integers(-500_00, 500_00)))


def imbalances(figures):
    return [
        Line(
            party="Alpha",
            zone="SE3",
            charge=Charge.IMBALANCE,
            product=None,
            start=0,
            quantity=wh,
            price_cents=price,
            amount_cents=amount_cents(wh, price),
            rule="IMB-2",
            subject="",
            steps=(),
        )
        for wh, price in figures
    ]


def settled(figures):
    return Settled(1, "EUR", sum_lines(imbalances(figures)), {}, FEES)


@pytest.mark.rule("INV-3")
def test_sales_and_purchases_are_not_netted_and_a_negative_price_turns_the_side():
    day = settled([(MEGA, 30_00), (-MEGA, 30_00), (MEGA, -5_00), (0, 30_00)])
    lines = billed_lines([BilledDay(DAY, None, Vat.at(0), 1, day)])
    assert {(line.heading.text, line.heading.is_sale, line.amount_cents) for line in lines} == {
        ("Imbalance, surplus, SE3", False, 30_00),
        ("Imbalance, deficit, SE3", True, -30_00),
        ("Imbalance, surplus at a negative price, SE3", True, -5_00),
    }


@pytest.mark.rule("RUN-2")
@given(quarters, quarters)
def test_a_correction_bills_the_difference_to_the_cent(before, after):
    day = BilledDay(DAY, DAY, Vat.at(0), 2, settled(after), 1, settled(before))
    totals = [sum(line.amount_cents for line in imbalances(run)) for run in (before, after)]
    assert sum(line.amount_cents for line in billed_lines([day])) == totals[1] - totals[0]
    assert billed_lines([day._replace(earlier=day.settled)]) == []


@given(st.lists(st.tuples(st.sampled_from([0, 1_200, 2_500]), st.integers(-(10**9), 10**9))))
def test_a_reversal_takes_back_just_the_vat_that_was_charged(lines):
    sums, back = (vat_sums((Vat.at(r), sign * cents) for r, cents in lines) for sign in (1, -1))
    assert [s.vat_cents for s in sums] == [-s.vat_cents for s in back]


@pytest.mark.parametrize(
    ("total", "earlier", "usual"),
    [
        (15_000_00, [10_000_00] * 3, None),
        (15_000_01, [10_000_00] * 3, 10_000_00),
        (1_000_00, [0, 0], None),
        (-1_000_01, [0, 0], 0),
        (10**9, [0], None),
        (30_000_00, [-10_000_00, 0, 10_000_00], None),
    ],
)
def test_what_counts_as_far_from_the_past_weeks(total, earlier, usual):
    assert unusual_from(total, earlier) == usual
