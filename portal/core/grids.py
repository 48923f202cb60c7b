"""The one grid: a day's periods across, to read or to type and paste into."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from itertools import groupby
from typing import Any

from django import forms
from django.contrib import messages
from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.utils.translation import gettext as _
from django.utils.translation import ngettext

from portal.core.figures import read_figures
from portal.core.formatting import grouped, span_label
from portal.core.forms import add_refusal, posted
from portal.core.refusals import Refused
from settlement.money import CENT_DECIMALS, format_trimmed
from settlement.periods import HOUR_S, QUARTER_S, clock_label, day_periods, period_start
from settlement.reading import fields
from settlement.reading.columns import CodeColumn, Column, NumberColumn, TextColumn
from settlement.writing.cells import format_cell


@dataclass(slots=True, kw_only=True)
class Cell:
    name: str
    label: str
    text: str
    stored_text: str | None = None
    """What the cell holds, where `text` is something that was typed instead."""
    url: str = ""
    error: str = ""
    doubt: str = ""
    is_missing: bool = False
    is_locked: bool = False
    alarm: str = ""
    """Why the figure stands out."""


@dataclass(slots=True, kw_only=True)
class GridRow:
    key: str
    label: str
    unit: str
    column: Column
    values: Sequence[Any]
    """One per period: a scaled integer, a code, a text, or None."""
    expected: bool = False
    """An empty cell is a gap, and is marked as one."""
    heading: str = ""
    """Shown in the place of `label`, where the rows around it say the rest."""
    is_alarming: bool = False
    is_sum: bool = False
    urls: Sequence[str] = ()
    cells: list[Cell] = field(default_factory=list)


class Grid:
    def __init__(
        self,
        day: date,
        rows: Sequence[GridRow],
        *,
        caption: str,
        period_s: int = QUARTER_S,
        currency: str = "EUR",
        editable: bool = False,
    ) -> None:
        self.rows, self.caption, self.editable = rows, caption, editable
        self.period_s, self.currency = period_s, currency
        self.starts = day_periods(day, period_s)
        self.warnings: list[str] = []
        for row in rows:
            row.cells = [self._cell(row, number) for number in range(len(self.starts))]

    def _cell(self, row: GridRow, number: int) -> Cell:
        value, column = row.values[number], row.column
        text = format_cell(column, value)
        if isinstance(column, NumberColumn) and value is not None:
            if column.decimals != CENT_DECIMALS:
                text = format_trimmed(value, column.decimals)
            text = text if self.editable else grouped(text)
        return Cell(
            name=f"{row.key}.{number}",
            label=f"{row.label}, {self._spans[number]}",
            text=text,
            url=row.urls[number] if row.urls and value is not None else "",
            is_missing=row.expected and value is None,
        )

    @cached_property
    def hours(self) -> list[tuple[str, int]]:
        """Each hour's label and number of columns. October's two 02:00 name their season."""
        by_hour = groupby(self.starts, lambda start: period_start(start, HOUR_S))
        return [(clock_label(hour), len(list(starts))) for hour, starts in by_hour]

    @cached_property
    def clocks(self) -> list[str]:
        """Each column's label, for a heading of one row."""
        return [clock_label(start) for start in self.starts]

    @cached_property
    def _spans(self) -> list[str]:
        return [span_label(start, start + self.period_s) for start in self.starts]

    @property
    def minutes(self) -> list[str]:
        if self.period_s == HOUR_S:
            return []
        return [f":{start % HOUR_S // 60:02d}" for start in self.starts]

    @cached_property
    def width_chars(self) -> int:
        return min(
            24,
            max(
                [
                    5 if self.period_s == HOUR_S else 7,
                    *(len(cell.text) for row in self.rows for cell in row.cells),
                ]
            ),
        )

    @property
    def faulty_cells(self) -> list[Cell]:
        return [cell for row in self.rows for cell in row.cells if cell.error]

    def read(self, data: Mapping[str, Any]) -> dict[str, list[Any]] | None:
        """Return each row's values, or None with the faults set at their cells.

        Only cells that differ from what was shown are read, and those of a row together: the
        sender's decimal comma must not be judged by our decimal points. The page's script sends
        only the cells that were typed in, so a colleague's change to another cell survives.
        """
        values = {row.key: self.read_row(row, data) for row in self.rows}
        return None if self.faulty_cells else values

    def read_row(self, row: GridRow, data: Mapping[str, Any]) -> list[Any]:
        """Return the row's values, with a ValueError for each cell that cannot be read."""
        values = list(row.values)
        typed = {
            number: text
            for number, cell in enumerate(row.cells)
            if (text := str(data.get(cell.name, cell.text)).strip()) != cell.text
        }
        for number, value in zip(typed, self._read(row, list(typed.values())), strict=True):
            cell = row.cells[number]
            cell.stored_text, cell.text = cell.text, typed[number]
            if isinstance(value, ValueError):
                cell.error = str(value)
            values[number] = value
        return values

    def _read(self, row: GridRow, texts: list[str]) -> Sequence[Any]:
        if isinstance(row.column, NumberColumn):
            return read_figures(texts, row.column, self.warnings.append, self.currency)
        if isinstance(row.column, TextColumn):
            return [text or None for text in texts]
        assert isinstance(row.column, CodeColumn), "a grid holds figures, codes and texts"
        codes: list[str | ValueError | None] = []
        for text in texts:
            try:
                codes.append(fields.read_code(text, row.column) if text else None)
            except ValueError as error:
                codes.append(error)
        return codes


class GridForm(forms.Form):
    """Carries the version that a grid showed, so that two editors cannot overwrite each other."""

    seen_version = forms.IntegerField(widget=forms.HiddenInput)


def grid_page(
    request: HttpRequest,
    template: str,
    grid: Grid,
    *,
    version: int,
    save: Callable[..., int],
    is_settled: bool,
    form_type: type[GridForm] = GridForm,
    **context: Any,
) -> HttpResponse:
    """Show a grid. On a POST, pass the rows that changed, and the form's fields, to `save`."""
    if request.method == "POST" and not grid.editable:
        raise PermissionDenied(_("These figures are not yours to change."))
    form = form_type(posted(request), initial={"seen_version": version})
    # Read first, so that what was typed is shown again beside a fault in the form.
    values = grid.read(request.POST) if form.is_bound else None
    if form.is_valid() and values is not None:
        edited = {row.key: values[row.key] for row in grid.rows if values[row.key] != [*row.values]}
        try:
            count = save(edited, **form.cleaned_data)
        except Refused as refusal:
            form = form_type(request.POST.dict() | {"seen_version": version})
            add_refusal(form, refusal)
        else:
            for warning in grid.warnings:
                messages.warning(request, warning)
            saved = ngettext(
                "Saved %(count)d changed value.", "Saved %(count)d changed values.", count
            )
            messages.success(request, saved % {"count": count} if count else _("Nothing changed."))
            if count and is_settled:
                messages.warning(request, _("The day was settled, and now needs a new run."))
            return redirect(request.path)
    return render(request, template, {"grid": grid, "form": form, **context})
