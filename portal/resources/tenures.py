"""Changes of a resource's BSP, BRP or zone: asking for one, and answering."""

from datetime import date, datetime

from django.db.models import QuerySet
from django.utils.translation import gettext as _

from portal.core.access import PARTIES, STAFF_AND_PARTIES, Actor, Right, Role
from portal.core.clock import day_of
from portal.core.queries import batches
from portal.core.refusals import Conflict, Refused
from portal.markets.calendar import Calendar
from portal.markets.models import GridArea
from portal.markets.operating import operation
from portal.parties.agreements import active_parties
from portal.parties.models import Party
from portal.resources import news
from portal.resources.access import by_either, by_staff, by_the_bsp, held
from portal.resources.models import Resource, Tenure
from portal.resources.points import check_area, linked
from portal.resources.succession import check_name_is_free, put_in_force
from settlement.rulebook import Rulebook

State = Tenure.State
_by_the_brp = operation(frozenset({Role.BRP}), Right.RESOURCES)


def check_zone(zone: str, rulebook: Rulebook) -> None:
    if zone not in rulebook.zones:
        message = _("Choose one of this TSO's zones: %(zones)s.")
        raise Refused("RES-1", message % {"zones": ", ".join(rulebook.zones)}, field="zone")


def named_party(tso_id: int, role: Role, party_id: int, day: date) -> Party:
    if party := active_parties(tso_id, role, day).filter(pk=party_id).first():
        return party
    message = _("Choose a company that is a %(role)s here on that day.")
    raise Refused("RES-1", message % {"role": role.upper()}, field=f"{role}_id")


def first_tenure(resource: Resource, brp: Party, zone: str, now: datetime) -> Tenure:
    """A BSP that is its own BRP has nobody to ask."""
    return Tenure(
        tso_id=resource.tso_id,
        resource=resource,
        bsp=resource.party,
        brp=brp,
        zone=zone,
        first_day=resource.held_since,
        state=State.CONFIRMED if brp == resource.party else State.ASKED,
        created_at=now,
        brp_asked_at=now,
    )


def _latest(resource: Resource, first_day: date) -> Tenure:
    """Return what is confirmed for the resource, or else what its BSP last asked for."""
    own = resource.tenures.filter(bsp=resource.party_id)
    return own.confirmed().during(first_day).first() or own.latest("pk")


def _check_move(resource: Resource, zone: str, first_day: date, actor: Actor) -> None:
    present = resource.tenures.confirmed().during(first_day)
    is_moved = present.exclude(zone=zone).exists()
    if is_moved and not actor.is_staff:
        raise Refused("RES-1", _("The TSO changes a resource's zone. Ask it to."), field="zone")
    if is_moved or not present.exists():
        areas = resource.points.during(first_day).values("grid_area")
        for area in GridArea.objects.filter(pk__in=areas, withdrawn_at=None):
            check_area(area, zone, resource, field="zone")


def _propose(
    resource: Resource,
    first_day: date,
    actor: Actor,
    now: datetime,
    *,
    bsp: Party,
    brp: Party | None = None,
    zone: str = "",
) -> Tenure:
    """Resources behind one metering point change together, or it would have two BRPs."""
    resources = linked([resource], first_day)
    latest = {each: _latest(each, first_day) for each in resources}
    # A handover names one BRP for all of them, in case staff confirm it in the new BSP's place.
    brp = brp or max(latest.values(), key=lambda tenure: tenure.state == State.CONFIRMED).brp
    created = []
    for each in resources:
        held(actor, each.pk, now, first_day)
        if each.tenures.pending().exists():
            message = _("A change of %(name)s is already waiting. Withdraw it first.")
            raise Conflict(message % {"name": each.name})
        if zone:
            _check_move(each, zone, first_day, actor)
        is_handover = bsp != each.party
        created.append(
            each.tenures.create(
                tso_id=each.tso_id,
                bsp=bsp,
                brp=brp,
                zone=zone or latest[each].zone,
                giver=each.party if is_handover else None,
                first_day=first_day,
                state=State.OFFERED if is_handover else State.ASKED,
                created_at=now,
                brp_asked_at=None if is_handover else now,
            )
        )
    if created[0].giver is None and brp == bsp:
        put_in_force(created, actor, now)
    else:
        news.tell("tenure.asked", _("Asked for a change: %(what)s"), created, actor, now)
    return created[0]


@by_either
def change_brp(
    *, actor: Actor, resource_id: int, brp_id: int, zone: str = "", first_day: date, now: datetime
) -> Tenure:
    resource = held(actor, resource_id, now, first_day)
    brp = named_party(actor.tso_id, Role.BRP, brp_id, first_day)
    present = resource.tenures.confirmed().during(first_day)
    if zone:
        check_zone(zone, Calendar(actor.tso_id).nearest_rulebook(first_day))
    if present and all(t.brp == brp and zone in ("", t.zone) for t in present):
        raise Refused("RES-1", _("That is its BRP already."), field="brp_id")
    return _propose(resource, first_day, actor, now, bsp=resource.party, brp=brp, zone=zone)


@by_either
def hand_over(
    *, actor: Actor, resource_id: int, bsp_id: int, first_day: date, now: datetime
) -> Tenure:
    resource = held(actor, resource_id, now, first_day)
    bsp = named_party(actor.tso_id, Role.BSP, bsp_id, first_day)
    if bsp == resource.party:
        raise Refused("RES-1", _("That is its BSP already."), field="bsp_id")
    return _propose(resource, first_day, actor, now, bsp=bsp)


