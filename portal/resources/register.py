"""Registering resources and their metering points, and taking them out of service."""

from collections.abc import Collection, Sequence
from datetime import date, datetime
from typing import Any

from django.utils.translation import gettext as _

from portal.core import audit
from portal.core.access import Actor, Role
from portal.core.clock import day_of
from portal.core.dated import ONE_DAY, check_not_past
from portal.core.formatting import date_label, megawatts
from portal.core.queries import batches
from portal.core.refusals import Refused
from portal.markets.calendar import Calendar
from portal.parties.agreements import active_parties
from portal.parties.models import Party
from portal.resources import layouts, news, tenures
from portal.resources.access import by_either, by_staff, by_the_bsp, held
from portal.resources.models import MeteringPoint, Placement, Prequalification, Resource, Tenure
from portal.resources.models.approvals import OPEN
from portal.resources.points import Holder, PointRegister, holders_of, some_of
from settlement.entry.members import ResourceKind, Technology
from settlement.reading.labels import likeness
from settlement.rulebook import Rulebook


def active_bsp(actor: Actor, day: date) -> Party:
    if bsp := active_parties(actor.tso_id, Role.BSP, day).filter(pk=actor.party_id or 0).first():
        return bsp
    raise Refused("RES-1", _("Your agreement as a BSP has ended by that day."), field="first_day")


def check_resource(resource: Resource, rulebook: Rulebook) -> None:
    for name, codes in (("kind", ResourceKind), ("technology", Technology)):
        if getattr(resource, name) not in set(codes):
            raise Refused(
                "", _("Choose among: %(codes)s.") % {"codes": ", ".join(codes)}, field=name
            )
    if resource.is_flexibility_group and not rulebook.entry.has_flexibility_groups:
        message = _("These terms have no flexibility groups. Choose unit or group.")
        raise Refused("RES-6", message, field="kind")
    if not resource.size_w:
        message = _("Give more than 0 MW in at least one direction.")
        raise Refused("RES-1", message, field="up_mw")
    if resource.reservoir_wh == 0:
        message = _("Give more than 0 MWh, or leave it empty where the energy is not limited.")
        raise Refused("RES-7", message, field="reservoir_mwh")


def _check_name(resource: Resource) -> None:
    others = Resource.objects.in_service().filter(party=resource.party_id).exclude(pk=resource.pk)
    if likeness(resource.name) in map(likeness, others.values_list("name", flat=True)):
        raise Refused("", _("Another of the BSP's resources has that name."), field="name")


def store_new(
    holders: Sequence[Holder], points: Sequence[MeteringPoint], *, actor: Actor, now: datetime
) -> None:
    Resource.objects.bulk_create([holder.resource for holder in holders])
    first_tenures = Tenure.objects.bulk_create([holder.tenures[0] for holder in holders])
    MeteringPoint.objects.bulk_create(points)
    news.tell("resource.registered", _("Registered %(what)s"), first_tenures, actor, now)


@by_the_bsp
def register_resource(
    *,
    actor: Actor,
    name: str,
    kind: str,
    technology: str,
    zone: str,
    brp_id: int,
    up_w: int,
    down_w: int,
    first_day: date,
    plant: str = "",
    reservoir_wh: int | None = None,
    has_conditional_connection: bool = False,
    metering_point: str = "",
    point_w: int | None = None,
    grid_area: str = "",
    now: datetime,
) -> Resource:
    check_not_past(first_day, day_of(now), rule="RES-1")
    bsp, rulebook = active_bsp(actor, first_day), Calendar(actor.tso_id).nearest_rulebook(first_day)
    resource = Resource(
        tso_id=actor.tso_id,
        party=bsp,
        held_since=first_day,
        name=name,
        kind=kind,
        technology=technology,
        plant=plant,
        up_w=up_w,
        down_w=down_w,
        reservoir_wh=reservoir_wh,
        has_conditional_connection=has_conditional_connection,
    )
    check_resource(resource, rulebook)
    _check_name(resource)
    tenures.check_zone(zone, rulebook)
    brp = tenures.named_party(actor.tso_id, Role.BRP, brp_id, first_day)
    holder = Holder(resource, [tenures.first_tenure(resource, brp, zone, now)])
    points = []
    if metering_point:
        register = PointRegister(actor.tso_id, [metering_point], day_of(now))
        points.append(
            register.admit(
                metering_point, holder, watts=point_w, grid_area=grid_area, first_day=first_day
            )
        )
    store_new([holder], points, actor=actor, now=now)
    return resource


def _facts(resource: Resource) -> dict[str, Any]:
    reservoir_wh = resource.reservoir_wh
    return {
        _("Name"): resource.name,
        _("Technology"): Technology(resource.technology).label,
        _("Plant"): resource.plant,
        _("Upward (MW)"): megawatts(resource.up_w),
        _("Downward (MW)"): megawatts(resource.down_w),
        _("Reservoir (MWh)"): reservoir_wh and megawatts(reservoir_wh),
        _("Conditional connection"): _("Yes") if resource.has_conditional_connection else _("No"),
    }


def _tell(
    action: str, summary: str, resource: Resource, actor: Actor, now: datetime, **more: Any
) -> None:
    """Staff hear only of what they have approved, and the BSP of all that staff do."""
    is_news = actor.is_staff or resource.prequalifications.granted().exists()
    audit.announce(
        action,
        summary,
        actor=actor,
        subject=resource,
        at=now,
        party_id=resource.party_id,
        to=audit.other_side(actor, resource.party_id) if is_news else [],
        **more,
    )


