"""A document leaves the outbox when its receiver acknowledges it, and in no other way."""

from datetime import datetime

from django.db.models import QuerySet
from django.utils.translation import gettext as _
from django.utils.translation import ngettext

from portal.core import audit
from portal.core.access import Actor
from portal.core.refusals import Refused
from portal.exchange.models.messages import Message
from portal.obligations.locks import trade

State = Message.State


def outgoing(actor: Actor) -> QuerySet[Message]:
    return Message.objects.visible_to(actor).filter(is_outgoing=True).defer("content", "answer")


def waiting(actor: Actor) -> QuerySet[Message]:
    return outgoing(actor).filter(state=State.WAITING).order_by("pk")


@trade
def acknowledge_message(
    *,
    actor: Actor,
    message_id: int,
    now: datetime,
    objection: str = "",
    answer: bytes | None = None,
) -> Message:
    """Take a document out. The first acknowledgement stands, and repeating it changes nothing.

    `objection` says why the receiver rejects it, and `answer` is its Acknowledgement document.
    """
    message = Message.objects.visible_to(actor).defer("content", "answer").get(pk=message_id)
    if not message.is_outgoing:
        raise Refused("", _("%s was sent to Kvart, so it is not in your outbox.") % message)
    state = State.OBJECTED if objection else State.ACKNOWLEDGED
    if message.state == state:
        return message
    if message.state != State.WAITING:
        text = _("%(message)s has already left the outbox as “%(state)s”, and that stands.")
        raise Refused("", text % {"message": message, "state": message.get_state_display()})
    message.state, message.answered_at, message.answer = state, now, answer
    message.save(update_fields=["state", "answered_at", "answer"])
    if objection:
        text = _("%(party)s rejected %(message)s: %(summary)s")
        text %= {"party": actor.organisation, "message": message, "summary": message.summary}
        told = audit.with_reason(text, objection)
        audit.announce("message.objected", told, actor=actor, subject=message, at=now, to=[None])
    else:
        audit.record(
            "message.acknowledged", _("Acknowledged"), actor=actor, subject=message, at=now
        )
    return message


@trade
def reject_message(*, actor: Actor, message_id: int, reason: str, now: datetime) -> Message:
    if not reason.strip():
        raise Refused("", _("Say what is wrong with the document."), field="reason")
    return acknowledge_message(actor=actor, message_id=message_id, objection=reason, now=now)


@trade
def acknowledge_through(*, actor: Actor, last_id: int, now: datetime) -> Message:
    """Take out one document and all before it. What arrived after it stays."""
    if not (last := outgoing(actor).filter(pk=last_id).first()):
        text = _("Message %(id)d was never in your outbox.") % {"id": last_id}
        raise Refused("", text, field="last_id")
    taken = waiting(actor).filter(pk__lte=last_id)
    if count := taken.update(state=State.ACKNOWLEDGED, answered_at=now):
        summary = ngettext(
            "Acknowledged %(count)d document, up to %(last)s",
            "Acknowledged %(count)d documents, up to %(last)s",
            count,
        ) % {"count": count, "last": last}
        audit.record("message.acknowledged", summary, actor=actor, subject=last, at=now)
    return outgoing(actor).get(pk=last_id)
