from collections.abc import Iterator
from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from portal.core.access import Actor
from portal.core.commands.declaring import NEW, Command, Commands, Subject, in_state
from portal.core.commands.forms import (
    CommandForm,
    MoneyField,
    NameField,
    ReasonForm,
    RecordField,
    RecordsField,
    first_day_field,
    reason_field,
)
from portal.core.forms import NumberField
from portal.invoices import crediting, drafting, extras, reviewing
from portal.invoices.flags import flags_of
from portal.invoices.models import Extra, Invoice, VatRate, Week
from portal.invoices.queries import Reviewed, reviewed
from portal.markets.models import Tso
from portal.parties.models import MARKET_ROLES, Party
from settlement.reading.columns import NumberColumn

State = Invoice.State
_PERCENT = NumberColumn("rate", unit="%", decimals=2, minimum=0, maximum=10_000, rounded=False)
_NAMED = 10


class _ChoiceOfInvoices(CommandForm):
    """Left out, `invoice_ids` is every invoice that waits for this step and has nothing unusual."""

    invoice_ids = RecordsField(
        label=_("Invoices"), help_text=_("Those with something unusual are not ticked for you.")
    )

    def waiting(self, rows: list[Reviewed]) -> list[Reviewed]:
        raise NotImplementedError

    def prepare(self) -> None:
        rows = reviewed(self.record)
        waiting = self.waiting(rows)
        self.initial["invoice_ids"] = [invoice.pk for invoice, flags in waiting if not flags]
        # What was sent twice is the operation's to pass over, and no fault of the form.
        sent = {str(pk) for pk in self["invoice_ids"].data or ()} if self.is_bound else set()
        sent -= {str(row.invoice.pk) for row in waiting}
        offered = [*waiting, *(row for row in rows if str(row.invoice.pk) in sent)]
        self.offer("invoice_ids", [(row.invoice.pk, _choice(row)) for row in offered])


def _choice(row: Reviewed) -> str:
    invoice = row.invoice
    total = invoice.sum_label(invoice.total_cents)
    named = f"{invoice.party.name}, {invoice.role.upper()}: {total}."
    return " ".join([named, *(flag.text for flag in row.flags)])


class PreparationForm(_ChoiceOfInvoices):
    __doc__ = _ChoiceOfInvoices.__doc__

    def waiting(self, rows: list[Reviewed]) -> list[Reviewed]:
        return [row for row in rows if row.invoice.state == State.DRAFT]


class ReleaseForm(_ChoiceOfInvoices):
    __doc__ = _ChoiceOfInvoices.__doc__

    def waiting(self, rows: list[Reviewed]) -> list[Reviewed]:
        prepared = [row for row in rows if row.invoice.state == State.PREPARED]
        blocked = reviewing.obstacles(self.actor, self.record, [row.invoice for row in prepared])
        return [row for row in prepared if row.invoice.pk not in blocked]


class LineForm(CommandForm):
    text = NameField(label=_("Text on the invoice"))
    payer = forms.ChoiceField(
        label=_("Who pays"),
        choices=[("party", _("The company")), ("tso", _("The TSO"))],
        widget=forms.RadioSelect,
        initial="party",
    )
    amount = MoneyField(label=_("Amount without VAT"))
    reason = reason_field(_("The company reads it."))

    def arguments(self) -> dict[str, Any]:
        given = super().arguments()
        if given.pop("payer") == "party":
            given["amount_cents"] *= -1
        return given


class _PartyForm(CommandForm):
    party_id = RecordField(label=_("Company"))

    def prepare(self) -> None:
        """Also those that have left, whose last weeks are still to be invoiced."""
        parties = Party.objects.visible_to(self.actor)
        found = parties.exclude(is_bsp=False, is_brp=False, agreements=None)
        self.offer("party_id", found.values_list("pk", "name"), blank="")


class ExtraForm(_PartyForm, LineForm):
    field_order = ["party_id", "role", "text", "payer", "amount", "currency"]
    role = forms.ChoiceField(label=_("Role"), choices=MARKET_ROLES, widget=forms.RadioSelect)
    currency = forms.ChoiceField(label=_("Currency"), initial="EUR")

    def prepare(self) -> None:
        super().prepare()
        books = Tso.objects.get(pk=self.actor.tso_id).available_rulebooks
        self.offer("currency", sorted({(book.currency, book.currency) for book in books}))


class VatForm(_PartyForm):
    first_day = first_day_field(_("The first delivery day that it applies to."))
    rate = NumberField(_PERCENT, label=_("Rate (%)"), required=False)
    is_reverse_charge = forms.BooleanField(
        label=_("Reverse charge: the company accounts for the VAT itself"), required=False
    )
    reason = reason_field(_("The company reads it."))

    def arguments(self) -> dict[str, Any]:
        given = super().arguments()
        return {"rate_bp": given.pop("rate")} | given


def _left_out(actor: Actor, week: Week) -> Iterator[str]:
    prepared = list(week.invoices.filter(state=State.PREPARED).select_related("party"))
    blocked = reviewing.obstacles(actor, week, prepared)
    for why in dict.fromkeys(blocked.values()):
        names = [invoice.party.name for invoice in prepared if blocked.get(invoice.pk) == why]
        listed = ", ".join(names[:_NAMED]) + (" …" if len(names) > _NAMED else "")
        yield _("Left out: %(names)s. %(why)s") % {"names": listed, "why": why}


