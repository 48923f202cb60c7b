from datetime import date
from decimal import Decimal

import django_filters
import django_tables2 as tables
from django.db.models import QuerySet
from django.urls import reverse
from django.utils.html import format_html
from django.utils.translation import gettext_lazy as _

from portal.core.formatting import grouped
from portal.core.tables import (
    MINOR,
    MINOR_FIGURE,
    MINOR_NOWRAP,
    ButtonsColumn,
    DayColumn,
    DayFilter,
    FigureColumn,
    MomentColumn,
    StateColumn,
    Table,
)
from portal.markets.calendar import InForce
from portal.markets.models import Event
from settlement.periods import day_start, to_utc

PARAMETER_STATES = [
    ("assumed", _("Assumed")),
    ("confirmed", _("Set by staff")),
    ("default", _("From the terms")),
]


class RulebookTable(Table):
    rulebook = tables.Column(verbose_name=_("Rulebook"), attrs={"td": {"class": "text-nowrap"}})
    title = tables.Column(verbose_name=_("Terms"), attrs=MINOR)
    since = DayColumn(verbose_name=_("From"))
    last_day = DayColumn(verbose_name=_("Last day"), default=_("No end"), orderable=False)
    currency = tables.Column(verbose_name=_("Currency"), attrs=MINOR)
    minutes = FigureColumn(verbose_name=_("Period (min)"), attrs=MINOR_FIGURE)
    buttons = ButtonsColumn("components/withdraw_button.html", verbose_name=_("Actions"))


class ParameterTable(Table):
    is_prose = True
    label = tables.Column(
        verbose_name=_("Parameter"),
        accessor="parameter__label",
        linkify=lambda record: reverse("markets:parameter", args=[record.parameter.name]),
    )
    value = FigureColumn(verbose_name=_("Value"))
    unit = tables.Column(verbose_name=_("Unit"), default="", attrs=MINOR)
    state = StateColumn(PARAMETER_STATES, verbose_name=_("Standing"))
    since = DayColumn(verbose_name=_("Set from"), default="", orderable=False, attrs=MINOR)
    rule = tables.Column(
        verbose_name=_("Rule"),
        accessor="parameter__rule",
        attrs=MINOR_NOWRAP,
    )
    buttons = ButtonsColumn("markets/parameter_buttons.html", verbose_name=_("Actions"))

    def render_value(self, record: InForce) -> str:
        figure = grouped(f"{record.value:f}")
        return format_html('{}<span class="phone-cell"> {}</span>', figure, record.unit)

    def value_value(self, value: Decimal) -> Decimal:
        return value


class ParameterValueTable(Table):
    since = DayColumn(verbose_name=_("From"))
    value = FigureColumn(verbose_name=_("Value"), order_by="millionths")
    created_at = MomentColumn(verbose_name=_("Set on"), attrs=MINOR)
    buttons = ButtonsColumn("components/withdraw_button.html", verbose_name=_("Actions"))


class EventTable(Table):
    kind_label = tables.Column(verbose_name=_("Event"), order_by="kind")
    zone = tables.Column(verbose_name=_("Zone"))
    start = MomentColumn(verbose_name=_("Start"))
    end = MomentColumn(verbose_name=_("End"))
    note = tables.Column(verbose_name=_("Note"), default="", attrs=MINOR)
    buttons = ButtonsColumn("components/withdraw_button.html", verbose_name=_("Actions"))


class EventFilter(django_filters.FilterSet):
    zone = django_filters.CharFilter(label=_("Zone"), lookup_expr="iexact")
    first_day = DayFilter(label=_("From"), method="_lasting_into")
    last_day = DayFilter("start", "date__lte", label=_("To"))

    def _lasting_into(self, events: QuerySet[Event], name: str, day: date) -> QuerySet[Event]:
        return events.filter(end__gt=to_utc(day_start(day)))
