"""The board as a page that keeps itself up to date."""

import hashlib
from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from http import HTTPStatus
from typing import Any, NamedTuple
from urllib.parse import urlencode

from django import forms
from django.db.models import Q
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from portal.core import clock
from portal.core.access import STAFF_AND_BSPS, Actor, page_for
from portal.core.commands.forms import MEGAWATTS, RecordField
from portal.core.dated import ONE_DAY
from portal.core.formatting import spans_label
from portal.core.forms import DayField
from portal.core.grids import Grid, GridRow
from portal.obligations.board import Board, Hour
from portal.obligations.forms import this_period
from portal.obligations.models import Buyback, Shortfall, Transfer
from portal.obligations.position import Market
from portal.obligations.ways.asking import ways_url
from portal.obligations.words import when_label
from portal.parties.models import Party
from portal.resources.models import Outage
from settlement.obligations.portions import Portion
from settlement.obligations.terms import report_closes
from settlement.periods import HOUR_S, QUARTER_S, has_passed, period_start, to_instant, to_utc

_FINEST_STEP_W = 100_000
_MW = replace(MEGAWATTS, required=False, minimum=-MEGAWATTS.maximum)


class Section(NamedTuple):
    grid: Grid
    ways_url: str
    remarks: list[str]


def _remarks(hours: list[Hour]) -> Iterator[str]:
    kinds = {
        _("More is handed on than is awarded: %s"): [h for h in hours if h.owed_alarm],
        _("Less is available than owed: %s"): [h for h in hours if h.availability_alarm],
        _("Energy bids are missing: %s"): [h for h in hours if h.energy_bids_alarm],
        _("No plan: %s"): [h for h in hours if h.plan_alarm and h.planned_w is None],
        _("The plan differs: %s"): [h for h in hours if h.plan_alarm and h.planned_w is not None],
    }
    for text, own in kinds.items():
        if own:
            yield text % spans_label((hour.start for hour in own), HOUR_S)


def _tidied(available_w: int | None, owed_w: int) -> int | None:
    """The odd watts that a reservoir's margin leaves cannot be offered, and only clutter."""
    return available_w and max(owed_w, available_w - available_w % _FINEST_STEP_W)


def _section(actor: Actor, board: Board, market: Market, hours: list[Hour]) -> Section:
    party_id, now = board.party.pk, clock.now()
    quarter = period_start(to_instant(now), QUARTER_S)
    query = urlencode({"day": board.day, "product": market[0].value, "party_id": party_id})

    def way_out(hour: Hour) -> str:
        closes = board.plans.terms.deadline(report_closes, hour.start)
        if hour.owed_w <= 0 or has_passed(closes, arrived=now):
            return ""
        start = quarter if hour.start <= quarter < hour.start + HOUR_S else hour.start
        return ways_url(actor, party_id, Portion(*market, start, start, {}), open_ended=True)

    def row(field: str, label: Any, url: str = "", *, keeps_zero: bool = False) -> GridRow:
        values = [getattr(hour, field) for hour in hours]
        values = values if keeps_zero else [watts or None for watts in values]
        urls = [url] * len(hours) if url else ()
        return GridRow(key=field, label=str(label), unit="", column=_MW, values=values, urls=urls)

    def listed(name: str) -> str:
        return f"{reverse(f'obligations:{name}')}?{query}"

    parts = [
        row("awarded_w", _("Awarded"), listed("awards")),
        row("bought_back_w", _("− Bought back"), listed("buybacks")),
        row("given_w", _("− Given"), listed("transfers")),
        row("received_w", _("+ Received"), listed("transfers")),
    ]
    owed, held = row("owed_w", _("Owed"), keeps_zero=True), row("held_w", _("Of it on offer"))
    owed.urls, owed.is_sum = [way_out(hour) for hour in hours], True
    plans_url = reverse("obligations:day_plans", args=[board.day, party_id])
    planned = row("planned_w", _("Planned"), plans_url, keeps_zero=True)
    available = row("available_w", _("Available"), keeps_zero=True)
    available.values = [
        h.available_w if h.availability_alarm else _tidied(h.available_w, h.owed_w) for h in hours
    ]
    rows = [*(part for part in parts if any(part.values)), owed, *[held] * any(held.values)]
    bids = row("energy_bids_w", _("Energy bids"), keeps_zero=True)
    bids.urls = [hour.energy_cover.url if hour.energy_cover else "" for hour in hours]
    rows += [*[planned] * hours[0].needs_plan, *[bids] * any(bids.urls), available]
    grid = Grid(board.day, rows, caption=f"{market[0].label}, {market[1]}", period_s=HOUR_S)
    alarms = {"owed": owed, "plan": planned, "energy_bids": bids, "availability": available}
    for alarm, shown in alarms.items():
        for cell, hour in zip(shown.cells, hours, strict=False):
            cell.alarm = getattr(hour, f"{alarm}_alarm")
    ahead = (
        url for url, hour in zip(owed.urls, hours, strict=True) if hour.start + HOUR_S > quarter
    )
    return Section(grid, next(filter(None, ahead), ""), list(_remarks(hours)))


