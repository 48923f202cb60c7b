"""A day's cover: every BSP's for staff, and one BSP's quarter by quarter."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from datetime import date, datetime
from typing import Any, NamedTuple

import django_tables2 as tables
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404
from django.utils.translation import gettext_lazy as _

from portal.activation.cover.filling import Filling, strictest
from portal.activation.cover.reading import DayCover, Quarter, State, by_market
from portal.activation.cover.settling import cost_of
from portal.activation.cover.words import cost_label, cover_url, fill_url, times_label
from portal.activation.merit import first_activation_day
from portal.core import clock
from portal.core.access import STAFF_AND_BSPS, Actor, page_for
from portal.core.dated import ONE_DAY
from portal.core.formatting import megawatts
from portal.core.grids import Grid, GridRow
from portal.core.tables import (
    MINOR,
    MINOR_FIGURE,
    CodeColumn,
    DeadlineColumn,
    MegawattColumn,
    StateColumn,
    Table,
    table_page,
)
from portal.markets.calendar import Calendar
from portal.obligations.board_views import BoardForm
from portal.obligations.locks import TRADERS
from portal.obligations.ways.asking import ways_url
from portal.parties.models import Party
from settlement.bidding.sheet import MW
from settlement.codes import Product
from settlement.obligations.portions import Portion
from settlement.periods import HOUR_S, QUARTER_S, day_periods, period_start, to_utc

_QUARTERS_AN_HOUR = HOUR_S // QUARTER_S
_NOT_COUNTED = {
    "barred_w": _("− Unavailable"),
    "other_kind_w": _("− Another product"),
    "alternative_w": _("− Alternatives"),
    "not_direct_w": _("− Not direct"),
}
_WHY_NOT_COUNTED = {
    "other_kind_w": _("Bids for period shift alone, or slower than mFRR, cover nothing: %s"),
    "alternative_w": _("Of bids that exclude each other, the largest counts: %s"),
    "not_direct_w": _("Bids have to be open to direct activation until the last quarter: %s"),
}
_IN_STATE = {
    State.SHORTFALL: _("Missing at the gate: %s"),
    State.OVERDUE: _("Overdue, but bids still count until each gate: %s"),
    State.DUE: _("Bids are due for: %s"),
    State.REPORTED: _("Reported as not available: %s"),
}


class CoverTable(Table):
    party = tables.Column(verbose_name=_("BSP"), linkify=lambda record: record["url"])
    product = CodeColumn(Product, verbose_name=_("Product"))
    zone = tables.Column(verbose_name=_("Zone"))
    state = StateColumn(State.choices, verbose_name=_("State"))
    owed_wh = MegawattColumn(verbose_name=_("Owed (MWh)"), attrs=MINOR_FIGURE)
    missing_wh = MegawattColumn(verbose_name=_("Missing (MWh)"))
    times = tables.Column(verbose_name=_("Missing in"), attrs=MINOR, orderable=False, default="")
    deadline = DeadlineColumn(verbose_name=_("Next deadline"), attrs=MINOR, default="")


def _summary(day: date, quarters: list[Quarter]) -> dict[str, Any]:
    party, product, zone = quarters[0][:3]
    deadline = min((q.deadline for q in quarters if q.wanted_w and q.is_open), default=None)
    return {
        "party": party.name,
        "url": cover_url(day, party.pk),
        "product": product.value,
        "zone": zone,
        "state": max((quarter.state for quarter in quarters), key=list(State).index).value,
        "owed_wh": sum(quarter.owed_w for quarter in quarters) // _QUARTERS_AN_HOUR,
        "missing_wh": sum(quarter.missing_w for quarter in quarters) // _QUARTERS_AN_HOUR,
        "times": times_label((quarter for quarter in quarters if quarter.missing_w), most=2),
        "deadline": None if deadline is None else to_utc(deadline),
    }


def _grid(day: date, quarters: list[Quarter]) -> Grid:
    by_start = {quarter.start: quarter for quarter in quarters}
    owed = [by_start.get(start) for start in day_periods(day)]

    def row(label: Any, figure: Callable[[Quarter], int | None], **options: Any) -> GridRow:
        values = [figure(quarter) if quarter else None for quarter in owed]
        return GridRow(key="", label=str(label), unit="MW", column=MW, values=values, **options)

    def part(name: str) -> GridRow:
        return row(_NOT_COUNTED[name], lambda quarter: getattr(quarter.tally, name) or None)

    missing = row(_("Missing"), lambda quarter: quarter.missing_w or None)
    rows = [
        row(_("Owed"), lambda quarter: quarter.owed_w, is_sum=True),
        row(_("Bid"), lambda quarter: quarter.tally.bid_w),
        *map(part, _NOT_COUNTED),
        row(_("Covered"), lambda quarter: quarter.tally.covered_w, is_sum=True),
        row(_("Reported as available"), lambda quarter: quarter.reported_w),
        missing,
    ]
    shown = [own for own in rows if any(value is not None for value in own.values)]
    grid = Grid(day, shown, caption=f"{quarters[0].product.label}, {quarters[0].zone}")
    for cell, quarter in zip(missing.cells, owed, strict=False):
        if quarter and quarter.missing_w:
            about = {"mw": megawatts(quarter.missing_w), "state": quarter.state.label}
            cell.alarm = _("%(state)s: %(mw)s MW have no bid") % about
    return grid


def _remarks(quarters: list[Quarter]) -> Iterator[str]:
    lacking = [quarter for quarter in quarters if quarter.missing_w]
    found: dict[str, list[Quarter]] = defaultdict(list)
    for quarter in lacking:
        found[str(_IN_STATE[quarter.state])].append(quarter)
    for name, text in _WHY_NOT_COUNTED.items():
        found[str(text)] = [quarter for quarter in lacking if getattr(quarter.tally, name)]
    yield from (text % times_label(own) for text, own in found.items() if own)
    for bar in dict.fromkeys(bar for quarter in lacking for bar in quarter.bars):
        times = times_label(quarter for quarter in lacking if bar in quarter.bars)
        yield _("Unavailable, %(times)s: %(why)s (%(rule)s)") % (bar._asdict() | {"times": times})


def _passed_on(filling: Filling, quarters: list[Quarter]) -> Iterator[str]:
    found = defaultdict(list)
    for quarter in quarters:
        slot = quarter.product, quarter.zone, period_start(quarter.start, HOUR_S)
        found[strictest(filling.limits.get(slot, []))[1:3]].append(quarter)
    for minutes, own in found.items():
        texts = (_("a rest of %d min"), _("a longest run of %d min"))
        if limits := [text % given for text, given in zip(texts, minutes, strict=True) if given]:
            text = _("The capacity bids pass on %(limits)s to the energy bids (BID-7): %(times)s")
            yield text % {"limits": str(_(" and ")).join(limits), "times": times_label(own)}


class Section(NamedTuple):
    grid: Grid
    remarks: list[str]
    ways_url: str


def _sections(actor: Actor, cover: DayCover, party: Party) -> Iterator[Section]:
    filling = Filling(cover, party)
    for own in by_market(cover.quarters):
        url = ""
        if coming := [q.start for q in own if q.wanted_w and q.start + QUARTER_S > q.now]:
            portion = Portion(own[0].product, own[0].zone, coming[0], coming[0], {})
            url = ways_url(actor, party.pk, portion, open_ended=True)
        yield Section(_grid(cover.day, own), [*_remarks(own), *_passed_on(filling, own)], url)


def _of_a_party(actor: Actor, cover: DayCover, party: Party, is_settled: bool) -> dict[str, Any]:
    wanted = [quarter for quarter in cover.quarters if quarter.wanted_w]
    cost = cost_of(cover.calendar, wanted) if is_settled else None
    can_fill = TRADERS.allows(actor) and any(quarter.is_open for quarter in wanted)
    return {
        "party": party,
        "sections": list(_sections(actor, cover, party)),
        "cost": cost_label(cost) if cost and cost.cents else "",
        "fill_url": fill_url(cover.day) if can_fill else "",
    }


def _asked(request: HttpRequest, actor: Actor, now: datetime) -> tuple[BoardForm, date, int | None]:
    form = BoardForm({"day": str(clock.day_of(now))} | request.GET.dict())
    if actor.is_staff:
        bsps = Party.objects.visible_to(actor).filter(is_bsp=True).values_list("pk", "name")
        choice: Any = form.fields["party_id"]
        choice.choices = [("", _("All")), *bsps]
    else:
        del form.fields["party_id"]
    asked = form.cleaned_data if form.is_valid() else {}
    return form, asked.get("day") or clock.day_of(now), asked.get("party_id")


@page_for(STAFF_AND_BSPS)
def cover_page(request: HttpRequest, actor: Actor) -> HttpResponse:
    now = clock.now()
    form, day, named = _asked(request, actor, now)
    party_id = named or actor.party_id
    party = get_object_or_404(Party.objects.visible_to(actor), pk=party_id) if party_id else None
    cover = DayCover(Calendar(actor.tso_id), day, now, party)
    is_settled = day >= first_activation_day(actor.tso_id)
    rows = [_summary(day, own) for own in by_market(cover.quarters)]
    rows.sort(key=lambda row: -list(State).index(row["state"]))
    return table_page(
        request,
        "activation/cover.html",
        CoverTable(rows, exclude=() if actor.is_staff else ("party",)),
        name=f"cover-{day}",
        choice=form,
        day=day,
        neighbours=[cover_url(day + step * ONE_DAY, named) for step in (-1, 1)],
        is_settled=is_settled,
        empty=_("No mFRR or mFRR-D is owed on this day, so no energy bid is required."),
        **(_of_a_party(actor, cover, party, is_settled) if party else {}),
    )