def _with_those_bound(tenures: list[Tenure]) -> list[Tenure]:
    """Add to changes of one state, BSP and BRP those bound to them by shared metering points."""
    first, own = tenures[0], [tenure.resource for tenure in tenures]
    others = linked(own, min(tenure.first_day for tenure in tenures))[len(own) :]
    alike = Tenure.objects.filter(state=first.state, bsp=first.bsp_id, brp=first.brp_id)
    alike = alike.select_related("resource", "bsp", "brp")
    return [*tenures, *(t for some in batches(others) for t in alike.filter(resource__in=some))]


def _together(actor: Actor, tenure_id: int, *states: str) -> list[Tenure]:
    """Return the change, first, and those that are answered with it."""
    tenure = Tenure.objects.visible_to(actor).get(pk=tenure_id)
    if tenure.state not in states:
        message = _("The change is not waiting for this. Its state is: %(state)s.")
        raise Conflict(message % {"state": tenure.get_state_display()})
    return _with_those_bound([tenure])


def _require(actor: Actor, *party_ids: int | None) -> None:
    if not actor.is_staff and actor.party_id not in party_ids:
        raise Refused("RES-1", _("It is for another company to answer this."))


@by_the_bsp
def accept_handover(*, actor: Actor, tenure_id: int, brp_id: int, now: datetime) -> Tenure:
    tenures = _together(actor, tenure_id, State.OFFERED)
    _require(actor, tenures[0].bsp_id)
    brp = named_party(actor.tso_id, Role.BRP, brp_id, max(tenures[0].first_day, day_of(now)))
    for tenure in tenures:
        check_name_is_free(tenure)
        tenure.brp, tenure.state, tenure.brp_asked_at = brp, State.ASKED, now
        tenure.save()
    if brp.pk == actor.party_id:
        put_in_force(tenures, actor, now)
    else:
        news.tell("tenure.accepted", _("The new BSP accepted: %(what)s"), tenures, actor, now)
    return tenures[0]


@_by_the_brp
def confirm_tenure(*, actor: Actor, tenure_id: int, now: datetime) -> Tenure:
    tenures = _together(actor, tenure_id, State.ASKED)
    _require(actor, tenures[0].brp_id)
    put_in_force(tenures, actor, now)
    return tenures[0]


def confirmable_at_once(actor: Actor) -> QuerySet[Tenure]:
    """No handovers: one reaches the BRP long after it got its id, and so could pass unseen."""
    waiting = Tenure.objects.visible_to(actor).filter(state=State.ASKED, giver=None)
    return waiting if actor.is_staff else waiting.filter(brp=actor.party_id)


@operation(STAFF_AND_PARTIES, Right.RESOURCES)
def confirm_all_tenures(
    *,
    actor: Actor,
    bsp_id: int,
    brp_id: int | None = None,
    up_to_id: int,
    reason: str = "",
    now: datetime,
) -> list[Tenure]:
    """Confirm what a BSP has asked of a BRP, up to the last change that the actor has seen."""
    if actor.is_staff and not reason:
        raise Refused("RES-1", _("Say why you confirm in the BRP's place."), field="reason")
    waiting = confirmable_at_once(actor).filter(bsp=bsp_id, brp=actor.party_id or brp_id)
    seen = waiting.filter(pk__lte=up_to_id).select_related("resource")
    if not (tenures := list(seen.prefetch_related("bsp", "brp"))):
        raise Conflict(_("Nothing of that BSP is waiting for that BRP."))
    if waiting.filter(pk__gt=up_to_id).exists():
        tenures = _with_those_bound(tenures)
    put_in_force(tenures, actor, now, reason)
    return tenures


@by_staff
def enforce_tenure(*, actor: Actor, tenure_id: int, reason: str, now: datetime) -> Tenure:
    """Confirm in the place of a BRP or BSP that does not answer."""
    tenures = _together(actor, tenure_id, State.OFFERED, State.ASKED)
    put_in_force(tenures, actor, now, reason)
    return tenures[0]


def _close(
    tenures: list[Tenure], state: str, text: str, actor: Actor, now: datetime, reason: str
) -> Tenure:
    for tenure in tenures:
        tenure.state, tenure.reason = state, reason
        tenure.save()
    news.tell(f"tenure.{state}", text, tenures, actor, now, reason)
    return tenures[0]


@operation(STAFF_AND_PARTIES, Right.RESOURCES)
def decline_tenure(*, actor: Actor, tenure_id: int, reason: str, now: datetime) -> Tenure:
    tenures = _together(actor, tenure_id, State.OFFERED, State.ASKED)
    first = tenures[0]
    _require(actor, first.bsp_id if first.state == State.OFFERED else first.brp_id)
    return _close(tenures, State.DECLINED, _("Declined: %(what)s"), actor, now, reason)


def askers(tenure: Tenure) -> tuple[int | None, ...]:
    """Those who can withdraw a pending change."""
    return (tenure.giver_id, tenure.bsp_id) if tenure.state == State.ASKED else (tenure.giver_id,)


def withdraw(tenures: list[Tenure], actor: Actor, now: datetime) -> Tenure:
    return _close(tenures, State.WITHDRAWN, _("Withdrew: %(what)s"), actor, now, "")


@operation(PARTIES, Right.RESOURCES)
def withdraw_tenure(*, actor: Actor, tenure_id: int, now: datetime) -> Tenure:
    tenures = _together(actor, tenure_id, State.OFFERED, State.ASKED)
    _require(actor, *askers(tenures[0]))
    return withdraw(tenures, actor, now)
