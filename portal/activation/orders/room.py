"""The control room, and the whole merit order of a period."""

from collections import Counter
from collections.abc import Iterator
from datetime import datetime
from http import HTTPStatus
from itertools import groupby
from typing import Any, NamedTuple
from urllib.parse import urlencode

import django_tables2 as tables
from django import forms
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from portal.activation.merit import first_activation_day
from portal.activation.models.selections import Selection
from portal.activation.orders import ranking, watching
from portal.activation.orders.commands import ORDERS, RESTRICTIONS, START
from portal.activation.orders.merit_order import MeritOrder, direct_period
from portal.activation.orders.ranking import Rank
from portal.activation.orders.views import digest_of
from portal.activation.orders.words import second_label
from portal.activation.selecting.needs import DayNeeds, needs_url
from portal.core import clock
from portal.core.access import STAFF, Actor, page_for
from portal.core.charts import Chart, ChartSeries
from portal.core.commands.forms import code_choices
from portal.core.formatting import megawatts
from portal.core.models import AuditEntry
from portal.core.tables import (
    MINOR,
    MINOR_FIGURE,
    CodeColumn,
    FigureColumn,
    MegawattColumn,
    MoneyColumn,
    StateColumn,
    Table,
    table_page,
)
from portal.markets.calendar import Calendar
from portal.obligations.forms import PickedMomentField
from portal.obligations.words import when_label
from settlement.activation.terms import gate, ordering_time
from settlement.activation.timing import Way
from settlement.codes import Product, Reserve
from settlement.money import MEGA
from settlement.periods import QUARTER_S, delivery_day, format_local, to_instant, to_utc

_TAKEN_SHOWN, _NEXT_SHOWN = 3, 10
_ORDERS_SHOWN = 8
_MOST_STEPS = 2_000
_STALE_AFTER_S = 30


class PeriodForm(forms.Form):
    start = PickedMomentField(label=_("Period"), required=False)
    zone = forms.ChoiceField(label=_("Zone"), required=False)
    product = forms.ChoiceField(label=_("Product"), required=False)

    def __init__(self, data: Any, calendar: Calendar, now: datetime) -> None:
        super().__init__(data)
        self.calendar, self.now = calendar, now
        rulebook = calendar.nearest_rulebook(clock.day_of(now))
        offered = (p for p in rulebook.products if p.reserve in (Reserve.MFRR, Reserve.MFRR_D))
        fields: Any = self.fields
        fields["zone"].choices = [("", _("All")), *((zone, zone) for zone in rulebook.zones)]
        fields["product"].choices = [("", _("All")), *code_choices(offered)]

    def asked(self, name: str) -> Any:
        self.is_valid()
        return self.cleaned_data.get(name) or ""

    def merit_order(self) -> MeritOrder:
        """Without a period, that of the bids which a direct order would take now."""
        start = self.asked("start")
        within = to_instant(start) if start else direct_period(self.calendar, self.now)
        return MeritOrder(self.calendar, within, self.now)

    def url(self, route: str, start: int | None, **more: str) -> str:
        query = {"start": format_local(start) if start else "", "zone": self.asked("zone")} | more
        return f"{reverse(route)}?{urlencode({k: v for k, v in query.items() if v})}"


class _Column(NamedTuple):
    """A product's bids around the margin."""

    product: Product
    ranks: list[Rank]
    bid_count: int
    url: str


def _disturbance_ranks(calendar: Calendar, zone: str, now: datetime) -> list[Rank]:
    """Each mFRR-D bid has its own activation time, so those that are due lie in two quarters."""
    found = [
        rank
        for within in (to_instant(now), to_instant(now) + QUARTER_S)
        for rank in ranking.ranks(MeritOrder(calendar, within, now, Reserve.MFRR_D), zone=zone)
        if rank.merit_order.is_due(rank.line, Way.DIRECT)
    ]
    return sorted(found, key=lambda rank: (list(Product).index(rank.line.product), rank.line.rank))


