from collections.abc import Iterable
from datetime import date
from functools import cached_property

import django_filters
import django_tables2 as tables
from django.db.models import OuterRef, Subquery
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404
from django.urls import reverse
from django.utils.html import format_html
from django.utils.translation import gettext_lazy as _

from portal.core.access import STAFF, Actor, page_for
from portal.core.formatting import day_label, moment_label
from portal.core.pages import list_page, record_page
from portal.core.tables import MINOR, DayColumn, DayFilter, Table, badge, shown_records
from portal.markets.calendar import Calendar
from portal.markets.models import MarketDay
from portal.runs.coverage import coverage
from portal.runs.estimates.commands import ESTIMATES
from portal.runs.models import Estimate, Run

ESTIMATE_STATES = {
    "estimated": _("In use"),
    "replaced": _("No longer needed"),
    "withdrawn": _("Withdrawn"),
}


def _used_ids(tso_id: int, days: set[date]) -> set[int]:
    """A final day's run says what it rests on. Only the other days have to be looked through."""
    version = MarketDay.objects.filter(tso=tso_id, day=OuterRef("day")).values("version")
    final = Run.objects.binding().filter(tso=tso_id, day__in=days, inputs_version=Subquery(version))
    stored = dict(final.values_list("day", "estimates"))
    used = {pk for parts in stored.values() for part in parts for pk in part["estimate_ids"]}
    # One day at least, so that the number of queries does not depend on the days' states.
    found = coverage(Calendar(tso_id), days - stored.keys() or {max(days)})
    parts = (one for zones in found.values() for zone in zones for one in zone.estimated)
    return used | {pk for part in parts for pk in part.estimate_ids}


def states_of(tso_id: int, estimates: Iterable[Estimate]) -> dict[int, str]:
    if not (listed := list(estimates)):
        return {}
    used = _used_ids(tso_id, {estimate.day for estimate in listed})
    return {
        one.pk: "withdrawn" if one.withdrawn_at else "estimated" if one.pk in used else "replaced"
        for one in listed
    }


class EstimateTable(Table):
    is_prose = True
    day = DayColumn(verbose_name=_("Delivery day"))
    what = tables.Column(verbose_name=_("Series"), linkify=True)
    zone = tables.Column(verbose_name=_("Zone"))
    when = tables.Column(verbose_name=_("When"), orderable=False, attrs=MINOR)
    state = tables.Column(verbose_name=_("State"), accessor="pk", orderable=False)
    reason = tables.Column(verbose_name=_("Reason"), orderable=False, attrs=MINOR)
    created_by = tables.Column(verbose_name=_("By"), attrs=MINOR)

    @cached_property
    def _states(self) -> dict[int, str]:
        shown = list(shown_records(self))
        return states_of(shown[0].tso_id, shown)

    def render_state(self, value: int) -> str:
        return badge(self.value_state(value), self._states[value])

    def value_state(self, value: int) -> str:
        return str(ESTIMATE_STATES[self._states[value]])


class EstimateFilters(django_filters.FilterSet):
    first_day = DayFilter("day", "gte", label=_("From"))
    last_day = DayFilter("day", "lte", label=_("To"))


@page_for(STAFF)
def estimate_list(request: HttpRequest, actor: Actor) -> HttpResponse:
    return list_page(
        request,
        actor,
        EstimateTable,
        Estimate.objects.visible_to(actor),
        title=_("Estimates"),
        filters=EstimateFilters,
        lead=_("Figures that stand in for missing ones, until the real ones come."),
        empty=_("Nothing has been estimated. A day with a gap offers it on its own page."),
    )


@page_for(STAFF)
def estimate_detail(request: HttpRequest, actor: Actor, pk: int) -> HttpResponse:
    estimate = get_object_or_404(Estimate.objects.visible_to(actor), pk=pk)
    state = states_of(actor.tso_id, [estimate])[pk]
    day_url = reverse("runs:day", args=[estimate.day])
    facts = [
        (_("Delivery day"), format_html('<a href="{}">{}</a>', day_url, day_label(estimate.day))),
        (_("When"), estimate.when),
        (_("Estimate"), estimate.method),
        (_("Reason"), estimate.reason),
        (_("Made"), f"{moment_label(estimate.created_at)}, {estimate.created_by}"),
    ]
    return record_page(
        request,
        actor,
        estimate,
        ESTIMATES,
        facts=facts,
        state=(state, ESTIMATE_STATES[state]),
        list_title=_("Estimates"),
    )
