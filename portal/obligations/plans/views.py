from dataclasses import replace
from datetime import date, datetime
from decimal import Decimal
from typing import Any

import django_filters
import django_tables2 as tables
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from portal.core import clock
from portal.core.access import STAFF_AND_BSPS, Actor, page_for
from portal.core.commands.declaring import Button
from portal.core.commands.forms import MEGAWATTS, code_choices, reason_field
from portal.core.dated import ONE_DAY
from portal.core.downloads import TABLE_FORMATS, table_download
from portal.core.formatting import day_label, megawatts
from portal.core.grids import Grid, GridForm, GridRow, grid_page
from portal.core.models import AuditEntry
from portal.core.pages import CommandsColumn, list_page, party_column
from portal.core.tables import (
    MINOR,
    MINOR_FIGURE,
    MINOR_NOWRAP,
    CodeColumn,
    DayColumn,
    DayFilter,
    MomentColumn,
    OwnedFilter,
    Table,
)
from portal.markets.days import is_settled
from portal.obligations.acting import DEALERS, Call
from portal.obligations.forms import call_time_field
from portal.obligations.models import Plan
from portal.obligations.plans.commands import PLANS, has_plans
from portal.obligations.plans.due import without_plans
from portal.obligations.plans.reading import DayPlans, PlanKey, is_off
from portal.obligations.plans.sending import edit_plans
from portal.obligations.terms import Terms
from portal.obligations.words import range_label
from portal.parties.models import Party
from portal.resources.models import Outage
from settlement.codes import Product
from settlement.money import format_trimmed
from settlement.obligations import sheets
from settlement.periods import HOUR_S, format_local

_HISTORY_SHOWN = 10
_MW = replace(MEGAWATTS, required=False)


class PlanFilter(OwnedFilter):
    day = DayFilter(label=_("Delivery day"))
    product = django_filters.ChoiceFilter(label=_("Product"), choices=code_choices(Product))


class PlanTable(Table):
    day = DayColumn(verbose_name=_("Delivery day"), linkify=True)
    party = party_column(attrs=MINOR)
    product = CodeColumn(Product, verbose_name=_("Product"))
    zone = tables.Column(verbose_name=_("Zone"))
    brp = tables.Column(verbose_name=_("BRP"), accessor="brp__name", attrs=MINOR)
    missing_quarters = tables.Column(verbose_name=_("MW"), orderable=False, attrs=MINOR_FIGURE)
    version = tables.Column(verbose_name=_("Version"), attrs=MINOR_FIGURE)
    created_at = MomentColumn(verbose_name=_("Sent"), attrs=MINOR_NOWRAP)
    actions = CommandsColumn(PLANS)

    def render_missing_quarters(self, record: Plan) -> str:
        return range_label(record.hourly_w.values())


def _day_url(day: date, party_id: int | None) -> str:
    return reverse("obligations:day_plans", args=[day, party_id])


@page_for(STAFF_AND_BSPS)
def plan_list(request: HttpRequest, actor: Actor) -> HttpResponse:
    days, buttons, lacking = [clock.today(), clock.today() + ONE_DAY], PLANS.buttons(actor), []
    if actor.is_staff:
        terms = Terms(actor.tso_id)
        lacking = [
            (day, party, _day_url(day, party.pk))
            for day in days
            for party in without_plans(terms, day, clock.now())
        ]
    elif has_plans(actor):
        today, tomorrow = (_day_url(day, actor.party_id) for day in days)
        buttons = [Button(_("Today"), today), Button(_("Tomorrow"), tomorrow, "primary"), *buttons]
    return list_page(
        request,
        actor,
        PlanTable,
        Plan.objects.visible_to(actor).current().select_related("party", "brp"),
        filters=PlanFilter,
        template="obligations/plans.html",
        exclude=() if actor.is_staff else ("actions",),
        title=_("Plans"),
        lead=_(
            "The FCR and aFRR that is held ready, per zone and BRP. FCR energy is paid by them."
        ),
        empty=_("No plan has been sent."),
        buttons=buttons,
        lacking=lacking,
    )


class StaffGridForm(GridForm):
    called_at = call_time_field()
    reason = reason_field(_("The company reads it."))


def _row_key(key: PlanKey) -> str:
    return f"{key.product}-{key.zone}-{key.brp.pk}"


