"""TODAY is a Thursday, so what is called today is due on Friday at 11:00."""

from functools import partial

import pytest

from portal.breaches.models import Breach
from portal.collateral import calls, due, releasing
from portal.collateral.claims import CALLS, RELEASE_REQUESTS
from portal.collateral.commands import DEPOSITS, REQUIREMENTS
from portal.collateral.models import Call, ReleaseRequest, Requirement
from portal.core import registry
from portal.core.refusals import Refused
from portal.markets.models import Tso
from tests.closing import moment
from tests.entry import TODAY, at, days
from tests.market import NOW, listed
from tests.portal.applications.cases import SECOND, api_of, todo_kinds
from tests.portal.collateral.sums import Sums, tick
from tests.portal.runs.test_races import together

DUE = moment(days(1), 11)


@pytest.fixture
def sums(sweden):
    Tso.objects.update(first_day=days(-30))
    sums = Sums(sweden).require(40_000)
    sums.deposit = sums.post(40_000)
    return sums


def calls_now():
    return [(call.state, call.open_cents // 100) for call in Call.objects.order_by("pk")]


@pytest.mark.rule("COL-3")
def test_a_call_takes_the_standing_and_opens_one_breach_when_it_is_due(sums):
    sums.override(50_000)
    (todo,) = registry.todos_of(sums.actor, NOW)
    assert (todo.kind, todo.deadline, due.next_due_time(NOW)) == ("collateral.call", DUE, DUE)
    tick(DUE - SECOND)
    assert (sums.states(0, 1, 5), Breach.objects.count()) == (["done"] * 3, 0)

    for now in (DUE, DUE, moment(days(4), 13)):
        tick(now)

    assert (sums.states(0, 1), calls_now()) == (["done", "yours"], [("unmet", 10_000)])
    breach, call = Breach.objects.get(), Call.objects.get()
    assert (breach.ground, breach.url) == ("collateral", call.get_absolute_url())
    assert breach.get_absolute_url() in sums.market.browser("Alpha").get(breach.url).text
    sums.post(10_000, since=5)
    assert (sums.states(5), calls_now()) == (["done"], [("late", 0)])


@pytest.mark.rule("COL-3")
@pytest.mark.parametrize(("now", "state"), [(DUE - SECOND, "met"), (DUE, "late")])
def test_the_last_cent_meets_a_call_until_its_time_even_without_a_tick(sums, now, state):
    sums.override(50_000)
    sums.post(9_999.99)
    assert Call.objects.get().open_cents == 1
    sums.market.deposit("Alpha", "brp", 1, days(1), now=now)
    assert (Call.objects.get().state, Breach.objects.exists()) == (state, state == "late")


def test_each_rise_keeps_its_own_time_and_money_goes_to_the_first(sums):
    sums.override(50_000)
    sums.override(65_000, on=1)
    assert [call.due_at for call in Call.objects.order_by("pk")] == [DUE, moment(days(4), 11)]
    sums.post(12_000, since=1)
    tick(DUE)
    assert (calls_now(), sums.states(1)) == ([("met", 0), ("open", 13_000)], ["done"])


def test_a_rise_gives_no_time_for_what_was_lacking_before(sums):
    sums.require(45_000).override(50_000)
    assert (sums.states(0), calls_now()) == (["yours"], [("open", 10_000)])
    sums.post(5_000)
    assert sums.states(0) == ["done"]


def test_staff_extend_a_call_and_a_cancelled_one_comes_again_on_monday(sums, door):
    sums.override(50_000)
    change = partial(door, sums.market.staff, CALLS, record=Call.objects.get(), reason="Agreed")
    assert list(change("extend", due_at=f"{days(1)} 11:00")) == ["due_at"]
    assert list(change("extend", due_at="9999-01-01 11:00")) == ["due_at"]
    assert change("extend", due_at=f"{days(2)} 11:00") == {}
    tick(DUE)
    assert (calls_now(), sums.states(1)) == ([("open", 10_000)], ["done"])
    assert change("cancel") == {}
    assert "Only an open call" in change("cancel")[""]
    tick(moment(days(4), 13) - SECOND)
    assert (todo_kinds(sums.actor), sums.states(4)) == ([], ["done"])
    tick(moment(days(4), 13))
    assert (calls_now(), sums.states(4)) == ([("cancelled", 0), ("open", 10_000)], ["done"])
    assert not Breach.objects.exists()


def test_a_call_that_is_due_can_no_longer_be_cancelled(sums):
    sums.override(50_000)
    with pytest.raises(Refused, match="before it is due"):
        calls.cancel_call(
            actor=sums.market.staff, call_id=Call.objects.get().pk, reason="Late", now=DUE
        )


@pytest.mark.rule("COL-3")
def test_an_expiring_guarantee_is_called_for_a_week_ahead(sums):
    sums.require(70_000).post(30_000, last_day=20)
    tick(at(days(13)))
    assert calls_now() == []
    tick(at(days(14)))
    tick(at(days(15)))
    call = Call.objects.get()
    assert (call.cause, call.amount_cents) == ("expiry", 30_000_00)
    assert call.due_at == moment(days(21), 0)
    assert sums.states(20, 21) == ["done", "yours"]
    assert todo_kinds(sums.actor, at(days(15))) == ["collateral.call"]
    sums.post(30_000, since=16, last_day=400)
    assert (calls_now(), sums.states(21)) == ([("met", 0)], ["done"])


def test_nothing_is_called_of_a_party_that_has_left_or_has_enough(sums):
    sums.post(30_000, last_day=2)
    tick(NOW)
    sums.leave(2)
    sums.require(70_000)
    tick(NOW)
    assert calls_now() == []


def test_a_deposit_that_would_meet_a_call_has_its_deadline_in_the_queue(sums, door):
    sums.override(50_000)
    door(sums.actor, DEPOSITS, "new", role="brp", kind="cash", amount="10000", reference="Paid")
    cases = registry.cases_of(sums.market.staff, NOW)
    assert [case.deadline for case in cases if case.kind == "collateral"] == [DUE]


@pytest.mark.rule("COL-2")
def test_an_override_holds_for_its_time_beside_the_sum_that_it_replaces(sums):
    sums.require(60_000)
    override = {"party_id": sums.party.pk, "role": "brp", "reason": "A pledge", "amount": "40000"}
    post = partial(api_of(sums.market.staff).post, "/api/v1/requirements/override/", format="json")
    for wrong in ({"amount": "39999.99"}, {"reason": ""}, {"last_day": str(days(-1))}):
        assert post(override | wrong).status_code in (400, 422)
    answer = post(override | {"last_day": str(days(10))}).json()
    (row,) = listed(sums.market.api("Alpha"), "collateral/")
    assert (row["required_amount"], row["computed_amount"]) == ("40000.00", "60000.00")
    assert "60\xa0000.00" in sums.market.browser("Alpha").get(f"/requirements/{answer['id']}/").text
    assert sums.states(0, 10, 11) == ["done", "done", "yours"]
    tick(at(days(5)))
    assert (Call.objects.get().cause, Call.objects.get().short_from) == ("override", days(11))


def test_ending_an_override_calls_for_the_rest(sums, door):
    override = sums.require(60_000).override(40_000)
    end = partial(door, sums.market.staff, REQUIREMENTS, "end", reason="The pledge is gone")
    assert "Only an override" in end(Requirement.objects.earliest("pk"))[""]
    assert end(override) == {}
    assert (calls_now(), sums.states(0)) == ([("open", 20_000)], ["done"])
    sums.require(40_000)
    assert calls_now() == [("met", 0)]


def test_an_override_does_not_keep_the_money_of_a_party_that_has_left(sums):
    sums.override(40_000)
    sums.leave(5)
    assert sums.require(0, since=6).release(sums.deposit, 40_000, on=6).state == "released"


@pytest.mark.rule("COL-3")
def test_a_party_asks_for_its_excess_and_staff_release_what_still_is(sums, door):
    deposit, staff = sums.post(5_000), sums.market.staff
    ask = partial(door, sums.actor, RELEASE_REQUESTS, "new", deposit)
    assert list(ask(amount="5000.01")) == list(ask(amount="0")) == ["amount"]
    assert ask(amount="5000") == {}
    assert "is waiting" in ask(amount="1")[""]
    first = ReleaseRequest.objects.get()
    assert first.get_absolute_url() in [case.url for case in registry.cases_of(staff, NOW)]
    sums.require(41_000)
    assert "Only the excess" in str(door(staff, RELEASE_REQUESTS, "grant", first))
    assert door(staff, RELEASE_REQUESTS, "decline", first, reason="It has risen") == {}
    assert ask(amount="4000") == {}
    second = ReleaseRequest.objects.first()
    assert door(staff, RELEASE_REQUESTS, "grant", second) == {}
    assert (deposit.releases.get().amount_cents, deposit.releases.get().day) == (4_000_00, TODAY)
    with pytest.raises(Refused, match="no longer waiting"):
        releasing.withdraw_request(actor=sums.actor, request_id=second.pk, now=NOW)


@pytest.mark.postgres
@pytest.mark.django_db(transaction=True)
def test_two_workers_let_a_call_fall_due_once(sums):
    sums.override(50_000)
    together(*[partial(tick, DUE)] * 2)
    assert (Breach.objects.count(), calls_now()) == (1, [("unmet", 10_000)])
