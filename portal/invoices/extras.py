"""What staff add to invoices: amounts that come from no run, and a party's own VAT."""

from datetime import date, datetime

from django.urls import reverse
from django.utils.translation import gettext as _

from portal.core import audit
from portal.core.access import STAFF, Actor, Right
from portal.core.formatting import date_label
from portal.core.refusals import Conflict, Refused
from portal.invoices.drafts import refresh_drafts
from portal.invoices.models import Extra, Invoice, VatRate, Week
from portal.markets.models import Tso
from portal.markets.operating import operation
from portal.parties.models import Party

_by_staff = operation(STAFF, Right.FINANCE)
_MAX_RATE_BP = 10_000


def _record(action: str, text: str, extra: Extra, why: str, actor: Actor, now: datetime) -> None:
    summary = audit.with_reason(text % {"extra": extra, "party": extra.party}, why)
    url = reverse("invoices:extras")
    audit.record(
        action, summary, actor=actor, subject=extra, at=now, party_id=extra.party_id, url=url
    )


@_by_staff
def add_extra(
    *,
    actor: Actor,
    party_id: int,
    role: str,
    kind: str = Extra.Kind.MANUAL,
    text: str,
    amount_cents: int,
    currency: str = "EUR",
    reason: str,
    url: str = "",
    now: datetime,
) -> Extra:
    """Have an amount wait for the next invoice. The party pays a negative one."""
    party = Party.objects.visible_to(actor).get(pk=party_id)
    has_held = party.agreements.filter(role=role).exists()
    if not (role in party.roles or has_held or Invoice.objects.filter(party=party, role=role)):
        raise Refused("INV-1", _("The company has never held this role."), field="role")
    currencies = {book.currency for book in Tso.objects.get(pk=party.tso_id).available_rulebooks}
    if currency not in currencies:
        message = _("Choose one of %(choices)s.") % {"choices": ", ".join(sorted(currencies))}
        raise Refused("INV-3", message, field="currency")
    if not amount_cents:
        raise Refused("INV-3", _("Give an amount above zero."), field="amount")
    if not reason.strip():
        raise Refused("INV-3", _("A line that comes from no run needs a reason."), field="reason")
    extra = Extra.objects.create(
        tso_id=party.tso_id,
        party=party,
        role=role,
        kind=kind,
        text=text[:200],
        amount_cents=amount_cents,
        currency=currency,
        reason=reason,
        url=url,
        created_by=actor.name,
        created_at=now,
    )
    _record("extra.added", _("To invoice to %(party)s: %(extra)s"), extra, reason, actor, now)
    return extra


@_by_staff
def add_manual_line(
    *, actor: Actor, invoice_id: int, text: str, amount_cents: int, reason: str, now: datetime
) -> Invoice:
    invoice = Invoice.objects.visible_to(actor).get(pk=invoice_id)
    if invoice.is_issued or invoice.credits_id:
        raise Refused("INV-3", _("An issued invoice never changes, nor does its reversal."))
    extra = add_extra(
        actor=actor,
        party_id=invoice.party_id,
        role=invoice.role,
        text=text,
        amount_cents=amount_cents,
        currency=invoice.currency,
        reason=reason,
        now=now,
    )
    extra.week = invoice.billed_week
    extra.save(update_fields=["week"])
    refresh_drafts(invoice.billed_week, [invoice.party_id])
    summary = audit.with_reason(_("Added a line: %(extra)s") % {"extra": extra}, reason)
    audit.record("invoice.line_added", summary, actor=actor, subject=invoice, at=now)
    invoice.refresh_from_db()
    return invoice


@_by_staff
def withdraw_extra(*, actor: Actor, extra_id: int, reason: str, now: datetime) -> Extra:
    extra = Extra.objects.visible_to(actor).listed().get(pk=extra_id)
    if extra.withdrawn_at:
        raise Conflict(_("The amount is already withdrawn."))
    if extra.invoice_number:
        raise Refused("INV-3", _("The amount is on an issued invoice. Credit that invoice first."))
    extra.withdrawn_at = now
    extra.save(update_fields=["withdrawn_at"])
    if extra.week:
        refresh_drafts(extra.week, [extra.party_id])
    text = _("Not to be invoiced to %(party)s after all: %(extra)s")
    _record("extra.withdrawn", text, extra, reason, actor, now)
    return extra


@_by_staff
def set_vat(
    *,
    actor: Actor,
    party_id: int,
    first_day: date,
    is_reverse_charge: bool = False,
    rate_bp: int | None = None,
    reason: str,
    now: datetime,
) -> VatRate:
    """The party's drafts follow at once. What is issued stays, until it is credited."""
    party = Party.objects.visible_to(actor).get(pk=party_id)
    if not is_reverse_charge and (rate_bp is None or not 0 <= rate_bp <= _MAX_RATE_BP):
        message = _("Give a rate from 0 to 100, or choose reverse charge.")
        raise Refused("INV-3", message, field="rate")
    rate = VatRate.objects.create(
        tso_id=party.tso_id,
        party=party,
        first_day=first_day,
        rate_bp=0 if is_reverse_charge else rate_bp or 0,
        is_reverse_charge=is_reverse_charge,
        reason=reason,
        created_at=now,
    )
    drafted = Invoice.objects.filter(party=party).unissued().values("week")
    for week in Week.objects.filter(pk__in=drafted):
        refresh_drafts(week, [party.pk])
    text = _("VAT for %(party)s from %(day)s: %(rate)s")
    summary = text % {"party": party, "day": date_label(first_day), "rate": rate}
    audit.announce(
        "vat.set",
        audit.with_reason(summary, reason),
        actor=actor,
        subject=rate,
        at=now,
        party_id=party.pk,
        url=reverse("invoices:vat_rates"),
        to=[party.pk],
    )
    return rate
