"""Stores orders and sends them, whoever decided on them."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import date, datetime, timedelta
from functools import cache
from typing import NamedTuple
from uuid import uuid4

from django.db import transaction

from portal.activation import extending
from portal.activation.models.bids import EnergyBid
from portal.activation.models.orders import Order
from portal.activation.orders.balance import Balances
from portal.activation.orders.words import order_label
from portal.core import audit
from portal.core.access import Actor
from portal.markets.calendar import Calendar
from portal.markets.days import outdate_days
from settlement import context
from settlement.codes import ActivationKind, Product, Purpose
from settlement.periods import days_touched, delivery_day, to_instant, to_utc


class Draft(NamedTuple):
    bid: EnergyBid
    kind: ActivationKind
    start: int
    end: int
    w: int
    price_cents: int
    purpose: Purpose = Purpose.BALANCING
    reason: str = ""


def answer_time(calendar: Calendar, day: date) -> timedelta:
    return timedelta(seconds=int(calendar.figures(day)["answer_seconds"]))


def days_reached(orders: Iterable[Order]) -> set[date]:
    """Return the days whose settlement the orders bear on."""
    reach_s, found = context.RAMP_REACH_S, set()
    for start, end, product in {(o.start, o.end, o.product) for o in orders}:
        days = days_touched(to_instant(start) - reach_s, to_instant(end) + reach_s)
        found |= {*days, *context.days_reached(days[-1], product)}
    return found


def send(orders: Iterable[Order], now: datetime) -> None:
    messages = defaultdict(list)
    for order in orders:
        if order.channel == Order.Channel.ELECTRONIC:
            messages[order.message_id].append(order)
    for message in messages.values():
        for hook in extending.order_hooks:
            hook(message, now)


@transaction.atomic
def place_orders(
    *,
    actor: Actor,
    drafts: Sequence[Draft],
    now: datetime,
    selection_id: int | None = None,
    channel: str = Order.Channel.ELECTRONIC,
    ordered_at: datetime | None = None,
) -> list[Order]:
    """The caller holds the TSO's lock, and has checked that the bids can be ordered so.

    `ordered_at` is for orders that were given earlier, in another way.
    """
    if not drafts:
        return []
    calendar, party_ids = Calendar(actor.tso_id), {draft.bid.party_id for draft in drafts}
    message_ids: dict[object, str] = defaultdict(lambda: str(uuid4()))

    @cache
    def terms(day: date) -> tuple[Balances, str, datetime]:
        currency = calendar.require_rulebook(day).currency
        return Balances(party_ids, day), currency, now + answer_time(calendar, day)

    def order_of(draft: Draft) -> Order:
        bid = draft.bid
        balances, currency, answer_by = terms(delivery_day(draft.start))
        brp_id, side = balances.of(bid)
        own_channel = Order.Channel.NONE if draft.kind is ActivationKind.SKIPPED else channel
        # A message states one type and one period for all its series.
        message = bid.party_id, draft.kind, Product(bid.product).reserve, bid.start
        return Order(
            tso_id=actor.tso_id,
            party_id=bid.party_id,
            brp_id=brp_id,
            bid=bid,
            selection_id=selection_id,
            message_id=message_ids[message],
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
            currency=currency,
            side=side,
            reason=draft.reason,
            channel=own_channel,
            ordered_at=ordered_at or now,
            answer_by=answer_by if own_channel == Order.Channel.ELECTRONIC else None,
        )

    orders = Order.objects.bulk_create([order_of(draft) for draft in drafts])
    entries = ((audit.with_reason(order_label(o), o.reason), o, o.party_id) for o in orders)
    audit.record_each("order.placed", entries, actor=actor, at=now)
    send(orders, now)
    outdate_days(actor.tso_id, days_reached(orders), "Orders")
    return orders
