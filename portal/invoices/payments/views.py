from typing import Any

import django_filters
import django_tables2 as tables
from django.db.models import Case, Count, OuterRef, QuerySet, Subquery, Value, When
from django.db.models.functions import Coalesce
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from portal.core import clock
from portal.core.access import STAFF, Actor, page_for
from portal.core.commands.declaring import Button
from portal.core.downloads import template_download
from portal.core.imports.plans import importers
from portal.core.pages import CommandsColumn, list_page, party_column, record_page
from portal.core.tables import (
    MINOR,
    MINOR_FIGURE,
    MINOR_NOWRAP,
    DateColumn,
    DayFilter,
    IdFilter,
    MoneyColumn,
    OwnedFilter,
    StateColumn,
    Table,
)
from portal.invoices.models import BankEntry, Invoice, InvoiceLine, Payment, Reminder
from portal.invoices.models.payments import PAYMENT_STATES
from portal.invoices.payments.chasing import how_to_pay, reminder_time
from portal.invoices.payments.commands import BANK_ENTRIES, PAYMENTS, open_cents
from portal.invoices.payments.importing import KIND
from portal.invoices.payments.overdue import open_invoices
from portal.invoices.views import READERS
from settlement.billing.bank_files import HEADER

OUTSTANDING_STATES = [
    ("overdue", _("Overdue")),
    ("unpaid", _("Unpaid")),
    ("payout", _("To pay out")),
]


def _import_button(actor: Actor) -> list[Button]:
    button = Button(importers[KIND].label, reverse("core:new_import", args=[KIND]), "primary")
    return [button] if importers[KIND].allows(actor) else []


class _InvoiceColumn(tables.Column):
    attrs = {"td": {"class": "text-nowrap"}}

    def render(self, record: Any) -> str:
        return str(getattr(record, "invoice", record))


class PaymentTable(Table):
    invoice = _InvoiceColumn(verbose_name=_("For"), linkify=True, order_by="invoice__number")
    party = party_column(attrs=MINOR)
    paid_on = DateColumn(verbose_name=_("Paid on"), attrs=MINOR_NOWRAP)
    amount_cents = MoneyColumn(verbose_name=_("Amount"))
    currency = tables.Column(verbose_name=_("Currency"), accessor="invoice__currency")
    source = tables.Column(verbose_name=_("How"), attrs=MINOR)
    state = StateColumn(PAYMENT_STATES, verbose_name=_("State"), order_by="reversed_at")


class PaymentFilter(OwnedFilter):
    invoice_id = IdFilter()
    source = django_filters.ChoiceFilter(label=_("How"), choices=Payment.Source.choices)
    first_day = DayFilter("paid_on", "gte", label=_("From"))
    last_day = DayFilter("paid_on", "lte", label=_("Until"))


@page_for(READERS)
def payment_list(request: HttpRequest, actor: Actor) -> HttpResponse:
    return list_page(
        request,
        actor,
        PaymentTable,
        Payment.objects.visible_to(actor).select_related("party", "invoice"),
        filters=PaymentFilter,
        title=_("Payments"),
        lead=_("What was paid to the TSO for invoices, and by the TSO for credit notes."),
        empty=_("No payment has been recorded."),
        buttons=_import_button(actor),
    )


def outstanding(actor: Actor) -> QuerySet[Invoice]:
    """The open invoices, each with its `standing` and its `reminder_count`."""
    reminders = Reminder.objects.filter(invoice=OuterRef("pk")).order_by().values("invoice")
    invoices = open_invoices(actor.tso_id).visible_to(actor).select_related("party")
    return invoices.order_by("due_on", "pk").annotate(
        standing=Case(
            When(total_cents__gt=0, then=Value("payout")),
            When(due_on__lt=clock.today(), then=Value("overdue")),
            default=Value("unpaid"),
        ),
        reminder_count=Coalesce(Subquery(reminders.annotate(n=Count("pk")).values("n")), 0),
    )


class _StandingColumn(StateColumn):
    def _state(self, record: Any) -> str:
        return str(record.standing)


class OutstandingTable(Table):
    number = _InvoiceColumn(verbose_name=_("Invoice"), linkify=True)
    party = party_column()
    due_on = DateColumn(verbose_name=_("Due"), attrs=MINOR_NOWRAP)
    open_cents = MoneyColumn(verbose_name=_("Open"))
    currency = tables.Column(verbose_name=_("Currency"))
    reminder_count = tables.Column(verbose_name=_("Reminders"), attrs=MINOR_FIGURE)
    standing = _StandingColumn(OUTSTANDING_STATES, verbose_name=_("State"), attrs=MINOR)
    buttons = CommandsColumn(PAYMENTS)
    buttons.attrs = {"cell": {"class": "buttons-cell minor-cell"}}


