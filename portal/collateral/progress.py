"""Collateral in the checklist, the to-dos, the staff's queue and the reminders."""

from collections.abc import Iterator
from datetime import date, datetime
from functools import partial

from django.db.models import Exists, OuterRef
from django.urls import reverse
from django.utils.translation import gettext as _

from portal.collateral.commands import DEPOSITS, REQUIREMENTS
from portal.collateral.cover import Cover, remaining_cents
from portal.collateral.models import Call, Deposit, ReleaseRequest, Requirement, euros
from portal.collateral.queries import Position, positions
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


def _earliest_start(question: Question, cover: Cover, day: date) -> date:
    """Return when collateral that is posted in full on `day` lets the party start (QUAL-5)."""
    lead = question.terms.collateral_lead
    if not lead or not cover.is_bound(day):
        return day
    after_lead = partial(question.calendar.days_after, parameter=lead)
    return max(day, cover.earliest_start(day, after_lead) or day)


def _sum_to_post(question: Question, cover: Cover, day: date) -> tuple[str, str]:
    """Return the step's state and detail. `day` is a later one if the first sum is set for it."""
    names = {
        "required": euros(cover.required_cents(day)),
        "posted": euros(cover.posted_cents(day)),
        "lacking": euros(cover.lacking_cents(day)),
    }
    if cover.barring_cents(day) > cover.waiting_cents(day):
        return "yours", _("%(required)s is required, of which %(lacking)s is lacking.") % names
    if cover.barring_cents(day):
        return "waiting", _("%(required)s is required. Your deposit waits for the TSO.") % names
    if (start := _earliest_start(question, cover, day)) > question.day:
        detail = _("It is posted, and has to be there some weeks ahead. You can start on %(day)s.")
        if start == day:
            detail = _("It is posted. You can start on %(day)s.")
        return "waiting", detail % {"day": date_label(start)}
    if cover.lacking_cents(day):
        detail = _("%(posted)s is posted against %(required)s required. The rest is not due yet.")
        return "done", detail % names
    return "done", _("%(posted)s is posted against %(required)s required.") % names


def steps(question: Question) -> Iterator[Step]:
    terms = question.terms
    if terms.collateral is Collateral.NONE:
        return
    cover = Cover.of(question.party.pk, question.role)
    day = cover.first_required_day(question.day)
    if terms.collateral is Collateral.ON_DEMAND and day != question.day:
        return
    if day:
        state, detail = _sum_to_post(question, cover, day)
    elif question.role in question.party.roles:
        state, detail = "waiting", _("The TSO has yet to set the sum.")
    else:
        state, detail = "waiting", _("The TSO sets the sum once you have accepted the agreement.")
    yield Step(
        key="collateral",
        title=_("Collateral"),
        detail=detail,
        rule=terms.rule,
        state=state,
        action=_("Register a deposit") if state == "yours" else "",
        url=DEPOSITS.url("new") if state == "yours" else "",
        right=Right.FINANCE,
    )


def _is_asked_by_checklist(position: Position) -> bool:
    day: date | None = position.day
    terms = Calendar(position.party.tso_id).entry(position.day).roles[position.role]
    if terms.collateral is Collateral.REQUIRED:
        day = position.cover.first_required_day(position.day)
    return bool(day and position.cover.unpromised_cents(day))


def coming_shortfalls(actor: Actor, now: datetime) -> Iterator[Todo]:
    for position in positions(actor, day_of(now)) if not actor.is_staff else ():
        cover, horizon = position.cover, position.day + NOTICE + ONE_DAY
        soon = (day for day in cover.turning_days(position.day) if day <= horizon)
        short = next((d for d in soon if cover.is_bound(d) and cover.unpromised_cents(d)), None)
        if short and not cover.open_calls and not _is_asked_by_checklist(position):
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


