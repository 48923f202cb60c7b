"""The history of every record: who did what, when, and for whom."""

from collections.abc import Mapping
from datetime import datetime

from django.db import models, transaction
from django.utils.translation import gettext as _

from portal.core.access import Actor
from portal.core.models import AuditEntry

_SHOWN_WITH_A_RECORD = 20


def record(
    action: str,
    summary: str,
    *,
    actor: Actor,
    subject: models.Model,
    at: datetime,
    changes: Mapping[str, tuple[object, object]] | None = None,
    party_id: int | None = None,
    url: str = "",
) -> None:
    """Write an entry. `changes` maps a label to its old and new value.

    The actor's own party may read the entry, or else the one in `party_id`.
    """
    assert transaction.get_connection().in_atomic_block, "write history with the change itself"
    AuditEntry.objects.create(
        tso_id=actor.tso_id,
        party_id=party_id or actor.party_id,
        at=at,
        action=action,
        summary=summary,
        changes=[
            {"what": what, "before": _text(before), "after": _text(after)}
            for what, (before, after) in (changes or {}).items()
            if before != after
        ],
        user_id=actor.user_id,
        actor_name=actor.name,
        acted_for=actor.organisation,
        via=actor.via,
        subject_type=subject._meta.label_lower,
        subject_id=subject.pk,
        url=url or getattr(subject, "get_absolute_url", str)(),
    )


def with_reason(summary: str, reason: str) -> str:
    return _("%(what)s. Reason: %(why)s") % {"what": summary, "why": reason} if reason else summary


def _text(value: object) -> str:
    return "" if value is None else str(value)


def history_of(actor: Actor, subject: models.Model | type[models.Model]) -> list[AuditEntry]:
    """Return the latest entries about one record, or about all records of a model."""
    entries = AuditEntry.objects.visible_to(actor).filter(subject_type=subject._meta.label_lower)
    if isinstance(subject, models.Model):
        entries = entries.filter(subject_id=subject.pk)
    return list(entries[:_SHOWN_WITH_A_RECORD])
