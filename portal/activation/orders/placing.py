"""Stores orders and sends them, whoever decided on them."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import NamedTuple
from uuid import uuid4

from portal.activation import extending
from portal.activation.models.bids import EnergyBid
from portal.activation.models.orders import Order
from portal.core.access import Actor
from portal.markets.calendar import Calendar
from portal.markets.days import mark_changed
from portal.resources.models import Tenure
from settlement import context
from settlement.codes import ActivationKind, Purpose, Side
from settlement.periods import days_touched, delivery_day, to_utc


class Draft(NamedTuple):
    bid: EnergyBid
    kind: ActivationKind
    start: int
    end: int
    w: int
    price_cents: int
    purpose: Purpose = Purpose.BALANCING
    reason: str = ""


def place_orders(
    *,
    actor: Actor,
    drafts: Sequence[Draft],
    now: datetime,
    selection_id: int | None = None,
    channel: str = Order.Channel.ELECTRONIC,
) -> list[Order]:
    """The caller holds the TSO's lock, and has checked that the bids can be ordered so."""
    calendar, orders = Calendar(actor.tso_id), []
    messages: dict[tuple[int, ActivationKind], str] = defaultdict(lambda: str(uuid4()))
    for draft in drafts:
        bid, day = draft.bid, delivery_day(draft.start)
        tenure = Tenure.objects.held_on(day).filter(bsp=bid.party_id, zone=bid.zone).earliest("pk")
        answer_s = int(calendar.figures(day)["answer_seconds"])
        orders.append(
            Order(
                tso_id=actor.tso_id,
                party_id=bid.party_id,
                brp_id=tenure.brp_id,
                bid=bid,
                selection_id=selection_id,
                message_id=messages[bid.party_id, draft.kind],
                product=bid.product,
                zone=bid.zone,
                group=bid.group,
                group_id=bid.group_id,
                kind=draft.kind,
                purpose=draft.purpose,
                start=to_utc(draft.start),
                end=to_utc(draft.end),
                watts=draft.w,
                price_cents=draft.price_cents,
                currency=calendar.require_rulebook(day).currency,
                side=Side.PRODUCTION,
                reason=draft.reason,
                channel=channel,
                ordered_at=now,
                answer_by=now + timedelta(seconds=answer_s),
            )
        )
    Order.objects.bulk_create(orders)
    reach_s = context.RAMP_REACH_S
    days = {day for d in drafts for day in days_touched(d.start - reach_s, d.end + reach_s)}
    mark_changed(actor.tso_id, days, "Orders")
    for message_id in messages.values() if channel == Order.Channel.ELECTRONIC else ():
        for hook in extending.order_hooks:
            hook([order for order in orders if order.message_id == message_id], now)
    return orders
