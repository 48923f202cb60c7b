"""Where an application stands, for its applicant, the checklist and the staff's queue."""

from collections.abc import Iterator
from datetime import datetime, timedelta

from django.db.models import Min
from django.utils.translation import gettext as _

from portal.applications.commands import AGREEMENT_TEXTS, APPLICATIONS
from portal.applications.models import CLOSED, AgreementText, Application
from portal.core.access import Actor, Right, Role
from portal.core.clock import day_of
from portal.core.formatting import date_label, deadline_label
from portal.core.models import Notification
from portal.core.notifications import remind
from portal.core.registry import Case, Todo
from portal.parties.models import Agreement, Party
from portal.parties.standing import Question, Step

State = Application.State
_REMINDER_LEAD = timedelta(days=5)


def status_text(application: Application) -> str:
    """Say to the applicant who has to act, and when an answer is due."""
    gaps_due_at, decision_due_at = application.gaps_due_at, application.decision_due_at
    if application.state == State.SUBMITTED and gaps_due_at and decision_due_at:
        text = _(
            "The TSO names anything that is missing by %(gaps)s. If nothing is, it decides by "
            "%(decision)s."
        )
        if application.is_found_complete:
            text = _("The TSO has found the application complete, and decides by %(decision)s.")
        return text % {
            "gaps": deadline_label(gaps_due_at),
            "decision": deadline_label(decision_due_at),
        }
    return {
        State.DRAFT: _("The application is a draft, and has not been sent."),
        State.RETURNED: _("The TSO needs more. It goes on when you send the application again."),
        State.REJECTED: _("The TSO has rejected it. You can correct it and send it again."),
        State.APPROVED: _("The TSO has approved it. The agreement waits for your acceptance."),
        State.ACCEPTED: _("The agreement is accepted."),
        State.WITHDRAWN: _("The application is withdrawn."),
    }[State(application.state)]


def sought_roles(party: Party) -> list[str]:
    return list(party.applications.exclude(state__in=CLOSED).values_list("role", flat=True))


def _agreement_step(question: Question, role: Role, key: str) -> Step:
    party, day = question.party, question.day
    title = question.calendar.entry(day).roles[role].agreement

    def step(state: str, detail: str, action: str = "", url: str = "", name: str = title) -> Step:
        rule, right = question.terms.rule, Right.ADMINISTER
        return Step(
            key=key,
            title=name,
            detail=detail,
            rule=rule,
            state=state,
            action=action,
            url=url,
            right=right,
        )

    agreements = party.agreements.filter(role=role)
    if coming := agreements.during(day).last():
        if coming.holds_on(day):
            return step("done", _("In force %(period)s.") % {"period": coming.period})
        return step("waiting", _("It begins on %(day)s.") % {"day": date_label(coming.first_day)})
    if application := party.applications.filter(role=role).exclude(state__in=CLOSED).first():
        state = "waiting" if application.state == State.SUBMITTED else "yours"
        url = application.get_absolute_url()
        return step(state, status_text(application), _("Open the application"), url)
    detail = _("The TSO has recorded none, and you have not applied.")
    if (ended := agreements.first()) and ended.last_day:
        detail = _("It ended on %(day)s.") % {"day": date_label(ended.last_day)}
    # Who has left, or has an agreement on paper, is not nagged to apply.
    state = "waiting" if role is question.role else "yours"
    return step(state, detail, _("Apply"), APPLICATIONS.url("new"))


def agreement_steps(question: Question) -> Iterator[Step]:
    yield _agreement_step(question, question.role, "agreement")
    if question.terms.needs_balance_agreement:
        yield _agreement_step(question, Role.BRP, "balance_agreement")


def waiting_applications(actor: Actor, now: datetime) -> Iterator[Case]:
    waiting = Application.objects.visible_to(actor).filter(state=State.SUBMITTED)
    for application in waiting.select_related("party").defer("answers", "checks").order_by("pk"):
        title = (
            _("Decide the %(role)s application")
            if application.is_found_complete
            else _("Check the %(role)s application")
        )
        yield Case(
            kind="application",
            title=title % {"role": application.role.upper()},
            party=application.party.name,
            url=application.get_absolute_url(),
            received_at=application.submitted_at or now,
            deadline=application.due_at,
            rule="QUAL-4",
            taken_by=application.taken_by,
        )


def todos(actor: Actor, now: datetime) -> Iterator[Todo]:
    applications = Application.objects.visible_to(actor)
    if actor.is_staff:
        published = AgreementText.objects.visible_to(actor).values("role")
        blocked = applications.filter(state=State.SUBMITTED).exclude(role__in=published)
        if blocked.exists():
            yield Todo(
                kind="agreement_text.missing",
                title=_("Publish the agreement texts"),
                consequence=_("An application cannot be approved until its role has one."),
                action=_("Publish"),
                url=AGREEMENT_TEXTS.url("new"),
                right=Right.ADMINISTER,
            )
        return
    # While an agreement lasts, the checklist does not mention the application that follows it.
    lasting = Agreement.objects.visible_to(actor).during(day_of(now)).values("role")
    for application in applications.filter(role__in=lasting).exclude(
        state__in=(*CLOSED, State.SUBMITTED)
    ):
        yield Todo(
            kind="application.open",
            title=str(application),
            consequence=status_text(application),
            action=_("Open the application"),
            url=application.get_absolute_url(),
            right=Right.ADMINISTER,
        )
    if Role.APPLICANT in actor.roles:
        party = Party.objects.visible_to(actor).get()
        if not party.is_service_provider and not sought_roles(party):
            yield Todo(
                kind="application.missing",
                title=_("Apply as a BSP or BRP"),
                consequence=_("Your company holds no role in the market."),
                action=_("Apply"),
                url=APPLICATIONS.url("new"),
                right=Right.ADMINISTER,
            )


def remind_staff(now: datetime) -> None:
    soon = Application.objects.filter(due_at__lte=now + _REMINDER_LEAD).select_related("party")
    text = _("The %(what)s needs an answer by %(due)s (QUAL-4)")
    remind(
        [
            Notification(
                key=f"application.due:{application.pk}:{due_at.isoformat()}",
                text=text % {"what": application, "due": deadline_label(due_at)},
                tso_id=application.tso_id,
                url=application.get_absolute_url(),
                at=now,
            )
            for application in soon
            if (due_at := application.due_at)
        ]
    )


def next_reminder(after: datetime) -> datetime | None:
    later = Application.objects.filter(due_at__gt=after + _REMINDER_LEAD)
    due_at: datetime | None = later.aggregate(first=Min("due_at"))["first"]
    return due_at - _REMINDER_LEAD if due_at else None
