"""A metering point has one BSP and one BRP at a time (RES-1, RES-6)."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from datetime import date
from typing import NamedTuple

from django.db.models import Exists, OuterRef, Q
from django.db.models.functions import Coalesce
from django.utils.translation import gettext as _

from portal.core.formatting import megawatts
from portal.core.queries import batches
from portal.core.refusals import Refused
from portal.markets.calendar import Calendar
from portal.markets.models import GridArea
from portal.resources.models import MeteringPoint, Resource, Tenure
from portal.resources.models.register import MeteringPointQuerySet
from settlement.money import MEGA

_MOST_RESOURCES_AT_A_POINT = 100


class Holder(NamedTuple):
    """A resource, stored or not yet, with its tenures that are confirmed or pending."""

    resource: Resource
    tenures: list[Tenure]

    def pairs(self, day: date) -> set[tuple[int, int]]:
        return {(t.bsp_id, t.brp_id) for t in self.tenures if t.lasts_to(day)}

    def zones(self, day: date) -> set[str]:
        return {tenure.zone for tenure in self.tenures if tenure.lasts_to(day)}

    def bsp_ids(self, day: date) -> set[int]:
        """Those who have it on that day or later. An offer gives nobody anything."""
        confirmed = (t for t in self.tenures if t.state == Tenure.State.CONFIRMED)
        return {self.resource.party_id, *(t.bsp_id for t in confirmed if t.lasts_to(day))}


def holders_of(resources: Collection[Resource]) -> dict[int, Holder]:
    found = {resource.pk: Holder(resource, []) for resource in resources}
    for some in batches(list(found)):
        for tenure in Tenure.objects.live().filter(resource__in=some):
            found[tenure.resource_id].tenures.append(tenure)
    return found


def some_of(codes: Collection[str], count: int = 5) -> str:
    return ", ".join(sorted(codes)[:count]) + (f" … ({len(codes)})" if len(codes) > count else "")


def check_area(area: GridArea, zone: str, resource: Resource, *, field: str) -> None:
    if area.zone != zone:
        message = _("The grid area %(area)s lies in %(other)s, and the resource in %(zone)s.")
        rule = "RES-6" if resource.is_flexibility_group else "RES-1"
        raise Refused(rule, message % {"area": area, "other": area.zone, "zone": zone}, field=field)


class PointRegister:
    """What is known of some metering points, and of those that it has since admitted."""

    def __init__(self, tso_id: int, codes: Collection[str], today: date) -> None:
        stored = [
            point
            for some in batches(sorted(codes))
            for point in MeteringPoint.objects.during(today)
            .filter(resource__tso=tso_id, code__in=some)
            .select_related("resource", "grid_area")
        ]
        holders = holders_of({point.resource for point in stored})
        self._uses: dict[str, list[tuple[MeteringPoint, Holder]]] = defaultdict(list)
        for point in stored:
            self._uses[point.code].append((point, holders[point.resource_id]))
        areas = GridArea.objects.filter(tso=tso_id, withdrawn_at=None)
        self._areas = {area.code: area for area in areas}
        self._figures = Calendar(tso_id).figures(today)

    def in_resource(self, code: str, resource: Resource) -> MeteringPoint | None:
        """Return the point as it stands in the resource with no end, if it does."""
        own = (p for p, holder in self._uses[code] if holder.resource == resource)
        return next((point for point in own if point.last_day is None), None)

    def is_shared(self, point: MeteringPoint) -> bool:
        return any(
            holder.resource != point.resource and other.lasts_to(point.first_day)
            for other, holder in self._uses[point.code]
        )

    def held_by_others(self, code: str, party_id: int, day: date) -> list[MeteringPoint]:
        return [
            point
            for point, holder in self._uses[code]
            if point.lasts_to(day) and holder.bsp_ids(day) != {party_id}
        ]

    def _grid_area(self, code: str, holder: Holder, day: date) -> GridArea | None:
        if not code:
            return None
        if (area := self._areas.get(code.upper())) is None:
            message = _("The grid area “%(code)s” is not registered here. Ask the TSO to add it.")
            raise Refused("", message % {"code": code}, field="grid_area")
        for zone in holder.zones(day):
            check_area(area, zone, holder.resource, field="grid_area")
        return area

    def check_size(self, resource: Resource, watts: int | None) -> None:
        if resource.is_flexibility_group:
            limit_w = int(self._figures["flexibility_point_mw"] * MEGA)
            if watts is None or watts >= limit_w:
                message = _("A flexibility group takes points below %(limit)s MW. Give its MW.")
                raise Refused("RES-6", message % {"limit": megawatts(limit_w)}, field="point_mw")

    def _check_sharing(
        self, code: str, holder: Holder, day: date, own: MeteringPoint | None
    ) -> None:
        resource = holder.resource
        others = [o for point, o in self._uses[code] if point is not own and point.lasts_to(day)]
        if len(others) >= _MOST_RESOURCES_AT_A_POINT:
            message = _("%(code)s is in %(count)d resources already. Register them as a group.")
            raise Refused(
                "", message % {"code": code, "count": len(others)}, field="metering_point"
            )
        for other in others:
            pairs, rule = holder.pairs(day) | other.pairs(day), "RES-1"
            if other.resource == resource:
                message = _("%(code)s is already in %(other)s.")
            elif other.bsp_ids(day) != {resource.party_id}:
                message = _(
                    "%(code)s belongs to another BSP. Have it ended there, or contest it from "
                    "the resource's page."
                )
            elif resource.is_flexibility_group or other.resource.is_flexibility_group:
                message = _("%(code)s is in %(other)s, and a flexibility group shares no point.")
                rule = "RES-6"
            elif any(bsp_id != resource.party_id for bsp_id, _brp_id in pairs):
                message = _("%(code)s is in %(other)s, and one of the two is being handed over.")
            elif len(pairs) > 1:
                message = _("%(code)s is in %(other)s, which has or will have another BRP.")
            elif len(holder.zones(day) | other.zones(day)) > 1:
                message = _("%(code)s is in %(other)s, which lies in another zone.")
            else:
                continue
            names = {"code": code, "other": other.resource.name}
            raise Refused(rule, message % names, field="metering_point")

    def admit(
        self,
        code: str,
        holder: Holder,
        *,
        watts: int | None,
        grid_area: str,
        first_day: date,
        replacing: MeteringPoint | None = None,
    ) -> MeteringPoint:
        """Return the point for the caller to store, or refuse it."""
        area = self._grid_area(grid_area, holder, first_day)
        self.check_size(holder.resource, watts)
        self._check_sharing(code, holder, first_day, replacing)
        point = MeteringPoint(
            resource=holder.resource, code=code, watts=watts, grid_area=area, first_day=first_day
        )
        self._uses[code].append((point, holder))
        return point


def sharing_with(resources: Sequence[Resource], day: date) -> MeteringPointQuerySet:
    """Return the points that are also in one of these resources, on some day from `day` on."""
    points = MeteringPoint.objects.during(day)
    theirs = points.filter(resource__in=resources)
    at_the_same_time = theirs.filter(
        Q(last_day=None) | Q(last_day__gte=OuterRef("first_day")),
        code=OuterRef("code"),
        first_day__lte=Coalesce(OuterRef("last_day"), date.max),
    )
    alike = points.filter(code__in=theirs.values("code"), resource__tso=resources[0].tso_id)
    return alike.filter(Exists(at_the_same_time))


def linked(resources: Collection[Resource], day: date) -> list[Resource]:
    """Return the resources with all in service that share a point with them, however remotely."""
    found = {resource.pk: resource for resource in resources}
    newest = list(found.values())
    while newest:
        reached: list[Resource] = []
        for some in batches(newest):
            sharing = sharing_with(some, day).values("resource")
            reached += Resource.objects.in_service().filter(pk__in=sharing)
        newest = [resource for resource in reached if resource.pk not in found]
        found |= {resource.pk: resource for resource in newest}
    return list(found.values())