@by_either
def change_resource(
    *,
    actor: Actor,
    resource_id: int,
    name: str,
    technology: str,
    plant: str,
    up_w: int,
    down_w: int,
    reservoir_wh: int | None,
    has_conditional_connection: bool = False,
    now: datetime,
) -> Resource:
    """Approvals keep the capacity that was tested. More takes a new prequalification."""
    resource, today = held(actor, resource_id, now), day_of(now)
    of_others = resource.tenures.confirmed().during(today).exclude(bsp=resource.party)
    if not actor.is_staff and of_others.exists():
        message = _("The resource is yours from %(day)s. Change it then.")
        raise Refused("RES-1", message % {"day": date_label(resource.held_since)})
    before, approved = _facts(resource), resource.prequalifications.granted().during(today)
    if approved.exists() and (reservoir_wh is None) != (resource.reservoir_wh is None):
        message = _("It was prequalified with other reservoir data. Ask the TSO to revoke that.")
        raise Refused("RES-7", message, field="reservoir_mwh")
    resource.name, resource.technology, resource.plant = name, technology, plant
    resource.up_w, resource.down_w, resource.reservoir_wh = up_w, down_w, reservoir_wh
    resource.has_conditional_connection = has_conditional_connection
    check_resource(resource, Calendar(actor.tso_id).nearest_rulebook(today))
    _check_name(resource)
    for approval in approved:
        if (approval.max_w or 0) > approval.capacity_w(resource):
            message = _("That is less than the %(mw)s MW approved for %(what)s. Apply for less.")
            names = {"mw": megawatts(approval.max_w or 0), "what": approval}
            raise Refused("RES-1", message % names)
    with layouts.keeping_lawful(resource, today):
        resource.save()
    changes = {label: (before[label], value) for label, value in _facts(resource).items()}
    summary = _("Changed %(name)s") % {"name": resource.name}
    _tell("resource.changed", summary, resource, actor, now, changes=changes)
    return resource


@by_staff
def set_grid_section(
    *, actor: Actor, resource_id: int, grid_section: str, now: datetime
) -> Resource:
    """A group that this splits stands until staff regroup it, which takes notice (RES-5)."""
    resource = held(actor, resource_id, now)
    changes = audit.apply(resource, {"grid_section": grid_section})
    summary = _("Changed the grid section of %(name)s") % {"name": resource.name}
    _tell("resource.changed", summary, resource, actor, now, changes=changes)
    return resource


@by_either
def add_metering_point(
    *,
    actor: Actor,
    resource_id: int,
    metering_point: str,
    point_w: int | None = None,
    grid_area: str = "",
    first_day: date,
    now: datetime,
) -> Resource:
    resource = held(actor, resource_id, now, first_day)
    register = PointRegister(actor.tso_id, [metering_point], day_of(now))
    holder = holders_of([resource])[resource.pk]
    point = register.admit(
        metering_point, holder, watts=point_w, grid_area=grid_area, first_day=first_day
    )
    point.save()
    summary = _("Added the metering point %(code)s to %(name)s, %(period)s")
    summary %= {"code": point.code, "name": resource.name, "period": point.period}
    _tell("metering_point.added", summary, resource, actor, now)
    news.tell_brps_of_points([point], actor, now)
    return resource


@by_either
def end_metering_points(
    *, actor: Actor, resource_id: int, codes: Collection[str], first_day: date, now: datetime
) -> Resource:
    resource = held(actor, resource_id, now, first_day)
    present = resource.points.during(first_day)
    if unknown := sorted(set(codes) - set(present.values_list("code", flat=True))):
        message = _("These are not in the resource on that day: %(codes)s.")
        raise Refused("RES-1", message % {"codes": some_of(unknown, 20)}, field="codes")
    for some in batches(list(codes)):
        present.filter(code__in=some).end_before(first_day)
    summary = _("Took %(codes)s out of %(name)s from %(day)s") % {
        "codes": some_of(codes),
        "name": resource.name,
        "day": date_label(first_day),
    }
    _tell("metering_point.ended", summary, resource, actor, now)
    return resource


def take_out_of_service(resource: Resource, first_day: date, actor: Actor, now: datetime) -> None:
    ended = list(resource.tenures.confirmed().during(first_day))
    if pending := list(resource.tenures.pending()):
        tenures.withdraw(pending, actor, now)
    resource.tenures.confirmed().end_before(first_day)
    resource.points.end_before(first_day)
    layouts.lose_places(Placement.objects.filter(resource=resource), first_day, now)
    waiting = resource.prequalifications.filter(state__in=OPEN)
    waiting.update(state=Prequalification.State.WITHDRAWN)
    resource.last_day = first_day - ONE_DAY
    resource.save()
    summary = _("%(name)s is out of service from %(day)s")
    summary %= {"name": resource.name, "day": date_label(first_day)}
    to = [None, resource.party_id, *(tenure.brp_id for tenure in ended)]
    audit.announce(
        "resource.retired",
        summary,
        actor=actor,
        subject=resource,
        at=now,
        party_id=resource.party_id,
        to=[party_id for party_id in to if party_id != actor.party_id],
    )


@by_either
def retire_resource(*, actor: Actor, resource_id: int, first_day: date, now: datetime) -> Resource:
    """Doing it again brings the day forward."""
    resource = held(actor, resource_id, now, first_day, until_its_end=True)
    take_out_of_service(resource, first_day, actor, now)
    return resource
