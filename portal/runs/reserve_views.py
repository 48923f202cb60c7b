"""The imported awards, activations and other reserve rows, as a list."""

from datetime import date

import django_filters
import django_tables2 as tables
from django.db.models import Q, QuerySet
from django.http import HttpRequest, HttpResponse
from django.utils.translation import gettext_lazy as _

from portal.core.access import STAFF_AND_BSPS, Actor, page_for
from portal.core.formatting import grouped
from portal.core.tables import MINOR_NOWRAP, DayFilter, MomentColumn, Table, table_page
from portal.runs.intake.preview import FILE_LABELS
from portal.runs.models import ImportedRow
from portal.runs.reserves import RESERVE_FILES, to_row
from settlement.basis.files import PARTY_COLUMNS
from settlement.codes import Code, Product
from settlement.money import format_trimmed
from settlement.periods import day_end, day_start, to_utc
from settlement.reading.columns import NumberColumn
from settlement.writing.cells import format_cell

_IN_OWN_COLUMNS = ("start", "end", "product")


def cells_of(stored: ImportedRow) -> dict[str, str]:
    """Return the row as its file writes it."""
    row, columns = to_row(stored), RESERVE_FILES[stored.file].columns
    return {column.name: format_cell(column, getattr(row, column.attribute)) for column in columns}


def _in_words(stored: ImportedRow) -> str:
    row, parts = to_row(stored), []
    for column in RESERVE_FILES[stored.file].columns:
        value = getattr(row, column.attribute)
        if value is None or column.name in _IN_OWN_COLUMNS:
            continue
        text, name = format_cell(column, value), column.name.replace("_", " ")
        if isinstance(column, NumberColumn) and column.unit.startswith("/"):
            parts.append(f"{name} {grouped(text)} {stored.currency}{column.unit}")
        elif isinstance(column, NumberColumn):
            parts.append(f"{grouped(format_trimmed(value, column.decimals))}\xa0{column.unit}")
        else:
            name = name.replace("bsp", "BSP").replace("brp", "BRP")
            parts.append(f"{name} {value.label.lower() if isinstance(value, Code) else text}")
    return " · ".join(parts)


class ReserveTable(Table):
    is_prose = True
    start = MomentColumn(verbose_name=_("Start"))
    end = MomentColumn(verbose_name=_("End"), attrs=MINOR_NOWRAP)
    file = tables.Column(verbose_name=_("Kind"))
    product = tables.Column(
        verbose_name=_("Product"), default="", attrs={"td": {"class": "text-nowrap"}}
    )
    cells = tables.Column(verbose_name=_("Details"), orderable=False)

    counted_rows = 1_000  # Whose a row is has to be read from its cells.

    def render_file(self, value: str) -> str:
        return str(FILE_LABELS[value])

    def render_product(self, value: str) -> str:
        return Product(value).label

    def render_cells(self, record: ImportedRow) -> str:
        return _in_words(record)


class ReserveFilter(django_filters.FilterSet):
    day = DayFilter(label=_("Day"), method="_on_day")
    file = django_filters.ChoiceFilter(
        label=_("Kind"), choices=[(name, FILE_LABELS[name]) for name in RESERVE_FILES]
    )
    search = django_filters.CharFilter(label=_("Party or activation"), method="_naming")

    def _on_day(self, rows: QuerySet[ImportedRow], name: str, day: date) -> QuerySet[ImportedRow]:
        return rows.filter(start__lt=to_utc(day_end(day)), end__gt=to_utc(day_start(day)))

    def _naming(self, rows: QuerySet[ImportedRow], name: str, text: str) -> QuerySet[ImportedRow]:
        found = Q(activation__icontains=text)
        for column in PARTY_COLUMNS:
            found |= Q(**{f"cells__{column}__icontains": text})
        return rows.filter(found)


@page_for(STAFF_AND_BSPS)
def reserve_list(request: HttpRequest, actor: Actor) -> HttpResponse:
    found = ReserveFilter(request.GET, ImportedRow.objects.visible_to(actor))
    table = ReserveTable(found.qs)
    return table_page(request, "runs/reserves.html", table, name="reserves", filters=found.form)
