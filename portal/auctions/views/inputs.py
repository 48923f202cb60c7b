"""The pages on which staff keep demand, borders and rates."""

from collections.abc import Mapping
from datetime import date
from typing import Any

import django_filters
import django_tables2 as tables
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from portal.auctions import inputs
from portal.auctions.commands.auctions import RATES
from portal.auctions.inputs import BORDER_PRICE, DayInputs, Hourly, InputKey
from portal.auctions.models import ExchangeRate
from portal.core import audit, clock
from portal.core.access import STAFF, STAFF_AND_BSPS, Actor, Right, page_for
from portal.core.dated import ONE_DAY
from portal.core.formatting import day_label
from portal.core.grids import Grid, GridRow, grid_page
from portal.core.pages import list_page
from portal.core.refusals import Refused
from portal.core.tables import DayColumn, DayFilter, MegawattColumn, Table
from portal.markets.calendar import Calendar
from portal.markets.forms import DayChoice
from settlement.periods import HOUR_S

_DAY_OF_24_HOURS = date(2026, 1, 1)
_ROUTES = {False: "auctions:day_inputs", True: "auctions:standing_inputs"}


@page_for(STAFF)
def choose_inputs(request: HttpRequest, actor: Actor) -> HttpResponse:
    form = DayChoice(request.GET)
    day = form.cleaned_data["day"] if form.is_valid() else None
    day = day or clock.today() + 2 * ONE_DAY
    rulebook = Calendar(actor.tso_id).rulebook(day)
    if not (keys := [market.key for market in rulebook.auctions.markets] if rulebook else []):
        return redirect("auctions:auctions")
    key = next((key for key in keys if key == request.GET.get("market")), keys[0])
    return redirect(_ROUTES[request.GET.get("standing") == "1"], key, day)


def _grid(day: date, values: Mapping[InputKey, Hourly], caption: Any, editable: bool) -> Grid:
    rows = [
        GridRow(
            key="-".join(filter(None, key[1:])),
            label=key.full_label,
            unit="EUR/MW" if key.kind == BORDER_PRICE else "MW",
            column=key.column,
            values=row,
            expected=True,
        )
        for key, row in values.items()
    ]
    return Grid(day, rows, caption=str(caption), period_s=HOUR_S, editable=editable)


@page_for(STAFF)
def inputs_page(
    request: HttpRequest, actor: Actor, market: str, day: date, is_standing: bool
) -> HttpResponse:
    try:
        rulebook, terms = inputs.find_market(Calendar(actor.tso_id), market, day, "day")
    except Refused:
        raise Http404 from None
    own = DayInputs(actor.tso_id, rulebook, terms, day)
    # Read before the figures, so that a change between the two is never taken as seen.
    version = own.version
    earliest = clock.today() + ONE_DAY * is_standing
    editable = Right.TRADE in actor.rights and day >= earliest
    if is_standing:
        caption = _("Every day from %s on") % day_label(day)
        grid = _grid(_DAY_OF_24_HOURS, own.standing, caption, editable)
    else:
        grid = _grid(day, own.values, day_label(day), editable)
    keys = {row.key: key for row, key in zip(grid.rows, own.keys, strict=True)}

    def save(edited: dict[str, list[Any]], seen_version: int) -> int:
        given: dict[str, Any] = {"actor": actor, "market": market, "now": clock.now()}
        given |= {
            "values": {keys[k]: row for k, row in edited.items()},
            "seen_version": seen_version,
        }
        if is_standing:
            return inputs.set_standing_inputs(first_day=day, **given)
        return inputs.set_day_inputs(day=day, **given)

    return grid_page(
        request,
        "auctions/inputs.html",
        grid,
        version=version,
        save=save,
        is_settled=False,
        day=day,
        market=terms,
        markets=rulebook.auctions.markets,
        is_standing=is_standing,
        other_url=reverse(
            _ROUTES[not is_standing],
            args=[market, max(day, earliest + ONE_DAY * (not is_standing))],
        ),
        later_days=own.later_standing_days,
        departures=[key.full_label for key in own.keys if own.values[key] != own.usual(key)],
    )


class RateTable(Table):
    day = DayColumn(verbose_name=_("Delivery day"))
    currency = tables.Column(verbose_name=_("Currency"))
    per_euro_millionths = MegawattColumn(verbose_name=_("Per EUR"))


class RateFilter(django_filters.FilterSet):
    day = DayFilter(label=_("Delivery day"))


@page_for(STAFF_AND_BSPS)
def rate_list(request: HttpRequest, actor: Actor) -> HttpResponse:
    return list_page(
        request,
        actor,
        RateTable,
        ExchangeRate.objects.visible_to(actor),
        filters=RateFilter,
        title=_("Exchange rates"),
        lead=_("Bids in another currency are ranked at their delivery day's rate (BID-3)."),
        empty=_("None is set. A bid in another currency cannot be ranked until its day has one."),
        buttons=RATES.buttons(actor),
        history=audit.history_of(actor, ExchangeRate),
    )
