from collections.abc import Iterator
from datetime import date
from typing import Any
from urllib.parse import urlencode

from django.db.models import F
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.template.loader import render_to_string
from django.urls import reverse
from django.utils.translation import gettext as _
from stdnum import iban

from portal.core import audit, clock, notifications
from portal.core.access import COMPANIES, STAFF, Actor, page_for
from portal.core.commands.declaring import Button
from portal.core.formatting import day_label, moment_label, period_label
from portal.core.pages import list_page, record_page
from portal.core.tables import OwnedFilter, table_page
from portal.invoices import extending, tables
from portal.invoices.commands import EXTRAS, INVOICES, VAT_RATES, WEEKS
from portal.invoices.drafting import coming_weeks
from portal.invoices.flags import flags_of
from portal.invoices.models import Extra, Invoice, InvoiceLine, VatRate
from portal.invoices.proof import Proof, prove
from portal.invoices.queries import (
    STAGES,
    causes_of,
    counted_weeks,
    relatives,
    reviewed,
    staged_invoices,
)
from portal.markets.calendar import Calendar
from portal.markets.models import Tso
from settlement.codes import Charge
from settlement.money import format_exact

READERS = STAFF | COMPANIES
"""A company that has left the market still has its invoices."""


@page_for(READERS)
def invoice_list(request: HttpRequest, actor: Actor) -> HttpResponse:
    return list_page(
        request,
        actor,
        tables.InvoiceTable,
        staged_invoices(actor, clock.today()).order_by(
            F("week__first_day").desc(nulls_last=True), "-pk"
        ),
        filters=tables.InvoiceFilter,
        title=_("Invoices"),
        lead=_("One for each role and week. The company pays a negative total (INV-1)."),
        empty=_("A week is invoiced on the first working day after all its days are final."),
    )


def _further_buttons(actor: Actor, record: Invoice | InvoiceLine) -> list[Any]:
    return [button for source in extending.button_sources for button in source(actor, record)]


def _facts(actor: Actor, invoice: Invoice) -> Iterator[tuple[Any, Any]]:
    yield _("Company"), invoice.party if actor.is_staff else invoice.buyer["name"]
    yield _("Role"), invoice.get_role_display()
    if week := invoice.week:
        yield _("Week"), week if actor.is_staff else str(week)
        yield _("Delivery days"), period_label(week.first_day, week.last_day)
    yield _("Issued"), invoice.issued_on and day_label(invoice.issued_on)
    yield _("Due"), invoice.due_on and day_label(invoice.due_on)
    yield _("Reference"), invoice.reference
    payee = invoice.buyer if invoice.is_payout else invoice.seller
    yield _("To account"), iban.format(payee.get("iban", ""))
    yield from relatives(actor, invoice)
    yield _("Reason"), invoice.reason
    if actor.is_staff:
        yield _("Held back because"), invoice.hold_reason
        at = invoice.prepared_at
        yield _("Prepared by"), at and f"{invoice.prepared_by}, {moment_label(at)}"
        yield _("Released by"), invoice.released_by


@page_for(READERS)
def invoice_detail(request: HttpRequest, actor: Actor, pk: int) -> HttpResponse:
    invoice = get_object_or_404(staged_invoices(actor, clock.today()), pk=pk)
    notifications.mark_read(actor=actor, url=request.path)
    lines = list(invoice.lines.all())
    labels = (_("Sales (you pay)"), _("Purchases (you receive)"))
    if actor.is_staff:
        labels = (_("Sales (the company pays)"), _("Purchases (the company receives)"))
    sides = ([line for line in lines if line.is_sale is is_sale] for is_sale in (True, False))
    return record_page(
        request,
        actor,
        invoice,
        INVOICES,
        template="invoices/invoice.html",
        facts=_facts(actor, invoice),
        state=(invoice.stage, dict(STAGES)[invoice.stage]),
        buttons=[*INVOICES.buttons(actor, invoice), *_further_buttons(actor, invoice)],
        size_cents=abs(invoice.total_cents),
        sides=[
            (label, own, sum(line.amount_cents for line in own))
            for label, own in zip(labels, sides, strict=True)
            if own
        ],
        flags=flags_of(invoice.week, [invoice])[invoice.pk] if invoice.week else [],
        panels=[
            render_to_string(*panel, request=request)
            for source in extending.panel_sources
            if (panel := source(actor, invoice))
        ],
    )


