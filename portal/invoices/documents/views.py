from collections.abc import Callable
from datetime import date
from itertools import groupby

import django_tables2 as tables
from django import forms
from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils.translation import gettext_lazy as _

from portal.core import clock
from portal.core.access import STAFF, Actor, page_for
from portal.core.downloads import TABLE_FORMATS
from portal.core.formatting import period_label
from portal.core.forms import DayField, add_refusal
from portal.core.refusals import Refused
from portal.core.tables import (
    MINOR,
    MINOR_NOWRAP,
    DateColumn,
    DayColumn,
    MoneyColumn,
    StateColumn,
    Table,
    table_page,
)
from portal.invoices.documents import files, ledger
from portal.invoices.documents.bank_files import payout_file
from portal.invoices.documents.payouts import PAYOUT_STATES, Payout, batches, open_payouts
from portal.invoices.models import Invoice, Week
from portal.invoices.views import READERS

_EXPORTS = "invoices:exports"
_WEEKS_SHOWN = 4


def _file_or_refusal(request: HttpRequest, file: Callable[[], HttpResponse]) -> HttpResponse:
    try:
        return file()
    except Refused as refusal:
        messages.error(request, str(refusal))
        return redirect(_EXPORTS)


@page_for(READERS)
def invoice_file(request: HttpRequest, actor: Actor, pk: int, extension: str) -> HttpResponse:
    return files.invoice_file(actor, pk, extension)


@page_for(STAFF)
def week_zip(request: HttpRequest, actor: Actor, pk: int) -> HttpResponse:
    return _file_or_refusal(request, lambda: files.week_zip(actor, pk))


class PayoutTable(Table):
    invoice = tables.Column(verbose_name=_("Credit note"), linkify=True, order_by="invoice__number")
    party = tables.Column(verbose_name=_("Company"))
    due_on = DayColumn(verbose_name=_("Due"), attrs=MINOR_NOWRAP)
    iban = tables.Column(verbose_name="IBAN", attrs=MINOR)
    amount_cents = MoneyColumn(verbose_name=_("Open"))
    currency = tables.Column(verbose_name=_("Currency"), accessor="invoice__currency", attrs=MINOR)
    state = StateColumn(PAYOUT_STATES, verbose_name=_("State"))
    remark = tables.Column(verbose_name=_("Remark"), visible=False)

    def notes(self, record: Payout) -> tuple[str, str]:
        return "", record.remark


class DueDayForm(forms.Form):
    due_on = DayField(label=_("Due"), required=False)


@page_for(STAFF)
def exports(request: HttpRequest, actor: Actor) -> HttpResponse:
    form = DueDayForm(request.GET)
    due_on = form.cleaned_data["due_on"] if form.is_valid() else None
    payouts = open_payouts(actor, due_on, clock.today())
    issued = Invoice.objects.visible_to(actor).issued()
    return table_page(
        request,
        "invoices/documents/exports.html",
        PayoutTable(payouts),
        name="open-credit-notes",
        filters=form,
        days=[(day, list(own)) for day, own in groupby(batches(payouts), lambda b: b.due_on)],
        left_out=sum(bool(payout.obstacle) for payout in payouts),
        to_check=sum(payout.state == "review" for payout in payouts),
        weeks=Week.objects.visible_to(actor).filter(pk__in=issued.values("week"))[:_WEEKS_SHOWN],
        empty=_("No credit note is open."),
    )


@page_for(STAFF)
def payouts(request: HttpRequest, actor: Actor, extension: str) -> HttpResponse:
    def file() -> HttpResponse:
        form = DueDayForm(request.GET)
        if not form.is_valid():
            raise Refused("", str(form.errors["due_on"][0]))
        return payout_file(actor, extension, form.cleaned_data["due_on"], clock.now())

    return _file_or_refusal(request, file)


class EntryTable(Table):
    day = DateColumn(verbose_name=_("Day"), attrs=MINOR_NOWRAP)
    voucher = tables.Column(
        verbose_name=_("Voucher"), linkify=lambda record: record.invoice.get_absolute_url()
    )
    account = tables.Column(verbose_name=_("Account"), accessor="account__label")
    party = tables.Column(verbose_name=_("Company"), accessor="invoice__buyer__name", attrs=MINOR)
    text = tables.Column(verbose_name=_("Text"), attrs=MINOR)
    debit_cents = MoneyColumn(verbose_name=_("Debit"), default="")
    credit_cents = MoneyColumn(verbose_name=_("Credit"), default="")
    currency = tables.Column(verbose_name=_("Currency"), accessor="invoice__currency", attrs=MINOR)


class PeriodForm(forms.Form):
    first_day = DayField(label=_("From"), required=False)
    last_day = DayField(label=_("To and including"), required=False)

    def period(self) -> tuple[date, date] | None:
        if self.is_valid():
            try:
                return ledger.asked_period(clock.today(), **self.cleaned_data)
            except Refused as refusal:
                add_refusal(self, refusal)
        return None


@page_for(STAFF)
def ledger_page(request: HttpRequest, actor: Actor) -> HttpResponse:
    form = PeriodForm(request.GET)
    period = form.period()
    if period and (extension := request.GET.get("download", "")) in TABLE_FORMATS:
        return ledger.ledger_file(actor, extension, *period)
    if period:
        form = PeriodForm(dict(zip(form.fields, period, strict=True)))
    entries = ledger.ledger(actor, *period) if period else []
    return table_page(
        request,
        "invoices/documents/ledger.html",
        EntryTable(entries),
        name="ledger",
        period_form=form,
        period=period and period_label(*period),
        turnovers=ledger.turnovers(entries),
        empty=_("Nothing was issued or paid in this period."),
    )
