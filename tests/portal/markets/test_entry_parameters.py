from datetime import date

import pytest

from portal.core.refusals import Refused
from portal.markets.calendar import Calendar
from portal.markets.terms import confirm_parameter, withdraw_parameter
from portal.runs.gather import gather_basis
from settlement.rulebooks import all_rulebooks
from tests.entry import TODAY, days
from tests.market import DAY, NOW, Market


def gaps_days(market, *some_days):
    return [Calendar(market.tso.pk).figures(day)["gaps_days"] for day in some_days]


@pytest.mark.rule("QUAL-4")
def test_a_deadline_is_changed_from_a_day_and_can_be_withdrawn(sweden):
    value = sweden.set_parameter("gaps_days", 10, since=TODAY)
    assert gaps_days(sweden, days(-1), TODAY) == [28, 10]
    assert Calendar(sweden.tso.pk).days_after(TODAY, "gaps_days") == date(2026, 7, 5)
    withdraw_parameter(actor=sweden.staff, value_id=value.pk, now=NOW)
    assert gaps_days(sweden, TODAY) == [28]


@pytest.mark.parametrize("value", ["731", "1.5", "-1"])
def test_a_deadline_is_whole_days_within_two_years(sweden, value):
    with pytest.raises(Refused):
        sweden.set_parameter("gaps_days", value)
    assert sweden.set_parameter("gaps_days", 730).value == 730


def test_it_is_changed_on_its_page_and_confirmed_like_any_other(sweden):
    sweden.browser().post("/parameters/gaps_days/", {"value": "14", "since": TODAY})
    assert gaps_days(sweden, TODAY) == [14]
    assert confirm_parameter(actor=sweden.staff, name="decision_days", day=DAY, now=NOW).value == 56


def test_it_neither_outdates_a_settled_day_nor_enters_its_basis(sweden, run):
    sweden.set_parameter("gaps_days", 10)
    assert sweden.changed_days() == []
    assert "gaps_days" not in gather_basis(Calendar(sweden.tso.pk), DAY).parameters
    assert sweden.settle().warnings == run.warnings


@pytest.mark.parametrize("key", all_rulebooks())
def test_no_parameter_of_entry_or_trading_is_one_of_settlement_or_a_runs_assumption(key):
    calendar = Calendar(Market(key).tso.pk)
    terms = calendar.entry(DAY), calendar.rulebook(DAY).auctions, calendar.rulebook(DAY).obligations
    others = [parameter for own in terms for parameter in own.parameters]
    book = calendar.rulebook(DAY)
    later = book.activation, book.trades, book.billing, book.collateral, book.disputes
    assert calendar.all_values(DAY).keys() - calendar.parameter_values(DAY) == {
        p.name for own in (*terms, *later) for p in own.parameters
    }
    assert not any(parameter.assumed for parameter in others)


def test_before_its_first_rulebook_a_market_has_that_rulebooks_defaults():
    assert gaps_days(Market(since=days(30)), TODAY) == [28]
