"""The list of auctions, one auction, and the attempts to clear it."""

from collections.abc import Iterator
from typing import Any

import django_filters
import django_tables2 as tables
from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from portal.auctions import queries
from portal.auctions.commands.auctions import AUCTIONS, CLEARINGS
from portal.auctions.inputs import inputs_url
from portal.auctions.models import Auction, Clearing, Intervention, Submission
from portal.auctions.outcomes import gap_label
from portal.auctions.rates import rate_of
from portal.auctions.readiness import inputs_of, lacks
from portal.auctions.views import figures
from portal.auctions.views.bids import BidFilter, BidTable, bid_exclusions
from portal.core import audit, clock
from portal.core.access import STAFF, STAFF_AND_BSPS, Actor, page_for
from portal.core.commands.declaring import Button
from portal.core.commands.forms import code_choices
from portal.core.downloads import download
from portal.core.formatting import deadline_label, moment_label, money
from portal.core.grids import GridRow
from portal.core.pages import filled, list_page, record_page
from portal.core.polling import progress_fragment
from portal.core.refusals import Refused
from portal.core.tables import (
    MINOR,
    MINOR_FIGURE,
    MINOR_NOWRAP,
    CodeColumn,
    DayColumn,
    DayFilter,
    DeadlineColumn,
    FigureColumn,
    IdFilter,
    MomentColumn,
    MoneyColumn,
    StateColumn,
    Table,
    table_page,
)
from portal.obligations.commands import terms_today
from portal.obligations.locks import TRADERS
from settlement.bidding.terms import MarketKey
from settlement.codes import Reserve
from settlement.money import format_trimmed

State = Auction.State
_RECEIPTS_SHOWN = 10


class _GateColumn(DeadlineColumn):
    def render(self, value: Any, record: Auction) -> str:  # type: ignore[override]
        return super().render(value) if record.state == State.OPEN else deadline_label(value)


class AuctionTable(Table):
    market = CodeColumn(MarketKey, verbose_name=_("Auction"), linkify=True)
    day = DayColumn(verbose_name=_("Delivery day"))
    closes_at = _GateColumn(verbose_name=_("Gate"), attrs=MINOR_NOWRAP)
    bid_count = FigureColumn(verbose_name=_("Bids"), attrs=MINOR_FIGURE)
    state = StateColumn(State.choices, verbose_name=_("State"))


class AuctionFilter(django_filters.FilterSet):
    market = django_filters.ChoiceFilter(label=_("Auction"), choices=code_choices(MarketKey))
    day = DayFilter(label=_("Delivery day"))
    state = django_filters.ChoiceFilter(label=_("State"), choices=State.choices)


@page_for(STAFF_AND_BSPS)
def auction_list(request: HttpRequest, actor: Actor) -> HttpResponse:
    empty = _("None is open yet. A market's auctions open once the TSO has set its demand.")
    if terms_today(actor).has_contracts:
        empty = _("This TSO buys its reserves by contract. You find them under Awards.")
    return list_page(
        request,
        actor,
        AuctionTable,
        queries.auctions(actor),
        filters=AuctionFilter,
        template="auctions/auctions.html",
        title=_("Auctions"),
        lead=_("Bidding opens a week before the delivery day, and results follow the gate."),
        empty=empty,
        markets=queries.next_and_latest(actor, clock.now()),
        may_bid=TRADERS.allows(actor),
    )


def _facts(auction: Auction) -> Iterator[tuple[Any, Any]]:
    extended = f" ({_('extended')})" if auction.is_extended else ""
    yield _("Gate"), moment_label(auction.closes_at) + extended
    if auction.published_at:
        yield _("Published"), moment_label(auction.published_at)
    else:
        yield _("Results by"), moment_label(auction.results_due_at)
    if currency := auction.terms.other_currency:
        rate = auction.published.per_euro_millionths if auction.published else rate_of(auction)
        yield _("%s per EUR") % currency, format_trimmed(rate) if rate else _("Not set")
    yield _("Terms"), auction.book.title


@page_for(STAFF_AND_BSPS)
def auction_detail(request: HttpRequest, actor: Actor, pk: int) -> HttpResponse:
    auction = get_object_or_404(queries.auctions(actor), pk=pk)
    if fragment := progress_fragment(request, auction):
        return fragment
    rows, buttons = queries.hours_for(actor, auction), AUCTIONS.buttons(actor, auction)
    context = {
        "record": auction,
        "route": AUCTIONS.route,
        "list_title": _("Auctions"),
        "facts": filled(_facts(auction)),
        "notices": auction.notices.all(),
        "takes_bids": auction.takes_bids(clock.now()),
        "interventions": Intervention.objects.visible_to(actor).filter(auction=auction),
        **figures.product_figures(
            request, auction, rows, auction.clearing if actor.is_staff else None
        ),
    }
    if actor.is_staff:
        context |= _for_staff(actor, auction)
        buttons = [*CLEARINGS.buttons(actor, auction), *buttons]
    else:
        context |= _for_a_bsp(actor, auction)
        if context["takes_bids"] and TRADERS.allows(actor):
            label = _("Change bids") if context["own_count"] else _("Enter bids")
            buttons.insert(0, Button(label, reverse("auctions:grid", args=[pk]), "primary"))
    found = BidFilter(request.GET, queries.bids(actor).standing().filter(auction=auction))
    found.keep_only("state", *(("party", "zone") if actor.is_staff else ()))
    found.form.fields["product"].choices = code_choices(auction.terms.products)
    return table_page(
        request,
        "auctions/auction.html",
        BidTable(found.qs, exclude=("auction", *bid_exclusions(actor, auction))),
        name=f"bids-{auction.market}-{auction.day}",
        filters=found.form,
        buttons=buttons,
        **context,
    )


