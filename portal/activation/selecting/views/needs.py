"""The pages on which staff give the need and the borders' capacity."""

from datetime import date, datetime
from typing import Any

from django import forms
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils.translation import gettext_lazy as _
from django.utils.translation import ngettext

from portal.activation.models.selections import Selection
from portal.activation.selecting import needs
from portal.activation.selecting.needs import DayNeeds, Figure, NeedKey
from portal.core import clock
from portal.core.access import STAFF, Actor, Right, page_for
from portal.core.formatting import day_label
from portal.core.forms import MomentField, NumberField, form_page, posted
from portal.core.grids import Grid, GridRow, grid_page
from portal.markets.calendar import Calendar
from portal.markets.forms import DayChoice
from settlement.activation.selecting.files import NEED_MW
from settlement.activation.selecting.grid import off_step
from settlement.activation.terms import ordering_time
from settlement.periods import day_end, day_start, delivery_day, to_instant, to_utc


@page_for(STAFF)
def choose_day(request: HttpRequest, actor: Actor) -> HttpResponse:
    form = DayChoice(request.GET)
    day = form.cleaned_data["day"] if form.is_valid() else None
    return redirect(needs.needs_url(day or clock.today()))


class _NeedGrid(Grid):
    """Sets at its cell what the operation would refuse."""

    first_open: int
    step_w: int

    def read_row(self, row: GridRow, data: Any) -> list[Any]:
        values = super().read_row(row, data)
        for cell, start, new, old in zip(row.cells, self.starts, values, row.values, strict=True):
            if cell.error or new == old:
                continue
            if start < self.first_open:
                cell.error = needs.closed_message(self.first_open)
            elif new and row.column is NEED_MW:
                cell.error = off_step(new, self.step_w) or ""
        return values


@page_for(STAFF)
def day_needs(request: HttpRequest, actor: Actor, day: date) -> HttpResponse:
    calendar, now = Calendar(actor.tso_id), clock.now()
    if (rulebook := calendar.rulebook(day)) is None:
        raise Http404
    # Read before the figures, so that a change between the two is never taken as seen.
    version = needs.version_of(actor.tso_id, day)
    stored = DayNeeds(actor.tso_id, rulebook, day)
    first_open = needs.first_open_period(calendar, now)
    keys = {"-".join(filter(None, key)): key for key in stored.values}
    is_taken = Right.TRADE in actor.rights and not rulebook.activation.selects_elsewhere
    made = Selection.objects.visible_to(actor).filter(
        start__gte=to_utc(day_start(day)), start__lt=to_utc(day_end(day))
    )
    urls = {to_instant(own.start): own.get_absolute_url() for own in made.only("start")}
    rows = [
        GridRow(
            key=name,
            label=key.full_label,
            unit="MW",
            column=key.column,
            values=stored.values[key],
            urls=[urls.get(start, "") for start in stored.starts],
        )
        for name, key in keys.items()
    ]
    grid = _NeedGrid(
        day,
        rows,
        caption=day_label(day),
        period_s=rulebook.period_s,
        editable=is_taken and first_open < day_end(day),
    )
    grid.first_open, grid.step_w = first_open, rulebook.activation.step_w
    for row in rows:
        for cell, start in zip(row.cells, grid.starts, strict=True):
            cell.is_locked = start < first_open

    def save(edited: dict[str, list[Any]], seen_version: int) -> int:
        figures = [
            Figure(keys[name], start, start + rulebook.period_s, new)
            for name, row in edited.items()
            for start, new, old in zip(grid.starts, row, stored.values[keys[name]], strict=True)
            if new != old
        ]
        return needs.set_needs(actor=actor, figures=figures, seen_version=seen_version, now=now)

    return grid_page(
        request,
        "activation/needs.html",
        grid,
        version=version,
        save=save,
        is_settled=False,
        day=day,
        is_taken=is_taken,
        selects_elsewhere=rulebook.activation.selects_elsewhere,
        first_open=to_utc(first_open),
        closes_at=to_utc(ordering_time(first_open, calendar.figures(delivery_day(first_open)))),
    )


class _FigureForm(forms.Form):
    key = forms.ChoiceField(label=_("Zone or border"))
    start = MomentField(label=_("From"))
    end = MomentField(label=_("Until"))
    mw = NumberField(
        NEED_MW,
        label=_("MW"),
        help_text=_("A need for up-regulation is positive, and one for down-regulation negative."),
    )


@page_for(STAFF, Right.TRADE)
def new_need(request: HttpRequest, actor: Actor) -> HttpResponse:
    calendar, now = Calendar(actor.tso_id), clock.now()
    first_open = needs.first_open_period(calendar, now)
    rulebook = calendar.nearest_rulebook(delivery_day(first_open))
    initial = {"start": to_utc(first_open), "end": to_utc(first_open + rulebook.period_s)}
    form = _FigureForm(posted(request), initial=initial)
    choice: Any = form.fields["key"]
    choice.choices = [("-".join(filter(None, k)), k.full_label) for k in needs.keys_of(rulebook)]
    # A phone's keypad for decimals has no minus.
    del form.fields["mw"].widget.attrs["inputmode"]

    def save(key: str, start: datetime, end: datetime, mw: int) -> tuple[str, str]:
        figure = Figure(NeedKey(*key.split("-")), to_instant(start), to_instant(end), mw)
        count = needs.set_needs(actor=actor, figures=[figure], now=now)
        saved = ngettext("Saved %(count)d changed value.", "Saved %(count)d changed values.", count)
        receipt = saved % {"count": count} if count else str(_("Nothing changed."))
        return receipt, needs.needs_url(clock.day_of(start))

    return form_page(
        request,
        form,
        save,
        title=_("Set a need or a border"),
        submit=_("Save"),
        lead=_("One figure for one period or many. It takes the place of those that are stored."),
        back=needs.needs_url(delivery_day(first_open)),
    )
