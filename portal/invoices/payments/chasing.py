"""Reminds parties of what is overdue, by the clock."""

from datetime import date, datetime, time

from django.db import transaction
from django.db.models import OuterRef, Subquery
from django.utils.translation import gettext as _
from stdnum import iban

from portal.core import audit
from portal.core.access import Actor
from portal.core.clock import day_of
from portal.core.formatting import day_label
from portal.invoices.models import Invoice, Reminder
from portal.invoices.models.invoices import InvoiceQuerySet
from portal.invoices.payments.overdue import overdue_invoices, unsettled
from portal.markets.days import lock_tso
from settlement.periods import local_instant, to_utc
from settlement.working_days import working_days_after

_SENT_AT = time(12)
"""Leaves staff the morning to import what arrived on the due day."""
_REPEATED_AFTER_WORKING_DAYS = 5


def how_to_pay(invoice: Invoice) -> str:
    text = _("Pay to IBAN %(iban)s, BIC %(bic)s, with the reference %(reference)s.")
    account = {"iban": iban.format(invoice.seller["iban"]), "bic": invoice.seller["bic"]}
    return text % (account | {"reference": invoice.reference})


def reminder_time(due_on: date, reminded_on: date | None) -> datetime:
    if reminded_on:
        day = working_days_after(reminded_on, _REPEATED_AFTER_WORKING_DAYS)
    else:
        day = working_days_after(due_on)
    return to_utc(local_instant(day, _SENT_AT))


def _unpaid() -> InvoiceQuerySet:
    return unsettled().filter(total_cents__lt=0)


def _next_reminders(invoices: InvoiceQuerySet) -> list[tuple[int, int, datetime]]:
    """Give each invoice's TSO and id, and when it is to be reminded of."""
    latest = Reminder.objects.filter(invoice=OuterRef("pk")).order_by("-day").values("day")[:1]
    rows = invoices.annotate(reminded_on=Subquery(latest)).order_by("pk")
    return [
        (tso_id, pk, reminder_time(due_on, reminded_on))
        for tso_id, pk, due_on, reminded_on in rows.values_list(
            "tso", "pk", "due_on", "reminded_on"
        )
        if due_on
    ]


def next_reminder(after: datetime) -> datetime | None:
    return min((at for _tso, _pk, at in _next_reminders(_unpaid()) if at > after), default=None)


def remind_of_overdue(now: datetime) -> None:
    today = day_of(now)
    late = _unpaid().filter(due_on__lt=today, tso__first_day__lte=today)
    for tso_id in sorted({tso_id for tso_id, _pk, at in _next_reminders(late) if at <= now}):
        remind_parties(tso_id, now)


@transaction.atomic
def remind_parties(tso_id: int, now: datetime) -> None:
    """After an outage each invoice gets one reminder, and not all that were missed."""
    lock_tso(tso_id)
    overdue, actor = overdue_invoices(tso_id, day_of(now)), Actor.system(tso_id)
    due = [pk for _tso, pk, at in _next_reminders(overdue) if at <= now]
    text = _("Reminder %(number)d: %(invoice)s was due on %(due)s, and %(sum)s is unpaid. %(how)s")
    for invoice in overdue.filter(pk__in=due):
        assert invoice.due_on
        invoice.reminders.create(day=day_of(now))
        summary = text % {
            "number": invoice.reminders.count(),
            "invoice": str(invoice).lower(),
            "due": day_label(invoice.due_on),
            "sum": invoice.sum_label(invoice.open_cents),
            "how": how_to_pay(invoice),
        }
        party_id = invoice.party_id
        audit.announce(
            "invoice.reminded",
            summary,
            actor=actor,
            subject=invoice,
            at=now,
            party_id=party_id,
            to=[party_id],
        )
