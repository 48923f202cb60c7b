from dataclasses import replace
from datetime import date
from decimal import Decimal
from typing import Any
from urllib.parse import urlencode

import django_filters
import django_tables2 as tables
from django.http import HttpRequest, HttpResponse, HttpResponseRedirect
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from portal.core import audit, clock
from portal.core.access import STAFF_AND_BRPS, Actor, page_for
from portal.core.commands.declaring import Button
from portal.core.dated import ONE_DAY
from portal.core.downloads import TABLE_FORMATS, table_download
from portal.core.forms import add_refusal
from portal.core.grids import Grid, GridForm, GridRow, grid_page
from portal.core.pages import list_page, party_column
from portal.core.refusals import Refused
from portal.core.tables import (
    MINOR,
    MINOR_FIGURE,
    DayColumn,
    DayFilter,
    MegawattColumn,
    OwnedFilter,
    StateColumn,
    Table,
)
from portal.markets.calendar import Calendar
from portal.markets.days import is_settled
from portal.trades.bilateral.commands import TRADES, ChoiceForm
from portal.trades.bilateral.explaining import stretches, why
from portal.trades.bilateral.reporting import report_trade
from portal.trades.bilateral.sides import (
    Gates,
    TradeKey,
    brps_of,
    find_side,
    needs_answer,
)
from portal.trades.forms import StaffGridForm, present_column
from portal.trades.models import Quarter, Trade
from portal.trades.sending import SENDERS
from settlement.codes import EnergyKind
from settlement.money import format_trimmed
from settlement.periods import QUARTER_S, format_local
from settlement.trading import sheets

_SIGNED_MWH = replace(
    sheets.MWH, required=False, minimum=-sheets.MOST_QUARTER_WH, maximum=sheets.MOST_QUARTER_WH
)


class TradeFilter(OwnedFilter):
    day = DayFilter(label=_("Delivery day"))
    counterparty = django_filters.CharFilter(
        "counterparty__name", "icontains", label=_("Counterparty")
    )
    zone = django_filters.CharFilter("zone", "iexact", label=_("Zone"))
    state = django_filters.ChoiceFilter(label=_("State"), choices=Trade.State.choices)


class TradeTable(Table):
    day = DayColumn(verbose_name=_("Delivery day"), linkify=True)
    party = party_column()
    counterparty = tables.Column(verbose_name=_("Counterparty"), accessor="counterparty__name")
    zone = tables.Column(verbose_name=_("Zone"), attrs=MINOR)
    retailer = tables.Column(verbose_name=_("Retailers"), attrs=MINOR)
    bought_wh = MegawattColumn(verbose_name=_("Bought (MWh)"), attrs=MINOR_FIGURE)
    sold_wh = MegawattColumn(verbose_name=_("Sold (MWh)"), attrs=MINOR_FIGURE)
    state = StateColumn(Trade.State.choices, verbose_name=_("State"))

    def render_retailer(self, record: Trade) -> str:
        return f"{record.retailer} – {record.counterparty_retailer}"


@page_for(STAFF_AND_BRPS)
def trade_list(request: HttpRequest, actor: Actor) -> HttpResponse:
    buttons = TRADES.buttons(actor)
    if buttons:
        buttons.insert(1, Button(_("Open a grid"), reverse("trades:trade_grid")))
    terms = Calendar(actor.tso_id).nearest_rulebook(clock.today()).trades
    return list_page(
        request,
        actor,
        TradeTable,
        Trade.objects.visible_to(actor).select_related("party", "counterparty"),
        filters=TradeFilter,
        exclude=() if terms.names_retailers else ("retailer",),
        title=_("Bilateral trades"),
        lead=_("Each side reports its own figures. Bought and sold are what counts in settlement."),
        empty=_("No trade has been reported. Report one in a form, a grid or a file."),
        buttons=buttons,
    )


def _grid(actor: Actor, trade: Trade, quarters: list[Quarter], gates: Gates) -> Grid:
    def row(key: str, label: Any, values: list[int | None], **options: Any) -> GridRow:
        return GridRow(
            key=key, label=str(label), unit="MWh", column=_SIGNED_MWH, values=values, **options
        )

    counted = [q.counted.wh if q.is_reported else None for q in quarters]
    rows = [
        row("own", _("Own report"), [quarter.own_wh for quarter in quarters]),
        row("other", _("They say"), [q.other_wh for q in quarters]),
        row("counted", _("Counts"), counted, is_sum=True),
    ]
    may_change = SENDERS.allows(actor) and (actor.is_staff or gates.is_open(quarters[-1].start))
    may_change &= trade.party.is_brp and trade.counterparty.is_brp
    caption = _("What %(party)s buys (+) and sells (−)") % {"party": trade.party}
    grid = Grid(trade.day, rows, caption=caption, editable=may_change)
    for quarter, own, *others in zip(quarters, *(one.cells for one in rows), strict=True):
        own.is_locked = not (actor.is_staff or gates.is_open(quarter.start))
        for cell in others:
            cell.is_locked = True
        if needs_answer(quarter) and may_change:
            own.doubt = why(quarter)
        elif needs_answer(quarter):
            own.alarm = why(quarter)
    return grid


