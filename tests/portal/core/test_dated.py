from itertools import product

import pytest

from portal.core.dated import check_not_past, check_period, period_state
from portal.core.refusals import Refused
from portal.parties.models import Delegation
from tests.entry import TODAY, days

HORIZON = range(-1, 6)


def day_or_none(count):
    return None if count is None else days(count)


def held(first, last):
    return {n for n in HORIZON if first <= n and (last is None or n <= last)}


@pytest.fixture
def periods(sweden):
    """Every period within four days, those without an end or a day too, with the days it holds."""
    party = sweden.party("Alpha")
    about = {"tso": sweden.tso, "party": party, "provider": party}
    return {
        Delegation.objects.create(first_day=days(a), last_day=day_or_none(b), **about): held(a, b)
        for a, b in product(range(4), [*range(4), None])
    }


def test_a_period_holds_on_its_first_and_last_day_and_no_others(periods):
    for n in HORIZON:
        expected = {record for record, its in periods.items() if n in its}
        assert {*Delegation.objects.on(days(n))} == expected
        assert {record for record in periods if record.holds_on(days(n))} == expected


def test_periods_overlap_when_they_share_a_day(periods):
    for first, last in product(range(5), [*range(5), None]):
        if asked := held(first, last):
            found = Delegation.objects.during(days(first), day_or_none(last))
            assert {*found} == {record for record, its in periods.items() if its & asked}


def test_the_state_says_whether_a_period_lies_ahead_holds_or_is_over(periods):
    for record in Delegation.objects.annotate(state=period_state(days(2))):
        left = {n for n in periods[record] if n >= 2}
        assert record.state == ("active" if 2 in left else "future" if left else "ended")
        assert record.lasts_to(days(2)) == bool(left)


def test_ending_before_a_day_keeps_the_days_before_it_and_every_record(periods):
    Delegation.objects.end_before(days(2))
    after = {r: {n for n in HORIZON if r.holds_on(days(n))} for r in Delegation.objects.all()}
    assert after == {record: {n for n in its if n < 2} for record, its in periods.items()}


def test_a_period_may_be_one_day_long_and_begin_today():
    check_period(TODAY, TODAY)
    check_period(TODAY, None)
    check_not_past(TODAY, TODAY)
    with pytest.raises(Refused, match="comes before the first"):
        check_period(TODAY, days(-1))
    with pytest.raises(Refused, match="past cannot be changed"):
        check_not_past(days(-1), TODAY)
