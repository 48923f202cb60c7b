"""The bid curve of one product, area and hour, for staff."""

from itertools import accumulate

from django import forms
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404
from django.utils.translation import gettext_lazy as _

from portal.auctions import queries
from portal.auctions.inputs import areas_of
from portal.auctions.models import Auction, Bid, HourResult
from portal.auctions.rates import euro_cents, rate_of
from portal.auctions.views.bids import BidTable, bid_exclusions
from portal.core.access import STAFF, Actor, page_for
from portal.core.charts import Chart, ChartSeries
from portal.core.commands.forms import code_choices
from portal.core.formatting import megawatts, money, span_label
from portal.core.pages import filled
from portal.core.tables import table_page
from settlement.codes import Product
from settlement.money import MEGA
from settlement.periods import HOUR_S, format_utc, to_utc


def _choice(request: HttpRequest, auction: Auction) -> tuple[forms.Form, Product, str, int]:
    hours = {format_utc(hour): hour for hour in auction.hours}
    choices = {
        "product": (_("Product"), code_choices(auction.terms.products)),
        "area": (_("Zone"), [(area, area) for area in areas_of(auction.book, auction.terms)]),
        "hour": (_("Hour"), [(text, span_label(h, h + HOUR_S)) for text, h in hours.items()]),
    }
    chosen = {
        name: given if (given := request.GET.get(name, "")) in dict(options) else options[0][0]
        for name, (_label, options) in choices.items()
    }
    form = forms.Form(chosen)
    for name, (label, options) in choices.items():
        form.fields[name] = forms.ChoiceField(label=label, choices=options)
    return form, Product(chosen["product"]), chosen["area"], hours[chosen["hour"]]


def _chart(ranked: list[tuple[int, Bid]], row: HourResult) -> Chart:
    ends_w = list(accumulate((bid.watts for _cents, bid in ranked), initial=0))
    series = [ChartSeries(str(_("Bid price")), [cents for cents, _bid in ranked])]
    if row.price_cents is not None:
        series.append(ChartSeries(str(_("Clearing price")), [row.price_cents] * len(ranked)))
    return Chart(
        description=str(_("Bids by price")),
        labels=[
            f"{megawatts(start_w)}–{megawatts(start_w + bid.watts)} MW, {bid.party}"
            for start_w, (_cents, bid) in zip(ends_w, ranked, strict=False)
        ],
        series=series,
        unit="EUR/MW",
        urls=[bid.get_absolute_url() for _cents, bid in ranked],
        edges=[watts / MEGA for watts in ends_w],
        edge_unit="MW",
        marks=[(str(_("Demand")), row.demand_w / MEGA)] if row.demand_w else [],
    )


@page_for(STAFF)
def curve(request: HttpRequest, actor: Actor, pk: int) -> HttpResponse:
    auction = get_object_or_404(Auction.objects.visible_to(actor), pk=pk)
    form, product, area, hour = _choice(request, auction)
    own = queries.bids(actor).standing().filter(auction=auction, product=product)
    own = own.filter(start__lte=to_utc(hour), end__gt=to_utc(hour))
    bids = list(own if auction.terms.area else own.filter(zone=area))
    rate = auction.published.per_euro_millionths if auction.published else rate_of(auction)
    priced = ((euro_cents(bid.price_cents, bid.currency, rate), bid) for bid in bids)
    ranked = [(cents, bid) for cents, bid in priced if cents is not None]
    ranked.sort(key=lambda pair: (pair[0], pair[1].submission.arrived_at, pair[1].pk))
    rows = {row[:3]: row for row in queries.hours_for(actor, auction)}
    row = rows.get((area, product, hour)) or HourResult(area, product, hour, None)
    volumes = {_("Demand"): row.demand_w, _("Offered"): row.offered_w, _("Bought"): row.bought_w}
    return table_page(
        request,
        "auctions/curve.html",
        BidTable(
            [bid for _cents, bid in ranked],
            exclude=("auction", "product", *bid_exclusions(actor, auction)),
            orderable=False,
        ),
        name="bid-curve",
        choice=form,
        auction=auction,
        chart=ranked and _chart(ranked, row),
        unranked_count=len(bids) - len(ranked),
        facts=filled(
            [
                *((label, f"{megawatts(w)} MW") for label, w in volumes.items() if w is not None),
                (_("Price"), "" if row.price_cents is None else f"{money(row.price_cents)} EUR/MW"),
            ]
        ),
    )