def _on_release(actor: Actor, invoice: Invoice) -> Iterator[str]:
    text = _("%(party)s receives %(sum)s.") if invoice.is_payout else _("%(party)s pays %(sum)s.")
    yield text % {"party": invoice.party, "sum": invoice.sum_label(abs(invoice.total_cents))}
    if invoice.week:
        yield from (flag.text for flag in flags_of(invoice.week, [invoice])[invoice.pk])


def _on_redraft(actor: Actor, week: Week) -> Iterator[str]:
    if drafting.takes_new_runs(week):
        yield str(_("The drafts take in every correction run that has come since they were made."))
    else:
        yield str(_("The week's runs are fixed. Later corrections go on the next week's invoices."))


def _has(state: str) -> Any:
    return lambda actor, week: week.invoices.filter(state=state).exists()


def _has_others_work(actor: Actor, week: Week) -> bool:
    return week.invoices.filter(state=State.PREPARED).exclude(preparer=actor.user_id).exists()


_FINALITY = _("It gets its number, the company is told, and it can never be changed.")

WEEKS = Commands(
    "invoices:weeks",
    Subject(Week, "week_id"),
    Command(
        "release",
        _("Release invoices"),
        reviewing.release_invoices,
        ReleaseForm,
        lead=_("Each gets its number, its company is told, and it can never be changed."),
        offered=_has_others_work,
        consequences=_left_out,
        tone="primary",
        done=_("The invoices are issued."),
    ),
    Command(
        "prepare",
        _("Prepare invoices"),
        reviewing.prepare_invoices,
        PreparationForm,
        lead=_("You say that they are right. A colleague then releases them."),
        offered=_has(State.DRAFT),
        tone="primary",
        done=_("The invoices are prepared. A colleague can now release them."),
    ),
    Command(
        "redraft",
        _("Draft again"),
        drafting.redraft_week,
        lead=_("Waiting amounts are added. A draft that changes has to be prepared again."),
        offered=lambda actor, week: week.invoices.unissued().exists() or not week.invoices.exists(),
        consequences=_on_redraft,
        done=_("The drafts are up to date."),
    ),
)

INVOICES = Commands(
    "invoices:invoices",
    Subject(Invoice, "invoice_id"),
    Command(
        "prepare",
        _("Prepare"),
        reviewing.prepare_invoice,
        offered=in_state(State.DRAFT),
        tone="primary",
        done=_("The invoice is prepared. A colleague can now release it."),
    ),
    Command(
        "release",
        _("Release"),
        reviewing.release_invoice,
        lead=_FINALITY,
        offered=lambda actor, i: i.state == State.PREPARED and i.preparer_id != actor.user_id,
        consequences=_on_release,
        tone="primary",
        done=_("The invoice is issued."),
    ),
    Command(
        "hold",
        _("Hold back"),
        reviewing.hold_invoice,
        ReasonForm,
        lead=_("The week's other invoices go on without it. Only staff read the reason."),
        offered=in_state(State.DRAFT, State.PREPARED),
        done=_("The invoice is held back."),
    ),
    Command(
        "resume",
        _("Resume"),
        reviewing.resume_invoice,
        offered=in_state(State.HELD),
        done=_("The invoice is a draft again."),
    ),
    Command(
        "add_line",
        _("Add a line"),
        extras.add_manual_line,
        LineForm,
        lead=_("The invoice then has to be prepared again."),
        offered=lambda actor, invoice: not (invoice.is_issued or invoice.credits_id),
        done=_("The line is added."),
    ),
    Command(
        "credit",
        _("Credit and issue anew"),
        crediting.credit_invoice,
        ReasonForm,
        lead=_(
            "This makes a reversal of every line, for a colleague to release, and a new draft "
            "that you can put right. A wrong meter value or price needs no credit: its "
            "correction run reaches the next invoice."
        ),
        offered=lambda actor, invoice: crediting.can_be_credited(invoice),
        tone="danger",
        done=_("The reversal waits for a colleague to release it."),
    ),
    Command(
        "cancel_credit",
        _("Cancel the credit"),
        crediting.cancel_credit,
        lead=_("The reversal and the new draft are dropped, and the issued invoice stands."),
        offered=lambda actor, invoice: bool(invoice.credits_id) and not invoice.is_issued,
        done=_("The invoice stands."),
    ),
)

EXTRAS = Commands(
    "invoices:extras",
    Subject(Extra, "extra_id"),
    Command(
        NEW,
        _("Add an amount"),
        extras.add_extra,
        ExtraForm,
        about=None,
        lead=_("It becomes a line of the next invoice that is drafted for the company."),
        tone="primary",
        done=_("The amount waits for the next invoice."),
    ),
    Command(
        "withdraw",
        _("Withdraw"),
        extras.withdraw_extra,
        ReasonForm,
        offered=lambda actor, extra: not (extra.withdrawn_at or extra.invoice_number),
        done=_("The amount is withdrawn."),
    ),
)

VAT_RATES = Commands(
    "invoices:vat_rates",
    Subject(VatRate, "rate_id"),
    Command(
        NEW,
        _("Set a company's VAT"),
        extras.set_vat,
        VatForm,
        about=None,
        lead=_("Drafts follow at once. Issued invoices stay as they are."),
        tone="primary",
        done=_("The VAT is set."),
    ),
)
