"""Calls follow what is lacking: they open, shrink, are met or fall due (COL-3).

A call is for the part of a shortfall that no earlier call asks for, so each part keeps its own
due time. Whoever changes a call holds the TSO's lock.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, datetime, timedelta

from django.utils.translation import gettext as _

from portal.breaches.notices import open_breach
from portal.collateral.cover import Cover
from portal.collateral.models import Call, Requirement, euros
from portal.core import audit
from portal.core.access import STAFF, Actor, Right
from portal.core.clock import day_of, end_of
from portal.core.dated import ONE_DAY
from portal.core.formatting import deadline_label, moment_label
from portal.core.refusals import Conflict, Refused
from portal.markets.calendar import Calendar
from portal.markets.operating import operation
from portal.parties.models import Party
from settlement.periods import to_utc

State = Call.State
CALLED_AHEAD = timedelta(days=7)
"""How long before a guarantee or an override ends the shortfall is called."""
_LONGEST_EXTENSION = timedelta(days=60)


def due_after(calendar: Calendar, now: datetime) -> datetime:
    today = day_of(now)
    return to_utc(calendar.nearest_rulebook(today).collateral.due_instant(today))


def _tell(
    action: str, text: str, call: Call, now: datetime, actor: Actor | None = None, why: str = ""
) -> None:
    summary = text % {
        "party": call.party,
        "role": call.role.upper(),
        "amount": euros(call.amount_cents),
        "open": euros(call.open_cents),
        "due": deadline_label(call.due_at),
        "cause": call.get_cause_display(),
    }
    audit.announce(
        f"call.{action}",
        audit.with_reason(summary, why),
        actor=actor or Actor.system(call.tso_id),
        subject=call,
        at=now,
        party_id=call.party_id,
        to=[call.party_id, None] if action == "unmet" else [call.party_id],
    )


def _left_of_calls(cover: Cover, today: date) -> list[tuple[Call, int]]:
    """Share what is lacking among the calls. What comes in goes to the one that is due first."""

    def order(call: Call) -> tuple[date, bool, float]:
        return max(today, call.short_from), call.state != State.CANCELLED, -call.due_at.timestamp()

    found, taken = [], 0
    for call in sorted((call for call in cover.calls if call.open_cents), key=order):
        lacking = cover.lacking_cents(max(today, call.short_from))
        left = max(0, min(call.open_cents, lacking - taken))
        found.append((call, left))
        taken += left
    return found


def _uncalled_cents(cover: Cover, day: date) -> int:
    called = sum(call.open_cents for call in cover.calls if call.short_from <= day)
    return max(0, cover.lacking_cents(day) - called) if cover.is_bound(day) else 0


def _uncalled_ending(cover: Cover, today: date) -> tuple[date, str] | None:
    """Return the first day that an ending leaves short. It looks back too, for an outage."""
    overrides = (r for r in cover.requirements if r.kind == Requirement.Kind.OVERRIDE)
    endings = {r.last_day: Call.Cause.OVERRIDE for r in overrides if r.last_day}
    endings |= {d.last_day: Call.Cause.EXPIRY for d in cover.deposits if d.last_day and d.first_day}
    for last_day, cause in sorted(endings.items()):
        if abs(last_day - today) < CALLED_AHEAD:
            is_cause = cover.lacking_cents(last_day + ONE_DAY) > cover.lacking_cents(last_day)
            if is_cause and _uncalled_cents(cover, day := max(today, last_day + ONE_DAY)):
                return day, cause
    return None


def needs_review(cover: Cover, now: datetime) -> bool:
    return (
        any(left < call.open_cents for call, left in _left_of_calls(cover, day_of(now)))
        or any(call.due_at <= now for call in cover.open_calls)
        or _uncalled_ending(cover, day_of(now)) is not None
    )


def _shrink(call: Call, left_cents: int, now: datetime) -> None:
    call.open_cents = left_cents
    if not left_cents:
        call.grace_ended_on = call.grace_ended_on or day_of(now)
        if call.state != State.CANCELLED:
            call.state = State.MET if call.state == State.OPEN else State.LATE
            _tell("met", _("%(party)s no longer lacks the %(amount)s that were called"), call, now)
    call.save()


def _fall_due(call: Call, now: datetime) -> None:
    text = _("%(party)s did not post %(open)s of collateral as %(role)s by %(due)s (COL-3).")
    about = {"party": call.party, "open": euros(call.open_cents), "role": call.role.upper()}
    breach = open_breach(
        actor=Actor.system(call.tso_id),
        party_id=call.party_id,
        role=call.role,
        ground="collateral",
        text=text % (about | {"due": moment_label(call.due_at)}),
        url=call.get_absolute_url(),
        key=f"call:{call.pk}",
        now=now,
    )
    call.state, call.grace_ended_on = State.UNMET, day_of(now)
    call.breach_url = breach.get_absolute_url()
    call.save()
    _tell("unmet", text, call, now)


def _follow(cover: Cover, now: datetime) -> None:
    for call, left_cents in _left_of_calls(cover, day_of(now)):
        if left_cents < call.open_cents:
            _shrink(call, left_cents, now)
        if call.state == State.OPEN and call.due_at <= now:
            _fall_due(call, now)


def _open(
    party: Party, role: str, cause: str, cents: int, grace_cents: int, day: date, now: datetime
) -> None:
    call = Call.objects.create(
        tso_id=party.tso_id,
        party=party,
        role=role,
        cause=cause,
        amount_cents=cents,
        open_cents=cents,
        grace_cents=grace_cents,
        short_from=day,
        due_at=max(due_after(Calendar(party.tso_id), now), end_of(day - ONE_DAY)),
        created_at=now,
    )
    text = _("%(party)s has to post %(amount)s more as %(role)s by %(due)s. %(cause)s.")
    _tell("opened", text, call, now)


def review(party: Party, role: str, now: datetime) -> None:
    """Bring a party's calls up to date with the clock."""
    _follow(cover := Cover.of(party.pk, role), now)
    while ending := _uncalled_ending(cover, day_of(now)):
        day, cause = ending
        # An ending was known ahead, so nothing excuses the days after it.
        _open(party, role, cause, _uncalled_cents(cover, day), 0, day, now)
        cover = Cover.of(party.pk, role)


