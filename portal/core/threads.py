"""The messages between staff and a party about one record, and the staff's own notes."""

from datetime import datetime

from django.db import models
from django.db.models import QuerySet
from django.utils.translation import gettext as _

from portal.core.access import Actor
from portal.core.attachments import subject_key
from portal.core.models import Message
from portal.core.refusals import Refused


def post(
    text: str,
    *,
    actor: Actor,
    subject: models.Model,
    party_id: int,
    is_internal: bool = False,
    now: datetime,
) -> Message:
    if not text.strip():
        raise Refused("", _("Write something first."), field="text")
    return Message.objects.create(
        tso_id=actor.tso_id,
        party_id=party_id,
        text=text,
        is_from_staff=actor.is_staff,
        is_internal=is_internal,
        added_by=actor.signature[:254],
        added_at=now,
        **subject_key(subject),
    )


def thread_of(actor: Actor, subject: models.Model) -> QuerySet[Message]:
    return Message.objects.visible_to(actor).filter(**subject_key(subject))
