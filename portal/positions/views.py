from dataclasses import replace
from datetime import date
from typing import Any

import django_filters
import django_tables2 as tables
from django.db.models import Q
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404
from django.utils.html import format_html
from django.utils.translation import gettext_lazy as _

from portal.core import clock
from portal.core.access import STAFF_AND_BRPS, Actor, page_for
from portal.core.grids import Grid, GridRow, grid_page
from portal.core.series import as_optional, blank
from portal.core.tables import (
    MINOR,
    MINOR_FIGURE,
    DayColumn,
    DayFilter,
    FigureColumn,
    Table,
    badge,
    table_page,
)
from portal.markets.calendar import Calendar
from portal.markets.days import is_settled, version_of
from portal.parties.models import Party
from portal.positions.delivered import delivered_sums
from portal.positions.deliveries.kinds import MWH
from portal.positions.lacking.finding import list_url
from portal.positions.models import DeliveredSeries, VolumeSeries
from portal.positions.showing import estimate_line, mark_estimates, quarter_chart
from portal.positions.volumes import METERED, current_volumes, edit_volumes, volumes_url
from settlement.codes import EnergyKind

_PLANS = (EnergyKind.PRODUCTION_PLAN, EnergyKind.POWER_PLAN)
_ESTIMATES_TOLD = 10


class VolumeTable(Table):
    day = DayColumn(
        verbose_name=_("Day"),
        linkify=lambda record: volumes_url(record.day, record.owner.brp_id, record.owner.zone),
    )
    party = tables.Column(verbose_name=_("BRP"), accessor="owner__brp__name")
    zone = tables.Column(verbose_name=_("Zone"), accessor="owner__zone")
    kind = tables.Column(verbose_name=_("Kind"))
    total_mwh = FigureColumn(verbose_name=_("Total (MWh)"), orderable=False)
    missing_quarters = FigureColumn(verbose_name=_("Empty quarters"), attrs=MINOR_FIGURE)
    version = FigureColumn(verbose_name=_("Version"), attrs=MINOR_FIGURE)
    source = tables.Column(verbose_name=_("Source"), attrs=MINOR)

    def render_kind(self, value: str, record: VolumeSeries) -> str:
        label = EnergyKind(value).label
        if record.estimated_quarters:
            return format_html("{} {}", label, badge(_("Estimated"), "estimated"))
        return label

    def value_kind(self, value: str, record: VolumeSeries) -> str:
        label = EnergyKind(value).label
        return _("%s, estimated") % label if record.estimated_quarters else label


class VolumeFilter(django_filters.FilterSet):
    day = DayFilter(label=_("Day"))
    party = django_filters.CharFilter("owner__brp__name", "icontains", label=_("BRP"))
    zone = django_filters.CharFilter("owner__zone", "iexact", label=_("Zone"))
    kind = django_filters.ChoiceFilter(
        label=_("Kind"), choices=[(kind.value, kind.label) for kind in EnergyKind]
    )


def listed_series(actor: Actor) -> Any:
    current = VolumeSeries.objects.visible_to(actor).filter(is_current=True)
    return current.select_related("owner__brp").order_by("-day", "owner", "kind")


@page_for(STAFF_AND_BRPS)
def volume_list(request: HttpRequest, actor: Actor) -> HttpResponse:
    found = VolumeFilter(request.GET, listed_series(actor))
    if not actor.is_staff:
        del found.filters["party"]
    table = VolumeTable(found.qs, exclude=() if actor.is_staff else ("party",))
    same = {name: request.GET[name] for name in ("day", "zone") if name in request.GET}
    return table_page(
        request,
        "positions/volumes.html",
        table,
        name="volumes",
        filters=found.form,
        delivered_url=list_url("positions:delivered", **same),
    )


@page_for(STAFF_AND_BRPS)
def day_volumes(request: HttpRequest, actor: Actor, day: date, pk: int, zone: str) -> HttpResponse:
    party = get_object_or_404(Party.objects.visible_to(actor), pk=pk, is_brp=True)
    rulebook = Calendar(actor.tso_id).rulebook(day)
    if rulebook is None or zone not in rulebook.zones:
        raise Http404
    version = version_of(actor.tso_id, day)
    found = current_volumes(actor.tso_id, [day], owner__brp=party, owner__zone=zone)
    stored = {key.kind: series for (key, _day), series in found.items()}
    offered = [k for k in EnergyKind if rulebook.plans_production or k not in _PLANS]
    rows = [
        GridRow(
            key=kind,
            label=kind.label,
            unit="MWh",
            column=MWH if kind.signed else replace(MWH, minimum=0),
            values=as_optional(stored[kind].values if kind in stored else blank(day)),
            expected=kind in METERED and kind in stored,
        )
        for kind in EnergyKind
        if kind in stored or (actor.is_staff and kind in offered)
    ]

    def save(edited: dict[str, list[Any]], seen_version: int) -> int:
        return edit_volumes(
            actor=actor,
            party_id=pk,
            zone=zone,
            day=day,
            values={EnergyKind(kind): cells for kind, cells in edited.items()},
            seen_version=seen_version,
            now=clock.now(),
        )

    grid = Grid(day, rows, caption=str(_("Imported volumes")), editable=actor.is_staff)
    estimated = [series for series in stored.values() if series.estimated_quarters]
    for row in rows:
        mark_estimates(row, [series for series in estimated if series.kind == row.key])
    delivered, of_delivered = _delivered(party, day, zone)
    lines = [(row.label, row.values) for row in rows if row.key in stored]
    lines += [(_("%s, delivered") % row.label, row.values) for row in delivered.rows]
    return grid_page(
        request,
        "positions/day_volumes.html",
        grid,
        version=version,
        save=save,
        is_settled=is_settled(actor.tso_id, day),
        day=day,
        zone=zone,
        party=party,
        rulebook=rulebook,
        chart=quarter_chart(day, lines),
        delivered=delivered,
        delivered_url=list_url("positions:delivered", day=day, zone=zone, party_id=pk),
        estimates=[
            *(estimate_line(series, EnergyKind(series.kind).label) for series in estimated),
            *of_delivered,
        ],
        sources=sorted({series.source for series in stored.values()}),
    )


def _delivered(party: Party, day: date, zone: str) -> tuple[Grid, list[str]]:
    """Return the sums of a BRP's delivered series, and what is estimated in them."""
    rows = [
        GridRow(
            key=kind, label=EnergyKind(kind).label, unit="MWh", column=MWH, values=as_optional(wh)
        )
        for (_name, own_zone, kind), wh in delivered_sums(party.tso_id, day, party.pk).items()
        if own_zone == zone
    ]
    grid = Grid(day, rows, caption=str(_("Delivered series, summed")))
    series = DeliveredSeries.objects.current(party.tso_id, day).of_party(party.pk)
    in_zone = series.filter(Q(supply__area__zone=zone) | Q(account__zone=zone))
    named = in_zone.select_related("supply__area", "account__party", "account__exchange")
    estimated = list(named.exclude(estimate_note="").order_by("pk"))
    for row in rows:
        mark_estimates(row, [one for one in estimated if one.kind == row.key])
    return grid, [estimate_line(one, one) for one in estimated[:_ESTIMATES_TOLD]]
