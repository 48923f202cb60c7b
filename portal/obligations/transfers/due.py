"""Unanswered hours by the clock: reminders, the warning before buybacks close, and the lapse."""

from collections.abc import Iterator
from datetime import datetime, timedelta

from django.db import transaction
from django.db.models import Min, Q
from django.utils.translation import gettext as _

from portal.core.access import Actor
from portal.core.formatting import deadline_label
from portal.core.models import Notification
from portal.core.notifications import remind
from portal.obligations.acting import Acting
from portal.obligations.models import Transfer, TransferHour
from portal.obligations.transfers import agreeing, records
from portal.obligations.words import hour_label

GRACE = timedelta(seconds=5)
"""How long a deadline waits for requests that arrived in time."""


def lapse_hours(now: datetime) -> None:
    due = TransferHour.objects.waiting().filter(closes_at__lte=now - GRACE)
    for pk, tso_id in sorted(set(due.values_list("transfer", "transfer__tso"))):
        with transaction.atomic():
            system = Actor.system(tso_id)
            transfer = agreeing.locked(system, pk)
            if rows := list(due.filter(transfer=transfer)):
                records.set_state(transfer, rows, Transfer.State.LAPSED)
                text = _("%(transfer)s was not confirmed in time, and has lapsed for %(what)s")
                records.tell(Acting(system, now), "transfer.lapsed", text, transfer, rows)


def _reminders(row: TransferHour, now: datetime) -> Iterator[tuple[str, int, str]]:
    transfer = row.transfer
    about = {"transfer": transfer, "hour": hour_label(row.hour), "receiver": transfer.receiver}
    if row.remind_at <= now:
        text = _("%(transfer)s is not confirmed. Its hour %(hour)s lapses %(deadline)s.")
        text %= about | {"deadline": deadline_label(row.closes_at)}
        yield from (("reminder", pk, text) for pk in (transfer.giver_id, transfer.receiver_id))
    if row.giver_w and row.warn_at and row.buyback_closes_at:
        text = _(
            "%(receiver)s has not confirmed %(transfer)s, and buybacks of %(hour)s close "
            "%(deadline)s. You can switch to a buyback until then."
        )
        text %= about | {"deadline": deadline_label(row.buyback_closes_at)}
        if row.warn_at <= now < row.buyback_closes_at:
            yield "warning", transfer.giver_id, text


def send_reminders(now: datetime) -> None:
    near = Q(remind_at__lte=now) | Q(warn_at__lte=now, buyback_closes_at__gt=now)
    rows = TransferHour.objects.waiting().filter(near, closes_at__gt=now)
    remind(
        [
            Notification(
                key=f"transfer.{kind}:{row.pk}:{party_id}",
                text=text,
                tso_id=row.transfer.tso_id,
                party_id=party_id,
                url=row.transfer.get_absolute_url(),
                at=now,
            )
            for row in rows.select_related("transfer__receiver")
            for kind, party_id, text in _reminders(row, now)
        ]
    )


def next_instant(after: datetime) -> datetime | None:
    found = TransferHour.objects.waiting().aggregate(
        lapse=Min("closes_at", filter=Q(closes_at__gt=after - GRACE)),
        reminder=Min("remind_at", filter=Q(remind_at__gt=after)),
        warning=Min("warn_at", filter=Q(warn_at__gt=after)),
    )
    instants = found["lapse"] and found["lapse"] + GRACE, found["reminder"], found["warning"]
    return min(filter(None, instants), default=None)
