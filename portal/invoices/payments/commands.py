from collections.abc import Iterator

from django.utils.translation import gettext_lazy as _

from portal.core import clock
from portal.core.access import Actor
from portal.core.commands.declaring import NEW, Command, Commands, Subject, in_state
from portal.core.commands.forms import CommandForm, MoneyField, NameField, RecordField, reason_field
from portal.core.forms import DayField
from portal.invoices.models import BankEntry, Invoice, Payment
from portal.invoices.payments import assigning, paying
from settlement.reading.labels import likeness

State = BankEntry.State


def open_cents(invoice: Invoice) -> int:
    """Takes a query, unless the invoice came with the figure."""
    if not hasattr(invoice, "open_cents"):
        invoice.open_cents = Invoice.objects.with_open().get(pk=invoice.pk).open_cents
    return invoice.open_cents


class PaymentForm(CommandForm):
    amount = MoneyField(label=_("Amount"), help_text=_("Less than is open makes it partly paid."))
    paid_on = DayField(label=_("Paid on"), initial=clock.today)
    note = NameField(label=_("Note"), required=False, help_text=_("The company can read it."))

    def prepare(self) -> None:
        self.fields["amount"].label = _("Amount (%(unit)s)") % {"unit": self.record.currency}
        self.initial["amount"] = open_cents(self.record)


class ReversalForm(CommandForm):
    reason = reason_field(_("The company reads it."))


class AssignmentForm(CommandForm):
    invoice_id = RecordField(label=_("Invoice"), help_text=_("The likeliest come first."))
    amount = MoneyField(
        label=_("Amount"), required=False, help_text=_("Leave it empty for as much as fits.")
    )

    def prepare(self) -> None:
        entry, sender = self.record, likeness(self.record.counterparty)

        def unlikeness(invoice: Invoice) -> tuple[bool, bool, bool, int]:
            is_other = likeness(invoice.party.name) != sender
            differs = invoice.open_cents != entry.rest_cents
            return invoice.pk != entry.named_id, is_other, differs, invoice.pk

        text = _("%(party)s: %(invoice)s, %(sum)s open")
        choices = [
            (
                i.pk,
                text
                % {
                    "party": i.party.name,
                    "invoice": str(i).lower(),
                    "sum": i.sum_label(i.open_cents),
                },
            )
            for i in sorted(
                assigning.assignable_invoices(entry).select_related("party"), key=unlikeness
            )
        ]
        self.offer("invoice_id", choices, _("Choose an invoice") if choices else _("None is open"))
        self.fields["amount"].label = _("Amount (%(unit)s)") % {"unit": entry.currency}


class DismissalForm(CommandForm):
    reason = reason_field(_("Say what became of the money, such as that you sent it back."))


def _what_is_open(actor: Actor, invoice: Invoice) -> Iterator[str]:
    text = _("%(party)s has %(sum)s left to pay.")
    if invoice.is_payout:
        text = _("%(party)s has %(sum)s left to receive.")
    yield text % {"party": invoice.party.name, "sum": invoice.sum_label(open_cents(invoice))}


def _what_opens(actor: Actor, payment: Payment) -> Iterator[str]:
    text = _("%(invoice)s of %(party)s opens again by this amount.")
    yield text % {"invoice": payment.invoice, "party": payment.party.name}
    if payment.entry_id:
        yield str(_("The bank entry becomes unmatched, for you to assign or dismiss."))


def _what_is_left(actor: Actor, entry: BankEntry) -> Iterator[str]:
    yield _("Unmatched: %(sum)s.") % {"sum": entry.sum_label(entry.rest_cents)}
    if entry.counterparty:
        yield _("The bank names: %(name)s") % {"name": entry.counterparty}
    if entry.text:
        yield _("The message: %(text)s") % {"text": entry.text}


PAYMENTS = Commands(
    "invoices:payments",
    Subject(Payment, "payment_id"),
    Command(
        NEW,
        _("Record a payment"),
        paying.record_payment,
        PaymentForm,
        about=Subject(Invoice, "invoice_id"),
        lead=_("Record only what the bank has booked."),
        offered=lambda actor, invoice: invoice.is_issued and open_cents(invoice) > 0,
        consequences=_what_is_open,
        done=_("The payment is recorded, and the company is told."),
    ),
    Command(
        "reverse",
        _("Reverse"),
        paying.reverse_payment,
        ReversalForm,
        lead=_("For a payment that was recorded by mistake. No money moves."),
        offered=lambda actor, payment: payment.is_reversible,
        consequences=_what_opens,
        tone="danger",
        done=_("The payment is reversed, and the company is told."),
    ),
)

BANK_ENTRIES = Commands(
    "invoices:bank_entries",
    Subject(BankEntry, "entry_id"),
    Command(
        "assign",
        _("Assign"),
        assigning.assign_entry,
        AssignmentForm,
        lead=_("It counts as paid on the day that the bank booked it."),
        offered=in_state(State.UNMATCHED),
        consequences=_what_is_left,
        tone="primary",
        done=_("The payment is recorded, and the company is told."),
    ),
    Command(
        "dismiss",
        _("Dismiss"),
        assigning.dismiss_entry,
        DismissalForm,
        lead=_("For money that belongs to no invoice. The entry is kept, and can be reopened."),
        offered=in_state(State.UNMATCHED),
        consequences=_what_is_left,
        done=_("The entry is dismissed."),
    ),
    Command(
        "reopen",
        _("Reopen"),
        assigning.reopen_entry,
        offered=in_state(State.DISMISSED),
        done=_("The entry is unmatched again."),
    ),
)
