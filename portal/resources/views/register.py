from datetime import date
from typing import Any

import django_filters
import django_tables2 as tables
from django.db.models import Q, QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from portal.core import clock, threads
from portal.core.access import STAFF_AND_BSPS, STAFF_AND_PARTIES, Actor, page_for
from portal.core.commands.declaring import Button
from portal.core.downloads import template_download
from portal.core.formatting import date_label, megawatts
from portal.core.imports.plans import importers
from portal.core.pages import CommandsColumn, list_page, party_column, record_page
from portal.core.tables import (
    MINOR,
    MINOR_FIGURE,
    CodeColumn,
    DateColumn,
    DayFilter,
    FigureColumn,
    IdFilter,
    MegawattColumn,
    OwnedFilter,
    StateColumn,
    Table,
)
from portal.markets.views import chosen_day
from portal.parties.models import Party
from portal.resources import claims, queries, sheet
from portal.resources.commands.approvals import PREQUALIFICATIONS
from portal.resources.commands.claims import CLAIMS
from portal.resources.commands.register import RESOURCES
from portal.resources.commands.tenures import TENURES
from portal.resources.models import Claim, Resource, Tenure
from settlement.entry.members import Technology

RESOURCE_STATES = [
    ("active", _("In service")),
    ("future", _("Not begun")),
    ("ended", _("Ended")),
    *(choice for choice in Tenure.State.choices if choice[0] != Tenure.State.CONFIRMED),
]
_POINTS_SHOWN = 5


class ResourceTable(Table):
    name = tables.Column(verbose_name=_("Resource"), linkify=True)
    technology = CodeColumn(Technology, verbose_name=_("Technology"), attrs=MINOR)
    zone = tables.Column(verbose_name=_("Zone"))
    bsp_name = tables.Column(verbose_name=_("BSP"), attrs=MINOR)
    brp_name = tables.Column(verbose_name=_("BRP"), attrs=MINOR)
    shown_up_w = MegawattColumn(verbose_name=_("Up (MW)"), attrs=MINOR_FIGURE)
    shown_down_w = MegawattColumn(verbose_name=_("Down (MW)"), attrs=MINOR_FIGURE)
    point_count = FigureColumn(verbose_name=_("Points"), attrs=MINOR_FIGURE)
    state = StateColumn(RESOURCE_STATES, verbose_name=_("State"))


class ResourceFilter(django_filters.FilterSet):
    name = django_filters.CharFilter(label=_("Name"), lookup_expr="icontains")
    party = django_filters.CharFilter("bsp_name", "icontains", label=_("BSP"))
    party_id = IdFilter(method="_of_party")
    zone = django_filters.CharFilter(label=_("Zone"), lookup_expr="iexact")
    state = django_filters.ChoiceFilter(label=_("State"), choices=RESOURCE_STATES)
    day = DayFilter(label=_("As of"), method="_as_of")

    def _of_party(self, found: Any, name: str, pk: int) -> Any:
        # Through the name that the actor is shown, or a former BSP could probe for the next.
        return found.filter(bsp_name__in=Party.objects.filter(pk=pk).values("name"))

    def _as_of(self, found: QuerySet[Resource], name: str, day: date) -> QuerySet[Resource]:
        """The list is built for the day, so nothing is left to filter."""
        return found


def _import_button(actor: Actor) -> list[Button]:
    url = reverse("core:new_import", args=["resources"])
    return [Button(_("Import a spreadsheet"), url)] if importers["resources"].allows(actor) else []


@page_for(STAFF_AND_PARTIES)
def resource_list(request: HttpRequest, actor: Actor) -> HttpResponse:
    return list_page(
        request,
        actor,
        ResourceTable,
        queries.resources(actor, chosen_day(request)[1]),
        filters=ResourceFilter,
        title=_("Resources"),
        lead=_("The units and groups that deliver reserves, each with its BSP and BRP."),
        empty=_("None yet. A BSP registers them one by one, or from a spreadsheet."),
        buttons=[*_import_button(actor), *RESOURCES.buttons(actor)],
    )


@page_for(STAFF_AND_PARTIES)
def resource_detail(request: HttpRequest, actor: Actor, pk: int) -> HttpResponse:
    today = clock.today()
    resource: Any = get_object_or_404(queries.resources(actor, today), pk=pk)
    facts: list[tuple[Any, Any]] = [
        (_("Kind"), resource.description),
        (_("Zone"), resource.zone),
        (_("BSP"), resource.bsp_name),
        (_("BRP"), resource.brp_name),
    ]
    if resource.shown_up_w is not None:
        facts += [
            (_("Upward capacity"), f"{megawatts(resource.up_w)} MW"),
            (_("Downward capacity"), f"{megawatts(resource.down_w)} MW"),
            (_("Reservoir"), resource.reservoir_wh and f"{megawatts(resource.reservoir_wh)} MWh"),
            (_("Plant"), resource.plant),
            (_("Grid section"), resource.grid_section),
            (_("Connection"), _("Conditional") if resource.has_conditional_connection else ""),
        ]
    own = RESOURCES.buttons(actor, resource)
    on_points = [RESOURCES.url(name, resource) for name in ("add_point", "end_points")]
    points: Any = queries.metering_points(actor).filter(resource=resource).during(today)
    points = points.filter(Q(shown_last_day=None) | Q(shown_last_day__gte=today))
    first_points = list(points[:_POINTS_SHOWN])
    for point in first_points:
        point.last_day = point.shown_last_day
    return record_page(
        request,
        actor,
        resource,
        RESOURCES,
        template="resources/resource.html",
        facts=facts,
        list_title=_("Resources"),
        state=(resource.state, dict(RESOURCE_STATES)[resource.state]),
        buttons=[
            *PREQUALIFICATIONS.buttons(actor, resource),
            *(button for button in own if button.url not in on_points),
        ],
        approvals=queries.prequalifications(actor).filter(resource=resource),
        tenures=[
            (tenure, TENURES.buttons(actor, tenure))
            for tenure in queries.tenures(actor).filter(resource=resource)
        ],
        tenure_buttons=TENURES.buttons(actor, resource),
        points=first_points,
        point_count=points.count(),
        point_buttons=[
            *(button for button in own if button.url in on_points),
            *CLAIMS.buttons(actor, resource),
        ],
    )


