"""A BSP's answer to its orders (ACT-6)."""

from collections.abc import Sequence
from datetime import datetime

from django.utils.translation import gettext as _

from portal.activation.models.orders import Order
from portal.activation.orders.placing import days_reached
from portal.activation.orders.words import order_label
from portal.core import audit
from portal.core.access import STAFF, Actor, Right
from portal.core.models import Notification
from portal.core.notifications import remind
from portal.core.queries import batches
from portal.core.refusals import Refused
from portal.markets.days import outdate_days
from portal.markets.operating import operation
from portal.obligations.locks import trade


@trade
def answer_orders(
    *, actor: Actor, order_ids: Sequence[int], answer: str, now: datetime, text: str = ""
) -> list[Order]:
    """A late answer is taken, and shown as late. Giving the same answer again changes nothing."""
    return _answer(actor, order_ids, answer, text, now)


@trade
def confirm_order(*, actor: Actor, order_id: int, now: datetime) -> Order:
    return _answer(actor, [order_id], Order.Answer.ACTIVATED, "", now)[0]


@trade
def decline_order(*, actor: Actor, order_id: int, reason: str, now: datetime) -> Order:
    return _answer(actor, [order_id], Order.Answer.UNAVAILABLE, reason, now)[0]


@operation(STAFF, Right.TRADE)
def record_answer(*, actor: Actor, order_id: int, answer: str, reason: str, now: datetime) -> Order:
    """Staff enter what the BSP said on the telephone."""
    return _answer(actor, [order_id], answer, reason, now)[0]


def _answerable(actor: Actor, order_ids: Sequence[int]) -> list[Order]:
    own, wanted = Order.objects.visible_to(actor), sorted(set(order_ids))
    orders = [order for some in batches(wanted) for order in own.filter(pk__in=some)]
    if unknown := set(wanted) - {order.pk for order in orders}:
        raise Refused("", _("You have no order %(id)d.") % {"id": min(unknown)}, field="order_ids")
    for order in orders:
        if order.cancelled_at:
            raise Refused("ACT-6", _("%s is cancelled, and needs no answer.") % order)
        if order.answer_by is None:
            raise Refused("ACT-6", _("%s was not sent, and needs no answer.") % order)
    return orders


def _answer(
    actor: Actor, order_ids: Sequence[int], answer: str, text: str, now: datetime
) -> list[Order]:
    if answer not in Order.Answer.values:
        raise Refused("ACT-6", _("Answer “activated” or “unavailable”."), field="answer")
    orders = _answerable(actor, order_ids)
    changed = [order for order in orders if order.answer != answer]
    # A declined order is settled as not delivered.
    days = days_reached(o for o in changed if Order.Answer.UNAVAILABLE in (answer, o.answer))
    for order in changed:
        if order.answer and now >= order.end and not actor.is_staff:
            message = _("%s is over, so its answer stands. Call the TSO if it is wrong.")
            raise Refused("ACT-6", message % order)
        # The first answer is the one that had to be in time.
        order.answer, order.answer_text, order.answered_at = answer, text, order.answered_at or now
    Order.objects.bulk_update(changed, ["answer", "answer_text", "answered_at"], batch_size=200)
    summary = audit.with_reason(_("Answered: %s") % Order.Answer(answer).label.lower(), text)
    entries = audit.record_each(
        "order.answered", ((summary, o, o.party_id) for o in changed), actor=actor, at=now
    )
    if answer == Order.Answer.UNAVAILABLE and not actor.is_staff:
        told = _("%(party)s cannot deliver: %(order)s")
        remind(
            [
                Notification(
                    key=f"order.declined:{entry.pk}",
                    text=told % {"party": actor.organisation, "order": order_label(order)},
                    tso_id=actor.tso_id,
                    url=entry.url,
                    at=now,
                )
                for order, entry in zip(changed, entries, strict=True)
            ]
        )
    if days:
        outdate_days(actor.tso_id, days, "Orders")
    return orders
