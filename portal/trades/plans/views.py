from dataclasses import replace
from datetime import date, datetime
from decimal import Decimal
from typing import Any

import django_filters
import django_tables2 as tables
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404
from django.utils.translation import gettext_lazy as _

from portal.core import clock
from portal.core.access import STAFF_AND_BRPS, Actor, page_for
from portal.core.commands.declaring import Button
from portal.core.commands.forms import code_choices
from portal.core.dated import ONE_DAY
from portal.core.downloads import TABLE_FORMATS, table_download
from portal.core.grids import Grid, GridForm, GridRow, grid_page
from portal.core.models import AuditEntry
from portal.core.pages import list_page, party_column
from portal.core.tables import (
    MINOR_FIGURE,
    MINOR_NOWRAP,
    CodeColumn,
    DayColumn,
    DayFilter,
    MegawattColumn,
    MomentColumn,
    OwnedFilter,
    Table,
)
from portal.markets.calendar import Calendar
from portal.markets.days import is_settled
from portal.parties.models import Party
from portal.positions.volumes import stored_rows
from portal.trades.energy import imported_periods
from portal.trades.forms import StaffGridForm, present_column
from portal.trades.models import ProductionPlan, by_start
from portal.trades.plans.commands import PRODUCTION_PLANS, asks_for_plans
from portal.trades.plans.owing import lacking_plans, plan_url
from portal.trades.plans.sending import PlanKey, current_plan, is_open, send_production_plan
from portal.trades.sending import SENDERS, Figures
from settlement.money import format_trimmed
from settlement.periods import day_periods, format_local, has_passed, to_utc
from settlement.trading import sheets
from settlement.trading.plans import PlanKind, planned_wh
from settlement.trading.terms import plans_due

_HISTORY_SHOWN = 10
_MW = replace(sheets.MW, required=False)


class ProductionPlanFilter(OwnedFilter):
    day = DayFilter(label=_("Delivery day"))
    zone = django_filters.CharFilter("zone", "iexact", label=_("Zone"))
    kind = django_filters.ChoiceFilter(label=_("Plan"), choices=code_choices(PlanKind))


class ProductionPlanTable(Table):
    day = DayColumn(verbose_name=_("Delivery day"), linkify=True)
    party = party_column()
    zone = tables.Column(verbose_name=_("Zone"))
    kind = CodeColumn(PlanKind, verbose_name=_("Plan"))
    total_wh = MegawattColumn(verbose_name=_("Energy (MWh)"), orderable=False, attrs=MINOR_FIGURE)
    missing_quarters = tables.Column(verbose_name=_("Empty steps"), attrs=MINOR_FIGURE)
    version = tables.Column(verbose_name=_("Version"), attrs=MINOR_FIGURE)
    created_at = MomentColumn(verbose_name=_("Sent"), attrs=MINOR_NOWRAP)


@page_for(STAFF_AND_BRPS)
def plan_list(request: HttpRequest, actor: Actor) -> HttpResponse:
    now, buttons = clock.now(), PRODUCTION_PLANS.buttons(actor)
    if not actor.is_staff and asks_for_plans(actor):
        days = clock.today(), clock.today() + ONE_DAY
        zone = Calendar(actor.tso_id).nearest_rulebook(days[0]).zones[0]
        today, tomorrow = (plan_url(day, actor.party_id, zone, PlanKind.PRODUCTION) for day in days)
        buttons = [Button(_("Today"), today), Button(_("Tomorrow"), tomorrow, "primary"), *buttons]
    return list_page(
        request,
        actor,
        ProductionPlanTable,
        ProductionPlan.objects.visible_to(actor).filter(is_current=True).select_related("party"),
        filters=ProductionPlanFilter,
        template="trades/production_plans.html",
        title=_("Production plans"),
        lead=_("Production by the hour, and power in steps of five minutes."),
        empty=_("No plan has been sent."),
        buttons=buttons,
        lacking=list(lacking_plans(actor, now)),
    )


