"""Monday's requirements (COL-3)."""

from datetime import datetime

from django.utils.translation import gettext as _

from portal.collateral import calls
from portal.collateral.inputs import Inputs, Working
from portal.collateral.models import Call, Requirement, Watch
from portal.collateral.operations import least_cents
from portal.collateral.queries import Position, positions
from portal.core import audit
from portal.core.access import STAFF, Actor, Right
from portal.core.clock import day_of
from portal.core.dated import ONE_DAY
from portal.markets.calendar import Calendar
from portal.markets.operating import operation
from settlement.periods import to_utc
from settlement.working_days import monday_of

_WEEK = 7 * ONE_DAY


def publishing_times(calendar: Calendar, now: datetime) -> tuple[datetime, datetime]:
    """Return the latest one that has come, and the next."""
    monday = monday_of(day_of(now))
    terms = calendar.nearest_rulebook(monday).collateral
    before, this, after = (to_utc(terms.publishing_instant(monday + n * _WEEK)) for n in (-1, 0, 1))
    return (this, after) if this <= now else (before, this)


def _store(
    position: Position, cents: int, working: Working, calendar: Calendar, now: datetime
) -> Requirement:
    own = {"party": position.party, "role": position.role, "kind": Requirement.Kind.WEEKLY}
    Requirement.objects.filter(**own, last_day=None).update(last_day=position.day - ONE_DAY)
    requirement = Requirement.objects.create(
        tso_id=calendar.tso_id,
        amount_cents=cents,
        first_day=position.day,
        week=day_of(publishing_times(calendar, now)[0]),
        due_at=calls.due_after(calendar, now),
        is_pending=True,
        working=working,
        created_at=now,
        **own,
    )
    text = _("This week's collateral requirement of %(party)s as %(role)s is %(amount)s")
    if (held := position.cover.requirement(position.day)) and held.overrides_on(position.day):
        text = _(
            "This week's figure for %(party)s as %(role)s is %(amount)s, "
            "but the override of %(held)s holds"
        )
    names = {"party": position.party, "role": position.role.upper(), "held": held}
    audit.announce(
        "collateral.published",
        text % (names | {"amount": requirement}),
        actor=Actor.system(calendar.tso_id),
        subject=requirement,
        at=now,
        party_id=position.party_id,
        to=[position.party_id],
    )
    return requirement


@operation(STAFF, Right.FINANCE)
def publish_requirements(*, actor: Actor, now: datetime) -> list[Requirement]:
    """Publish for the latest Monday, once. Done late, it holds from today and is due later."""
    calendar, today = Calendar(actor.tso_id), day_of(now)
    monday = day_of(publishing_times(calendar, now)[0])
    watch = Watch.objects.get_or_create(tso_id=actor.tso_id)[0]
    if watch.published_week and watch.published_week >= monday:
        return []
    watch.published_week = monday
    watch.save(update_fields=["published_week"])

    rulebook, inputs, published = calendar.nearest_rulebook(today), Inputs(calendar, today), []
    for position in positions(actor, today):
        party, role, cover = position.party, position.role, position.cover
        # A company that is still on its way in has its checklist, and is in breach of nothing.
        has_begun = inputs.invoiced[party.pk, role] or cover.calls
        if not has_begun or not cover.is_bound(today):
            continue
        with calls.reviewing(party, role, now, Call.Cause.WEEKLY):
            calls.end_waivers(party, role, today)
            floor_cents = least_cents(rulebook.entry.roles[role], calendar, today)
            method = rulebook.collateral.methods.get(role)
            if method and (found := inputs.compute(method, party.pk, role, floor_cents)):
                published.append(_store(position, *found, calendar, now))
    return published
