"""A BSP's answer to its orders (ACT-6)."""

from collections.abc import Sequence
from datetime import datetime

from portal.activation.models.orders import Order
from portal.core.access import Actor
from portal.obligations.locks import trade


@trade
def answer_orders(
    *, actor: Actor, order_ids: Sequence[int], answer: str, now: datetime, text: str = ""
) -> list[Order]:
    orders = Order.objects.visible_to(actor).filter(pk__in=order_ids)
    orders.update(answer=answer, answered_at=now, answer_text=text)
    return list(orders)