@contextmanager
def reviewing(party: Party, role: str, now: datetime, cause: str = "") -> Iterator[None]:
    """Surround a change of what is required or posted. With a cause, what it leaves is called."""
    if not cause and not Call.objects.filter(party=party, role=role, open_cents__gt=0).exists():
        yield
        return
    today = day_of(now)
    # What fell due before the change did so even if no tick has come since.
    _follow(before := Cover.of(party.pk, role), now)
    barring_cents = before.barring_cents(today)
    yield
    _follow(cover := Cover.of(party.pk, role), now)
    if cause and (cents := _uncalled_cents(cover, today)):
        added = cover.lacking_cents(today) - cover.excused_cents(today) - barring_cents
        _open(party, role, cause, cents, max(0, min(cents, added)), today, now)


def end_waivers(party: Party, role: str, today: date) -> None:
    waived = Call.objects.filter(party=party, role=role, state=State.CANCELLED, open_cents__gt=0)
    waived.update(open_cents=0, grace_ended_on=today)


def _still_open(actor: Actor, call_id: int, now: datetime) -> Call:
    call = Call.objects.visible_to(actor).get(pk=call_id)
    if call.state != State.OPEN or call.due_at <= now:
        raise Conflict(_("Only an open call can be changed, and only before it is due."))
    return call


@operation(STAFF, Right.FINANCE)
def extend_call(
    *, actor: Actor, call_id: int, due_at: datetime, reason: str, now: datetime
) -> Call:
    call = _still_open(actor, call_id, now)
    latest = call.due_at + _LONGEST_EXTENSION
    if not call.due_at < due_at <= latest:
        message = _("Give a time after %(due)s, and no later than %(latest)s.")
        limits = {"due": moment_label(call.due_at), "latest": moment_label(latest)}
        raise Refused("COL-3", message % limits, field="due_at")
    call.due_at, call.reason = due_at, reason
    call.save()
    text = _("%(party)s now has until %(due)s to post %(open)s")
    _tell("extended", text, call, now, actor, reason)
    return call


@operation(STAFF, Right.FINANCE)
def cancel_call(*, actor: Actor, call_id: int, reason: str, now: datetime) -> Call:
    """The requirement stays, so the next Monday calls again for what is lacking then."""
    call = _still_open(actor, call_id, now)
    call.state, call.reason = State.CANCELLED, reason
    call.save()
    text = _("The call on %(party)s for %(amount)s is cancelled")
    _tell("cancelled", text, call, now, actor, reason)
    return call