class PointTable(Table):
    code = tables.Column(verbose_name=_("Metering point"))
    resource = tables.Column(verbose_name=_("Resource"), linkify=True, order_by="resource__name")
    watts = MegawattColumn(verbose_name=_("Capacity (MW)"), attrs=MINOR_FIGURE)
    grid_area = tables.Column(verbose_name=_("Grid area"), accessor="grid_area__code", attrs=MINOR)
    first_day = DateColumn(verbose_name=_("First day"), attrs=MINOR)
    last_day = DateColumn(verbose_name=_("Last day"), accessor="shown_last_day", attrs=MINOR)


class PointFilter(django_filters.FilterSet):
    code = django_filters.CharFilter(label=_("Metering point"), lookup_expr="contains")
    resource = django_filters.CharFilter("resource__name", "icontains", label=_("Resource"))
    resource_id = IdFilter()
    day = DayFilter(label=_("As of"), method="_as_of")

    def _as_of(self, found: Any, name: str, day: date) -> Any:
        return queries.points_on(found, day)


@page_for(STAFF_AND_PARTIES)
def point_list(request: HttpRequest, actor: Actor) -> HttpResponse:
    return list_page(
        request,
        actor,
        PointTable,
        queries.metering_points(actor),
        filters=PointFilter,
        title=_("Metering points"),
        lead=_("Each has one BSP and one BRP at a time (RES-1)."),
        empty=_("None yet. They are added to a resource, or imported with it."),
        buttons=_import_button(actor),
    )


@page_for(STAFF_AND_BSPS)
def sheet_template(request: HttpRequest, actor: Actor) -> HttpResponse:
    return template_download("resources", sheet.HEADER)


class TenureTable(Table):
    is_prose = True
    resource = tables.Column(verbose_name=_("Resource"), linkify=True, order_by="resource__name")
    zone = tables.Column(verbose_name=_("Zone"))
    bsp = tables.Column(verbose_name=_("BSP"), accessor="bsp__name")
    brp_name = tables.Column(verbose_name=_("BRP"), attrs=MINOR)
    period = tables.Column(verbose_name=_("Period"), order_by="first_day")
    state = StateColumn(Tenure.State.choices, verbose_name=_("State"))
    buttons = CommandsColumn(TENURES)


class TenureFilter(django_filters.FilterSet):
    resource = django_filters.CharFilter("resource__name", "icontains", label=_("Resource"))
    resource_id = IdFilter()
    bsp = django_filters.CharFilter("bsp__name", "icontains", label=_("BSP"))
    brp = django_filters.CharFilter("brp_name", "icontains", label=_("BRP"))
    state = django_filters.ChoiceFilter(label=_("State"), choices=Tenure.State.choices)


@page_for(STAFF_AND_PARTIES)
def tenure_list(request: HttpRequest, actor: Actor) -> HttpResponse:
    return list_page(
        request,
        actor,
        TenureTable,
        queries.tenures(actor),
        filters=TenureFilter,
        title=_("Responsibility"),
        lead=_("Which BSP and BRP answer for each resource, from when, and what waits for whom."),
        empty=_("No resource names your company."),
        buttons=TENURES.buttons(actor),
    )


class ClaimTable(Table):
    code = tables.Column(verbose_name=_("Metering point"), linkify=True)
    party = party_column()
    first_day = DateColumn(verbose_name=_("From"), attrs=MINOR)
    state = StateColumn(Claim.State.choices, verbose_name=_("State"))


class ClaimFilter(OwnedFilter):
    state = django_filters.ChoiceFilter(label=_("State"), choices=Claim.State.choices)


@page_for(STAFF_AND_BSPS)
def claim_list(request: HttpRequest, actor: Actor) -> HttpResponse:
    return list_page(
        request,
        actor,
        ClaimTable,
        Claim.objects.visible_to(actor).select_related("party"),
        filters=ClaimFilter,
        title=_("Contested points"),
        lead=_("Metering points that one BSP holds and another claims."),
        empty=_("None. A BSP contests a point from the page of the resource that it belongs in."),
    )


@page_for(STAFF_AND_BSPS)
def claim_detail(request: HttpRequest, actor: Actor, pk: int) -> HttpResponse:
    claim = get_object_or_404(Claim.objects.visible_to(actor), pk=pk)
    day = max(clock.today(), claim.first_day)
    holders = [point.resource for point in claims.contested_points(claim, day) if actor.is_staff]
    facts = [
        (_("Claimed by"), claim.party),
        (_("For the resource"), claim.resource),
        (_("From"), date_label(claim.first_day)),
        (_("Grounds"), claim.grounds),
        *(fact for held in holders for fact in ((_("Held by"), held.party), (_("In"), held))),
        *((_("The holder's answer"), said.text) for said in threads.thread_of(actor, claim)),
        (_("The TSO's reason"), claim.reason),
    ]
    return record_page(request, actor, claim, CLAIMS, facts=facts, list_title=_("Contested points"))
