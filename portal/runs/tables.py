from collections.abc import Callable
from datetime import date
from decimal import Decimal
from typing import Any

import django_filters
import django_tables2 as tables
from django import forms
from django.db.models import Q, QuerySet
from django.urls import reverse
from django.utils.html import format_html_join
from django.utils.translation import gettext_lazy as _

from portal.core.tables import (
    MINOR,
    MINOR_FIGURE,
    MINOR_NOWRAP,
    DayColumn,
    DayFilter,
    FigureColumn,
    MomentColumn,
    MoneyColumn,
    StateColumn,
    Table,
    badge,
)
from portal.markets.models import DAY_NEEDS_RUN, DAY_STATES, MarketDay
from portal.runs.coverage import ZoneCoverage
from portal.runs.models import STATEMENT_STATES, Run, Statement
from portal.runs.schedule import DayStatus
from settlement.codes import Charge
from settlement.lines import Line
from settlement.money import format_mega
from settlement.periods import clock_label, format_local
from settlement.writing.result import format_price

StatusOf = Callable[[date], DayStatus]


class _StatusColumn(tables.Column):
    def __init__(self, status_of: StatusOf, **options: Any) -> None:
        super().__init__(accessor="day", orderable=False, **options)
        self.status_of = status_of


class StageColumn(_StatusColumn):
    def render(self, value: date) -> str:
        status = self.status_of(value)
        badges = [badge(status.stage.label, status.stage)]
        if status.market_day.state == MarketDay.State.CHANGED:
            badges.append(badge(_("Changed"), "changed"))
        return format_html_join(" ", "{}", zip(badges))

    def value(self, value: date) -> str:
        return str(self.status_of(value).stage.label)


class ZoneColumn(_StatusColumn):
    def __init__(self, zone: str, status_of: StatusOf) -> None:
        super().__init__(status_of, verbose_name=zone, attrs=MINOR)
        self.zone = zone

    def _found(self, day: date) -> ZoneCoverage | None:
        return next((found for found in self.status_of(day).zones if found.zone == self.zone), None)

    def render(self, value: date) -> str:
        return badge(found.label, found.state) if (found := self._found(value)) else ""

    def value(self, value: date) -> str:
        return found.label if (found := self._found(value)) else ""


class GapsColumn(_StatusColumn):
    """All zones in one, for a screen that has no room for a column each."""

    def __init__(self, status_of: StatusOf) -> None:
        attrs = {"cell": {"class": "figure-cell phone-cell"}}
        super().__init__(status_of, verbose_name=_("Gaps"), attrs=attrs)

    def render(self, value: date) -> int:
        return len(self.status_of(value).gaps)


class DayTable(Table):
    day = DayColumn(verbose_name=_("Delivery day"), linkify=True)


class DayFilters(django_filters.FilterSet):
    state = django_filters.ChoiceFilter(
        label=_("State"),
        choices=[("waiting", _("Needs a run")), *MarketDay.State.choices],
        method="_in_state",
    )
    settled_as = django_filters.ChoiceFilter(label=_("Latest run"), choices=Run.Kind.choices)
    first_day = DayFilter("day", "gte", label=_("From"))
    last_day = DayFilter("day", "lte", label=_("To"))

    def _in_state(self, days: QuerySet[MarketDay], name: str, state: Any) -> QuerySet[MarketDay]:
        return days.filter(DAY_STATES.get(state, DAY_NEEDS_RUN))


class RunTable(Table):
    day = DayColumn(verbose_name=_("Delivery day"), linkify=True)
    number = FigureColumn(verbose_name=_("Run"))
    state = StateColumn(Run.State.choices, verbose_name=_("State"))
    kind = tables.Column(verbose_name=_("Kind"))
    rulebook = tables.Column(verbose_name=_("Rulebook"), attrs=MINOR_NOWRAP)
    started_at = MomentColumn(verbose_name=_("Started"), attrs=MINOR_NOWRAP)
    started_by = tables.Column(verbose_name=_("By"), attrs=MINOR)


class RunFilters(django_filters.FilterSet):
    state = django_filters.ChoiceFilter(label=_("State"), choices=Run.State.choices)
    kind = django_filters.ChoiceFilter(label=_("Kind"), choices=Run.Kind.choices)
    first_day = DayFilter("day", "gte", label=_("From"))
    last_day = DayFilter("day", "lte", label=_("To"))


