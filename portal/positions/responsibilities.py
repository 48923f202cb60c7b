"""POS-1: which BRP is responsible for a retailer in a grid area, and on which days."""

from collections.abc import Collection, Iterable, Iterator
from datetime import date, datetime

from django.db.models import Q
from django.utils.translation import gettext as _

from portal.core import audit
from portal.core.access import STAFF, STAFF_AND_BRPS, Actor, Right, Role
from portal.core.clock import day_of
from portal.core.dated import ONE_DAY, check_period
from portal.core.formatting import date_label, period_label
from portal.core.refusals import Conflict, Refused
from portal.markets.days import mark_changed
from portal.markets.models import GridArea, MarketDay
from portal.markets.operating import operation
from portal.parties.agreements import active_parties
from portal.parties.models import Agreement, Party
from portal.positions.models import METERED, DeliveredSeries, Responsibility, Supply
from settlement.reading.labels import likeness

RULE = "POS-1"
_Period = tuple[date, date | None]
_keeps_retailers = operation(STAFF_AND_BRPS, Right.RESOURCES)


def _brp(actor: Actor, party_id: int | None, day: date, field: str) -> Party:
    brps = active_parties(actor.tso_id, Role.BRP, day)
    if brp := brps.filter(pk=(party_id if actor.is_staff else actor.party_id) or 0).first():
        return brp
    message = _("Only a company that is a BRP on %(day)s can be responsible from then.")
    raise Refused(RULE, message % {"day": date_label(day)}, field=field)


def _check_reach(actor: Actor, first_changed: date, reason: str, now: datetime, field: str) -> None:
    """Days that are over may be settled, so only staff change them, and say why."""
    if first_changed >= (today := day_of(now)):
        return
    if not actor.is_staff:
        message = _("Days before %(today)s cannot be changed here. Ask the TSO to correct them.")
        raise Refused(RULE, message % {"today": date_label(today)}, field=field)
    if not reason.strip():
        raise Refused(RULE, _("This changes days that are over. Say why."), field="reason")


def _check_free(actor: Actor, held: Responsibility, field: str = "first_day") -> None:
    others = Responsibility.objects.filter(supply=held.supply).exclude(pk=held.pk or 0)
    if other := others.during(held.first_day, held.last_day).order_by("first_day").first():
        is_known = actor.is_staff or other.party_id == actor.party_id
        message = _(
            "%(what)s: %(brp)s is responsible %(period)s, and a day has one BRP. Choose other "
            "days, or have that responsibility ended first."
        ) % {
            "what": held,
            "brp": other.party if is_known else _("another BRP"),
            "period": other.period,
        }
        raise Refused(RULE, message, field=field)


def _differing(before: _Period, after: _Period) -> list[tuple[date, date]]:
    """Return the stretches that lie in just one of two periods, each with its first day after."""
    edges = sorted(
        edge
        for first, last in (before, after)
        if (last or first) >= first
        for edge in (first, last + ONE_DAY if last else date.max)
    )
    return [(a, b) for a, b in zip(edges[::2], edges[1::2], strict=True) if a < b]


def _outdate(tso_id: int, stretches: Iterable[tuple[date, date]]) -> None:
    within = Q(pk=0)
    for first, after in stretches:
        within |= Q(day__gte=first, day__lt=after)
    days = MarketDay.objects.filter(within, tso=tso_id).values_list("day", flat=True)
    mark_changed(tso_id, list(days), _("A change of a retailer's BRP"))


def _tell(
    action: str, text: str, held: Responsibility, reason: str, actor: Actor, now: datetime
) -> None:
    summary = text % {"brp": held.party, "what": held, "period": held.period}
    audit.announce(
        f"retailer.{action}",
        audit.with_reason(summary, reason),
        actor=actor,
        subject=held,
        at=now,
        party_id=held.party_id,
        to=[held.party_id] if actor.is_staff else [],
    )


def _begin(held: Responsibility, reason: str, actor: Actor, now: datetime) -> Responsibility:
    _check_free(actor, held)
    held.save()
    _tell("added", _("%(brp)s is responsible for %(what)s, %(period)s"), held, reason, actor, now)
    return held


def _no_days(first_day: date) -> _Period:
    return first_day, first_day - ONE_DAY


