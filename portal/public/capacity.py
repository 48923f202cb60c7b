"""What the public sees of the capacity markets: demand, prices and totals, and never a bid."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from itertools import chain
from typing import Any

from django import forms
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils.translation import gettext_lazy as _

from portal.auctions.models import Auction, Invitation, Notice
from portal.auctions.queries import public_hours
from portal.auctions.views.figures import product_figures
from portal.core import clock
from portal.core.access import actor_of, open_page
from portal.core.commands.forms import code_choices
from portal.core.downloads import TABLE_FORMATS, table_download
from portal.core.forms import DayField
from portal.markets.calendar import Calendar
from portal.markets.models import Tso
from portal.resources.models import Cap
from settlement.entry.terms import CapKind
from settlement.money import format_cents, format_trimmed
from settlement.periods import HOUR_S, format_local

_SHOWN = 10
_HEADER = ("auction", "zone", "product", "start", "end", "demand_mw", "bought_mw", "shortage_mw")


def flexibility_caps(tso_id: int) -> QuerySet[Cap]:
    return Cap.objects.filter(tso=tso_id, kind=CapKind.FLEXIBILITY)


def _caps_from(tso_id: int, day: date) -> list[Cap]:
    """Return each zone's cap in force, and those that are yet to begin."""
    shown: dict[str, list[Cap]] = defaultdict(list)
    for cap in flexibility_caps(tso_id):
        # One that was set later, and begins no later, has taken its place.
        if all(max(cap.first_day, day) < later.first_day for later in shown[cap.zone]):
            shown[cap.zone].append(cap)
    return [cap for zone in sorted(shown) for cap in reversed(shown[zone])]


def invitations(tso_id: int) -> QuerySet[Invitation]:
    return Invitation.objects.announced().filter(tso=tso_id).prefetch_related("segments")


def _choice(request: HttpRequest) -> tuple[forms.Form, Tso | None, Auction | None]:
    """Fall back on the visitor's TSO, the first market that it holds, and its latest result."""
    actor, tsos = actor_of(request), list(Tso.objects.all())
    country = request.GET.get("tso", "").upper()
    tsos.sort(key=lambda t: (t.country != country, not actor or t.pk != actor.tso_id))
    tso = next(iter(tsos), None)
    markets = Calendar(tso.pk).nearest_rulebook(clock.today()).auctions.markets if tso else ()
    keys = [market.key for market in markets]
    held = (key for key in keys if Auction.objects.filter(tso=tso, market=key).exists())
    asked = (key for key in keys if key == request.GET.get("market"))
    market = next(chain(asked, held, keys), "")
    own = Auction.objects.filter(tso=tso, market=market)
    latest = own.filter(state=Auction.State.CLEARED).first() or own.last()
    day = request.GET.get("day") or (latest.day if latest else clock.today())
    form = forms.Form({"tso": tso and tso.country, "market": market, "day": day})
    countries = [(tso.country, tso.name) for tso in sorted(tsos, key=lambda tso: tso.pk)]
    form.fields["tso"] = forms.ChoiceField(label=_("TSO"), choices=countries, required=False)
    if keys:
        form.fields["market"] = forms.ChoiceField(label=_("Auction"), choices=code_choices(keys))
        form.fields["day"] = DayField(label=_("Delivery day"))
    is_chosen = form.is_valid() and keys
    return form, tso, own.filter(day=form.cleaned_data["day"]).first() if is_chosen else None


def _rows(auctions: QuerySet[Auction]) -> Iterator[list[object]]:
    for auction in auctions.select_related("clearing").order_by("day"):
        for row in public_hours(auction):
            volumes = (row.demand_w, row.bought_w, row.shortage_w)
            yield [
                *(auction.market, row.area, row.product.value),
                *(format_local(row.start), format_local(row.start + HOUR_S)),
                *(None if watts is None else Decimal(format_trimmed(watts)) for watts in volumes),
                None if row.price_cents is None else Decimal(format_cents(row.price_cents)),
            ]


def _download(auction: Auction, extension: str, span: str) -> HttpResponse:
    own = Auction.objects.filter(tso=auction.tso_id, market=auction.market)
    day: date = auction.day
    if span == "month":
        chosen, when = own.filter(day__year=day.year, day__month=day.month), f"{day:%Y-%m}"
    else:
        chosen, when = own.filter(day=day), day.isoformat()
    name = f"{auction.book.country.lower()}-{auction.market}-{when}"
    return table_download(name, extension, (*_HEADER, "price_eur"), _rows(chosen))


@open_page
def results(request: HttpRequest) -> HttpResponse:
    form, tso, auction = _choice(request)
    if auction and (extension := request.GET.get("download", "")) in TABLE_FORMATS:
        return _download(auction, extension, request.GET.get("span", ""))
    context: dict[str, Any] = {"filters": form, "tso": tso, "auction": auction}
    if auction:
        context |= product_figures(request, auction, public_hours(auction))
    if tso:
        context |= {
            "has_auctions": "market" in form.fields,
            "notices": Notice.objects.filter(tso=tso)[:_SHOWN],
            "invitations": invitations(tso.pk)[:3],
            "caps": _caps_from(tso.pk, clock.today()),
        }
    return render(request, "public/results.html", context)