class StatementTable(Table):
    day = DayColumn(
        verbose_name=_("Delivery day"),
        accessor="run__day",
        linkify=lambda record: record.get_absolute_url(),
    )
    party = tables.Column(
        verbose_name=_("Party"),
        accessor="party__name",
        linkify=lambda record: record.get_absolute_url(),
    )
    total_cents = MoneyColumn(verbose_name=_("Amount"))
    change_cents = MoneyColumn(
        verbose_name=_("Change"), default="", orderable=False, attrs=MINOR_FIGURE
    )
    currency = tables.Column(
        verbose_name=_("Currency"),
        accessor="run__book__currency",
        orderable=False,
        attrs={"th": {"class": "unit-heading"}},
    )
    kind = tables.Column(verbose_name=_("Kind"), accessor="run__kind", attrs=MINOR)
    state = StateColumn(STATEMENT_STATES, verbose_name=_("State"), order_by="checked_at")
    rulebook = tables.Column(
        verbose_name=_("Rulebook"), accessor="run__rulebook", attrs=MINOR_NOWRAP
    )
    number = FigureColumn(verbose_name=_("Run"), accessor="run__number", attrs=MINOR_FIGURE)


class StatementFilters(django_filters.FilterSet):
    """Without a state, lists the statements that no later run has replaced."""

    party = django_filters.CharFilter("party__name", "icontains", label=_("Party"))
    state = django_filters.ChoiceFilter(
        label=_("State"), choices=STATEMENT_STATES, method="_in_state"
    )
    kind = django_filters.ChoiceFilter("run__kind", label=_("Kind"), choices=Run.Kind.choices)
    first_day = DayFilter("run__day", "gte", label=_("From"))
    last_day = DayFilter("run__day", "lte", label=_("To"))

    def filter_queryset(self, statements: QuerySet[Statement]) -> QuerySet[Statement]:
        is_current = self.form.cleaned_data.get("state") != "replaced"
        found: QuerySet[Statement] = super().filter_queryset(statements)
        return found.filter(is_current=is_current)

    def _in_state(
        self, statements: QuerySet[Statement], name: str, state: str
    ) -> QuerySet[Statement]:
        return statements.filter(
            {"unchecked": Q(checked_at=None), "checked": ~Q(checked_at=None)}.get(state, Q())
        )


class LineTable(Table):
    start = tables.Column(
        verbose_name=_("Time"),
        linkify=lambda record, table: reverse(
            "runs:period", args=[table.statement_id, record["start"]]
        ),
        attrs={"td": {"class": "text-nowrap"}},
    )
    zone = tables.Column(verbose_name=_("Zone"))
    charge = tables.Column(verbose_name=_("Charge"))
    product = tables.Column(verbose_name=_("Product"), default="", attrs=MINOR_NOWRAP)
    quantity = FigureColumn(verbose_name=_("Quantity"), default="", attrs=MINOR_FIGURE)
    unit = tables.Column(verbose_name=_("Unit"), default="", attrs=MINOR)
    price = FigureColumn(verbose_name=_("Price"), default="", attrs=MINOR_FIGURE)
    amount_cents = MoneyColumn(verbose_name=_("Amount"))
    rule = tables.Column(verbose_name=_("Rule"), attrs=MINOR_NOWRAP)
    source = tables.Column(verbose_name=_("Arithmetic"), accessor="line__source", visible=False)

    def __init__(self, lines: list[Line], *, statement_id: int, currency: str) -> None:
        super().__init__([_line_row(line) for line in lines])
        self.statement_id = statement_id
        headings = {"price": _("Price (%s per unit)"), "amount_cents": _("Amount (%s)")}
        for name, heading in headings.items():
            self.columns[name].column.verbose_name = heading % currency

    def render_start(self, value: int) -> str:
        return clock_label(value)

    def value_start(self, value: int) -> str:
        return format_local(value)


def _line_row(line: Line) -> dict[str, Any]:
    unit, price = line.charge.quantity_unit, format_price(line)
    return {
        "start": line.start,
        "zone": line.zone,
        "charge": line.charge.label,
        "product": line.product.label if line.product else "",
        "quantity": Decimal(format_mega(line.quantity)) if unit else None,
        "unit": unit,
        "price": Decimal(price) if price else None,
        "amount_cents": line.amount_cents,
        "rule": line.rule,
        "line": line,
    }


class LineFilters(forms.Form):
    def __init__(self, data: Any, lines: list[Line]) -> None:
        super().__init__(data)
        self.lines = lines
        every = [("", _("All"))]
        zones = [(zone, zone) for zone in sorted({line.zone for line in lines})]
        held = {line.charge for line in lines}
        charges = [(charge.value, charge.label) for charge in Charge if charge in held]
        self.fields["zone"] = forms.ChoiceField(
            label=_("Zone"), choices=[*every, *zones], required=False
        )
        self.fields["charge"] = forms.ChoiceField(
            label=_("Charge"), choices=[*every, *charges], required=False
        )

    @property
    def found(self) -> list[Line]:
        wanted = {k: v for k, v in self.cleaned_data.items() if v} if self.is_valid() else {}
        return [
            line for line in self.lines if all(getattr(line, k) == v for k, v in wanted.items())
        ]