def _download(trade: Trade, extension: str) -> HttpResponse:
    """The side's own report, as a file that can be sent again."""
    rows = [
        [
            trade.counterparty.name,
            *TradeKey.of(trade)[1:],
            (EnergyKind.SALE if quarter.own_wh < 0 else EnergyKind.PURCHASE).value,
            format_local(quarter.start),
            format_local(quarter.start + QUARTER_S),
            Decimal(format_trimmed(abs(quarter.own_wh))),
        ]
        for quarter in trade.quarters
        if quarter.own_wh is not None
    ]
    header = [column.name for column in sheets.TRADES.columns]
    return table_download(f"trade-{trade.day}", extension, header, rows)


def _naming(trade: Trade) -> dict[str, Any]:
    return {
        "party_id": trade.party_id,
        "other_id": trade.counterparty_id,
        "zone": trade.zone,
        "retailer": trade.retailer,
        "counterparty_retailer": trade.counterparty_retailer,
    }


def _grid_url(trade: Trade, day: date) -> str:
    return f"{reverse('trades:trade_grid')}?{urlencode(_naming(trade) | {'day': day})}"


def _trade_page(request: HttpRequest, actor: Actor, trade: Trade) -> HttpResponse:
    now, quarters = clock.now(), trade.quarters
    gates = Gates(Calendar(actor.tso_id), trade.day, now)
    grid = _grid(actor, trade, quarters, gates)

    def save(edited: dict[str, list[Any]], **said: Any) -> int:
        typed = zip(quarters, edited.get("own", ()), strict=False)
        figures = {quarter.start: wh for quarter, wh in typed if wh != quarter.own_wh}
        report_trade(actor=actor, figures=figures, now=now, **_naming(trade), **said)
        return len(figures)

    still_open = [quarter for quarter in quarters if gates.is_open(quarter.start)]
    asked = list(filter(needs_answer, still_open))
    reported = [quarter for quarter in quarters if quarter.is_reported]
    coming = [quarter for quarter in still_open if quarter.is_reported]
    first = next(iter(asked or coming or reported or still_open), None)
    alike = Trade.objects.filter(
        party=trade.party, counterparty=trade.counterparty, day=trade.day, zone=trade.zone
    )
    buttons = TRADES.buttons(actor, trade) if trade.pk else []
    accepts_here = bool(asked) and grid.editable and not actor.is_staff
    return grid_page(
        request,
        "trades/trade.html",
        grid,
        version=trade.version,
        save=save,
        form_type=StaffGridForm if actor.is_staff else GridForm,
        is_settled=is_settled(actor.tso_id, trade.day),
        trade=trade,
        unanswered=alike.filter(state=Trade.State.ASKED).exclude(pk=trade.pk or 0),
        buttons=buttons[accepts_here:],
        accept=buttons[0] if accepts_here else None,
        neighbours=[_grid_url(trade, trade.day + step * ONE_DAY) for step in (-1, 1)],
        next_closing=gates.closes(still_open[0].start) if still_open else None,
        answer_by=gates.closes(asked[0].start) if asked else None,
        open_column=present_column(grid, first.start if first else None),
        stretches=stretches(quarters, gates),
        history=audit.history_of(actor, trade) if trade.pk else [],
    )


@page_for(STAFF_AND_BRPS)
def trade_page(request: HttpRequest, actor: Actor, pk: int) -> HttpResponse:
    trade = get_object_or_404(Trade.objects.visible_to(actor).with_reports(), pk=pk)
    if (extension := request.GET.get("download", "")) in TABLE_FORMATS:
        return _download(trade, extension)
    return _trade_page(request, actor, trade)


def _chosen(actor: Actor, form: ChoiceForm) -> Trade:
    given, brps = form.cleaned_data, brps_of(actor.tso_id)
    party, day = brps.get(pk=actor.party_id or given["party_id"]), given["day"]
    retailers = given.get("retailer", ""), given.get("counterparty_retailer", "")
    key = TradeKey(brps.get(pk=given["other_id"]), given["zone"], *retailers)
    return find_side(party, key, day, Calendar(actor.tso_id))


@page_for(STAFF_AND_BRPS)
def trade_grid(request: HttpRequest, actor: Actor) -> HttpResponse:
    """The grid of the trade that the query names, which nobody need have reported yet."""
    form = ChoiceForm(request.GET or None, None, actor=actor)
    if form.is_valid():
        try:
            trade = _chosen(actor, form)
        except Refused as refusal:
            add_refusal(form, refusal)
        else:
            if trade.pk and request.method == "GET":
                return redirect(trade)
            response = _trade_page(request, actor, trade)
            is_saved = isinstance(response, HttpResponseRedirect)
            return redirect(request.get_full_path()) if is_saved else response
    return render(request, "trades/choice.html", {"form": form})
