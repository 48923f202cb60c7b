"""Who may change a resource, and from when."""

from datetime import date, datetime

from django.utils.translation import gettext as _

from portal.core.access import BSPS, STAFF, STAFF_AND_BSPS, Actor, Right
from portal.core.clock import day_of
from portal.core.dated import check_not_past
from portal.core.formatting import date_label
from portal.core.refusals import Refused
from portal.markets.operating import operation
from portal.resources.models import Resource

by_the_bsp = operation(BSPS, Right.RESOURCES)
by_staff = operation(STAFF, Right.RESOURCES)
by_either = operation(STAFF_AND_BSPS, Right.RESOURCES)


def answers_for(actor: Actor, resource: Resource) -> bool:
    return actor.is_staff or resource.party_id == actor.party_id


def may_change(actor: Actor, resource: Resource) -> bool:
    return resource.last_day is None and answers_for(actor, resource)


def held(
    actor: Actor,
    resource_id: int,
    now: datetime,
    first_day: date | None = None,
    *,
    until_its_end: bool = False,
) -> Resource:
    """Return a resource that the actor may change, from `first_day` on if that is given.

    One that has a last day is closed to changes, but for those allowed `until_its_end`.
    """
    resource = Resource.objects.visible_to(actor).get(pk=resource_id)
    if not answers_for(actor, resource):
        raise Refused("RES-1", _("Only the resource's BSP can change it, and that is not you."))
    if resource.last_day and not (until_its_end and first_day and first_day <= resource.last_day):
        raise Refused("RES-1", _("The resource has been taken out of service."))
    if first_day:
        check_not_past(first_day, day_of(now), rule="RES-1")
        if first_day < resource.held_since:
            message = _("%(bsp)s has the resource from %(day)s. Give that day or later.")
            names = {"bsp": resource.party, "day": date_label(resource.held_since)}
            raise Refused("RES-1", message % names, field="first_day")
    return resource
