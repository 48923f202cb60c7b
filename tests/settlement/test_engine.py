"""What holds for every basis."""

from dataclasses import replace
from datetime import timedelta
from fractions import Fraction
from operator import add, mul, sub, truediv

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from settlement.basis import rows
from settlement.engine import settle
from settlement.money import round_half_away
from settlement.periods import HOUR_S, day_end, day_start, delivery_day
from settlement.rulebooks import get_rulebook
from settlement.rules import all_rules
from settlement.writing.result import result_files
from tests import bases as b
from tests.settlement.random_bases import random_basis

every_rulebook = pytest.mark.parametrize("key", b.RULEBOOKS)
randoms = st.randoms(use_true_random=True)


def written(result):
    return {name: b"".join(chunks) for name, chunks in result_files(result).items()}


@pytest.mark.pitfall("ties by place in a list")
@every_rulebook
@settings(max_examples=8)
@given(random=randoms)
def test_the_order_of_rows_changes_no_byte_of_the_result(key, random):
    basis = random_basis(random, key, days=1)
    shuffled = b.rows_of(basis)
    random.shuffle(shuffled)

    assert written(b.settled(key, *shuffled, **basis.parameters)) == written(
        settle(basis, get_rulebook(key))
    )


@pytest.mark.rule("CAP-5")
def test_equal_shares_with_different_causes_are_explained_alike_in_any_order():
    given_rows = [
        *(b.transfer("mfrr_up", 1, "Giver", receiver) for receiver in ("One", "Two")),
        b.available("mfrr_up", 0, bsp="One"),
        b.available("mfrr_up", 0, bsp="Two", cause="grid"),
    ]

    assert written(b.settled("no-2026", *given_rows)) == written(
        b.settled("no-2026", *reversed(given_rows))
    )


def day_with_context(week, day):
    """The day's prices, and the other rows from six days before it to just after it."""
    start, end = day_start(day), day_end(day)
    context_from = day_start(day - timedelta(days=6))
    kept = [
        row
        for row in b.rows_of(week)
        if not isinstance(row, rows.Delivery)
        and row.end > (start if isinstance(row, rows.DayAhead | rows.Energy) else context_from)
        and row.start < (end + HOUR_S if isinstance(row, rows.Activation) else end)
    ]
    ids = {row.id for row in kept if isinstance(row, rows.Activation)}
    return kept + [row for row in week.deliveries if row.activation in ids]


@pytest.mark.rule("TIME-1")
@every_rulebook
@settings(max_examples=2)
@given(random=randoms)
def test_a_week_equals_its_days_settled_one_by_one(key, random):
    week = random_basis(random, key, days=7)
    whole = settle(week, get_rulebook(key))

    for day in {delivery_day(start) for _, start in whole.prices}:
        result = b.settled(key, *day_with_context(week, day), **week.parameters)
        assert list(result.lines()) == [
            line for line in whole.lines() if delivery_day(line.start) == day
        ]
        assert result.prices == {
            place: price for place, price in whole.prices.items() if delivery_day(place[1]) == day
        }


def worked_out_cents(steps):
    """Do the sum as a reader would, checking each intermediate result."""
    operators = {"+": add, "-": sub, "x": mul, "/": truediv, "": lambda _, value: value}
    running = Fraction()
    for step in steps:
        value = Fraction(step.value)
        if step.operator != "=":
            running = operators[step.operator](running, value)
            continue
        if step.unit == "MWh":
            running = Fraction(round_half_away(running * 10**6), 10**6)
        assert value == (max(running, 0) if "at least 0" in step.label else running), steps
        running = value
    return round_half_away(running * 100)


@pytest.mark.rule("MONEY-1")
@every_rulebook
@settings(max_examples=8)
@given(random=randoms)
def test_every_line_cites_its_article_and_its_steps_lead_to_its_amount(key, random):
    result = settle(random_basis(random, key, days=1), get_rulebook(key))
    totals = {}

    for line in result.lines():
        assert worked_out_cents(line.steps) == line.amount_cents, line
        sums = totals.setdefault(line.party, {})
        sums[line.charge] = sums.get(line.charge, 0) + line.amount_cents
    assert result.totals_cents() == totals
    for figure in [*result.lines(), *result.prices.values()]:
        assert all_rules()[figure.rule].applied
        assert result.rulebook.articles[figure.rule]


@pytest.mark.rule("ENE-4")
def test_a_failure_with_no_payments_to_take_back_still_adds_up():
    result = b.settled(
        "no-2026",
        b.transfer("mfrr_d_up", 10, "Giver", b.BSP),
        b.activation("mfrr_d_up", 40, 100, id="A"),
        b.delivery("A", 5),
    )

    (line,) = (line for line in result.lines() if line.rule == "ENE-4")
    assert worked_out_cents(line.steps) == line.amount_cents == 0


@pytest.mark.rule("ENE-4")
def test_an_activation_longer_than_the_week_of_context_keeps_its_first_hours_obligation():
    first_hour = "2026-06-15T10:00 2026-06-15T11:00"
    result = b.settled(
        "no-2026",
        b.capacity_price("mfrr_d_up", 20),
        b.award("mfrr_d_up", 10, first_hour, auction="special", price=20),
        b.activation("mfrr_d_up", 10, 100, "2026-06-15T10:00 11:00", id="A"),
        b.delivery("A", 0),
    )

    assert b.lines(result, "failed_activation") == []


@every_rulebook
def test_rows_outside_the_settled_periods_make_no_lines(key):
    later = "11:00 12:00"
    basis = b.basis(
        key,
        b.award("mfrr_up", 5, later),
        b.capacity_price("mfrr_up", 10, later),
        b.available("mfrr_up", 0, later),
        b.activation("afrr_up", 5, when=later),
    )
    priced = replace(basis, day_ahead=b.basis(key, b.day_ahead(50, later)).day_ahead)

    assert settle(basis, get_rulebook(key)).line_count == 0
    assert settle(priced, get_rulebook(key)).line_count > 0


@pytest.mark.parametrize(
    ("cause", "used"), [("notified", ("fcr_markup",)), (None, ("fcr_unreported_markup",))]
)
def test_a_line_names_only_the_parameters_that_entered_its_amount(cause, used):
    result = b.settled(
        "se-2024",
        b.capacity_price("fcr_n", 20),
        b.award("fcr_n", 10),
        b.available("fcr_n", 4, cause=cause),
        b.activation("mfrr_up", 10, 100, id="A"),
        b.activation("mfrr_up", 10, 100, id="B", kind="period_shift"),
    )

    assert {(line.charge, line.parameters) for line in result.single_lines} == {
        ("capacity", ()),
        ("shortfall", used),
        ("energy", ()),
        ("energy", ("period_shift_markup",)),
    }
