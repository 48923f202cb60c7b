from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import date, datetime
from functools import partial

from django.urls import reverse
from django.utils.translation import gettext as _
from django.utils.translation import ngettext

from portal.core.access import Actor, Right
from portal.core.clock import day_of, end_of
from portal.core.formatting import money
from portal.core.registry import Todo, todo_needing
from portal.invoices.models import BankEntry, Invoice
from portal.invoices.payments.chasing import how_to_pay
from portal.invoices.payments.overdue import open_invoices, overdue_invoices
from portal.markets.days import first_market_day

_todo = partial(todo_needing, Right.FINANCE)


def payments_to_see_to(actor: Actor, now: datetime) -> Iterator[Todo]:
    if Right.FINANCE in actor.rights and first_market_day(actor.tso_id) <= day_of(now):
        yield from (_of_staff if actor.is_staff else _of_a_party)(actor, day_of(now))


def _of_a_party(actor: Actor, today: date) -> Iterator[Todo]:
    for invoice in open_invoices(actor.tso_id).visible_to(actor).filter(total_cents__lt=0):
        assert invoice.due_on
        if invoice.due_on < today:
            kind, risk = (
                "invoice.overdue",
                _("It is overdue, and collateral may be drawn."),
            )
        else:
            kind, risk = "invoice.due", _("After its due day it is overdue, and you are reminded.")
        what = {"invoice": str(invoice).lower(), "sum": invoice.sum_label(invoice.open_cents)}
        yield _todo(
            kind,
            _("Pay %(invoice)s: %(sum)s") % what,
            f"{how_to_pay(invoice)} {risk}",
            _("See the invoice"),
            invoice.get_absolute_url(),
            end_of(invoice.due_on),
        )


def _totals(invoices: Sequence[Invoice]) -> dict[str, object]:
    sums = Counter[str]()
    for invoice in invoices:
        sums[invoice.currency] += invoice.open_cents
    labels = (f"{money(cents)} {currency}" for currency, cents in sorted(sums.items()))
    return {"count": len(invoices), "sums": ", ".join(labels)}


def _of_staff(actor: Actor, today: date) -> Iterator[Todo]:
    listing = reverse("invoices:outstanding")
    if overdue := list(overdue_invoices(actor.tso_id, today)):
        title = ngettext(
            "Follow up %(count)d overdue invoice: %(sums)s",
            "Follow up %(count)d overdue invoices: %(sums)s",
            len(overdue),
        )
        yield _todo(
            "invoices.overdue",
            title % _totals(overdue),
            _("The companies are reminded until you record a payment or draw on their collateral."),
            _("See them"),
            f"{listing}?state=overdue",
        )
    if payouts := list(open_invoices(actor.tso_id).filter(total_cents__gt=0)):
        title = ngettext(
            "Pay out %(count)d credit note: %(sums)s",
            "Pay out %(count)d credit notes: %(sums)s",
            len(payouts),
        )
        yield _todo(
            "payouts.due",
            title % _totals(payouts),
            _("Companies expect their money on the due day (INV-1). Record it once it is sent."),
            _("See them"),
            f"{listing}?state=payout",
            end_of(min(payout.due_on for payout in payouts if payout.due_on)),
        )
    if count := BankEntry.objects.visible_to(actor).filter(state=BankEntry.State.UNMATCHED).count():
        title = ngettext(
            "Assign or dismiss %(count)d unmatched bank entry",
            "Assign or dismiss %(count)d unmatched bank entries",
            count,
        )
        yield _todo(
            "bank_entries.unmatched",
            title % {"count": count},
            _("A company that has paid may be reminded all the same."),
            _("Match them"),
            f"{reverse('invoices:bank_entries')}?state={BankEntry.State.UNMATCHED}",
        )
