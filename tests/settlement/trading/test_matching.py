import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from settlement.trading.matching import Outcome, match
from settlement.trading.plans import PlanKind, planned_wh

reports = st.none() | st.integers(-3, 3) | st.integers(-(10**10), 10**10)


@pytest.mark.rule("POS-2")
@pytest.mark.parametrize(
    ("own", "other", "wh", "outcome"),
    [
        (None, None, 0, Outcome.UNREPORTED),
        (5, -5, 5, Outcome.MATCHED),
        (0, 0, 0, Outcome.MATCHED),
        (5, None, 5, Outcome.ONLY_OWN),
        (None, 5, -5, Outcome.ONLY_OTHER),
        (5, 5, 0, Outcome.BOTH_BUY),
        (-5, -1, 0, Outcome.BOTH_SELL),
        (5, -4, 4, Outcome.SMALLER),
        (-5, 6, -5, Outcome.SMALLER),
        (5, 0, 0, Outcome.SMALLER),
    ],
)
def test_what_counts(own, other, wh, outcome):
    assert match(own, other) == (wh, outcome)


@settings(max_examples=500)
@given(reports, reports)
@example(0, None)
def test_one_side_buys_what_the_other_sells_and_neither_more_than_it_reported(own, other):
    first, second = match(own, other), match(other, own)
    assert (first.wh, first.differs) == (-second.wh, second.differs)
    said = [wh for wh in (own, other and -other) if wh is not None]
    allowed = [wh for wh in (0, *said) if all(min(0, s) <= wh <= max(0, s) for s in said)]
    assert first.wh == max(allowed, key=abs)
    assert first.differs == (len(set(said)) == 2)


@pytest.mark.rule("POS-3")
def test_a_quarters_energy_is_rounded_once_and_a_lacking_step_is_not_zero():
    watts = [2, 2, 2, 1, 2, 2, 0, 0, 0, 12, None, 12]
    assert planned_wh(PlanKind.POWER, watts) == [1, 0, 0, None]
    assert planned_wh(PlanKind.PRODUCTION, [7, None, 0]) == [7, None, 0]
