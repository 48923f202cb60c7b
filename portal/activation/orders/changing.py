"""An order after it is placed: ended early, cancelled, or given the times that it really had."""

from datetime import datetime, timedelta

from django.utils.translation import gettext as _

from portal.activation.models.orders import Order
from portal.activation.orders.placing import answer_time, days_reached, send
from portal.activation.orders.words import moment_to_the_second, require_reason
from portal.core import audit, clock
from portal.core.access import STAFF, STAFF_AND_BSPS, Actor, Right
from portal.core.formatting import deadline_label
from portal.core.refusals import Refused
from portal.markets.calendar import Calendar
from portal.markets.days import outdate_days
from portal.markets.operating import operation
from settlement.activation import timing
from settlement.activation.offers import Bundle
from settlement.codes import ActivationKind, Product, Reserve
from settlement.periods import day_start, has_passed, to_instant, to_utc


def _counting(actor: Actor, order_id: int, rule: str) -> Order:
    order = Order.objects.visible_to(actor).get(pk=order_id)
    if order.cancelled_at:
        raise Refused(rule, _("%s is cancelled.") % order)
    return order


def _with_its_group(order: Order) -> list[Order]:
    """The bids of an inclusive group stop together, as they start."""
    if order.bid is None or order.bid.bundle != Bundle.INCLUSIVE:
        return [order]
    sent = Order.objects.counting().filter(message_id=order.message_id).exclude(pk=order.pk)
    alike = sent.filter(bid__bundle=Bundle.INCLUSIVE, bid__bundle_id=order.bid.bundle_id)
    return [order, *alike]


def _announce(
    action: str, summary: str, order: Order, actor: Actor, now: datetime, **was: datetime
) -> None:
    labels = {"start": _("Start"), "end": _("End")}
    audit.announce(
        action,
        summary,
        actor=actor,
        subject=order,
        at=now,
        to=audit.other_side(actor, order.party_id),
        party_id=order.party_id,
        changes={
            labels[name]: (moment_to_the_second(old), moment_to_the_second(getattr(order, name)))
            for name, old in was.items()
        },
    )


@operation(STAFF, Right.TRADE)
def deactivate_early(
    *, actor: Actor, order_id: int, reason: str, now: datetime, called_at: datetime | None = None
) -> Order:
    """End an activation before its time. With `called_at` the BSP was told by telephone."""
    require_reason(reason, "ACT-5")
    order = _counting(actor, order_id, "ACT-5")
    if order.kind in (ActivationKind.SKIPPED, ActivationKind.AUTOMATIC) or order.asked_end:
        raise Refused("ACT-5", _("%s is no activation that can be ended.") % order)
    if called_at is None and order.channel != Order.Channel.ELECTRONIC:
        text = _("No message was sent for this order. Call the BSP, and give the time.")
        raise Refused("ACT-5", text, field="called_at")
    if called_at and not order.ordered_at <= called_at <= now:
        raise Refused("ACT-5", _("Give a time between the order and now."), field="called_at")
    end = to_utc(timing.early_end(to_instant(called_at or now)))
    if not order.start < end < order.end:
        early = _("It would end at %s, before it has begun. Cancel it instead.")
        late = _("It would end at %s, and is over by then anyway.")
        raise Refused("ACT-5", (early if end <= order.start else late) % moment_to_the_second(end))
    orders = _with_its_group(order)
    days = days_reached(orders)
    for own in orders:
        was, own.end, own.deactivated_at = own.end, end, called_at or now
        own.save()
        summary = audit.with_reason(_("%s is deactivated early") % own, reason)
        _announce("order.deactivated", summary, own, actor, now, end=was)
    if called_at is None:
        _send_again(orders, now)
    outdate_days(actor.tso_id, days, "Orders")
    return order


def _send_again(orders: list[Order], now: datetime) -> None:
    """A revision is the message's, so it rises above that of any of its orders."""
    first = orders[0]
    revisions = Order.objects.filter(message_id=first.message_id).values_list("revision", flat=True)
    revision = max(revisions) + 1
    answer_by = now + answer_time(Calendar(first.tso_id), clock.day_of(first.start))
    for order in orders:
        order.revision = revision
        if not order.cancelled_at:
            order.answer_by = answer_by
            order.answer, order.answered_at, order.answer_text = "", None, ""
        order.save()
    send(orders, now)


