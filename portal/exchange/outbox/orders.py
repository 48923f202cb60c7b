"""Orders and heartbeats, on their way to the BSP."""

from collections.abc import Sequence
from datetime import datetime
from functools import partial

from django.urls import reverse
from django.utils.translation import gettext as _
from django.utils.translation import ngettext

from portal.activation.models.heartbeats import Heartbeat
from portal.activation.models.orders import Order
from portal.activation.orders.words import order_label
from portal.exchange.outbox.posting import Kind, Post
from portal.obligations.words import when_label
from portal.parties.models import Party
from settlement.cim.orders import OrderSeries, write_heartbeat, write_order
from settlement.codes import ActivationKind, Product, Purpose
from settlement.periods import to_instant


def reference_of(order: Order) -> str:
    """What a message calls the order's series: the id that the BSP gave its bid."""
    return order.bid.reference if order.bid else order.basis_id


def label_of(order: Order) -> str:
    return order.bid.name if order.bid else ""


def page_of(orders: Sequence[Order]) -> str:
    return orders[0].get_absolute_url() if len(orders) == 1 else reverse("activation:orders")


def send_order(orders: Sequence[Order], now: datetime) -> None:
    first, post = orders[0], Post(orders[0].tso_id, now)
    series = [
        OrderSeries(
            reference=reference_of(order),
            product=Product(order.product),
            zone=order.zone,
            resource=post.resource(order.group_id),
            start=to_instant(order.start),
            end=to_instant(order.end),
            w=order.watts,
            purpose=Purpose(order.purpose),
            label=label_of(order),
            is_deactivated=bool(order.deactivated_at),
            is_cancelled=bool(order.cancelled_at),
        )
        for order in orders
    ]
    revision = max(order.revision for order in orders)
    write = partial(
        write_order,
        order_id=first.message_id,
        revision=revision,
        kind=ActivationKind(first.kind),
        series=series,
    )
    post.send(first.party, Kind.ORDER, write, _summary(orders, revision), page_of(orders))


def _summary(orders: Sequence[Order], revision: int) -> str:
    start, end = min(order.start for order in orders), max(order.end for order in orders)
    several = ngettext("%(count)d order, %(when)s", "%(count)d orders, %(when)s", len(orders))
    text = several % {"count": len(orders), "when": when_label(start, end)}
    if len(orders) == 1:
        text = order_label(orders[0])
    if all(order.cancelled_at for order in orders):
        return _("Cancelled: %s") % text
    return _("Changed: %s") % text if revision > 1 else text


def send_heartbeats(heartbeats: Sequence[Heartbeat], now: datetime) -> None:
    post = Post(heartbeats[0].tso_id, now)
    parties = Party.objects.in_bulk([heartbeat.party_id for heartbeat in heartbeats])
    for heartbeat in heartbeats:
        write = partial(write_heartbeat, order_id=heartbeat.message_id)
        url = heartbeat.get_absolute_url()
        post.send(parties[heartbeat.party_id], Kind.HEARTBEAT, write, str(heartbeat), url)