def _grid(actor: Actor, day: date, kind: PlanKind, figures: Figures, now: datetime) -> Grid:
    watts = [*figures.values()]
    rows = [GridRow(key="mw", label=kind.label, unit="MW", column=_MW, values=watts)]
    if kind.period_s > kind.step_s:
        energy = dict(zip(day_periods(day, kind.period_s), planned_wh(kind, watts), strict=True))
        values, label = [energy.get(start) for start in figures], str(_("The quarter"))
        rows.append(GridRow(key="mwh", label=label, unit="MWh", column=sheets.MWH, values=values))
    editable = SENDERS.allows(actor) and (actor.is_staff or is_open(max(figures), now))
    grid = Grid(day, rows, caption=str(_("Mean power")), period_s=kind.step_s, editable=editable)
    for row in rows:
        for start, cell in zip(figures, row.cells, strict=True):
            cell.is_locked = row is not rows[0] or not (actor.is_staff or is_open(start, now))
    return grid


def _download(day: date, key: PlanKey, figures: Figures, extension: str) -> HttpResponse:
    rows = [
        [
            key.zone,
            key.kind.value,
            format_local(start),
            format_local(start + key.kind.step_s),
            Decimal(format_trimmed(watts)),
        ]
        for start, watts in figures.items()
        if watts is not None
    ]
    header = [column.name for column in sheets.PLANS.columns]
    return table_download(f"{key.kind}-{day}", extension, header, rows)


@page_for(STAFF_AND_BRPS)
def plan_page(
    request: HttpRequest, actor: Actor, day: date, pk: int, zone: str, kind: str
) -> HttpResponse:
    party = get_object_or_404(Party.objects.visible_to(actor), pk=pk, is_brp=True)
    calendar, now = Calendar(actor.tso_id), clock.now()
    rulebook = calendar.rulebook(day)
    if not (rulebook and rulebook.trades.asks_for_plans):
        raise Http404
    if zone not in rulebook.zones or kind not in tuple(PlanKind):
        raise Http404
    key = PlanKey(zone, PlanKind(kind))
    plan = current_plan(party, key, day)
    figures = by_start(plan, day, key.kind.step_s)
    if (extension := request.GET.get("download", "")) in TABLE_FORMATS:
        return _download(day, key, figures, extension)

    def save(edited: dict[str, list[Any]], **said: Any) -> int:
        typed = zip(figures, edited.get("mw", ()), strict=False)
        changed = {start: watts for start, watts in typed if watts != figures[start]}
        send_production_plan(
            actor=actor, party_id=pk, zone=zone, kind=kind, figures=changed, now=now, **said
        )
        return len(changed)

    versions = ProductionPlan.objects.filter(party=party, day=day, zone=zone, kind=kind)
    history = AuditEntry.objects.visible_to(actor).filter(
        subject_type=ProductionPlan._meta.label_lower, subject_id__in=versions.values("pk")
    )
    grid = _grid(actor, day, key.kind, figures, now)
    is_used = bool(rulebook.plans_production and key.kind.settled_as)
    due = to_utc(plans_due(day, calendar.figures(day)))
    return grid_page(
        request,
        "trades/production_plan.html",
        grid,
        version=plan.version if plan else 0,
        save=save,
        form_type=StaffGridForm if actor.is_staff else GridForm,
        is_settled=is_used and is_settled(actor.tso_id, day),
        party=party,
        day=day,
        key=key,
        plan=plan,
        due_at=due,
        is_late=plan is None and has_passed(due, arrived=now) and is_open(max(figures), now),
        is_used=is_used,
        is_imported=is_used and imported_periods(stored_rows(actor.tso_id, day), party.name, *key),
        kinds=[(one.label, plan_url(day, pk, zone, one)) for one in PlanKind],
        zones=[(one, plan_url(day, pk, one, key.kind)) for one in rulebook.zones],
        neighbours=[plan_url(day + step * ONE_DAY, pk, *key) for step in (-1, 1)],
        open_column=present_column(grid, next((s for s in figures if is_open(s, now)), None)),
        history=history[:_HISTORY_SHOWN],
    )
