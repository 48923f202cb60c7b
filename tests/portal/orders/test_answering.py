import pytest

from portal.activation.orders import answering, changing, ordering, watching
from portal.core.models import AuditEntry, Notification
from tests.portal.orders.rooms import at, refusal

pytestmark = pytest.mark.rule("ACT-6")


def answer(market, order, now, given="activated", by="Alpha", **more):
    named = {"order_ids": [order.pk], "answer": given, "now": now}
    return answering.answer_orders(actor=market.actor(by), **named, **more)[0]


def test_an_answer_is_late_from_two_minutes_on_and_is_still_taken(sweden):
    bid = sweden.offered()
    early, late = sweden.direct(bid, 1), sweden.direct(bid, 1)
    assert [watching.state_of(late, now) for now in (at(1, 59), at(2))] == ["waiting", "overdue"]
    assert not answer(sweden, early, at(1, 59)).is_answered_late
    assert answer(sweden, late, at(2)).is_answered_late
    rows = sweden.api().get("/api/v1/orders/?answer=late").json()["results"]
    assert [(row["id"], row["state"]) for row in rows] == [(late.pk, "confirmed")]


def test_an_answer_can_be_repeated_and_changed_until_the_order_is_over(sweden):
    order = sweden.direct(sweden.offered())
    answer(sweden, order, at(1))
    answer(sweden, order, at(40))
    assert AuditEntry.objects.filter(action="order.answered").count() == 1
    assert "stands" in refusal(answer, sweden, order, at(30), "unavailable").message
    changed = answer(sweden, order, at(29), "unavailable", text="A trip")
    assert (changed.answered_at, changed.answer_text) == (at(1), "A trip")
    assert Notification.objects.filter(party_id=None, text__startswith="Alpha cannot deliver")
    called = sweden.do(answering.record_answer, at(40), order_id=order.pk, answer="activated")
    assert called.answer == "activated"


def test_only_ones_own_orders_that_were_sent_and_stand_take_an_answer(sweden):
    bid = sweden.offered()
    order = sweden.direct(bid, 1)
    assert "no order" in refusal(answer, sweden, order, at(), by="Beta").message
    assert refusal(answer, sweden, order, at(), "maybe").field == "answer"
    call = sweden.do(ordering.enter_call, bid_id=bid.pk, called_at=at())
    assert "not sent" in refusal(answer, sweden, call, at()).message
    sweden.do(changing.cancel_order, order_id=order.pk)
    assert "cancelled" in refusal(answer, sweden, order, at()).message


def test_silence_is_a_todo_for_the_bsp_at_once_and_for_staff_when_time_is_up(sweden):
    order = sweden.direct(sweden.offered())

    def asked(now):
        watching.report_silence(now)
        told = Notification.objects.filter(key__startswith="order.unanswered").count()
        actors = sweden.actor("Alpha"), sweden.actor("Beta"), sweden.staff
        return told, *(len(list(watching.todos(actor, now))) for actor in actors)

    assert asked(at(1, 59)) == (0, 1, 0, 0)
    assert asked(at(2)) == asked(at(3)) == (2, 1, 0, 1)
    assert asked(at(30)) == (2, 0, 0, 0)
    answer(sweden, order, at(4))
    assert asked(at(4)) == (2, 0, 0, 0)