def _columns(form: PeriodForm, merit_order: MeritOrder) -> Iterator[_Column]:
    found = ranking.ranks(merit_order, zone=form.asked("zone"))
    if not form.asked("start") and Product.MFRR_D_UP in merit_order.rulebook.products:
        found = [rank for rank in found if rank.line.product.reserve is not Reserve.MFRR_D]
        found += _disturbance_ranks(form.calendar, form.asked("zone"), form.now)
    for product, group in groupby(found, lambda rank: rank.line.product):
        own = list(group)
        url = form.url("activation:merit_order", own[0].merit_order.start, product=product)
        yield _Column(product, _near_the_margin(own), len(own), url)


def _near_the_margin(own: list[Rank]) -> list[Rank]:
    first = next((n for n, rank in enumerate(own) if rank.state in ("available", "part")), len(own))
    return own[max(0, first - _TAKEN_SHOWN) : first + _NEXT_SHOWN]


class _Zone(NamedTuple):
    name: str
    need_w: int | None
    ordered_w: int
    """Up less down, of the orders on this period's bids and those that run into it."""
    declined_w: int
    free_up_w: int
    free_down_w: int


def _zones(merit_order: MeritOrder, needs_w: dict[str, int]) -> list[_Zone]:
    ordered_w: Counter[str] = Counter()
    declined_w: Counter[str] = Counter()
    free_w: Counter[tuple[str, Product]] = Counter()
    for order in merit_order.orders:
        if order.start < to_utc(merit_order.end):
            signed_w = Product(order.product).direction.sign * order.watts
            ordered_w[order.zone] += signed_w
            declined_w[order.zone] += signed_w * (order.answer == order.Answer.UNAVAILABLE)
    for line in merit_order.lines:
        free_w[line.bid.zone, line.product] += line.free_w() * line.is_available
    return [
        _Zone(
            zone,
            needs_w.get(zone),
            ordered_w[zone],
            declined_w[zone],
            free_w[zone, Product.MFRR_UP],
            free_w[zone, Product.MFRR_DOWN],
        )
        for zone in merit_order.rulebook.zones
    ]


