from datetime import date
from decimal import Decimal
from typing import Any

import django_filters
import django_tables2 as tables
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.utils.translation import gettext_lazy as _

from portal.activation.heartbeats.answering import answer_heartbeats
from portal.activation.heartbeats.commands import HEARTBEATS
from portal.activation.models.heartbeats import AVAILABILITY_STATES, AvailabilityWeek, Heartbeat
from portal.core import audit, clock
from portal.core.access import BSPS, STAFF_AND_BSPS, Actor, Right, page_for
from portal.core.pages import list_page, party_column
from portal.core.tables import (
    FIGURE,
    MINOR,
    MINOR_FIGURE,
    MINOR_NOWRAP,
    DayFilter,
    MomentColumn,
    OwnedFilter,
    StateColumn,
    Table,
    badge,
)
from settlement.money import format_fixed
from settlement.working_days import monday_of

_TONES = {"answered": "done", "missed": "failed"}


class _WeekFilter(DayFilter):
    def filter(self, records: Any, day: date | None) -> Any:
        return records.filter(monday=monday_of(day)) if day else records


class AvailabilityFilter(OwnedFilter):
    week = _WeekFilter(label=_("Week of"))


class HeartbeatFilter(AvailabilityFilter):
    state = django_filters.ChoiceFilter(label=_("State"), choices=Heartbeat.State.choices)


class _HeartbeatTable(Table):
    sent_at = MomentColumn(verbose_name=_("Sent"))
    party = party_column()
    state = tables.Column(verbose_name=_("State"))
    answer_by = MomentColumn(verbose_name=_("Answer by"), attrs=MINOR_NOWRAP)
    answered_at = MomentColumn(verbose_name=_("Answered"), attrs=MINOR_NOWRAP)
    answered_by = tables.Column(verbose_name=_("Answered by"), attrs=MINOR)

    def render_state(self, record: Heartbeat) -> str:
        return badge(record.get_state_display(), _TONES.get(record.state, record.state))

    def value_state(self, record: Heartbeat) -> str:
        return record.get_state_display()

    def notes(self, record: Heartbeat) -> tuple[str, str]:
        return "", record.reason


@page_for(STAFF_AND_BSPS)
def heartbeat_list(request: HttpRequest, actor: Actor) -> HttpResponse:
    return list_page(
        request,
        actor,
        _HeartbeatTable,
        Heartbeat.objects.visible_to(actor).select_related("party"),
        filters=HeartbeatFilter,
        title=_("Heartbeats"),
        lead=_(
            "A BSP with energy bids for the coming hour gets empty orders to answer. After a "
            "missed one its bids are unavailable until it answers again (ACT-6)."
        ),
        empty=_("No heartbeat has been sent. They begin an hour before a BSP's first energy bid."),
        buttons=HEARTBEATS.buttons(actor),
        history=audit.history_of(actor, Heartbeat),
    )


class _PercentColumn(tables.Column):
    def render(self, value: int) -> str:
        return format_fixed(value, 2)

    def value(self, value: int) -> Decimal:
        return Decimal(format_fixed(value, 2))


class _AvailabilityTable(Table):
    monday = tables.Column(verbose_name=_("Week"), linkify=True)
    party = party_column()
    answered_count = tables.Column(verbose_name=_("Answered"), attrs=MINOR_FIGURE)
    missed_count = tables.Column(verbose_name=_("Missed"), attrs=MINOR_FIGURE)
    uncounted_count = tables.Column(verbose_name=_("Not counted"), attrs=MINOR_FIGURE)
    share_hundredths = _PercentColumn(verbose_name=_("Share (%)"), attrs=FIGURE, orderable=False)
    required_hundredths = _PercentColumn(verbose_name=_("Required (%)"), attrs=MINOR_FIGURE)
    state = StateColumn(AVAILABILITY_STATES, verbose_name=_("Result"), orderable=False)

    def render_monday(self, record: AvailabilityWeek) -> str:
        return str(record)

    def value_monday(self, record: AvailabilityWeek) -> str:
        return record.monday.isoformat()


@page_for(STAFF_AND_BSPS)
def availability_list(request: HttpRequest, actor: Actor) -> HttpResponse:
    return list_page(
        request,
        actor,
        _AvailabilityTable,
        AvailabilityWeek.objects.visible_to(actor).select_related("party"),
        filters=AvailabilityFilter,
        title=_("Availability"),
        lead=_(
            "Heartbeats answered in time, as a share of those answered and missed, "
            "rounded down (ACT-6). A week leads to its heartbeats."
        ),
        empty=_("A week appears here with its first answered or missed heartbeat."),
    )


@page_for(BSPS)
def pulse(request: HttpRequest, actor: Actor) -> HttpResponse:
    """What an open orders page asks at intervals: it answers, and says when it last did."""
    own, now = Heartbeat.objects.visible_to(actor), clock.now()
    if request.method == "POST":
        actor.require(BSPS, Right.TRADE)
        # Looked at first, so that an idle page takes no lock.
        if own.answerable(now).exists():
            answer_heartbeats(actor=actor, now=now)
    if not getattr(request, "htmx", False):
        return redirect(HEARTBEATS.route)
    return render(request, "activation/heartbeats/pulse_state.html", {"latest": own.first()})
