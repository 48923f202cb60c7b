"""The history of every record: who did what, when, and for whom."""

from collections.abc import Iterable, Mapping
from datetime import datetime

from django.db import models, transaction
from django.utils.text import capfirst
from django.utils.translation import gettext as _

from portal.core.access import Actor
from portal.core.models import AuditEntry
from portal.core.notifications import notify

_SHOWN_WITH_A_RECORD = 20


def _entry(
    action: str,
    summary: str,
    subject: models.Model,
    party_id: int | None,
    actor: Actor,
    at: datetime,
) -> AuditEntry:
    assert transaction.get_connection().in_atomic_block, "write history with the change itself"
    return AuditEntry(
        tso_id=actor.tso_id,
        party_id=party_id or actor.party_id,
        at=at,
        action=action,
        summary=summary,
        user_id=actor.user_id,
        actor_name=actor.signature[:254],
        acted_for=actor.organisation,
        via=actor.via,
        subject_type=subject._meta.label_lower,
        subject_id=subject.pk,
        url=getattr(subject, "get_absolute_url", str)(),
    )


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
) -> AuditEntry:
    """Write an entry. `changes` maps a label to its old and new value.

    The party in `party_id` may read the entry, or else the actor's own.
    """
    entry = _entry(action, summary, subject, party_id, actor, at)
    entry.url = url or entry.url
    entry.changes = [
        {"what": what, "before": _text(before), "after": _text(after)}
        for what, (before, after) in (changes or {}).items()
        if before != after
    ]
    entry.save()
    return entry


def record_each(
    action: str, entries: Iterable[tuple[str, models.Model, int]], *, actor: Actor, at: datetime
) -> list[AuditEntry]:
    """Write many entries at once, each from its summary, its subject and who may read it."""
    return AuditEntry.objects.bulk_create(_entry(action, *entry, actor, at) for entry in entries)


def announce(
    action: str,
    summary: str,
    *,
    actor: Actor,
    subject: models.Model,
    at: datetime,
    to: Iterable[int | None],
    changes: Mapping[str, tuple[object, object]] | None = None,
    party_id: int | None = None,
    url: str = "",
) -> None:
    """Write an entry, and notify the parties in `to`; None there stands for staff."""
    entry = record(
        action,
        summary,
        actor=actor,
        subject=subject,
        at=at,
        changes=changes,
        party_id=party_id,
        url=url,
    )
    for addressee in set(to):
        key = f"{action}:{entry.pk}:{addressee}"
        notify(key, summary, tso_id=actor.tso_id, party_id=addressee, url=entry.url, at=at)


def apply(record: models.Model, values: Mapping[str, object]) -> dict[str, tuple[object, object]]:
    """Save new values of a record's fields, and return them as `changes`."""
    changes = {}
    for name, value in values.items():
        label = capfirst(getattr(record._meta.get_field(name), "verbose_name", name))
        changes[str(label)] = (getattr(record, name), value)
        setattr(record, name, value)
    record.save()
    return changes


def other_side(actor: Actor, party_id: int) -> list[int | None]:
    """Whom to tell: the party of what staff did, and staff of what the party did."""
    return [party_id if actor.is_staff else None]


def with_reason(summary: str, reason: str) -> str:
    return _("%(what)s. Reason: %(why)s") % {"what": summary, "why": reason} if reason else summary


def _text(value: object) -> str:
    if isinstance(value, list):
        return ", ".join(map(str, value))
    return "" if value is None else str(value)


def history_of(actor: Actor, subject: models.Model | type[models.Model]) -> list[AuditEntry]:
    """Return the latest entries about one record, or about all records of a model."""
    entries = AuditEntry.objects.visible_to(actor).filter(subject_type=subject._meta.label_lower)
    if isinstance(subject, models.Model):
        entries = entries.filter(subject_id=subject.pk)
    # What concerns two parties is written for each of them, and staff need it once.
    latest = {(e.at, e.summary, str(e.changes)): e for e in entries[:_SHOWN_WITH_A_RECORD]}
    return list(latest.values())