def is_carried_out(order: Order, now: datetime) -> bool:
    """The BSP has confirmed it, or has been told to stop it, and it has begun."""
    is_confirmed = order.answer == Order.Answer.ACTIVATED or bool(order.deactivated_at)
    return order.channel == Order.Channel.ELECTRONIC and is_confirmed and order.start <= now


@operation(STAFF, Right.TRADE)
def cancel_order(*, actor: Actor, order_id: int, reason: str, now: datetime) -> Order:
    """Take back an entry made in error, so that it is never settled."""
    require_reason(reason, "ACT-5")
    order = _counting(actor, order_id, "ACT-5")
    if is_carried_out(order, now):
        text = _("The BSP has confirmed it and it has begun, so it is owed. Deactivate it early.")
        raise Refused("ACT-5", text)
    orders = _with_its_group(order)
    for own in orders:
        own.cancelled_at = now
        own.save()
        summary = audit.with_reason(_("%s is cancelled") % own, reason)
        _announce("order.cancelled", summary, own, actor, now)
    if order.channel == Order.Channel.ELECTRONIC and now < order.end:
        _send_again(orders, now)
    outdate_days(actor.tso_id, days_reached(orders), "Orders")
    return order


def corrections_close(calendar: Calendar, order: Order) -> datetime:
    """For the BSP: when the day of the final run begins."""
    day = clock.day_of(order.asked_start or order.start)
    return to_utc(day_start(day + timedelta(days=calendar.nearest_rulebook(day).final_after_days)))


@operation(STAFF_AND_BSPS, Right.TRADE)
def correct_times(
    *, actor: Actor, order_id: int, start: datetime, stop: datetime, reason: str, now: datetime
) -> Order:
    """Give an mFRR-D activation the times that it really had (ACT-10).

    What a deactivation takes beyond its longest time is a deviation, and is not settled.
    """
    require_reason(reason, "ACT-10")
    order, calendar = _counting(actor, order_id, "ACT-10"), Calendar(actor.tso_id)
    if Product(order.product).reserve is not Reserve.MFRR_D:
        raise Refused("ACT-10", _("Only the times of an mFRR-D activation can be corrected."))
    if not actor.is_staff and has_passed(closes := corrections_close(calendar, order), arrived=now):
        text = _("Corrections closed on %s. Ask the TSO to make it.") % deadline_label(closes)
        raise Refused("ACT-10", text)
    asked_start, asked_end = order.asked_start or order.start, order.asked_end or order.end
    figures = calendar.figures(clock.day_of(asked_start))

    def minutes(name: str) -> timedelta:
        return timedelta(seconds=int(figures[f"mfrr_d_{name}_minutes"] * 60))

    latest_start = max(asked_start, order.ordered_at + minutes("activation"))
    if not order.ordered_at <= start <= latest_start:
        text = _("Give a start from the order at %(first)s to %(last)s.")
        times = {"first": order.ordered_at, "last": latest_start}
        text %= {name: moment_to_the_second(time) for name, time in times.items()}
        raise Refused("ACT-10", text, field="start")
    told_to_stop = order.deactivated_at or asked_end
    if stop < told_to_stop:
        text = _("It was to run until %s. Report an earlier stop as delivery that is missing.")
        raise Refused("ACT-10", text % moment_to_the_second(told_to_stop), field="stop")
    if stop > now:
        raise Refused("ACT-10", _("Correct the times after it has stopped."), field="stop")
    end = min(stop, told_to_stop + minutes("longest_deactivation"))
    if end <= start:
        raise Refused("ACT-10", _("Give a stop after the start."), field="stop")
    days, was = days_reached([order]), {"start": order.start, "end": order.end}
    order.asked_start, order.asked_end, order.start, order.end = asked_start, asked_end, start, end
    order.overrun_s = to_instant(stop) - to_instant(end)
    order.save()
    summary = _("The times of %s are corrected") % order
    if order.overrun_s:
        late = _("%(what)s, with a deviation: it stopped only at %(stop)s")
        summary = late % {"what": summary, "stop": moment_to_the_second(stop)}
    _announce("order.corrected", audit.with_reason(summary, reason), order, actor, now, **was)
    outdate_days(actor.tso_id, days | days_reached([order]), "Orders")
    return order
