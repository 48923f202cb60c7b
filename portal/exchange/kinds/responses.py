"""A BSP's responses to orders and heartbeats (ACT-6), and its acknowledgements."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import TYPE_CHECKING

from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from portal.activation.heartbeats.answering import answer_heartbeat
from portal.activation.models.heartbeats import Heartbeat
from portal.activation.models.orders import Order
from portal.activation.orders.answering import answer_orders
from portal.core.formatting import megawatts
from portal.core.refusals import Refused
from portal.exchange.handling import (
    Handled,
    Handler,
    Incoming,
    SeriesRefused,
    read_each,
    root_name,
)
from portal.exchange.outbox.acknowledging import acknowledge_message, outgoing
from portal.exchange.outbox.orders import page_of, reference_of
from portal.obligations.locks import TRADERS, lock_parties
from settlement.cim import responses
from settlement.cim.orders import ROOT
from settlement.codes import Product
from settlement.reading.words import quoted
from settlement.reading.xml_documents import child_text

if TYPE_CHECKING:
    from lxml.etree import _Element as Element

_RULE = "ACT-6"


def _is_response(root: "Element") -> bool:
    return root_name(root) == ROOT and child_text(root, "type").upper() == responses.RESPONSE_TYPE


def _take_response(incoming: Incoming) -> Handled:
    actor, named = incoming.actor, responses.read_answered_order(incoming.root)
    TRADERS.require(actor)
    assert actor.party_id
    # Before the orders are read, so that staff cannot change one between its check and its answer.
    lock_parties(actor.tso_id, actor.party_id)
    if found := Heartbeat.objects.visible_to(actor).filter(message_id=named.order_id).first():
        heartbeat = answer_heartbeat(actor=actor, heartbeat_id=found.pk, now=incoming.now)
        is_late = heartbeat.state == Heartbeat.State.MISSED
        text = _("%s: answered late.") if is_late else _("%s: answered.")
        return Handled(text % heartbeat, heartbeat.get_absolute_url())
    sent = Order.objects.visible_to(actor).filter(channel=Order.Channel.ELECTRONIC)
    if not (orders := list(sent.filter(message_id=named.order_id).select_related("bid"))):
        text = _("You were sent no order or heartbeat whose order_MarketDocument.mRID is %s.")
        raise Refused(_RULE, text % quoted(named.order_id))
    latest = max(order.revision for order in orders)
    if named.revision is not None and not 1 <= named.revision <= latest:
        text = _("The order has no revision %(given)d. Its latest is %(latest)d.")
        raise Refused(_RULE, text % {"given": named.revision, "latest": latest})
    return _answer(incoming, orders, named.revision or 1)


def _answer(incoming: Incoming, orders: Sequence[Order], revision: int) -> Handled:
    unread = defaultdict(list)
    for order in sorted(orders, key=lambda order: order.pk):
        unread[reference_of(order)].append(order)

    def read(series: "Element") -> tuple[Order, responses.SeriesAnswer]:
        answer = responses.read_series_answer(series)
        if answer.reference not in unread:
            raise Refused(_RULE, _("This bid is not in the order."))
        if not unread[answer.reference]:
            raise Refused(_RULE, _("This bid is answered more than once. Keep one series."))
        order = unread[answer.reference].pop(0)
        if not order.cancelled_at:
            _check(order, answer, revision)
        return order, answer

    answers, faults = read_each(incoming.root, "TimeSeries", read, _RULE)
    if faults:
        raise SeriesRefused(faults)
    if not answers:
        raise Refused(_RULE, _("Repeat each TimeSeries of the order, with the status A07 or A11."))
    alike = defaultdict(list)
    for order, answer in answers:
        if order.cancelled_at:
            continue
        if answer.is_activated:
            alike[Order.Answer.ACTIVATED, ""].append(order.pk)
        else:
            alike[Order.Answer.UNAVAILABLE, answer.words].append(order.pk)
    left = sum(not (o.answer or o.cancelled_at) for own in unread.values() for o in own)
    counts = Counter({"left": left})
    for (word, text), ids in alike.items():
        answer_orders(actor=incoming.actor, order_ids=ids, answer=word, text=text, now=incoming.now)
        counts[word] += len(ids)
    summary = _(
        "Orders: %(activated)d activated, %(unavailable)d unavailable, %(left)d unanswered."
    )
    return Handled(summary % counts, page_of(orders))


def _check(order: Order, answer: responses.SeriesAnswer, revision: int) -> None:
    if revision < order.revision:
        text = _(
            "The order has changed since. Fetch revision %d from your outbox, and answer that."
        )
        raise Refused(_RULE, text % order.revision)
    if answer.is_activated is None:
        raise Refused(_RULE, _("The order is not cancelled. Use the status A07 or A11."))
    direction = Product(order.product).direction
    if answer.direction not in (None, direction):
        raise Refused(_RULE, _("The order's direction is %s. Repeat it.") % direction)
    if answer.is_activated and answer.watts - {order.watts}:
        text = _("%s MW were ordered. Repeat that quantity, or use the status A11.")
        raise Refused(_RULE, text % megawatts(order.watts))


def _take_acknowledgement(incoming: Incoming) -> Handled:
    actor, receipt = incoming.actor, responses.read_receipt(incoming.root)
    if not (found := outgoing(actor).filter(mrid=receipt.mrid).first()):
        text = _("No document with the mRID %s was in your outbox.")
        raise Refused("", text % quoted(receipt.mrid))
    message = acknowledge_message(
        actor=actor,
        message_id=found.pk,
        objection=receipt.objection,
        answer=incoming.content,
        now=incoming.now,
    )
    text = _("%s has left the outbox.") % message
    return Handled(text, message.get_absolute_url())


HANDLERS = (
    Handler("response", gettext_lazy("Activation response"), _is_response, _take_response),
    Handler(
        "acknowledgement",
        gettext_lazy("Acknowledgement"),
        lambda root: root_name(root) == "Acknowledgement_MarketDocument",
        _take_acknowledgement,
    ),
)
