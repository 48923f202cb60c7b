"""The lists that pages and the API share."""

from datetime import date
from typing import Any

from django.db.models import Case, Count, Exists, F, OuterRef, Q, QuerySet, Subquery, When
from django.db.models.functions import Coalesce

from portal.core import clock
from portal.core.access import Actor
from portal.core.dated import period_state
from portal.resources.models import MeteringPoint, Prequalification, Resource, Tenure
from portal.resources.models.register import MeteringPointQuerySet


def tenures(actor: Actor) -> QuerySet[Tenure]:
    """Each with `brp_name`, which is empty for the BSP that hands the resource to a rival."""
    is_told = Q(bsp=actor.party_id) | Q(brp=actor.party_id) | Q(giver=None)
    brp_name: Any = F("brp__name") if actor.is_staff else Case(When(is_told, F("brp__name")))
    found = Tenure.objects.visible_to(actor).select_related("resource", "bsp", "giver")
    return found.annotate(brp_name=brp_name)


def resources(actor: Actor, day: date) -> QuerySet[Resource]:
    """Each with the zone, BSP, BRP and state of the actor's own tenure that is nearest the day."""
    own = Tenure.objects.visible_to(actor).filter(resource=OuterRef("pk"))
    if not actor.is_staff:
        own = own.filter(Q(bsp=actor.party_id) | Q(brp=actor.party_id))
    nearness = Case(
        When(Q(state="confirmed", first_day__lte=day) & ~Q(last_day__lt=day), 0),
        When(Q(state__in=["confirmed", "asked", "offered"]) & ~Q(last_day__lt=day), 1),
        When(Q(state="confirmed"), 2),
        default=3,
    )
    state = period_state(day, When(~Q(state="confirmed"), F("state")))
    nearest = own.annotate(shown_state=state).order_by(nearness, "-pk")
    points = points_on(metering_points(actor), day).filter(resource=OuterRef("pk")).order_by()
    point_count = Subquery(points.values("resource").annotate(n=Count("pk")).values("n"))
    # What the next BSP has made of a resource is not the former one's to read.
    is_present: Any = Q(party=actor.party_id) | Exists(own.live().during(clock.today()))

    def while_present(value: Any) -> Any:
        return value if actor.is_staff else Case(When(is_present, value))

    return Resource.objects.visible_to(actor).annotate(
        zone=Subquery(nearest.values("zone")[:1]),
        bsp_name=Subquery(nearest.values("bsp__name")[:1]),
        brp_name=Subquery(nearest.values("brp__name")[:1]),
        state=Subquery(nearest.values("shown_state")[:1]),
        point_count=while_present(Coalesce(point_count, 0)),
        shown_up_w=while_present(F("up_w")),
        shown_down_w=while_present(F("down_w")),
        shown_reservoir_wh=while_present(F("reservoir_wh")),
        shown_plant=while_present(F("plant")),
        shown_grid_section=while_present(F("grid_section")),
        shown_conditional_connection=while_present(F("has_conditional_connection")),
    )


def metering_points(actor: Actor) -> MeteringPointQuerySet:
    """Each with `shown_last_day`, which is no later than the actor's last with the resource."""
    found = MeteringPoint.objects.visible_to(actor).select_related("resource", "grid_area")
    if actor.is_staff:
        return found.annotate(shown_last_day=F("last_day"))
    own = Tenure.objects.naming(actor).during(date.min).filter(resource=OuterRef("resource"))
    own_end = Subquery(own.order_by(F("last_day").desc(nulls_first=True)).values("last_day")[:1])
    is_whole = Q(resource__party=actor.party_id) | Q(own_end=None) | Q(last_day__lt=F("own_end"))
    return found.alias(own_end=own_end).annotate(
        shown_last_day=Case(When(is_whole, F("last_day")), default=F("own_end"))
    )


def points_on(shown: Any, day: date) -> Any:
    """Narrow `metering_points` to a day."""
    return shown.on(day).filter(Q(shown_last_day=None) | Q(shown_last_day__gte=day))


def prequalifications(actor: Actor) -> QuerySet[Prequalification]:
    return Prequalification.objects.visible_to(actor).select_related("resource", "party")