def _grid(actor: Actor, plans: DayPlans, now: datetime, *, prefill: bool) -> Grid:
    keys = [key for own in plans.keys.values() for key in own]
    rows = [
        GridRow(
            key=_row_key(key),
            label=key.full_label
            if len(plans.keys[key[:2]]) > 1
            else f"{key.product.label} {key.zone}",
            unit="MW",
            column=_MW,
            values=[plans.watts(key, hour) for hour in plans.hours],
        )
        for key in keys
    ]
    open_hours = set(plans.open_hours(now))
    editable = DEALERS.allows(actor) and (actor.is_staff or bool(open_hours))
    grid = Grid(plans.day, rows, caption=str(_("Planned")), period_s=HOUR_S, editable=editable)
    suggested = {(key, hour): watts for key, hour, watts in plans.suggestions(now)}
    for key, row in zip(keys, rows, strict=True):
        for hour, cell in zip(plans.hours, row.cells, strict=True):
            cell.is_locked = hour not in open_hours and not actor.is_staff
            if prefill and editable and not cell.text and suggested.get((key, hour)):
                cell.stored_text, cell.text = "", format_trimmed(suggested[key, hour])
    return grid


def _owed_grid(plans: DayPlans) -> Grid:
    owed_w = plans.position.owed_w
    rows = [
        GridRow(
            key=f"owed-{product}-{zone}",
            label=f"{product.label} {zone}",
            unit="MW",
            column=_MW,
            values=[owed_w[product, zone, hour] or None for hour in plans.hours],
        )
        for product, zone in plans.keys
    ]
    grid = Grid(plans.day, rows, caption=str(_("Owed")), period_s=HOUR_S)
    for market, row in zip(plans.keys, rows, strict=True):
        for hour, cell in zip(plans.hours, row.cells, strict=True):
            if is_off(planned := plans.planned_w.get((*market, hour)), owed_w[*market, hour]):
                cell.alarm = _("%(mw)s MW are planned") % {"mw": megawatts(planned or 0)}
    return grid


def _download(plans: DayPlans, extension: str, now: datetime) -> HttpResponse:
    """The plans as they stand, with the obligation in the open hours that have none."""
    suggested = {(key, hour): watts for key, hour, watts in plans.suggestions(now)}
    rows = [
        [
            key.brp.name,
            key.zone,
            key.product.value,
            format_local(hour),
            format_local(hour + HOUR_S),
            Decimal(format_trimmed(watts)),
        ]
        for own in plans.keys.values()
        for key in own
        for hour in plans.hours
        for stored in [plans.watts(key, hour)]
        if (watts := suggested.get((key, hour)) if stored is None else stored) is not None
    ]
    header = [column.name for column in sheets.PLANS.columns]
    return table_download(f"plans-{plans.day}", extension, header, rows)


@page_for(STAFF_AND_BSPS)
def day_plans(request: HttpRequest, actor: Actor, day: date, pk: int) -> HttpResponse:
    party = get_object_or_404(Party.objects.visible_to(actor), pk=pk, is_bsp=True)
    plans, now = DayPlans(party, day, Terms(actor.tso_id)), clock.now()
    if not plans.reserves:
        raise Http404
    if (extension := request.GET.get("download", "")) in TABLE_FORMATS:
        return _download(plans, extension, now)
    version = plans.version
    grid = _grid(actor, plans, now, prefill=request.method == "GET" and not actor.is_staff)
    keys = {_row_key(key): key for own in plans.keys.values() for key in own}

    def save(edited: dict[str, list[Any]], seen_version: int, **said: Any) -> int:
        return edit_plans(
            actor=actor,
            day=day,
            figures={
                keys[name]: dict(zip(plans.hours, own, strict=True)) for name, own in edited.items()
            },
            seen_version=seen_version,
            call=Call(said["reason"], said["called_at"], pk) if said else None,
            now=clock.now(),
        )

    versions = Plan.objects.filter(party=party, day=day).values("pk")
    history = AuditEntry.objects.visible_to(actor).filter(
        subject_type=Plan._meta.label_lower, subject_id__in=versions
    )
    open_hours = plans.open_hours(now)
    return grid_page(
        request,
        "obligations/day_plans.html",
        grid,
        version=version,
        save=save,
        form_type=StaffGridForm if actor.is_staff else GridForm,
        is_settled=is_settled(actor.tso_id, day),
        title=_("Plans for %(day)s") % {"day": day_label(day)},
        party=party,
        day=day,
        neighbours=[_day_url(day + step * ONE_DAY, pk) for step in (-1, 1)],
        due_at=plans.due_at,
        binds_at=plans.binds_at(open_hours[0]) if open_hours else None,
        open_column=plans.hours.index(open_hours[0]) + 1 if open_hours else 0,
        gap=plans.gap(now),
        outages=Outage.objects.between(*plans.position.span)
        .filter(party=party, end__gt=now)
        .select_related("resource"),
        is_prefilled=any(c.stored_text == "" for row in grid.rows for c in row.cells),
        owed=_owed_grid(plans),
        history=history[:_HISTORY_SHOWN],
    )
