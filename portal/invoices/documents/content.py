"""What an invoice says, in the words that its PDF and its UBL file share."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal

from django.utils.translation import gettext as _

from portal.core.formatting import date_label
from portal.invoices.models import Invoice, InvoiceLine
from portal.invoices.sides import Side, buyer_side, seller_side
from portal.parties.models import BankAccount
from settlement.billing.vat import VatCategory
from settlement.money import CENT_DECIMALS, format_fixed

_UNPRINTABLE = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


def legible(text: str) -> str:
    """Blank out what XML cannot hold and no font can show."""
    return _UNPRINTABLE.sub(" ", text)


def exact(scaled: int | None, decimals: int = CENT_DECIMALS) -> Decimal | None:
    """A figure for a spreadsheet's cell."""
    return None if scaled is None else Decimal(format_fixed(scaled, decimals))


def address_lines(side: Side) -> list[str]:
    return [line for raw in side.address.splitlines() if (line := legible(raw).strip())]


def vat_wording(category: str) -> str:
    """Why no VAT is charged, where the law wants that said."""
    wordings: dict[str, str] = {
        VatCategory.REVERSE_CHARGE: _("Reverse charge: the recipient accounts for the VAT."),
        VatCategory.EXEMPT: _("Exempt from VAT: a fine is no payment for a supply."),
    }
    return wordings.get(category, "")


@dataclass(frozen=True, slots=True)
class Content:
    invoice: Invoice
    lines: Sequence[InvoiceLine]
    seller: Side
    buyer: Side

    @staticmethod
    def of(invoice: Invoice) -> "Content":
        """A draft has no sides of its own yet, so it shows the companies as they are now."""
        if invoice.is_issued:
            sides = Side(**invoice.seller), Side(**invoice.buyer)
        else:
            account = invoice.party.bank_accounts.filter(state=BankAccount.State.ACTIVE).first()
            sides = seller_side(invoice.tso), buyer_side(invoice.party, account, invoice.tso)
        return Content(invoice, list(invoice.lines.all()), *sides)

    def stated(self, cents: int) -> int:
        """Sign an amount as the document does, whose total is never negative."""
        return cents if self.invoice.is_payout else -cents

    def section(self, is_sale: bool) -> str:
        if self.invoice.credits_id:
            return _("Sales, reversed") if is_sale else _("Purchases, reversed")
        return _("Sales (you pay)") if is_sale else _("Purchases (you receive)")

    @property
    def payee(self) -> Side:
        return self.buyer if self.invoice.is_payout else self.seller

    @property
    def payer(self) -> Side:
        return self.seller if self.invoice.is_payout else self.buyer

    @property
    def reversal(self) -> str:
        if (earlier := self.invoice.credits) is None or earlier.issued_on is None:
            return ""
        text = _("Reverses %(invoice)s of %(day)s in full.")
        text %= {"invoice": str(earlier).lower(), "day": date_label(earlier.issued_on)}
        why = self.invoice.reason
        return _("%(what)s Reason: %(why)s") % {"what": text, "why": why} if why else text

    @property
    def terms(self) -> str:
        """Who pays what by when."""
        invoice = self.invoice
        if not invoice.total_cents:
            return _("Nothing is to be paid.")
        facts = {
            "payer": self.payer.name,
            "payee": self.payee.name,
            "sum": invoice.sum_label(abs(invoice.total_cents)),
            "day": date_label(invoice.due_on) if invoice.due_on else _("the due date"),
            "earlier": str(invoice.credits).lower(),
        }
        text = _("%(payer)s pays %(sum)s to %(payee)s by %(day)s.")
        if invoice.credits:
            text += " " + _("What is still unpaid of %(earlier)s is set off against that.")
        elif invoice.edition > 1:
            text += " " + _(
                "This replaces a document that was reversed. Its page in the portal shows what is "
                "open after any set-off."
            )
        return text % facts