def _stamp(actor: Actor, now: datetime) -> str:
    """Far cheaper than the merit order. It changes with every recorded act, and with the time."""
    latest = (
        AuditEntry.objects.filter(tso_id=actor.tso_id).order_by("-pk").values_list("pk").first()
    )
    return digest_of((latest, to_instant(now) // _STALE_AFTER_S))


@page_for(STAFF)
def control_room(request: HttpRequest, actor: Actor) -> HttpResponse:
    now, is_poll = clock.now(), bool(getattr(request, "htmx", False))
    stamp = _stamp(actor, now)
    if is_poll and request.GET.get("seen") == stamp:
        return HttpResponse(status=HTTPStatus.NO_CONTENT)
    form = PeriodForm(request.GET, Calendar(actor.tso_id), now)
    del form.fields["product"]
    merit_order, here = form.merit_order(), START.route
    start, end, figures = merit_order.start, merit_order.end, merit_order.figures
    open_orders = watching.open_orders(actor, now)
    pinned = start if form.asked("start") else None
    first_day = first_activation_day(actor.tso_id)
    day = delivery_day(start)
    needs = DayNeeds(actor.tso_id, merit_order.rulebook, day)
    context: dict[str, Any] = {
        "needs_url": needs_url(day),
        "selection": Selection.objects.visible_to(actor).filter(start=to_utc(start)).first(),
        "filters": form,
        "is_filtered": bool(pinned or form.asked("zone")),
        "period": when_label(start, end),
        "is_pinned": bool(pinned),
        "neighbours": [form.url(here, own) for own in (2 * start - end, end)],
        "is_binding": gate(start, figures) <= to_instant(now),
        "gate": second_label(gate(start, figures)),
        "selected_at": second_label(ordering_time(start, figures)),
        "selects_elsewhere": merit_order.terms.selects_elsewhere,
        "unit": merit_order.rulebook.unit("/MWh"),
        "zones": _zones(merit_order, needs.needs_w(start)),
        "columns": list(_columns(form, merit_order)),
        "open_orders": open_orders[:_ORDERS_SHOWN],
        "more_orders": len(open_orders[_ORDERS_SHOWN:]),
        "can_order": ORDERS["volume"].access.allows(actor),
        "poll_url": form.url(here, pinned, seen=stamp),
    }
    if is_poll:
        return render(request, "activation/orders/room_live.html", context)
    context |= {
        "buttons": [*ORDERS.buttons(actor), *RESTRICTIONS.buttons(actor)],
        "has_begun": first_day <= clock.day_of(now),
        "first_day": first_day if first_day != first_day.max else None,
        "start_buttons": START.buttons(actor),
    }
    return render(request, "activation/orders/room.html", context)


class _MeritTable(Table):
    place = FigureColumn(verbose_name=_("Place"))
    id = tables.Column(
        verbose_name=_("Bid"),
        accessor="bid__pk",
        linkify=("activation:energy_bid", [tables.A("bid__pk")]),
    )
    product = CodeColumn(Product, verbose_name=_("Product"), accessor="bid__product")
    zone = tables.Column(verbose_name=_("Zone"), accessor="bid__zone", attrs=MINOR)
    party = tables.Column(verbose_name=_("Company"), attrs=MINOR)
    group = tables.Column(verbose_name=_("Object or group"), accessor="bid__group", attrs=MINOR)
    price = MoneyColumn(accessor="line__price_cents")
    mw = MegawattColumn(verbose_name=_("MW"), accessor="bid__watts")
    running_w = MegawattColumn(verbose_name=_("Available so far, MW"), attrs=MINOR_FIGURE)
    ordered_w = MegawattColumn(verbose_name=_("Ordered, MW"), attrs=MINOR_FIGURE)
    state = StateColumn(ranking.STATES.items(), verbose_name=_("State"))

    def notes(self, record: Rank) -> tuple[str, str]:
        return record.attributes, " ".join(record.bars)


def _curve(own: list[Rank], unit: str) -> Chart | None:
    steps = [r for r in own if r.line.is_available and r.line.price_cents is not None][:_MOST_STEPS]
    if not steps:
        return None
    ends_w, ordered_w = [0, *(r.running_w for r in steps)], sum(r.ordered_w for r in steps)
    return Chart(
        description=_("Available bids, %s") % steps[0].line.product.label,
        labels=[
            f"{megawatts(start_w)}–{megawatts(rank.running_w)} MW, {rank.party}"
            for start_w, rank in zip(ends_w, steps, strict=False)
        ],
        series=[ChartSeries(str(_("Price")), [rank.line.price_cents for rank in steps])],
        unit=unit,
        edges=[watts / MEGA for watts in ends_w],
        edge_unit="MW",
        marks=[(str(_("Ordered")), ordered_w / MEGA)] if ordered_w else [],
    )


@page_for(STAFF)
def merit_order_page(request: HttpRequest, actor: Actor) -> HttpResponse:
    form = PeriodForm(request.GET, Calendar(actor.tso_id), clock.now())
    merit_order, product = form.merit_order(), form.asked("product")
    found = ranking.ranks(merit_order, product, form.asked("zone"))
    start, end, unit = merit_order.start, merit_order.end, merit_order.rulebook.unit("/MWh")
    table = _MeritTable(found)
    table.columns["price"].column.verbose_name = unit
    curves = (_curve(list(own), unit) for _product, own in groupby(found, lambda r: r.line.product))
    here = "activation:merit_order"
    return table_page(
        request,
        "activation/orders/merit_order.html",
        table,
        name="merit-order",
        filters=form,
        period=when_label(start, end),
        neighbours=[form.url(here, own, product=product) for own in (2 * start - end, end)],
        charts=list(filter(None, curves)),
        empty=_("No bid stands for this period."),
    )
