import pytest

from portal.core import registry
from portal.core.models import Notification
from portal.core.refusals import Refused
from portal.core.reminders import remind_of_endings
from portal.parties.agreements import withdraw_notice
from tests.entry import at, days
from tests.market import NOW
from tests.portal.applications.cases import todo_kinds
from tests.portal.collateral.sums import Sums


@pytest.mark.rule("QUAL-2")
def test_a_swedish_brp_may_trade_once_the_last_cent_is_there(sweden):
    sums = Sums(sweden)
    assert (sums.step().state, sums.step().detail) == ("waiting", "The TSO has yet to set the sum.")
    assert [case.title for case in registry.cases_of(sweden.staff, NOW)] == [
        "Set the first BRP requirement"
    ]
    sums.require(40_000).post(39_999.99)
    assert registry.cases_of(sweden.staff, NOW) == []
    assert "0.01 EUR is lacking" in sums.step().detail
    assert todo_kinds(sums.actor) == ["standing.collateral"]
    sums.post(0.01)
    assert (sums.step().state, todo_kinds(sums.actor)) == ("done", [])


@pytest.mark.rule("QUAL-2", "COL-3")
def test_a_requirement_of_zero_counts_as_posted_and_none_does_not(sweden):
    sums = Sums(sweden, "bsp")
    assert sums.states(0) == ["waiting"]
    assert sums.require(0).require(0.01, since=1).states(0, 1) == ["done", "yours"]


def test_a_norwegian_bsp_posts_collateral_only_once_staff_ask(norway):
    sums = Sums(norway, "bsp").require(500, since=3)
    assert (sums.step(2), sums.step(3).state) == (None, "yours")
    assert "collateral.ending" in todo_kinds(sums.actor)


@pytest.mark.rule("COL-3")
def test_a_guarantee_counts_on_its_last_day_and_not_after(sweden):
    sums = Sums(sweden).require(40_000)
    sums.post(40_000, last_day=90)
    assert sums.states(90, 91) == ["done", "yours"]
    assert [todo_kinds(sums.actor, at(days(n))) for n in (29, 30, 91)] == [
        *([], ["collateral.ending"], ["standing.collateral"])
    ]
    sums.leave(90)
    assert todo_kinds(sums.actor, at(days(30))) == []


def test_both_sides_are_reminded_of_a_guarantee_until_it_is_renewed(sweden):
    sums = Sums(sweden).require(40_000)
    sums.post(40_000, last_day=60)

    def reminders_by(day):
        remind_of_endings(at(days(day)))
        return Notification.objects.filter(key__startswith="ending:collateral").count()

    assert [reminders_by(day) for day in (-1, 0, 1)] == [0, 2, 2]
    sums.post(40_000, last_day=400)
    assert (reminders_by(55), todo_kinds(sums.actor)) == (2, [])


@pytest.mark.rule("QUAL-5")
def test_a_norwegian_brp_starts_three_weeks_after_the_whole_sum_came(norway):
    sums = Sums(norway).require(40_000)
    sums.post(30_000, since=-30)
    sums.post(10_000, since=-2)
    assert sums.states(18, 19) == ["waiting", "done"]
    assert "start on 14 Jul 2026" in sums.step().detail


@pytest.mark.rule("QUAL-5")
def test_a_first_sum_that_holds_from_the_start_is_asked_for_at_once(norway):
    sums = Sums(norway, first_day=30).require(40_000, since=30)
    assert todo_kinds(sums.actor) == ["standing.collateral"]
    sums.post(40_000)
    assert sums.states(0, 29, 30) == ["waiting", "waiting", "done"]


@pytest.mark.rule("QUAL-5")
def test_weeks_in_which_the_sum_was_not_there_do_not_count(norway):
    sums = Sums(norway).require(40_000)
    sums.post(40_000, last_day=2)
    sums.post(40_000, since=10)
    assert sums.states(21, 30, 31) == ["waiting", "waiting", "done"]


@pytest.mark.rule("QUAL-5")
def test_a_brp_that_has_started_does_not_wait_again_after_a_shortfall(norway):
    sums = Sums(norway).require(40_000).require(50_000, since=5)
    sums.post(40_000, since=-21)
    sums.post(10_000, since=7)
    assert sums.states(4, 5, 7) == ["done", "yours", "done"]


def test_nor_does_one_whose_next_agreement_follows_on(norway):
    sums = Sums(norway).require(40_000)
    sums.post(40_000, since=-21)
    sums.leave(5)
    sums.join(6)
    assert sums.states(5, 6) == ["done", "done"]


@pytest.mark.rule("COL-3", "QUAL-5")
def test_who_leaves_gets_its_money_back_and_posts_it_anew_to_return(norway):
    sums = Sums(norway).require(40_000)
    deposit = sums.post(40_000, since=-21)
    sums.leave(5)
    with pytest.raises(Refused, match="at least 40"):
        sums.require(0, since=5)
    sums.require(0, since=6)
    with pytest.raises(Refused, match="Only the excess"):
        sums.release(deposit, 1, on=5)
    assert sums.release(deposit, 40_000, on=6).state == "released"
    assert todo_kinds(sums.actor, at(days(7))) == []

    sums.join(40, on=30)

    assert sums.states(29, 30, 40) == ["done", "yours", "yours"]
    with pytest.raises(Refused, match="at least 40"):
        sums.require(0, since=35)
    sums.post(40_000, since=35)
    assert sums.states(55, 56) == ["waiting", "done"]


@pytest.mark.rule("QUAL-2")
def test_a_notice_that_is_taken_back_takes_the_lowered_requirement_with_it(sweden):
    sums = Sums(sweden).require(40_000)
    deposit = sums.post(40_000)
    sums.leave(5)
    sums.require(0, since=6)
    withdraw_notice(actor=sweden.staff, agreement_id=sums.agreement.pk, now=NOW)
    with pytest.raises(Refused, match="Only the excess"):
        sums.release(deposit, 0.01, on=6)


def test_staff_are_asked_to_release_what_a_party_that_has_left_still_holds(sweden):
    sums = Sums(sweden).require(40_000)
    deposit = sums.post(40_000)
    sums.leave(5)

    def cases(day):
        return [case.title for case in registry.cases_of(sweden.staff, at(days(day)))]

    assert cases(5) == []
    assert cases(6) == ["Release 40\xa0000.00 EUR, once the BRP that has left owes nothing"]
    sums.require(0, since=6).release(deposit, 40_000, on=6)
    assert cases(6) == []