def calls_to_meet(actor: Actor, now: datetime) -> Iterator[Todo]:
    """One that has fallen due is asked for by the checklist."""
    calls = Call.objects.visible_to(actor).filter(state=Call.State.OPEN)
    for call in calls if not actor.is_staff else ():
        text = _(
            "It counts once the TSO has confirmed it. If that is not in time, you may no longer "
            "act as %(role)s and a breach is opened (COL-3)."
        )
        yield Todo(
            kind="collateral.call",
            title=_("Post %(amount)s more collateral") % {"amount": euros(call.open_cents)},
            consequence=text % {"role": call.role.upper()},
            action=_("See the call"),
            url=call.get_absolute_url(),
            deadline=call.due_at,
            right=Right.FINANCE,
        )


def cases(actor: Actor, now: datetime) -> Iterator[Case]:
    terms = Calendar(actor.tso_id).entry(day_of(now)).roles
    roles = [role for role in terms if terms[role].collateral is Collateral.REQUIRED]
    in_role = Requirement.objects.filter(is_after_leaving=False)
    is_set = Exists(in_role.filter(party=OuterRef("party"), role=OuterRef("role")))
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
    calls = Call.objects.visible_to(actor).filter(state=Call.State.OPEN).order_by("-due_at")
    soonest_due = {(call.party_id, call.role): call.due_at for call in calls}
    for deposit in waiting.select_related("party"):
        due_at = soonest_due.get((deposit.party_id, deposit.role))
        yield Case(
            kind="collateral",
            title=_("Confirm: %(deposit)s") % {"deposit": deposit},
            party=deposit.party.name,
            url=deposit.get_absolute_url(),
            received_at=deposit.created_at,
            deadline=due_at,
            rule="COL-3" if due_at else "",
        )
    asked = ReleaseRequest.objects.visible_to(actor).filter(state=ReleaseRequest.State.ASKED)
    for request in asked.select_related("party"):
        yield Case(
            kind="collateral",
            title=str(request),
            party=request.party.name,
            url=request.get_absolute_url(),
            received_at=request.created_at,
        )
    yield from _held_after_leaving(actor, day_of(now))


def _held_after_leaving(actor: Actor, today: date) -> Iterator[Case]:
    for position in positions(actor, today):
        ends = [agreement.last_day for agreement in position.cover.agreements if agreement.last_day]
        if ends and position.posted_cents and not position.cover.is_bound(today):
            text = _("Release %(amount)s, once the %(role)s that has left owes nothing")
            url = f"{reverse('collateral:deposits')}?party_id={position.party_id}"
            yield Case(
                kind="collateral",
                title=text
                % {"amount": euros(position.posted_cents), "role": position.role.upper()},
                party=position.party.name,
                url=REQUIREMENTS.url("new", position.party) if position.required_cents else url,
                received_at=end_of(max(ends)),
            )


def _is_renewed(guarantee: Deposit, next_day: date) -> bool:
    cover = Cover.of(guarantee.party_id, guarantee.role)
    newer = (deposit for deposit in cover.deposits if deposit.pk > guarantee.pk)
    return not cover.lacking_cents(next_day) and any(remaining_cents(d, next_day) for d in newer)


def expiring_guarantees(first_day: date, last_day: date) -> Iterator[Ending]:
    confirmed = Deposit.objects.filter(state=Deposit.State.CONFIRMED).select_related("party")
    for deposit in confirmed.filter(last_day__range=(first_day, last_day)):
        assert deposit.last_day is not None
        if _is_renewed(deposit, deposit.last_day + ONE_DAY):
            continue
        what = f"{deposit}, {deposit.party}"
        yield Ending(
            deposit, what, deposit.last_day, (deposit.party_id,), reverse("collateral:overview")
        )


def what_stays(agreement: Agreement) -> Iterator[str]:
    if posted := Cover.of(agreement.party_id, agreement.role).posted_cents(today()):
        text = _("The collateral of %(amount)s stays until the TSO lowers the requirement.")
        yield text % {"amount": euros(posted)}
