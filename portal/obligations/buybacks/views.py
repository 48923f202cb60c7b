from collections import defaultdict
from typing import Any

import django_filters
import django_tables2 as tables
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404
from django.utils.translation import gettext_lazy as _

from portal.core import clock
from portal.core.access import STAFF_AND_BSPS, Actor, page_for
from portal.core.formatting import megawatts, money
from portal.core.pages import list_page, party_column, record_page
from portal.core.tables import MINOR, MINOR_FIGURE, CodeColumn, StateColumn
from portal.markets.calendar import Calendar
from portal.obligations import ledger
from portal.obligations.basis import priced_buyback_rows, replacements
from portal.obligations.buybacks import replacing
from portal.obligations.buybacks.commands import BUYBACKS, OFFERS
from portal.obligations.listing import (
    HourTable,
    MarketFilter,
    MarketTable,
    NamedTable,
    WhenColumn,
    in_one_step,
)
from portal.obligations.models import Buyback, ReplacementOffer
from portal.obligations.ways.costs import Change, Pricer, buyback_rows
from portal.obligations.words import range_label, when_label
from settlement.codes import Charge, Product
from settlement.obligations.portions import Portion


class BuybackFilter(MarketFilter):
    state = django_filters.ChoiceFilter(label=_("State"), choices=Buyback.State.choices)


class BuybackTable(MarketTable):
    party = party_column(attrs=MINOR)
    day = tables.Column(verbose_name=_("MW"), orderable=False, attrs=MINOR_FIGURE)
    way = tables.Column(verbose_name=_("Way"), attrs=MINOR)
    state = StateColumn(Buyback.State.choices, verbose_name=_("State"))

    def render_day(self, record: Buyback) -> str:
        return range_label(record.hourly_w.values())


@page_for(STAFF_AND_BSPS)
def buyback_list(request: HttpRequest, actor: Actor) -> HttpResponse:
    return list_page(
        request,
        actor,
        BuybackTable,
        Buyback.objects.visible_to(actor).listed(),
        filters=BuybackFilter,
        title=_("Buybacks"),
        lead=_("FCR handed back to the TSO, at the hour's top price or its replacement's."),
        empty=_("There are none yet. The quickest way to one is “I cannot deliver” on the board."),
        buttons=BUYBACKS.buttons(actor),
    )


def _hours(actor: Actor, buyback: Buyback) -> HourTable:
    if buyback.way == Buyback.Way.AUCTION and not buyback.awaits_replacement:
        return HourTable.of([_("MW")], {h: (megawatts(w),) for h, w in buyback.hourly_w.items()})
    replaced, missing = replacements([buyback.pk]), replacing.missing_w(buyback)
    unit = Calendar(actor.tso_id).nearest_rulebook(buyback.day).unit("/MW")
    cells = {
        hour: (
            megawatts(watts),
            megawatts(missing.get(hour, 0)),
            ", ".join(
                _("%(mw)s MW at %(price)s")
                % {"mw": megawatts(p.watts), "price": money(p.price_cents)}
                for p in replaced.get((buyback.pk, hour), ())
            )
            or "–",
        )
        for hour, watts in buyback.hourly_w.items()
    }
    return HourTable.of([_("MW"), _("Missing, MW"), _("Replaced, %s") % unit], cells)


def _cost(buyback: Buyback) -> str:
    if not buyback.stands:
        return ""
    portion = Portion.by_hour(Product(buyback.product), buyback.zone, buyback.hourly_w)
    rows = list(priced_buyback_rows(buyback.hours.all())) or buyback_rows(buyback.party, portion)
    cost = Pricer(buyback.party, portion, Calendar(buyback.tso_id)).cost(Change(rows))
    if cost is None:
        return ""
    cents = -sum(line.amount_cents for line in cost.added if line.charge is Charge.BUYBACK)
    return f"{money(cents)} {cost.currency}"


@page_for(STAFF_AND_BSPS)
def buyback_detail(request: HttpRequest, actor: Actor, pk: int) -> HttpResponse:
    buyback = get_object_or_404(Buyback.objects.visible_to(actor).listed(), pk=pk)
    buttons = BUYBACKS.buttons(actor, buyback)
    related: list[Any] = []
    if actor.is_staff:
        related = [
            *buyback.offers.select_related("party"),
            *buyback.purchases.select_related("party"),
        ]
    return record_page(
        request,
        actor,
        buyback,
        BUYBACKS,
        template="obligations/buyback.html",
        list_title=_("Buybacks"),
        lead=f"{buyback.product_label}, {when_label(buyback.start, buyback.end)}",
        buttons=in_one_step(actor, buttons, BUYBACKS.url("withdraw", buyback)),
        facts=[
            (_("BSP"), buyback.party),
            (_("Zone"), buyback.zone),
            (_("Way"), buyback.get_way_display()),
            (_("Cost so far"), _cost(buyback)),
            (_("Price"), _("The hour's top price, or its replacement's if that is higher (CAP-2)")),
            (_("Reference"), buyback.reference),
            (_("The TSO asks"), buyback.question),
            (_("The BSP's account"), buyback.account),
        ],
        is_broken=buyback.is_broken,
        related=[(one, when_label(one.start, one.end)) for one in related],
        hours=_hours(actor, buyback),
    )


class OfferFilter(MarketFilter):
    state = django_filters.ChoiceFilter(label=_("State"), choices=ReplacementOffer.State.choices)


class OfferTable(NamedTable):
    start = WhenColumn()
    party = party_column(attrs=MINOR)
    product = CodeColumn(Product, verbose_name=_("Product"), attrs=MINOR)
    state = StateColumn(ReplacementOffer.State.choices, verbose_name=_("State"))


@page_for(STAFF_AND_BSPS)
def offer_list(request: HttpRequest, actor: Actor) -> HttpResponse:
    return list_page(
        request,
        actor,
        OfferTable,
        ReplacementOffer.objects.visible_to(actor).select_related("party"),
        filters=OfferFilter,
        title=_("Replacement offers"),
        lead=_(
            "When FCR is bought back by notice, the TSO may offer to buy bids that did not win."
        ),
        empty=_("The TSO has made none."),
    )


@page_for(STAFF_AND_BSPS)
def offer_detail(request: HttpRequest, actor: Actor, pk: int) -> HttpResponse:
    offer = get_object_or_404(ReplacementOffer.objects.visible_to(actor), pk=pk)
    lots = replacing.open_lots(offer, clock.now()) or offer.lots
    by_hour = defaultdict(list)
    for lot in lots:
        by_hour[lot.hour].append((lot.zone, megawatts(lot.watts), money(lot.price_cents)))
    cells = {hour: tuple(map("\n".join, zip(*own, strict=True))) for hour, own in by_hour.items()}
    cents = sum(ledger.earned_cents(lot.watts, [lot.price_cents]) for lot in lots)
    earns = offer.state in ("offered", "accepted")
    return record_page(
        request,
        actor,
        offer,
        OFFERS,
        template="obligations/record.html",
        list_title=_("Replacement offers"),
        lead=f"{Product(offer.product).label}, {replacing.lots_label(lots)}",
        facts=[
            (_("BSP"), offer.party),
            (_("Replaces"), offer.buyback if actor.is_staff else None),
            (_("Earns in all"), f"{money(cents)} {offer.currency}" if earns else ""),
        ],
        hours=HourTable.of([_("Zone"), _("MW"), f"{offer.currency}/MW"], cells),
    )
