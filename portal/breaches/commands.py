from collections.abc import Callable, Iterator

from django.utils.translation import gettext_lazy as _

from portal.breaches import deciding, forms, notices, sanctions
from portal.breaches.models import MEASURES, Breach, Sanction
from portal.breaches.suspensions import suspension_effects
from portal.core import clock
from portal.core.access import Actor
from portal.core.commands.declaring import NEW, Command, Commands, Subject, in_state
from portal.core.commands.forms import ReasonForm
from portal.core.formatting import deadline_label, money
from portal.markets.calendar import Calendar
from portal.objections.talking import thread_commands
from portal.parties.commands import AGREEMENTS, PARTY
from portal.parties.models import Party
from settlement.disputes.sanctions import ON_RECORD, Finding, Measure

_is_undecided = in_state(Breach.State.NOTIFIED, Breach.State.ANSWERED)


def _on_record(actor: Actor, party: Party) -> Iterator[str]:
    for breach in Breach.objects.filter(party=party)[:5]:
        yield f"{breach}. {breach.get_finding_display() or breach.get_state_display()}."


def what_can_follow(breach: Breach, calendar: Calendar | None = None) -> str:
    terms, labels = notices.terms_of(breach, calendar), dict(MEASURES)
    measures = [
        str(labels[measure]).lower()
        for measure in terms.measures[breach.role]
        if measure is not Measure.FINE or breach.ground not in terms.unfined_grounds
    ]
    text = _("A material breach can bring: %(measures)s (SAN-1).")
    if Finding.REPEATED in terms.sanctioned:
        text = _("A material or repeated breach can bring: %(measures)s (SAN-1).")
    return text % {"measures": ", ".join(measures)}


def _before_deciding(actor: Actor, breach: Breach) -> Iterator[str]:
    if not breach.is_heard(clock.now()):
        text = _("The party has until %(time)s, and nothing is found against it before that.")
        if notices.terms_of(breach).acts_at_once:
            text = _("The party has until %(time)s. Only what allows a sanction is found sooner.")
        yield text % {"time": deadline_label(breach.answer_by)}
    count = breach.earlier().filter(role=breach.role, finding__in=ON_RECORD).count()
    yield _("Earlier breaches on record in this role: %(count)d.") % {"count": count}
    yield what_can_follow(breach)


def _allows(measure: Measure) -> Callable[[Actor, Breach], bool]:
    def offered(actor: Actor, breach: Breach) -> bool:
        if sanctions.why_not(breach, measure):
            return False
        return measure is Measure.SUSPENSION or not sanctions.standing(
            breach, measure, clock.today()
        )

    return offered


def _cap(actor: Actor, breach: Breach) -> Iterator[str]:
    if currency := notices.terms_of(breach).fine_currency:
        about = {"most": money(sanctions.largest_fine_cents(breach)), "currency": currency}
        yield _("A fine is at most %(most)s %(currency)s (SAN-1).") % about


def _what_ends(actor: Actor, breach: Breach) -> Iterator[str]:
    if agreement := sanctions.agreement_of(breach, clock.today()):
        yield from AGREEMENTS["leave"].consequences(actor, agreement)


BREACHES = Commands(
    "breaches:breaches",
    Subject(Breach, "breach_id"),
    Command(
        NEW,
        _("Notify a breach"),
        notices.open_breach,
        forms.NoticeForm,
        about=PARTY,
        lead=_("The party is told at once, and is heard before anything follows."),
        consequences=_on_record,
        done=_("The party is notified."),
    ),
    Command(
        "answer",
        _("Answer"),
        notices.answer_breach,
        forms.AnswerForm,
        lead=_("Once you have answered, the TSO may decide."),
        offered=_is_undecided,
        tone="primary",
        done=_("The answer is sent."),
    ),
    Command(
        "force_majeure",
        _("Report force majeure"),
        notices.report_force_majeure,
        forms.ForceMajeureForm,
        lead=_("Report it without delay. You can still answer until the deadline."),
        offered=lambda actor, b: _is_undecided(actor, b) and not b.force_majeure_began_on,
        done=_("Force majeure is reported."),
    ),
    Command(
        "decide",
        _("Decide"),
        deciding.decide_breach,
        forms.DecisionForm,
        lead=_("The finding is final. Any sanction is imposed after it, on the breach's page."),
        offered=_is_undecided,
        consequences=_before_deciding,
        tone="primary",
        done=_("The breach is decided, and the party is told."),
    ),
    Command(
        "extend",
        _("Give more time"),
        notices.extend_deadline,
        forms.ExtensionForm,
        offered=_is_undecided,
        done=_("The deadline is put off."),
    ),
    Command(
        "suspend",
        _("Suspend"),
        sanctions.suspend,
        forms.SuspensionForm,
        lead=_("Of what is listed, it touches what lies in the market and the days that you give."),
        offered=_allows(Measure.SUSPENSION),
        consequences=lambda actor, breach: suspension_effects(breach),
        tone="danger",
        done=_("The party is suspended, and told what that touches."),
    ),
    Command(
        "fine",
        _("Fine"),
        sanctions.fine,
        forms.FineForm,
        lead=_("It is converted at your rate, and goes on the party's next invoice."),
        offered=_allows(Measure.FINE),
        consequences=_cap,
        tone="danger",
        done=_("The fine goes on the next invoice."),
    ),
    Command(
        "reclaim",
        _("Reclaim payment"),
        sanctions.reclaim,
        forms.ReclaimForm,
        lead=_("It goes on the party's next invoice."),
        offered=_allows(Measure.RECLAIM),
        tone="danger",
        done=_("The amount goes on the next invoice."),
    ),
    Command(
        "end_agreement",
        _("End the agreement"),
        sanctions.end_agreement,
        forms.EndingForm,
        offered=_allows(Measure.TERMINATION),
        consequences=_what_ends,
        tone="danger",
        done=_("The agreement ends. That can be lifted until its last day."),
    ),
    *thread_commands(notices.send_message, notices.add_note),
)

SANCTIONS = Commands(
    "breaches:sanctions",
    Subject(Sanction, "sanction_id"),
    Command(
        "lift",
        _("Lift"),
        sanctions.lift_sanction,
        ReasonForm,
        lead=_("A suspension ends at once. An amount is taken back, unless it has been invoiced."),
        offered=lambda actor, sanction: sanctions.can_be_lifted(sanction, sanction.today),
        done=_("The sanction is lifted."),
    ),
)