def _records(board: Board) -> Iterator[tuple[Any, str, str]]:
    """Yield each with what it is about, and its state in words."""
    party, span = board.party, board.plans.position.span

    def about(record: Any, *words: str) -> str:
        return ", ".join([*words, when_label(record.start, record.end)])

    own = Q(giver=party) | Q(receiver=party)
    transfers = Transfer.objects.filter(own, start__lt=to_utc(span[1]), end__gt=to_utc(span[0]))
    for t in transfers.select_related("giver", "receiver"):
        other = _("to %s") % t.receiver if t.giver_id == party.pk else _("from %s") % t.giver
        yield t, about(t, t.product_label, *[other] * (not t.is_move)), t.get_state_display()
    for buyback in Buyback.objects.filter(party=party, day=board.day):
        yield buyback, about(buyback, buyback.product_label), buyback.get_state_display()
    for report in Shortfall.objects.between(*span).filter(party=party):
        yield report, about(report, report.product_label), ""
    for outage in Outage.objects.between(*span).filter(party=party).select_related("resource"):
        yield outage, about(outage), ""


class BoardForm(forms.Form):
    party_id = RecordField(label=_("BSP"), required=False)
    day = DayField(label=_("Delivery day"), required=False)


def _url(day: date, party_id: int | None, **more: str) -> str:
    query = {"day": str(day)} | ({"party_id": str(party_id)} if party_id else {}) | more
    return f"{reverse('obligations:board')}?{urlencode(query)}"


@page_for(STAFF_AND_BSPS)
def board_page(request: HttpRequest, actor: Actor) -> HttpResponse:
    bsps = list(Party.objects.visible_to(actor).filter(is_bsp=True))
    form = BoardForm({"day": str(clock.today())} | request.GET.dict())
    choice: Any = form.fields["party_id"]
    choice.choices = [("", _("All")), *((party.pk, party.name) for party in bsps)]
    if not actor.is_staff:
        del form.fields["party_id"]
    asked = form.cleaned_data if form.is_valid() else {}
    day, named = asked.get("day") or clock.today(), asked.get("party_id")
    context: dict[str, Any] = {
        "filters": form,
        "day": day,
        "neighbours": [_url(day + step * ONE_DAY, named) for step in (-1, 1)],
    }
    if actor.is_staff and not named:
        context["bsps"] = [(party, _url(day, party.pk)) for party in bsps]
        return render(request, "obligations/board.html", context)
    board = Board(get_object_or_404(Party, pk=named or actor.party_id), day, clock.now())
    records = list(_records(board))
    hour = period_start(to_instant(clock.now()), HOUR_S)
    shown = board.markets, [(str(r), *rest) for r, *rest in records], this_period()
    digest = hashlib.sha256(repr(shown).encode()).hexdigest()[:16]
    is_poll = bool(getattr(request, "htmx", False))
    if is_poll and request.GET.get("seen") == digest:
        return HttpResponse(status=HTTPStatus.NO_CONTENT)
    context |= {
        "records": records,
        "party": board.party,
        "sections": [_section(actor, board, *own) for own in board.markets.items()],
        "poll_url": _url(day, named, seen=digest),
        "present_column": board.plans.hours.index(hour) + 1 if hour in board.plans.hours else 0,
    }
    return render(request, f"obligations/{'board_day' if is_poll else 'board'}.html", context)
