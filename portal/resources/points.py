"""A metering point has one BSP and one BRP at a time (RES-1, RES-6)."""

from collections import defaultdict
from collections.abc import Collection
from datetime import date
from typing import NamedTuple

from django.utils.translation import gettext as _

from portal.core.formatting import megawatts
from portal.core.queries import batches
from portal.core.refusals import Refused
from portal.markets.calendar import Calendar
from portal.markets.models import GridArea
from portal.resources.models import MeteringPoint, Resource, Tenure
from settlement.money import MEGA


class Holder(NamedTuple):
    """A resource, stored or not yet, with its tenures that are confirmed or pending."""

    resource: Resource
    tenures: list[Tenure]

    def pairs(self, day: date) -> set[tuple[int, int]]:
        return {(t.bsp_id, t.brp_id) for t in self.tenures if t.lasts_to(day)}


def holders_of(resources: Collection[Resource]) -> dict[int, Holder]:
    found = {resource.pk: Holder(resource, []) for resource in resources}
    for some in batches(list(found)):
        for tenure in Tenure.objects.live().filter(resource__in=some):
            found[tenure.resource_id].tenures.append(tenure)
    return found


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
        holders = holders_of([point.resource for point in stored])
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

    def held_by_others(self, code: str, party_id: int, day: date) -> list[MeteringPoint]:
        return [
            point
            for point, holder in self._uses[code]
            if point.lasts_to(day)
            and {holder.resource.party_id, *(bsp for bsp, _brp in holder.pairs(day))} != {party_id}
        ]

    def _grid_area(self, code: str, holder: Holder) -> GridArea | None:
        if not code:
            return None
        if (area := self._areas.get(code.upper())) is None:
            message = _("The grid area “%(code)s” is not registered here. Ask the TSO to add it.")
            raise Refused("", message % {"code": code}, field="grid_area")
        if holder.tenures and area.zone != (zone := holder.tenures[0].zone):
            message = _("The grid area %(area)s lies in %(other)s, and the resource in %(zone)s.")
            rule = "RES-6" if holder.resource.is_flexibility_group else "RES-1"
            names = {"area": area, "other": area.zone, "zone": zone}
            raise Refused(rule, message % names, field="grid_area")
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
        for point, other in self._uses[code]:
            if point is own or not point.lasts_to(day):
                continue
            names = {"code": code, "other": other.resource.name}
            if other.resource == resource:
                message = _("%(code)s is already in %(other)s.")
            elif point in self.held_by_others(code, resource.party_id, day):
                message = _(
                    "%(code)s belongs to another BSP. Have it ended there, or contest it from "
                    "the resource's page."
                )
            elif resource.is_flexibility_group or other.resource.is_flexibility_group:
                message = _("%(code)s is in %(other)s, and a flexibility group shares no point.")
                raise Refused("RES-6", message % names, field="metering_point")
            elif len(holder.pairs(day) | other.pairs(day)) > 1:
                message = _("%(code)s is in %(other)s, which has or will have another BRP.")
            else:
                continue
            raise Refused("RES-1", message % names, field="metering_point")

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
        area = self._grid_area(grid_area, holder)
        self.check_size(holder.resource, watts)
        self._check_sharing(code, holder, first_day, replacing)
        point = MeteringPoint(
            resource=holder.resource, code=code, watts=watts, grid_area=area, first_day=first_day
        )
        self._uses[code].append((point, holder))
        return point


def linked(resources: Collection[Resource], day: date) -> list[Resource]:
    """Return the resources with all that share a metering point with them, however remotely."""
    found = {resource.pk: resource for resource in resources}
    newest = list(found.values())
    while newest:
        points = MeteringPoint.objects.during(day)
        reached: list[Resource] = []
        for some in batches(newest):
            codes = points.filter(resource__in=some).values("code")
            sharing = points.filter(code__in=codes, resource__tso=some[0].tso_id)
            reached += Resource.objects.in_service().filter(pk__in=sharing.values("resource"))
        newest = [resource for resource in reached if resource.pk not in found]
        found |= {resource.pk: resource for resource in newest}
    return list(found.values())
