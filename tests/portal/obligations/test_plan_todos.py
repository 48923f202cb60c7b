"""Who is asked for a plan, and when."""

from datetime import timedelta

import pytest

from portal.core.models import Notification
from portal.obligations.plans import due, sending
from portal.obligations.terms import Terms
from settlement.basis import rows
from settlement.codes import Product
from tests.auctions import DELIVERY, SECOND, hour
from tests.entry import mw
from tests.obligations import EVE, moment, portion, sweden
from tests.portal.obligations.planning import (
    AUTUMN,
    flat,
    follow,
    main_text,
    plan,
    planned,
    sweden_on,
    todos,
)

DUE = moment(-8)


def asked(market, name, now=EVE):
    return [(todo.kind, todo.deadline) for todo in todos(market, name, now, "plan")]


def missing(market, now=EVE):
    return [party.name for party in due.without_plans(Terms(market.tso.pk), DELIVERY, now)]


@pytest.mark.rule("OBL-6")
@pytest.mark.parametrize("day", [DELIVERY, AUTUMN])
def test_a_missing_plan_is_asked_for_by_its_due_time_and_then_by_the_next_gate(day):
    market, due_at = sweden_on(day), moment(-8, day=day)
    gates = [moment(number, -45, day) for number in range(8)]
    for now, deadline in (
        (due_at - SECOND, due_at),
        (due_at, gates[2]),
        (gates[3] - SECOND, gates[3]),
        (gates[3], gates[4]),
        (gates[7] - SECOND, gates[7]),
    ):
        assert asked(market, "Alpha", now) == [("plan.missing", deadline)]
    assert asked(market, "Alpha", gates[7]) == asked(market, "Beta", due_at) == []
    assert asked(market, None, due_at - SECOND) == asked(market, None, gates[7]) == []
    assert asked(market, None, due_at) == [("plan.overdue", None)]


@pytest.mark.rule("OBL-3")
def test_after_a_transfer_both_sides_are_asked_to_update_their_plans():
    market = sweden()
    follow(market)
    transfer = market.offer("Alpha", "Gamma", portion([12, 5], 4), to_zone="SE2")
    assert asked(market, "Alpha") == asked(market, "Gamma") == []

    market.accept("Gamma", transfer)

    assert asked(market, "Alpha") == [("plan.differing", moment(4, -45))]
    assert asked(market, "Gamma") == [("plan.missing", moment(4, -45))]
    assert "FCR-D up, 04:00–06:00" in todos(market, "Alpha", EVE, "plan")[0].consequence
    assert missing(market) == ["Gamma"]
    follow(market)
    follow(market, "Gamma")
    assert (planned(), planned("Gamma")) == (flat(12) | {4: 0, 5: 7}, {4: 12, 5: 5})
    assert asked(market, "Alpha") == asked(market, "Gamma") == asked(market, None) == []


@pytest.mark.rule("OBL-8")
def test_mw_that_are_reported_missing_are_neither_asked_for_nor_prefilled():
    market = sweden()
    market.fall_short("Alpha", portion([12, 4, 4], 2))
    plan(market, portion([12, 7], 3))
    follow(market)
    assert planned() == {3: 12, 4: 8} | flat(12, 5, 3)
    assert (asked(market, "Alpha"), missing(market)) == ([], [])


@pytest.mark.rule("OBL-6")
def test_staff_see_who_lacks_any_open_hour_also_after_a_reversal(time_machine):
    market = sweden()
    [sent] = plan(market, portion(12))
    assert missing(market) == []
    sending.reverse_plan(actor=market.staff, plan_id=sent.pk, call=market.call(), now=EVE)
    assert (planned(), missing(market)) == ({}, ["Alpha"])
    plan(market, portion(1, 3, 5))
    assert (missing(market), missing(market, moment(2, -45))) == (["Alpha"], [])
    time_machine.move_to(EVE, tick=False)
    assert "Owing without a plan Alpha, Sun 28 Jun" in main_text(market.browser().get("/plans/"))
    market.buy_back("Alpha", portion(12, 2, 1))
    assert missing(market) == []


@pytest.mark.rule("OBL-6")
@pytest.mark.parametrize("minutes", [30, 1_440])
def test_the_reminder_goes_out_once_and_only_before_the_plans_are_due(minutes):
    market, begins = sweden(), DUE - timedelta(minutes=minutes)
    market.set_parameter("obligation_reminder_minutes", minutes, reason="A test")
    sent = Notification.objects.filter(key__startswith="plan.reminder")
    assert (due.next_instant(begins - SECOND), due.next_instant(begins)) == (begins, None)
    for now, count in ((begins - SECOND, 0), (DUE, 0), (begins, 1), (DUE - SECOND, 1)):
        due.send_reminders(now)
        assert sent.count() == count
    assert sent.get().party_id == market.party("Alpha").pk
    assert "due Sat 27 Jun 16:00" in sent.get().text
    sent.delete()
    follow(market, now=begins)
    due.send_reminders(begins)
    assert not sent.exists()


@pytest.mark.rule("OBL-6")
def test_staff_do_not_miss_a_plan_that_they_have_imported():
    market = sweden()
    about = {"bsp": "Alpha", "brp": "Balance", "zone": "SE3", "product": Product.FCR_D_UP}
    market.store_rows(rows.FcrPlan(start=hour(2), end=hour(7), w=mw(12), **about))
    assert missing(market) == ["Alpha"]
    market.store_rows(rows.FcrPlan(start=hour(7), end=hour(8), w=mw(12), **about))
    assert missing(market) == []
