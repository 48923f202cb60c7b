"""Collateral in the checklist, the to-dos, the staff's queue and the reminders."""

from collections.abc import Iterator
from datetime import date, datetime

from django.db.models import Exists, OuterRef
from django.urls import reverse
from django.utils.translation import gettext as _

from portal.collateral.commands import DEPOSITS, REQUIREMENTS
from portal.collateral.cover import Cover
from portal.collateral.models import Deposit, Requirement, euros
from portal.collateral.queries import positions
from portal.core.access import Actor, Right
from portal.core.clock import day_of, end_of, today
from portal.core.dated import ONE_DAY
from portal.core.formatting import date_label
from portal.core.registry import Case, Todo
from portal.core.reminders import NOTICE, Ending
from portal.markets.calendar import Calendar
from portal.parties.models import Agreement
from portal.parties.standing import Question, Step
from settlement.entry.terms import Collateral


def _earliest_start(question: Question, cover: Cover) -> date | None:
    """QUAL-5. A party that comes back waits again, from when it last left."""
    left = question.party.agreements.filter(role=question.role, last_day__lt=question.day).first()
    met = cover.first_met(left.last_day + ONE_DAY if left and left.last_day else date.min)
    if met is None or not question.terms.collateral_lead:
        return None
    return question.calendar.days_after(met, question.terms.collateral_lead)


def steps(question: Question) -> Iterator[Step]:
    terms, day = question.terms, question.day
    if terms.collateral is Collateral.NONE:
        return
    cover = Cover.of(question.party.pk, question.role)
    names = {
        "required": euros(cover.required_cents(day)),
        "posted": euros(cover.posted_cents(day)),
        "lacking": euros(cover.lacking_cents(day)),
    }
    state, action, url = "waiting", "", ""
    if cover.requirement(day) is None:
        if terms.collateral is Collateral.ON_DEMAND:
            return
        detail = _("The TSO sets the sum once you have accepted the agreement.")
        if question.role in question.party.roles:
            detail = _("The TSO has yet to set the sum.")
    elif cover.lacking_cents(day) > cover.waiting_cents:
        state, action, url = "yours", _("Register a deposit"), DEPOSITS.url("new")
        detail = _("%(required)s is required, of which %(lacking)s is lacking.") % names
    elif cover.lacking_cents(day):
        detail = _("%(required)s is required. Your deposit waits for the TSO.") % names
    elif (start := _earliest_start(question, cover)) and start > day:
        detail = _("It is posted, and has to be there some weeks ahead. You can start on %(day)s.")
        detail %= {"day": date_label(start)}
    else:
        state, detail = "done", _("%(posted)s is posted against %(required)s required.") % names
    yield Step(
        key="collateral",
        title=_("Collateral"),
        detail=detail,
        rule=terms.rule,
        state=state,
        action=action,
        url=url,
        right=Right.FINANCE,
    )


def coming_shortfalls(actor: Actor, now: datetime) -> Iterator[Todo]:
    for position in positions(actor, day_of(now)) if not actor.is_staff else ():
        cover, horizon = position.cover, position.day + NOTICE + ONE_DAY
        soon = (day for day in cover.turning_days(position.day) if day <= horizon)
        short = next((d for d in soon if cover.lacking_cents(d) > cover.waiting_cents), None)
        if short and not position.lacking_cents:
            text = _("From %(day)s you lack %(amount)s, and may no longer act as %(role)s (COL-3).")
            yield Todo(
                kind="collateral.ending",
                title=_("Renew or add to your collateral"),
                consequence=text
                % {
                    "day": date_label(short),
                    "amount": euros(cover.lacking_cents(short)),
                    "role": position.role.upper(),
                },
                action=_("Register a deposit"),
                url=DEPOSITS.url("new"),
                deadline=end_of(short - ONE_DAY),
                right=Right.FINANCE,
            )


def cases(actor: Actor, now: datetime) -> Iterator[Case]:
    terms = Calendar(actor.tso_id).entry(day_of(now)).roles
    roles = [role for role in terms if terms[role].collateral is Collateral.REQUIRED]
    is_set = Exists(Requirement.objects.filter(party=OuterRef("party"), role=OuterRef("role")))
    agreements = Agreement.objects.visible_to(actor).during(day_of(now)).select_related("party")
    for agreement in agreements.filter(~is_set, role__in=roles):
        yield Case(
            kind="collateral",
            title=_("Set the first %(role)s requirement") % {"role": agreement.role.upper()},
            party=agreement.party.name,
            url=REQUIREMENTS.url("new", agreement.party),
            received_at=agreement.accepted_at,
        )
    waiting = Deposit.objects.visible_to(actor).filter(state=Deposit.State.SUBMITTED)
    for deposit in waiting.select_related("party"):
        yield Case(
            kind="collateral",
            title=_("Confirm: %(deposit)s") % {"deposit": deposit},
            party=deposit.party.name,
            url=deposit.get_absolute_url(),
            received_at=deposit.created_at,
        )


def expiring_guarantees(first_day: date, last_day: date) -> Iterator[Ending]:
    confirmed = Deposit.objects.filter(state=Deposit.State.CONFIRMED).select_related("party")
    for deposit in confirmed.filter(last_day__range=(first_day, last_day)):
        assert deposit.last_day is not None
        what = f"{deposit}, {deposit.party}"
        yield Ending(
            deposit, what, deposit.last_day, (deposit.party_id,), reverse("collateral:overview")
        )


def what_stays(agreement: Agreement) -> Iterator[str]:
    if posted := Cover.of(agreement.party_id, agreement.role).posted_cents(today()):
        text = _("The collateral of %(amount)s stays until the TSO lowers the requirement.")
        yield text % {"amount": euros(posted)}
