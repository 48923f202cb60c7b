"""The one table: it sorts, filters and pages, keeps that in its address, and downloads."""

from collections.abc import Iterable, Mapping
from datetime import date, datetime
from decimal import Decimal
from typing import Any

import django_filters
import django_tables2 as tables
from django import forms
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.template.loader import render_to_string
from django.utils.html import format_html
from django.utils.translation import gettext_lazy as _

from portal.core import formatting
from portal.core.downloads import TABLE_FORMATS, table_download
from portal.core.forms import DayField
from portal.core.paging import paginate
from settlement.codes import Code
from settlement.money import format_cents, format_trimmed
from settlement.periods import format_local, to_instant

FIGURE = {"cell": {"class": "figure-cell"}}
MINOR = {"cell": {"class": "minor-cell"}}
"""For a column that a phone can do without."""
MINOR_FIGURE = {"cell": {"class": "figure-cell minor-cell"}}
MINOR_NOWRAP = {"cell": {"class": "minor-cell text-nowrap"}}


class Table(tables.Table):
    is_prose = False
    """On a phone, set each row's cells below each other, since sentences need the width."""
    counted_rows = 10_000
    """Counting stops here, or a list would grow slower with every day of history."""

    def __init__(self, data: Any, **options: Any) -> None:
        super().__init__(data, template_name="components/table.html", **options)

    def notes(self, record: Any) -> tuple[str, str]:
        """Return an aside and a sentence that are too long for a cell, to stand below the row."""
        return "", ""

    @property
    def noted_rows(self) -> list[tuple[Any, ...]]:
        return [(row, *self.notes(row.record)) for row in self.paginated_rows]


class MoneyColumn(tables.Column):
    attrs = FIGURE

    def render(self, value: int) -> str:
        return formatting.money(value)

    def value(self, value: int) -> Decimal:
        return Decimal(format_cents(value))


class FigureColumn(tables.Column):
    attrs = FIGURE

    def render(self, value: Decimal | int) -> str:
        return formatting.grouped(f"{Decimal(value):f}")

    def value(self, value: Decimal | int) -> Decimal | int:
        return value


class MegawattColumn(tables.Column):
    attrs = FIGURE

    def render(self, value: int) -> str:
        return formatting.megawatts(value)

    def value(self, value: int) -> Decimal:
        return Decimal(format_trimmed(value))


class CodeColumn(tables.Column):
    """Shows one of the engine's codes in words."""

    def __init__(self, codes: type[Code], **options: Any) -> None:
        super().__init__(**options)
        self.codes = codes

    def render(self, value: str) -> str:
        return self.codes(value).label


class DateColumn(tables.Column):
    attrs = {"td": {"class": "day-cell"}}

    def render(self, value: date) -> str:
        return formatting.date_label(value)

    def value(self, value: date) -> str:
        return value.isoformat()


class DayColumn(DateColumn):
    def render(self, value: date) -> str:
        return formatting.day_label(value)


class MomentColumn(tables.Column):
    attrs = {"td": {"class": "text-nowrap"}}

    def render(self, value: datetime) -> str:
        return formatting.moment_label(value)

    def value(self, value: datetime) -> str:
        return format_local(to_instant(value))


class HoursColumn(tables.Column):
    """Shows a record's `start` to its `end`, which lie within a day."""

    attrs = {"td": {"class": "text-nowrap"}}

    def render(self, record: Any) -> str:
        return formatting.span_label(to_instant(record.start), to_instant(record.end))


class DeadlineColumn(MomentColumn):
    def render(self, value: datetime) -> str:
        countdown = render_to_string("components/countdown.html", {"deadline": value})
        return format_html("{} {}", formatting.deadline_label(value), countdown)


_TONES = {
    "good": {"applied", "done", "settled", "checked", "confirmed", "active", "complete"}
    | {"approved", "accepted", "upheld", "cleared", "won", "decided", "published"}
    | {"issued", "paid", "final", "corrected", "matched", "met"},
    "warn": {"ready", "changed", "unsettled", "assumed", "unchecked", "unread"}
    | {"submitted", "returned", "asked", "offered", "waiting", "review", "part"}
    | {"late", "prepared", "unpaid", "unmatched", "open", "estimated"},
    "bad": {"refused", "failed", "missing", "rejected", "declined", "revoked", "held"}
    | {"differing", "broken", "overdue", "blocked", "unmet", "suspended"},
}


def badge(label: object, state: str) -> str:
    """A state in words; its colour only repeats them."""
    tone = next((tone for tone, states in _TONES.items() if state in states), "plain")
    return format_html('<span class="state state-{}">{}</span>', tone, label)


class StateColumn(tables.Column):
    """Shows the record's `state` by its label in `labels`."""

    def __init__(self, labels: Iterable[tuple[str, Any]], **options: Any) -> None:
        super().__init__(**options)
        self.labels = dict(labels)

    def _state(self, record: Any) -> str:
        return str(record["state"] if isinstance(record, Mapping) else record.state)

    def render(self, record: Any) -> str:
        return badge(self.value(record), self._state(record))

    def value(self, record: Any) -> str:
        return str(self.labels[self._state(record)])


class ButtonsColumn(tables.TemplateColumn):
    def __init__(self, template_name: str, **options: Any) -> None:
        super().__init__(
            template_name=template_name,
            orderable=False,
            exclude_from_export=True,
            attrs={"cell": {"class": "buttons-cell"}},
            **options,
        )


class IdFilter(django_filters.NumberFilter):
    """For links and the API; a page does not show it."""

    field_class = forms.IntegerField

    def __init__(self, *arguments: Any, **options: Any) -> None:
        bounds = {"min_value": 1, "max_value": 10**18, "widget": forms.HiddenInput}
        super().__init__(*arguments, **bounds | options)


class OwnedFilter(django_filters.FilterSet):
    party_id = IdFilter()
    party = django_filters.CharFilter("party__name", "icontains", label=_("Company"))


class DayFilter(django_filters.DateFilter):
    field_class = DayField


def table_page(
    request: HttpRequest,
    template: str,
    table: tables.Table,
    *,
    name: str,
    filters: forms.BaseForm | None = None,
    **context: Any,
) -> HttpResponse:
    """Render a page around a table, or with `?download=` give all its rows as a file."""
    tables.RequestConfig(request, paginate=False).configure(table)
    if isinstance(rows := table.data.data, QuerySet) and table.order_by:
        # Without a last word on their order, equal rows could repeat or vanish between pages.
        table.data.data = rows.order_by(*rows.query.order_by, "pk")
    is_faulty = bool(filters and filters.errors)
    if (extension := request.GET.get("download", "")) in TABLE_FORMATS and not is_faulty:
        header, *cells = table.as_values()
        return table_download(name, extension, header, ([*map(_plain, row)] for row in cells))
    paginate(table, request.GET.get("page", ""))
    is_filtered = bool(filters and any(request.GET.get(field) for field in filters.fields))
    context |= {"table": table, "filters": filters, "is_filtered": is_filtered}
    return render(request, template, context)


def _plain(value: object) -> object:
    return value if value is None or isinstance(value, Decimal | int) else str(value)


def shown_records(table: tables.Table) -> list[Any]:
    """Return the records of the table's page, or all of them where it is not paged."""
    return [row.record for row in table.paginated_rows]
