"""A document waits in the BSP's outbox."""

from functools import partial

from portal.exchange.outbox.posting import Kind, Post
from settlement.cim.orders import write_heartbeat
from tests.market import NOW


def _send(scene, count):
    post, write = Post(scene.market.tso.pk, NOW), partial(write_heartbeat, order_id="none")
    summary = f"Secret-{scene.country}-document"
    return [
        post.send(scene.parties["bsp"], Kind.HEARTBEAT, write, summary, "") for _ in range(count)
    ]


def equip(scene):
    [message] = _send(scene, 1)
    scene.named |= dict.fromkeys(("outbox_acknowledge", "outbox_reject", "api:outbox"), message)
    scene.bodies["outbox_acknowledge_through"] = {"last_id": message.pk}


def crowd(scene, size):
    _send(scene, size)
