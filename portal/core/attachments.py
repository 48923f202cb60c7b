"""Documents that belong to a record. They are replaced, and never deleted."""

import unicodedata
from datetime import date, datetime
from typing import Any, NamedTuple

from django.conf import settings
from django.db import models
from django.db.models import QuerySet
from django.http import HttpResponse
from django.utils.translation import gettext as _

from portal.core import contents
from portal.core.access import Actor
from portal.core.clock import day_of
from portal.core.downloads import download
from portal.core.models import Attachment
from portal.core.refusals import Refused
from settlement.reading.words import printable


class Document(NamedTuple):
    name: str
    content: bytes
    dated: date | None = None


def subject_key(subject: models.Model) -> dict[str, Any]:
    return {"subject_type": subject._meta.label_lower, "subject_id": subject.pk}


def check_date(dated: date | None, now: datetime, *, field: str) -> None:
    if dated and dated > day_of(now):
        message = _("A document cannot be dated in the future. Give the day it was issued.")
        raise Refused("", message, field=field)


def attach(
    document: Document,
    *,
    actor: Actor,
    subject: models.Model,
    party_id: int,
    purpose: str,
    now: datetime,
) -> Attachment:
    """`purpose` is also the field at which a refusal stands."""
    # An invisible mark can turn the text around, so that `fdp.exe` reads as a PDF.
    seen = "".join(char for char in document.name if unicodedata.category(char) != "Cf")
    name = printable(seen).strip()[-255:] or "document"
    if not document.content:
        raise Refused("", _("%(name)s is empty. Attach it again.") % {"name": name}, field=purpose)
    if len(document.content) > settings.KVART_ATTACHMENT_BYTES:
        message = _("An attachment may hold %(limit)g MB, and %(name)s holds more.")
        limit = settings.KVART_ATTACHMENT_BYTES / 1_000_000
        raise Refused("", message % {"limit": limit, "name": name}, field=purpose)
    check_date(document.dated, now, field=f"{purpose}_dated")
    return Attachment.objects.create(
        tso_id=actor.tso_id,
        party_id=party_id,
        purpose=purpose,
        name=name,
        size_bytes=len(document.content),
        dated=document.dated,
        content_id=contents.keep(document.content),
        added_by=actor.signature[:254],
        added_at=now,
        **subject_key(subject),
    )


def current(subject: models.Model) -> QuerySet[Attachment]:
    return Attachment.objects.filter(replaced_at=None, **subject_key(subject))


def attachments_of(actor: Actor, subject: models.Model) -> QuerySet[Attachment]:
    return Attachment.objects.visible_to(actor).filter(replaced_at=None, **subject_key(subject))


def served(attachment: Attachment) -> HttpResponse:
    # Always as a download, so that nothing which a user uploaded runs as one of our pages.
    return download(attachment.name, contents.read(attachment.content))
