"""Invoices as lists and the review show them."""

from collections.abc import Iterator
from datetime import date
from typing import Any, NamedTuple

from django.db.models import Case, Count, F, Q, Value, When
from django.utils.translation import gettext_lazy as _

from portal.core.access import Actor
from portal.invoices import extending
from portal.invoices.extending import Flag, Link
from portal.invoices.flags import flags_of, weight
from portal.invoices.models import Invoice, InvoiceLine, Week
from portal.runs.models import Run

State = Invoice.State
STAGES = [
    *(choice for choice in State.choices if choice[0] != State.ISSUED),
    ("unpaid", _("Open")),
    ("part", _("Partly paid")),
    ("overdue", _("Overdue")),
    ("paid", _("Settled")),
    ("credited", _("Credited")),
]
WEEK_STATES = [("review", _("In review")), ("issued", _("Issued"))]


def staged_invoices(actor: Actor, today: date) -> Any:
    """Add `stage`, which follows an issued invoice on to its payment."""
    stage = Case(
        When(~Q(state=State.ISSUED), then=F("state")),
        When(reversal__state=State.ISSUED, then=Value("credited")),
        When(open_cents__lte=0, then=Value("paid")),
        When(due_on__lt=today, then=Value("overdue")),
        When(paid_cents__gt=0, then=Value("part")),
        default=Value("unpaid"),
    )
    own = Invoice.objects.visible_to(actor).select_related("party", "week")
    return own.with_open().annotate(stage=stage)


def counted_weeks(actor: Actor) -> Any:
    counts = {
        f"{state}_count": Count("invoices", filter=Q(invoices__state=state))
        for state in State.values
    }
    waiting = Q(draft_count__gt=0) | Q(prepared_count__gt=0) | Q(held_count__gt=0)
    state = Case(When(waiting, then=Value("review")), default=Value("issued"))
    weeks = Week.objects.visible_to(actor).annotate(**counts)
    return weeks.annotate(state=state).order_by("-first_day")


class Reviewed(NamedTuple):
    invoice: Invoice
    flags: list[Flag]


def reviewed(week: Week, invoices: Any = None) -> list[Reviewed]:
    """What is unusual first, then the larger amounts, and last what is issued."""
    rows = list(week.invoices.select_related("party") if invoices is None else invoices)
    flags = flags_of(week, rows)
    rows.sort(key=lambda i: (i.is_issued, -weight(flags[i.pk]), -abs(i.total_cents), i.pk))
    return [Reviewed(invoice, flags[invoice.pk]) for invoice in rows]


def relatives(actor: Actor, invoice: Invoice) -> Iterator[tuple[Any, Invoice]]:
    """The other documents of the same party, role and week, each with what it is to this one."""
    own = {"party": invoice.party_id, "role": invoice.role, "currency": invoice.currency}
    for other in Invoice.objects.visible_to(actor).filter(week=invoice.week_id, **own):
        if other.pk == invoice.credits_id:
            yield _("Reverses"), other
        elif other.credits_id == invoice.pk:
            yield _("Reversed by"), other
        elif not other.credits_id and other.edition == invoice.edition + 1:
            yield _("Made anew as"), other
        elif not other.credits_id and other.edition == invoice.edition - 1:
            yield _("Replaces"), other


def causes_of(actor: Actor, line: InvoiceLine) -> list[Link]:
    """What led to a correction, such as an objection that was upheld."""
    corrected = [part for part in line.day_parts if part.earlier_run_id]
    if not corrected:
        return []
    runs = Run.objects.binding().filter(tso=actor.tso_id, day__in=[p.day for p in corrected])
    since = [
        pk
        for pk, day in runs.values_list("pk", "day")
        for part in corrected
        if part.day == day.isoformat() and (part.earlier_run_id or 0) < pk <= part.run_id
    ]
    return [link for source in extending.cause_sources for link in source(actor, line, since)]