def _for_staff(actor: Actor, auction: Auction) -> dict[str, Any]:
    is_waiting = auction.state in (State.OPEN, State.HELD)
    clearing = auction.clearing
    return {
        "lacks": lacks(auction, clock.now()) if is_waiting else [],
        "has_gaps": is_waiting and bool(inputs_of(auction).gaps),
        "is_unrated": auction.terms.other_currency and rate_of(auction) is None,
        "inputs_url": inputs_url(auction.market, auction.day),
        "clearing": clearing,
        "result_facts": list(_result_facts(clearing)) if clearing else [],
        "clearings": auction.clearings.defer("hour_rows", "exchanges")[:_RECEIPTS_SHOWN],
        "history": audit.history_of(actor, auction),
    }


def _for_a_bsp(actor: Actor, auction: Auction) -> dict[str, Any]:
    own = list(queries.bids(actor).standing().filter(auction=auction))
    results = [bid.outcome for bid in own if bid.outcome]
    prices = {row[:3]: row.price_cents for row in queries.public_hours(auction)} if results else {}
    rows: list[GridRow] = []
    won = queries.won_by_hour(own) if results else {}
    for product, zone in sorted(
        won, key=lambda key: (auction.terms.products.index(key[0]), key[1])
    ):
        won_w = won[product, zone]
        what, area = f"{product.label}, {zone}", auction.terms.area_of(zone)
        rows += [
            figures.mw_row(_("%s, won") % what, [won_w.get(hour) for hour in auction.hours]),
            figures.price_row(
                str(_("Price")), [prices.get((area, product, h)) for h in auction.hours]
            ),
        ]
    receipts = Submission.objects.visible_to(actor).filter(auction=auction)
    return {
        "own_count": len(own),
        "won_count": sum(bool(result.watts) for result in results),
        "earned_cents": sum(result.earned_cents for result in results),
        "won_grid": figures.hour_grid(
            auction, rows, str(_("What you won, and have to hold ready"))
        ),
        "receipts": receipts[:_RECEIPTS_SHOWN],
    }


def _result_facts(clearing: Clearing) -> Iterator[tuple[Any, Any]]:
    if clearing.has_result:
        yield _("Paid to BSPs"), f"{money(clearing.paid_cents)} EUR"
    for search in clearing.searches:
        label = _("%s at bid prices") % Reserve(search["reserve"]).label
        yield label, f"{money(search['cost_cents'])} EUR, {gap_label(search)}"


class ClearingTable(Table):
    id = tables.Column(verbose_name=_("Clearing"), linkify=True)
    auction = tables.Column(verbose_name=_("Auction"), linkify=True, order_by="auction__closes_at")
    started_at = MomentColumn(verbose_name=_("Started"), attrs=MINOR_NOWRAP)
    started_by = tables.Column(verbose_name=_("By"), attrs=MINOR)
    paid_cents = MoneyColumn(verbose_name=_("Pays (EUR)"), attrs=MINOR_FIGURE)
    state = StateColumn(Clearing.State.choices, verbose_name=_("State"))

    def render_id(self, record: Clearing) -> str:
        return str(record)


class ClearingFilter(django_filters.FilterSet):
    auction_id = IdFilter()
    kind = django_filters.ChoiceFilter(label=_("Kind"), choices=Clearing.Kind.choices)
    state = django_filters.ChoiceFilter(label=_("State"), choices=Clearing.State.choices)


@page_for(STAFF)
def clearing_list(request: HttpRequest, actor: Actor) -> HttpResponse:
    found = Clearing.objects.visible_to(actor).select_related("auction")
    return list_page(
        request,
        actor,
        ClearingTable,
        found.defer("hour_rows", "exchanges"),
        filters=ClearingFilter,
        title=_("Clearings"),
        lead=_("Every clearing and preview, each with the folder that computes it again."),
        empty=_("None yet. An auction clears by itself when its gate has closed."),
    )


@page_for(STAFF)
def clearing_detail(request: HttpRequest, actor: Actor, pk: int) -> HttpResponse:
    clearing = get_object_or_404(Clearing.objects.visible_to(actor), pk=pk)
    if fragment := progress_fragment(request, clearing):
        return fragment
    auction = clearing.auction
    return record_page(
        request,
        actor,
        clearing,
        CLEARINGS,
        template="auctions/clearing.html",
        facts=[
            (_("Auction"), auction),
            (_("Started"), f"{moment_label(clearing.started_at)}, {clearing.started_by}"),
            *_result_facts(clearing),
        ],
        auction=auction,
        clearing=clearing,
        **figures.product_figures(request, auction, clearing.hour_results, clearing),
    )


@page_for(STAFF)
def auction_file(request: HttpRequest, actor: Actor, pk: int, name: str) -> HttpResponse:
    auction = get_object_or_404(Auction.objects.visible_to(actor), pk=pk)
    try:
        return download(*queries.auction_file(actor, auction, name))
    except Refused as refusal:
        messages.error(request, str(refusal))
        return redirect(auction)


@page_for(STAFF)
def clearing_file(request: HttpRequest, actor: Actor, pk: int, name: str) -> HttpResponse:
    with_result = Clearing.objects.visible_to(actor).exclude(paid_cents=None)
    return download(*queries.clearing_file(actor, get_object_or_404(with_result, pk=pk), name))
