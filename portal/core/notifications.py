"""Messages to a party or to staff. They are rows of the change's transaction, mailed later."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import datetime

from django.db.models import Exists, OuterRef, QuerySet

from portal.core.access import Actor
from portal.core.models import Notification, NotificationRead
from portal.core.queries import batches

_is_muted = ContextVar("notifications_muted", default=False)


@contextmanager
def muted() -> Iterator[None]:
    """For a change of many records, whose caller tells each party once."""
    token = _is_muted.set(True)
    try:
        yield
    finally:
        _is_muted.reset(token)


def notify(
    key: str, text: str, *, tso_id: int, party_id: int | None, url: str, at: datetime
) -> None:
    """Tell a party, or with `party_id` None the staff. The same key is told only once."""
    if _is_muted.get():
        return
    notification = Notification(
        key=key, text=text, tso_id=tso_id, party_id=party_id, url=url, at=at
    )
    Notification.objects.bulk_create([notification], ignore_conflicts=True)


def remind(reminders: Sequence[Notification]) -> None:
    """Send those not sent before. Due work repeats itself, and should write only what is new."""
    for some in batches(reminders):
        known = Notification.objects.filter(key__in=[reminder.key for reminder in some])
        sent = set(known.values_list("key", flat=True))
        new = [reminder for reminder in some if reminder.key not in sent]
        Notification.objects.bulk_create(new, ignore_conflicts=True)


def inbox(actor: Actor) -> QuerySet[Notification]:
    """Return the actor's notifications, each with `is_read`."""
    reads = NotificationRead.objects.filter(notification=OuterRef("pk"), user=actor.user_id)
    return Notification.objects.visible_to(actor).annotate(is_read=Exists(reads))


def unread(actor: Actor) -> QuerySet[Notification]:
    return Notification.objects.visible_to(actor).exclude(reads__user=actor.user_id)


def mark_read(*, actor: Actor, url: str | None = None) -> None:
    """Mark all as read, or those that lead to one page."""
    pending = unread(actor) if url is None else unread(actor).filter(url=url)
    reads = [
        NotificationRead(notification_id=pk, user_id=actor.user_id)
        for pk in pending.values_list("pk", flat=True)
        if actor.user_id
    ]
    NotificationRead.objects.bulk_create(reads, ignore_conflicts=True)