def _day_rows(line: InvoiceLine) -> Iterator[dict[str, Any]]:
    query = urlencode({"zone": line.zone, "charge": line.code} if line.zone else {})
    for part in line.day_parts:
        statement_id = part.statement_id or part.earlier_statement_id
        url = reverse("runs:statement", args=[statement_id])
        runs = urlencode({"before": part.earlier_run_id, "after": part.run_id})
        yield {
            "part": part,
            "day": date.fromisoformat(part.day),
            "url": f"{url}?{query}#table" if query else url,
            "comparison_url": part.earlier_run_id and f"{reverse('runs:compare')}?{runs}",
        }


@page_for(READERS)
def line_detail(request: HttpRequest, actor: Actor, pk: int) -> HttpResponse:
    lines = InvoiceLine.objects.visible_to(actor).select_related("invoice__party", "extra")
    line = get_object_or_404(lines, pk=pk)
    context = {
        "line": line,
        "invoice": line.invoice,
        "days": list(_day_rows(line)),
        "causes": causes_of(actor, line),
        "buttons": _further_buttons(actor, line),
    }
    return render(request, "invoices/line.html", context)


@page_for(STAFF)
def week_list(request: HttpRequest, actor: Actor) -> HttpResponse:
    return list_page(
        request,
        actor,
        tables.WeekTable,
        counted_weeks(actor),
        template="invoices/weeks.html",
        title=_("Weeks"),
        lead=_("Each is drafted on the first working day after all its days are final (INV-1)."),
        empty=_("No week has been drafted yet."),
        coming=coming_weeks(Tso.objects.get(pk=actor.tso_id)),
    )


def _tso_receipts(proof: Proof) -> list[tuple[str, int]]:
    parts = [(charge.label, proof.charges_cents[charge]) for charge in Charge]
    parts += [(_("Fees"), proof.fees_cents), (_("Other amounts"), proof.extras_cents)]
    return [(label, -cents) for label, cents in parts if cents]


@page_for(STAFF)
def week_detail(request: HttpRequest, actor: Actor, pk: int) -> HttpResponse:
    week = get_object_or_404(counted_weeks(actor), pk=pk)
    found = tables.InvoiceFilter(request.GET, staged_invoices(actor, clock.today()).filter(week=pk))
    for name in ("day", "number"):
        del found.form.fields[name]
    rows = reviewed(week, found.qs)
    for invoice, flags in rows:
        vars(invoice)["flags"] = flags
    zipped = Button(_("All files as a zip"), reverse("invoices:week_zip", args=[pk]))
    return table_page(
        request,
        "invoices/week.html",
        tables.ReviewTable([row.invoice for row in rows]),
        name=f"invoices-{week.first_day}",
        filters=found.form,
        week=week,
        period=period_label(week.first_day, week.last_day),
        proofs=[(proof, _tso_receipts(proof)) for proof in prove(week)],
        inclusions=week.inclusions.select_related("run", "earlier_run"),
        buttons=[*WEEKS.buttons(actor, week), *([zipped] if week.issued_count else [])],
        history=audit.history_of(actor, week),
        empty=_("Nobody has anything to pay or receive for this week."),
    )


@page_for(READERS)
def extra_list(request: HttpRequest, actor: Actor) -> HttpResponse:
    return list_page(
        request,
        actor,
        tables.ExtraTable,
        Extra.objects.visible_to(actor).listed(),
        filters=tables.ExtraFilter,
        exclude=() if actor.is_staff else ("buttons",),
        title=_("Other amounts"),
        lead=_("Manual lines, fines and reclaims, without VAT. The company pays a negative one."),
        empty=_("Nothing waits for an invoice but the runs and fees."),
        buttons=EXTRAS.buttons(actor),
    )


@page_for(READERS)
def vat_list(request: HttpRequest, actor: Actor) -> HttpResponse:
    percent = Calendar(actor.tso_id).figures(clock.today())["vat_percent"]
    lead = _(
        "Without a rate of its own, a domestic company is charged %(rate)s%%, "
        "and a foreign one accounts for the VAT itself (INV-3)."
    )
    return list_page(
        request,
        actor,
        tables.VatTable,
        VatRate.objects.visible_to(actor).select_related("party"),
        filters=OwnedFilter,
        title=_("VAT"),
        lead=lead % {"rate": format_exact(percent)},
        empty=_("No rate of a company's own is set."),
        buttons=VAT_RATES.buttons(actor),
    )
