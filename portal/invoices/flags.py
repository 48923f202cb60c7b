"""What is unusual about a week's drafts, in words."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import timedelta

from django.urls import reverse
from django.utils.translation import gettext as _

from portal.core.formatting import day_label
from portal.invoices import extending
from portal.invoices.composing import Account
from portal.invoices.drafting import unbilled_corrections
from portal.invoices.drafts import account_of
from portal.invoices.extending import Flag
from portal.invoices.models import Invoice, InvoiceLine, Week
from portal.parties.models import BankAccount
from portal.runs.models import Statement
from settlement.billing.usual import WEEKS_COMPARED, unusual_from
from settlement.codes import Charge

_PENALTIES = (Charge.SHORTFALL, Charge.DEDUCTION, Charge.FAILED_ACTIVATION)
_WEIGHTS = {"account": 5, "unusual": 4, "objection": 3, "credit": 3, "first": 1}
_WEIGHT = 2


def weight(flags: Sequence[Flag]) -> int:
    """A changed account comes first, since money that goes astray is the hardest to get back."""
    return sum(_WEIGHTS.get(kind, _WEIGHT) for kind in {flag.kind for flag in flags})


def flags_of(week: Week, invoices: Sequence[Invoice]) -> dict[int, list[Flag]]:
    """By invoice, for those that are not issued. Takes the same queries for any number."""
    drafts = [invoice for invoice in invoices if not invoice.is_issued]
    found: dict[int, list[Flag]] = defaultdict(list)
    if drafts:
        own = (*_history(week, drafts), *_content(week, drafts), *_later_runs(week, drafts))
        for flag in (*own, *(f for source in extending.flag_sources for f in source(drafts))):
            found[flag.invoice_id].append(flag)
    return found


def _history(week: Week, drafts: Sequence[Invoice]) -> Iterator[Flag]:
    since = week.first_day - timedelta(weeks=WEEKS_COMPARED)
    earlier = Invoice.objects.issued().filter(
        tso=week.tso_id, credits=None, week__first_day__range=(since, week.first_day)
    )
    totals: dict[Account, list[int]] = defaultdict(list)
    last_ibans = {}
    for *whose, week_id, reversal, cents, buyer in earlier.order_by("number").values_list(
        "party", "role", "currency", "week", "reversal", "total_cents", "buyer"
    ):
        last_ibans[whose[0]] = buyer.get("iban", "")
        if week_id != week.pk and reversal is None:
            totals[Account._make(whose)].append(cents)
    known = BankAccount.objects.filter(tso=week.tso_id, state__in=("active", "waiting"))
    accounts = {(account.party_id, account.state): account for account in known}

    for invoice in drafts:
        pk, url, past = invoice.pk, invoice.party.get_absolute_url(), totals[account_of(invoice)]
        account = accounts.get((invoice.party_id, "active"))
        if account and last_ibans.get(invoice.party_id, account.iban) != account.iban:
            text = _("A new bank account since its last invoice: %(iban)s.") % {"iban": account}
            yield Flag(pk, "account", text, url)
        elif (invoice.party_id, "waiting") in accounts:
            yield Flag(pk, "account", _("A change of its bank account is under way."), url)
        elif account is None and invoice.is_payout:
            yield Flag(pk, "account", _("It has no bank account to be paid to."), url)
        if not invoice.party.address:
            yield Flag(pk, "address", _("It has no address, which an invoice has to state."), url)
        if invoice.credits_id:
            yield Flag(
                pk, "credit", _("Reverses an issued invoice: %(why)s") % {"why": invoice.reason}
            )
        elif invoice.edition > 1:
            yield Flag(pk, "credit", _("Replaces an invoice that is credited."))
        elif (usual := unusual_from(invoice.total_cents, past)) is not None:
            text = _("Far from its last %(count)d weeks, whose middle amount was %(usual)s.")
            text %= {"count": len(past), "usual": invoice.sum_label(usual)}
            yield Flag(
                pk, "unusual", text, f"{reverse('invoices:invoices')}?party_id={invoice.party_id}"
            )
        elif not past:
            yield Flag(
                pk,
                "first",
                _("No invoice in the %(count)d weeks before to compare with.")
                % {"count": WEEKS_COMPARED},
            )


def _content(week: Week, drafts: Sequence[Invoice]) -> Iterator[Flag]:
    texts = {
        "correction": _("Corrections of earlier weeks: %(sum)s."),
        "penalty": _("Penalties: %(sum)s."),
        "manual": _("Manual lines: %(sum)s."),
    }
    sums: dict[int, dict[str, int]] = defaultdict(lambda: defaultdict(int))
    lines = InvoiceLine.objects.filter(invoice__in=week.invoices.unissued().filter(credits=None))
    for pk, kind, code, corrects, cents in lines.values_list(
        "invoice", "kind", "code", "corrects", "amount_cents"
    ):
        if corrects:
            sums[pk]["correction"] += cents
        elif kind == InvoiceLine.Kind.MANUAL:
            sums[pk]["manual"] += cents
        elif code in _PENALTIES or kind in (InvoiceLine.Kind.FINE, InvoiceLine.Kind.RECLAIM):
            sums[pk]["penalty"] += cents
    for invoice in drafts:
        for kind, cents in sums[invoice.pk].items():
            yield Flag(invoice.pk, kind, texts[kind] % {"sum": invoice.sum_label(cents)})


def _later_runs(week: Week, drafts: Sequence[Invoice]) -> Iterator[Flag]:
    later = unbilled_corrections(week.tso_id).filter(day__range=(week.first_day, week.last_day))
    changed = {
        statement.party_id: statement
        for statement in Statement.objects.filter(run__in=later).listed()
        if statement.change_cents != 0
    }
    for invoice in drafts:
        if (statement := changed.get(invoice.party_id)) and not invoice.credits_id:
            text = _("%(day)s was corrected after the draft was made.")
            text %= {"day": day_label(statement.run.day)}
            yield Flag(invoice.pk, "later", text, statement.get_absolute_url())