class OutstandingFilter(OwnedFilter):
    state = django_filters.ChoiceFilter("standing", label=_("State"), choices=OUTSTANDING_STATES)


@page_for(STAFF)
def outstanding_list(request: HttpRequest, actor: Actor) -> HttpResponse:
    return list_page(
        request,
        actor,
        OutstandingTable,
        outstanding(actor),
        filters=OutstandingFilter,
        title=_("Outstanding"),
        lead=_("What is still to come in or go out, by its due day (INV-1)."),
        empty=_("Everything that was issued is settled."),
        buttons=_import_button(actor),
    )


class BankEntryTable(Table):
    booked_on = DateColumn(verbose_name=_("Booked"), linkify=True)
    counterparty = tables.Column(verbose_name=_("From or to"), attrs=MINOR)
    text = tables.Column(
        verbose_name=_("Message"), attrs={"cell": {"class": "minor-cell text-break"}}
    )
    amount_cents = MoneyColumn(verbose_name=_("Amount"))
    rest_cents = MoneyColumn(verbose_name=_("Not assigned"), attrs=MINOR_FIGURE)
    currency = tables.Column(verbose_name=_("Currency"))
    state = StateColumn(BankEntry.State.choices, verbose_name=_("State"))

    def notes(self, record: BankEntry) -> tuple[str, str]:
        return "", record.reason or record.get_problem_display()


class BankEntryFilter(django_filters.FilterSet):
    state = django_filters.ChoiceFilter(label=_("State"), choices=BankEntry.State.choices)
    counterparty = django_filters.CharFilter(label=_("From or to"), lookup_expr="icontains")
    first_day = DayFilter("booked_on", "gte", label=_("From"))
    last_day = DayFilter("booked_on", "lte", label=_("Until"))


@page_for(STAFF)
def bank_entry_list(request: HttpRequest, actor: Actor) -> HttpResponse:
    return list_page(
        request,
        actor,
        BankEntryTable,
        BankEntry.objects.visible_to(actor),
        filters=BankEntryFilter,
        title=_("Bank entries"),
        lead=_("Every booking of the imported bank files. A negative amount left the account."),
        empty=_("No bank file has been imported."),
        buttons=_import_button(actor),
    )


@page_for(STAFF)
def bank_entry_detail(request: HttpRequest, actor: Actor, pk: int) -> HttpResponse:
    entry = get_object_or_404(BankEntry.objects.visible_to(actor), pk=pk)
    payments = entry.payments.filter(reversed_at=None).select_related("invoice")
    facts = [
        (_("From") if entry.is_incoming else _("To"), entry.counterparty),
        (_("Message"), entry.text),
        (_("The bank's id"), entry.bank_id),
        (_("It names"), entry.named),
        *(
            (_("%(sum)s for") % {"sum": entry.sum_label(p.amount_cents)}, p.invoice)
            for p in payments
        ),
        (_("Not assigned"), entry.sum_label(entry.rest_cents) if entry.rest_cents else ""),
        (_("Why"), entry.get_problem_display()),
        (_("Dismissed because"), entry.reason),
        *((_("Read from"), upload) for upload in entry.imports.only("pk")),
    ]
    return record_page(
        request, actor, entry, BANK_ENTRIES, facts=facts, list_title=_("Bank entries")
    )


@page_for(STAFF)
def table_template(request: HttpRequest, actor: Actor) -> HttpResponse:
    return template_download("payments", HEADER)


def invoice_buttons(actor: Actor, record: Invoice | InvoiceLine) -> list[Button]:
    return PAYMENTS.buttons(actor, record)


def invoice_panel(actor: Actor, invoice: Invoice) -> tuple[str, dict[str, object]] | None:
    if not (invoice.due_on and invoice.total_cents):
        return None
    is_owed = open_cents(invoice) > 0 and not invoice.is_payout
    reminded = list(invoice.reminders.values_list("day", flat=True))
    is_overdue = is_owed and invoice.due_on < clock.today()
    payments = invoice.payments.order_by("paid_on", "pk")
    return "invoices/payments/panel.html", {
        "paying": {
            "open": invoice.open_cents and invoice.sum_label(invoice.open_cents),
            "currency": invoice.currency,
            "how": is_owed and how_to_pay(invoice),
            "rows": [(payment, PAYMENTS.buttons(actor, payment)) for payment in payments],
            "reminded": reminded,
            "next_reminder": is_overdue
            and reminder_time(invoice.due_on, max(reminded, default=None)),
        }
    }