@_keeps_retailers
def add_retailer(
    *,
    actor: Actor,
    party_id: int | None = None,
    retailer: str,
    grid_areas: Collection[str],
    kinds: Collection[str],
    first_day: date,
    last_day: date | None = None,
    reason: str = "",
    now: datetime,
) -> list[Responsibility]:
    """Take on a retailer's production, consumption or both in each of the areas, by their codes."""
    check_period(first_day, last_day, rule=RULE)
    _check_reach(actor, first_day, reason, now, "first_day")
    brp = _brp(actor, party_id, first_day, "party_id")
    if not (alike := likeness(retailer)):
        raise Refused(RULE, _("Give the retailer's name, as meter data has it."), field="retailer")
    if not kinds or not set(kinds) <= set(METERED):
        raise Refused(RULE, _("Choose production, consumption or both."), field="kinds")
    known = GridArea.objects.filter(tso=actor.tso_id, withdrawn_at=None, code__in=grid_areas)
    if not (areas := list(known)) or len(areas) < len(set(grid_areas)):
        raise Refused(RULE, _("Choose one or more of the TSO's grid areas."), field="grid_areas")
    spelt = Supply.objects.filter(tso=actor.tso_id, likeness=alike).order_by("pk").first()
    named = {"tso_id": actor.tso_id, "retailer": spelt.retailer if spelt else retailer}
    added = []
    for area in areas:
        for side in (side for side in METERED if side in kinds):
            supply = Supply.objects.get_or_create(named, area=area, likeness=alike, side=side)[0]
            held = Responsibility(
                tso_id=actor.tso_id,
                party=brp,
                supply=supply,
                first_day=first_day,
                last_day=last_day,
            )
            added.append(_begin(held, reason, actor, now))
    _outdate(actor.tso_id, _differing(_no_days(first_day), (first_day, last_day)))
    return added


def _move(held: Responsibility, period: _Period, reason: str, actor: Actor, now: datetime) -> None:
    before = held.first_day, held.last_day
    if not (stretches := _differing(before, period)):
        return
    field = "last_day" if period[0] == held.first_day else "first_day"
    _check_reach(actor, stretches[0][0], reason, now, field)
    held.first_day, held.last_day = period
    if held.lasts_to(held.first_day):
        _check_free(actor, held, field)
        text = _("%(brp)s is now responsible for %(what)s, %(period)s")
    else:
        text = _("%(brp)s is no longer responsible for %(what)s on any day")
    held.save(update_fields=["first_day", "last_day"])
    text += " " + _("(before: %s)") % period_label(*before)
    _tell("changed", text, held, reason, actor, now)
    _outdate(actor.tso_id, stretches)


def _standing(actor: Actor, responsibility_id: int) -> Responsibility:
    held = Responsibility.objects.visible_to(actor).get(pk=responsibility_id)
    if not held.lasts_to(held.first_day):
        raise Conflict(_("This responsibility is withdrawn. Add the retailer again."))
    return held


@_keeps_retailers
def change_days(
    *,
    actor: Actor,
    responsibility_id: int,
    first_day: date,
    last_day: date | None,
    reason: str = "",
    now: datetime,
) -> Responsibility:
    held = _standing(actor, responsibility_id)
    check_period(first_day, last_day, rule=RULE)
    if (last_day or date.max) > (was := held.last_day or date.max):
        if held.supply.area.withdrawn_at:
            raise Refused(RULE, _("The grid area has been removed."), field="last_day")
        _brp(actor, held.party_id, max(first_day, was + ONE_DAY), "last_day")
    _move(held, (first_day, last_day), reason, actor, now)
    return held


@_keeps_retailers
def withdraw_retailer(
    *, actor: Actor, responsibility_id: int, reason: str = "", now: datetime
) -> Responsibility:
    """Keep the record, with a period that holds no day."""
    held = _standing(actor, responsibility_id)
    _move(held, _no_days(held.first_day), reason, actor, now)
    return held


@operation(STAFF, Right.RESOURCES)
def hand_over(
    *,
    actor: Actor,
    responsibility_id: int,
    brp_id: int,
    first_day: date,
    reason: str = "",
    now: datetime,
) -> Responsibility:
    """Give the days from `first_day` on to another BRP, with no day between the two."""
    held = _standing(actor, responsibility_id)
    if not held.holds_on(first_day):
        message = _("Give a day on which %(brp)s is responsible: %(period)s.")
        raise Refused(RULE, message % {"brp": held.party, "period": held.period}, field="first_day")
    if (brp := _brp(actor, brp_id, first_day, "brp_id")) == held.party:
        raise Refused(RULE, _("Choose another BRP than the present one."), field="brp_id")
    following = Responsibility(
        tso_id=actor.tso_id,
        party=brp,
        supply=held.supply,
        first_day=first_day,
        last_day=held.last_day,
    )
    _move(held, (held.first_day, first_day - ONE_DAY), reason, actor, now)
    return _begin(following, reason, actor, now)


def check_area(area: GridArea, zone: str | None, now: datetime) -> None:
    """A series is settled in its area's zone, so a new zone would rewrite the past."""
    if zone is None:
        if Responsibility.objects.filter(supply__area=area).during(day_of(now)).exists():
            raise Refused(RULE, _("BRPs have retailers in this grid area. End those first."))
    elif DeliveredSeries.objects.current(area.tso_id).filter(supply__area=area).exists():
        message = _(
            "Its meter data is settled in %s. To move it, remove the area and add it again with "
            "the new zone. If the zone was always wrong, undo the deliveries first."
        )
        raise Refused(RULE, message % area.zone, field="zone")


def left_behind(agreement: Agreement) -> Iterator[str]:
    open_ended = Responsibility.objects.filter(party=agreement.party_id, last_day=None)
    if agreement.role == Role.BRP and open_ended.exists():
        yield _("Its retailers stay in its balance until each is given a last day.")
