from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime

from django.utils.translation import gettext_lazy as _

from portal.core import clock
from portal.core.access import Actor
from portal.core.commands.declaring import Command, Commands, Subject, in_state
from portal.core.commands.forms import ReasonForm
from portal.core.formatting import day_label, deadline_label
from portal.invoices.models import InvoiceLine
from portal.objections import correcting, deciding, forms, raising
from portal.objections.disputed import Deadline, Disputed
from portal.objections.models import TOPICS, Objection
from portal.objections.talking import thread_commands
from portal.runs.models import Statement

State = Objection.State


def _when(deadline: Deadline, now: datetime) -> str:
    if deadline.at is None:
        return str(_("until the end of the week in which it is invoiced"))
    text = _("the deadline was %s") if deadline.has_passed(now) else _("until %s")
    return text % deadline_label(deadline.at)


def _deadlines(actor: Actor, record: InvoiceLine | Statement) -> Iterator[str]:
    disputed, now, is_any_late = Disputed.of(record), clock.now(), False
    if disputed.obstacle:
        yield disputed.obstacle
        return
    for topic in disputed.roles:
        days: dict[str, list[str]] = defaultdict(list)
        for deadline in disputed.deadlines(topic):
            days[_when(deadline, now)] += [day_label(deadline.day)] if deadline.day else []
            is_any_late |= deadline.has_passed(now)
        each = [f"\n• {', '.join(own)}: {when}" for when, own in days.items()]
        yield f"{dict(TOPICS)[topic]}: " + ("".join(each) if len(days) > 1 else next(iter(days)))
    if is_any_late:
        yield str(_("You can still object. It is recorded as late, for the TSO to judge (RUN-3)."))


def _lateness(actor: Actor, objection: Objection) -> Iterator[str]:
    if objection.is_late and objection.deadline:
        text = _("It came after the deadline of %s. Whether that bars it is for you to judge.")
        yield text % deadline_label(objection.deadline)


def _what_a_run_does(actor: Actor, objection: Objection) -> Iterator[str]:
    yield from _lateness(actor, objection)
    for day in objection.days.all():
        if correcting.is_outdated(day):
            what = str(_("its inputs have changed, so a run starts at once."))
        elif change := correcting.change_so_far(day):
            text = _(
                "run %(number)d has changed it, with %(change)s. That counts as its correction."
            )
            what = text % {"number": change.run.number, "change": change}
        else:
            what = str(_("nothing has changed yet. It stays your to-do until a run corrects it."))
        yield f"{day_label(day.day)}: {what}"


def _can_be_objected_to(actor: Actor, record: InvoiceLine | Statement) -> bool:
    return not Disputed.of(record).obstacle


_LEAD = _("An objection puts off no payment. What is corrected comes back on a later invoice.")
_RECEIVED = _("The objection is received.")

OBJECTIONS = Commands(
    "objections:objections",
    Subject(Objection, "objection_id"),
    Command(
        "to_line",
        _("Object"),
        raising.object_to_line,
        forms.LineForm,
        about=Subject(InvoiceLine, "line_id"),
        lead=_LEAD,
        offered=_can_be_objected_to,
        consequences=_deadlines,
        done=_RECEIVED,
    ),
    Command(
        "to_statement",
        _("Object"),
        raising.object_to_statement,
        forms.StatementForm,
        about=Subject(Statement, "statement_id"),
        lead=_LEAD,
        offered=_can_be_objected_to,
        consequences=_deadlines,
        takes_query=True,
        done=_RECEIVED,
    ),
    Command(
        "uphold",
        _("Uphold"),
        deciding.uphold_objection,
        forms.UpholdingForm,
        lead=_("Say what remedies it. Wrong VAT is remedied by crediting the invoice."),
        offered=in_state(State.OPEN),
        consequences=_what_a_run_does,
        tone="primary",
        done=_("The objection is upheld, and the party is told."),
    ),
    Command(
        "reject",
        _("Reject"),
        deciding.reject_objection,
        ReasonForm,
        lead=_("The party reads your reason."),
        offered=in_state(State.OPEN),
        consequences=_lateness,
        tone="danger",
        done=_("The objection is rejected, and the party is told."),
    ),
    Command(
        "settle",
        _("Settle again"),
        deciding.settle_again,
        offered=in_state(State.WAITING),
        tone="primary",
        done=_("The corrected days are being settled."),
    ),
    Command(
        "close",
        _("Close"),
        deciding.close_objection,
        ReasonForm,
        lead=_("For days that turn out to need no correction. The party reads your reason."),
        offered=in_state(State.WAITING),
        done=_("The objection is closed."),
    ),
    Command(
        "withdraw",
        _("Withdraw"),
        raising.withdraw_objection,
        lead=_("You can object again, but a deadline that has passed stays passed."),
        offered=in_state(State.OPEN),
        done=_("The objection is withdrawn."),
    ),
    *thread_commands(raising.send_message, deciding.add_note),
)
