"""Where each order stands, and who has to act on it (ACT-6)."""

from collections.abc import Iterator
from datetime import datetime, timedelta
from functools import partial
from typing import NamedTuple

from django.db.models import QuerySet
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from portal.activation.models.orders import Order
from portal.activation.orders.words import order_label, second_label
from portal.core.access import STAFF_AND_BSPS, Actor, Right
from portal.core.models import Notification
from portal.core.notifications import remind
from portal.core.registry import Todo, todo_needing
from settlement.codes import ActivationKind
from settlement.periods import DAY_S, has_passed, to_instant

STATES = {
    "waiting": _("Waiting for an answer"),
    "overdue": _("No answer in time"),
    "confirmed": _("Confirmed"),
    "declined": _("Cannot deliver"),
    "called": _("By telephone"),
    "recorded": _("Recorded"),
    "skipped": _("Skipped"),
    "cancelled": _("Cancelled"),
}
_MOST_TODOS = 5
_todo = partial(todo_needing, Right.TRADE)


def state_of(order: Order, now: datetime) -> str:
    if order.cancelled_at:
        return "cancelled"
    if order.answer:
        return "confirmed" if order.answer == Order.Answer.ACTIVATED else "declined"
    if order.answer_by:
        return "overdue" if has_passed(order.answer_by, arrived=now) else "waiting"
    if order.kind == ActivationKind.SKIPPED:
        return "skipped"
    return "called" if order.channel == Order.Channel.TELEPHONE else "recorded"


class OpenOrder(NamedTuple):
    order: Order
    state: str

    @property
    def label(self) -> str:
        return order_label(self.order)

    @property
    def state_label(self) -> str:
        return str(STATES[self.state])

    @property
    def due_label(self) -> str:
        """Empty where no answer is awaited."""
        due = self.order.answer_by
        return second_label(to_instant(due)) if due and not self.order.answer else ""


def running(orders: QuerySet[Order], now: datetime) -> QuerySet[Order]:
    """Narrow orders to the activations that are not over."""
    found = orders.filter(start__gt=now - timedelta(seconds=DAY_S), end__gt=now, cancelled_at=None)
    return found.exclude(kind=ActivationKind.SKIPPED)


def open_orders(actor: Actor, now: datetime) -> list[OpenOrder]:
    """Return those that are not over, the ones that need somebody first."""
    orders = running(Order.objects.visible_to(actor), now).select_related("party")
    found = [OpenOrder(order, state_of(order, now)) for order in orders.order_by("start", "pk")]
    urgency = {"overdue": 0, "waiting": 1, "declined": 2}
    return sorted(found, key=lambda own: urgency.get(own.state, len(urgency)))


def todos(actor: Actor, now: datetime) -> Iterator[Todo]:
    if not actor.roles & STAFF_AND_BSPS:
        return
    unanswered = running(Order.objects.visible_to(actor).unanswered(), now).order_by("answer_by")
    if actor.is_staff:
        late = unanswered.filter(answer_by__lte=now).select_related("party")
        first = {order.party_id: order for order in reversed(late)}
        for order in list(first.values())[-_MOST_TODOS:]:
            title = _("%(party)s has not answered: %(order)s")
            yield _todo(
                "order.unanswered",
                title % {"party": order.party, "order": order_label(order)},
                str(_("The energy may not come. Call the BSP, or order another bid.")),
                str(_("To the control room")),
                reverse("activation:control_room"),
                order.answer_by,
            )
    elif orders := list(unanswered):
        one, many = _("Answer the order: %s") % order_label(orders[0]), _("Answer %d orders")
        yield _todo(
            "order.answer",
            many % len(orders) if orders[1:] else one,
            str(_("An order binds without an answer too, and missing energy is charged.")),
            str(_("Answer")),
            reverse("activation:orders"),
            orders[0].answer_by,
        )


def report_silence(now: datetime) -> None:
    """Tell staff and the BSP, once a message, of running orders whose answer is overdue."""
    recent = {"answer_by__gt": now - timedelta(seconds=DAY_S), "answer_by__lte": now}
    late = running(Order.objects.unanswered().filter(**recent), now).select_related("party")
    text = _("%(party)s has not answered in time: %(order)s")
    remind(
        [
            Notification(
                key=f"order.unanswered:{message_id}:{revision}:{party_id}",
                text=text % {"party": order.party, "order": order_label(order)},
                tso_id=order.tso_id,
                party_id=party_id,
                url=order.get_absolute_url(),
                at=now,
            )
            for (message_id, revision), order in {
                (o.message_id, o.revision): o for o in late
            }.items()
            for party_id in (None, order.party_id)
        ]
    )
