"""Invoices and payments as double entries in the TSO's books.

A debit is positive and a credit negative. What a party receives is the TSO's cost, so a line is
posted with the sign that it has.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any, NamedTuple

from django.db import models
from django.db.models import Prefetch, Q
from django.http import HttpResponse
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from portal.core import clock
from portal.core.access import STAFF, Actor
from portal.core.dated import ONE_DAY, check_period
from portal.core.downloads import table_download
from portal.core.refusals import Refused
from portal.invoices.documents.content import exact
from portal.invoices.models import Invoice, InvoiceLine, Payment
from settlement.billing.vat import Vat, vat_sums

MOST_DAYS = 366
_HEADER = (
    *("day", "voucher", "account", "debit", "credit", "currency", "party_id", "party"),
    *("number", "reference", "code", "zone", "vat_category", "vat_percent", "text"),
)


class Account(models.TextChoices):
    RECEIVABLES = "receivables", gettext_lazy("Receivables")
    PAYABLES = "payables", gettext_lazy("Payables")
    SALES = "sales", gettext_lazy("Sales")
    PURCHASES = "purchases", gettext_lazy("Purchases")
    OUTPUT_VAT = "output_vat", gettext_lazy("Output VAT")
    INPUT_VAT = "input_vat", gettext_lazy("Input VAT")
    BANK = "bank", gettext_lazy("Bank")
    COLLATERAL = "collateral", gettext_lazy("Collateral held")
    SET_OFF = "set_off", gettext_lazy("Set-offs")


_PAID_THROUGH: dict[str, Account] = {
    Payment.Source.COLLATERAL: Account.COLLATERAL,
    Payment.Source.OFFSET: Account.SET_OFF,
}


@dataclass(frozen=True, slots=True)
class Entry:
    day: date
    voucher: str
    """Its entries add up to zero."""
    invoice: Invoice
    account: Account
    cents: int
    text: str
    code: str = ""
    zone: str = ""
    vat_category: str = ""
    vat_rate_bp: int | None = None

    @property
    def debit_cents(self) -> int | None:
        return self.cents if self.cents > 0 else None

    @property
    def credit_cents(self) -> int | None:
        return -self.cents if self.cents < 0 else None


class Turnover(NamedTuple):
    currency: str
    account: Account | None
    """None for the total of all accounts."""
    debit_cents: int
    credit_cents: int


def asked_period(today: date, first_day: date | None, last_day: date | None) -> tuple[date, date]:
    """Left out, the period ends today and begins on the first of its last month."""
    last_day = last_day or today
    first_day = first_day or last_day.replace(day=1)
    check_period(first_day, last_day)
    if last_day - first_day >= timedelta(days=MOST_DAYS):
        message = _("Give a period of at most %(days)d days.") % {"days": MOST_DAYS}
        raise Refused("", message, field="last_day")
    return first_day, last_day


def ledger(actor: Actor, first_day: date, last_day: date) -> list[Entry]:
    actor.require(STAFF)
    period = (first_day, last_day)
    lines = Prefetch("lines", InvoiceLine.objects.defer("parts"))
    # The earlier system has booked those that were carried over. Only their payments are new.
    invoices = (
        Invoice.objects.visible_to(actor).issued().billed_here().filter(issued_on__range=period)
    )
    undone = Q(
        reversed_at__gte=clock.end_of(first_day - ONE_DAY), reversed_at__lt=clock.end_of(last_day)
    )
    payments = Payment.objects.visible_to(actor).filter(Q(paid_on__range=period) | undone)
    entries: list[Entry] = []
    for invoice in invoices.order_by("number").prefetch_related(lines):
        entries += _of_invoice(invoice)
    for payment in payments.order_by("pk").select_related("invoice"):
        entries += _of_payment(payment)
    kept = (entry for entry in entries if entry.cents and first_day <= entry.day <= last_day)
    return sorted(kept, key=lambda entry: entry.day)


def _owed_on(invoice: Invoice) -> Account:
    return Account.PAYABLES if invoice.is_payout else Account.RECEIVABLES


def _of_invoice(invoice: Invoice) -> Iterator[Entry]:
    assert invoice.issued_on
    voucher = (invoice.issued_on, f"I{invoice.number}", invoice)
    yield Entry(*voucher, _owed_on(invoice), -invoice.total_cents, str(invoice))
    sales = []
    for line in invoice.lines.all():
        vat = line.vat
        account = Account.SALES if line.is_sale else Account.PURCHASES
        code = line.code or line.kind
        yield Entry(*voucher, account, line.amount_cents, line.text, code, line.zone, *vat)
        if line.is_sale:
            sales.append((vat, line.amount_cents))
    # The invoice rounds once on sales less purchases, so the purchases take what that leaves.
    on_sales = {Vat(s.category, s.rate_bp): s.vat_cents for s in vat_sums(sales)}
    for total in invoice.vat_sums:
        vat = Vat(total.category, total.rate_bp)
        text, output = _("VAT %(rate)s") % {"rate": vat.label}, on_sales.get(vat, 0)
        yield Entry(*voucher, Account.OUTPUT_VAT, output, text, "", "", *vat)
        yield Entry(*voucher, Account.INPUT_VAT, total.vat_cents - output, text, "", "", *vat)


def _of_payment(payment: Payment) -> Iterator[Entry]:
    invoice, through = payment.invoice, _PAID_THROUGH.get(payment.source, Account.BANK)
    received = -payment.amount_cents if invoice.is_payout else payment.amount_cents
    vouchers = [(payment.paid_on, "P", received, _("Payment of %(invoice)s"))]
    if payment.reversed_at:
        day = clock.day_of(payment.reversed_at)
        vouchers.append((day, "R", -received, _("Reversed payment of %(invoice)s")))
    for day, letter, cents, text in vouchers:
        voucher = (day, f"{letter}{payment.pk}", invoice)
        yield Entry(*voucher, through, cents, text % {"invoice": invoice})
        yield Entry(*voucher, _owed_on(invoice), -cents, text % {"invoice": invoice})


def turnovers(entries: Iterable[Entry]) -> list[Turnover]:
    sums: dict[tuple[str, Account | None], list[int]] = defaultdict(lambda: [0, 0])
    for entry in entries:
        for account in (entry.account, None):
            sums[entry.invoice.currency, account][entry.cents < 0] += abs(entry.cents)
    found = [Turnover(*key, debit, credit) for key, (debit, credit) in sums.items()]
    return sorted(found, key=lambda row: (row.currency, [*Account, None].index(row.account)))


def ledger_file(actor: Actor, extension: str, first_day: date, last_day: date) -> HttpResponse:
    rows = map(_row, ledger(actor, first_day, last_day))
    return table_download(f"ledger-{first_day}-to-{last_day}", extension, _HEADER, rows)


def _row(entry: Entry) -> list[Any]:
    invoice = entry.invoice
    return [
        *(entry.day, entry.voucher, entry.account.value),
        *(exact(entry.debit_cents), exact(entry.credit_cents), invoice.currency),
        *(invoice.party_id, invoice.buyer["name"], invoice.number, invoice.reference),
        *(entry.code, entry.zone, entry.vat_category, exact(entry.vat_rate_bp), entry.text),
    ]
