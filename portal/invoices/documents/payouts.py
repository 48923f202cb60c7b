"""The credit notes that the TSO has yet to pay, and to which accounts."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from itertools import groupby
from typing import NamedTuple

from django.db.models import Exists, OuterRef, Q
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from portal.core.access import STAFF, Actor
from portal.invoices.models import Invoice
from portal.invoices.sides import Side
from portal.parties.models import BankAccount

PAYOUT_STATES = [
    ("included", gettext_lazy("In the file")),
    ("review", gettext_lazy("In the file: check")),
    ("held", gettext_lazy("Left out")),
]


@dataclass(frozen=True, slots=True)
class Payout:
    invoice: Invoice
    due_on: date
    party: str
    amount_cents: int
    """What is still open."""
    iban: str
    bic: str
    obstacle: str
    """Why it is left out of the bank's file."""
    warning: str

    @property
    def state(self) -> str:
        return "held" if self.obstacle else "review" if self.warning else "included"

    @property
    def remark(self) -> str:
        return self.obstacle or self.warning


class Batch(NamedTuple):
    """What the bank pays on one day in one currency."""

    due_on: date
    currency: str
    payouts: list[Payout]

    @property
    def amount_cents(self) -> int:
        return sum(payout.amount_cents for payout in self.payouts)


def open_payouts(actor: Actor, due_on: date | None, today: date) -> list[Payout]:
    """Those of one due day, or all."""
    actor.require(STAFF)
    invoices = Invoice.objects.visible_to(actor).with_open()
    replacements = invoices.unissued().filter(
        credits=None, **{name: OuterRef(name) for name in ("week", "party", "role", "currency")}
    )
    notes = invoices.issued().filter(Q(open_cents__gt=0), total_cents__gt=0)
    notes = notes.filter(due_on=due_on) if due_on else notes
    refunds = notes.filter(Exists(replacements), credits__isnull=False, issued_on=today)
    text = _("It can still be set off today, against the invoice that replaces the reversed one.")
    obstacles = dict.fromkeys(refunds.values_list("pk", flat=True), text)
    undone = invoices.unissued().exclude(credits=None).values_list("credits", flat=True)
    obstacles |= dict.fromkeys(undone, _("Its reversal waits to be released."))
    states = (BankAccount.State.ACTIVE, BankAccount.State.WAITING)
    accounts = {
        (account.party_id, account.state): account
        for account in BankAccount.objects.visible_to(actor).filter(state__in=states)
    }
    return [
        _payout(note, obstacles.get(note.pk), *(accounts.get((note.party_id, s)) for s in states))
        for note in notes.select_related("party").order_by("due_on", "currency", "number")
    ]


def _payout(
    note: Invoice,
    obstacle: str | None,
    account: BankAccount | None,
    coming_account: BankAccount | None,
) -> Payout:
    assert note.due_on
    warnings, named = [], Side(**note.buyer).iban
    if account and not named:
        warnings.append(_("The credit note names no account. The one in force is paid."))
    elif account and account.iban != named:
        text = _("The credit note names another account, %(iban)s. The one in force is paid.")
        warnings.append(text % {"iban": named})
    if coming_account:
        warnings.append(_("A change of the company's account waits to be confirmed."))
    return Payout(
        invoice=note,
        due_on=note.due_on,
        party=note.party.name,
        amount_cents=note.open_cents,
        iban=account.iban if account else "",
        bic=account.bic if account else "",
        obstacle=obstacle or ("" if account else _("The company has no confirmed bank account.")),
        warning=" ".join(warnings),
    )


def batches(payouts: Iterable[Payout]) -> list[Batch]:
    """Group those that can be paid, which come in the order of `open_payouts`."""
    payable = (payout for payout in payouts if not payout.obstacle)
    days = groupby(payable, lambda payout: (payout.due_on, payout.invoice.currency))
    return [Batch(day, currency, list(own)) for (day, currency), own in days]
