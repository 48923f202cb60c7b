"""What staff do: uphold or reject, and see the correction through (RUN-3)."""

from collections.abc import Collection
from contextlib import suppress
from datetime import date, datetime

from django.utils.translation import gettext as _

from portal.core import audit
from portal.core.access import STAFF, Actor, Right
from portal.core.clock import day_of
from portal.core.formatting import date_label
from portal.core.refusals import Refused
from portal.invoices.extras import add_extra
from portal.markets.calendar import Calendar
from portal.markets.operating import operation
from portal.objections import correcting, talking
from portal.objections.models import ObjectedDay, Objection
from portal.objections.raising import in_state, tell
from portal.runs.operations import start_run

State, Remedy = Objection.State, Objection.Remedy
_by_staff = operation(STAFF, Right.FINANCE)


def credit_currency(objection: Objection, today: date) -> str:
    if objection.line:
        return objection.line.invoice.currency
    return Calendar(objection.tso_id).nearest_rulebook(today).currency


def _decide(
    objection: Objection, state: str, text: str, reason: str, actor: Actor, now: datetime
) -> None:
    if not reason.strip():
        raise Refused("RUN-3", _("Give the party a reason."), field="reason")
    objection.state, objection.reason, objection.decided_at = state, reason, now
    objection.save()
    action = "rejected" if state == State.REJECTED else "upheld"
    tell(action, audit.with_reason(text % objection, reason), objection, actor, now)


def _days_to_correct(objection: Objection, days: Collection[date]) -> list[ObjectedDay]:
    own = {one.day: one for one in objection.days.all()}
    if not own:
        raise Refused(
            "RUN-3", _("The line comes from no run. Choose another remedy."), field="remedy"
        )
    if foreign := set(days) - own.keys():
        message = _("The objection is not about %(day)s.") % {"day": date_label(min(foreign))}
        raise Refused("RUN-3", message, field="days")
    return [one for day, one in own.items() if day in days or not days]


def _credit(
    objection: Objection, cents: int | None, reason: str, actor: Actor, now: datetime
) -> None:
    if not cents or cents < 0:
        raise Refused("RUN-3", _("Give an amount above zero."), field="amount")
    objection.extra = add_extra(
        actor=actor,
        party_id=objection.party_id,
        role=objection.role,
        text=f"{objection}: {objection.about}",
        amount_cents=cents,
        currency=credit_currency(objection, day_of(now)),
        reason=reason,
        url=objection.get_absolute_url(),
        now=now,
    )


@_by_staff
def uphold_objection(
    *,
    actor: Actor,
    objection_id: int,
    remedy: str = Remedy.RUN,
    days: Collection[date] = (),
    needs_further_run: bool = False,
    amount_cents: int | None = None,
    reason: str,
    now: datetime,
) -> Objection:
    """Without `days` all are corrected. With `needs_further_run`, no run so far has done that."""
    objection = in_state(State.OPEN, actor, objection_id)
    objection.remedy = Remedy(remedy)
    awaited = _days_to_correct(objection, days) if remedy == Remedy.RUN else []
    if remedy == Remedy.CREDIT:
        _credit(objection, amount_cents, reason, actor, now)
    elif amount_cents:
        raise Refused("RUN-3", _("Only a credit takes an amount. Leave it empty."), field="amount")
    text = _("%s is upheld, although it was late") if objection.is_late else _("%s is upheld")
    _decide(objection, State.WAITING if awaited else State.UPHELD, text, reason, actor, now)
    for day in awaited:
        day.is_awaited = True
        if needs_further_run:
            day.from_run = correcting.latest_run(day)
        day.save()
    for day in awaited:
        if correcting.is_outdated(day):
            with suppress(Refused):  # The decision stands, and a day with a gap goes on waiting.
                start_run(actor=actor, day=day.day, now=now)
        elif change := correcting.change_so_far(day):
            correcting.record_change(day, change, actor, now)
    return objection


@_by_staff
def reject_objection(*, actor: Actor, objection_id: int, reason: str, now: datetime) -> Objection:
    objection = in_state(State.OPEN, actor, objection_id)
    _decide(objection, State.REJECTED, _("%s is rejected"), reason, actor, now)
    return objection


@_by_staff
def settle_again(*, actor: Actor, objection_id: int, now: datetime) -> Objection:
    """Start the run of each awaited day whose inputs have been corrected."""
    objection = in_state(State.WAITING, actor, objection_id)
    awaited = objection.days.filter(is_awaited=True)
    if not (outdated := [day for day in awaited if correcting.is_outdated(day)]):
        message = _("No input has changed, so a run would change nothing. Correct the input first.")
        raise Refused("RUN-2", message)
    for day in outdated:
        start_run(actor=actor, day=day.day, now=now)
    return objection


@_by_staff
def close_objection(*, actor: Actor, objection_id: int, reason: str, now: datetime) -> Objection:
    """Stop waiting for the days that turn out to need no correction."""
    objection = in_state(State.WAITING, actor, objection_id)
    objection.days.update(is_awaited=False)
    objection.state = State.UPHELD
    objection.save()
    summary = _("%s is closed without a further correction") % objection
    tell("closed", audit.with_reason(summary, reason), objection, actor, now)
    return objection


@_by_staff
def add_note(*, actor: Actor, objection_id: int, text: str, now: datetime) -> Objection:
    objection = Objection.objects.visible_to(actor).get(pk=objection_id)
    talking.note(text, objection, actor, now)
    return objection
