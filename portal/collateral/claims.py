"""The commands on calls, draws and requests for release."""

from collections.abc import Iterator

from django.utils.translation import gettext_lazy as _

from portal.collateral import calls, drawing, releasing
from portal.collateral.commands import ReleaseForm, excess_of
from portal.collateral.cover import Cover
from portal.collateral.models import Call, Deposit, Draw, ReleaseRequest, euros
from portal.collateral.operations import releasable_cents
from portal.core import clock
from portal.core.access import Actor
from portal.core.commands.declaring import NEW, Command, Commands, Subject, in_state
from portal.core.commands.forms import CommandForm, MoneyField, ReasonForm, reason_field
from portal.core.formatting import date_label, deadline_label
from portal.core.forms import MomentField
from portal.invoices.models import Invoice
from portal.markets.calendar import Calendar
from settlement.money import format_cents

_is_open, _is_asked = in_state(Call.State.OPEN), in_state(ReleaseRequest.State.ASKED)


class ExtensionForm(CommandForm):
    due_at = MomentField(label=_("New due time"), help_text=_("In market time."))
    reason = reason_field(_("The party reads it."))

    def prepare(self) -> None:
        self.initial["due_at"] = calls.due_after(Calendar(self.actor.tso_id), self.record.due_at)


class RequestForm(ReleaseForm):
    def prepare(self) -> None:
        self.initial["amount"] = format_cents(releasable_cents(self.record, self.today))


class DrawForm(CommandForm):
    amount = MoneyField(label=_("Amount (EUR)"))
    reason = reason_field(_("The party reads it."))

    def prepare(self) -> None:
        self.initial["amount"] = format_cents(drawing.drawable_cents(self.record, self.today))


def _what_is_not_excused(actor: Actor, call: Call) -> Iterator[str]:
    if call.open_cents > call.grace_cents:
        text = _(
            "This holds off the breach only. From %(day)s the party may not act as %(role)s "
            "until it has posted the sum, or you have lowered the requirement."
        )
        yield text % {"day": date_label(call.short_from), "role": call.role.upper()}


def _what_a_draw_does(actor: Actor, invoice: Invoice) -> Iterator[str]:
    now, cover = clock.now(), Cover.of(invoice.party_id, invoice.role)
    today = clock.day_of(now)
    most, posted = drawing.drawable_cents(invoice, today), cover.posted_cents(today)
    names = {
        "party": invoice.party,
        "role": invoice.role.upper(),
        "overdue": euros(drawing.overdue_cents(invoice, today)),
        "posted": euros(posted),
        "most": euros(most),
        "left": euros(posted - most),
        "required": euros(cover.required_cents(today)),
    }
    yield _("%(overdue)s is overdue. %(party)s has posted %(posted)s as %(role)s.") % names
    if not most:
        return
    for deposit, cents in drawing.drawn_parts(cover, most, today):
        text = _("%(part)s comes from: %(deposit)s (%(reference)s).")
        yield text % {"part": euros(cents), "deposit": deposit, "reference": deposit.reference}
    yield _("Drawing %(most)s leaves %(left)s, against %(required)s required.") % names
    if (lacking := cover.required_cents(today) - posted + most) > 0:
        due = deadline_label(calls.due_after(Calendar(actor.tso_id), now))
        text = _("The party then lacks %(lacking)s. What is not called yet is called for %(due)s.")
        yield text % {"lacking": euros(lacking), "due": due}


CALLS = Commands(
    "collateral:calls",
    Subject(Call, "call_id"),
    Command(
        "extend",
        _("Extend"),
        calls.extend_call,
        ExtensionForm,
        offered=_is_open,
        consequences=_what_is_not_excused,
        done=_("The call is extended, and the party is told."),
    ),
    Command(
        "cancel",
        _("Cancel the call"),
        calls.cancel_call,
        ReasonForm,
        lead=_("The requirement stays, and next Monday calls again for what is lacking then."),
        offered=_is_open,
        consequences=_what_is_not_excused,
        tone="danger",
        done=_("The call is cancelled, and the party is told."),
    ),
)

DRAWS = Commands(
    "collateral:draws",
    Subject(Draw, "draw_id"),
    Command(
        NEW,
        _("Draw collateral"),
        drawing.draw_collateral,
        DrawForm,
        about=Subject(Invoice, "invoice_id"),
        lead=_("It is recorded as a payment today. Claiming it from the bank is up to you."),
        offered=lambda actor, invoice: drawing.drawable_cents(invoice, clock.today()) > 0,
        consequences=_what_a_draw_does,
        tone="danger",
        done=_("The collateral is drawn, and the party is told."),
    ),
)

RELEASE_REQUESTS = Commands(
    "collateral:release_requests",
    Subject(ReleaseRequest, "request_id"),
    Command(
        NEW,
        _("Ask for release"),
        releasing.ask_for_release,
        RequestForm,
        about=Subject(Deposit, "deposit_id"),
        offered=lambda actor, deposit: releasable_cents(deposit, clock.today()) > 0,
        consequences=excess_of,
        done=_("Your request waits for the TSO."),
    ),
    Command(
        "grant",
        _("Release"),
        releasing.grant_release,
        lead=_("It stops counting today. Paying it back is up to you."),
        offered=_is_asked,
        consequences=lambda actor, request: excess_of(actor, request.deposit),
        tone="primary",
        done=_("The amount is released."),
    ),
    Command(
        "decline",
        _("Decline"),
        releasing.decline_release,
        ReasonForm,
        offered=_is_asked,
        done=_("The request is declined."),
    ),
    Command(
        "withdraw",
        _("Withdraw"),
        releasing.withdraw_request,
        offered=_is_asked,
        done=_("The request is withdrawn."),
    ),
)
