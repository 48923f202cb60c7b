"""Answers the price queries of eSett's open data, for the clients written for it."""

from collections import defaultdict
from collections.abc import Callable
from datetime import UTC
from functools import wraps
from http import HTTPStatus

from django.http import HttpRequest, HttpResponse, JsonResponse
from django.utils.translation import gettext as _
from django.views.decorators.http import require_safe
from rest_framework.exceptions import Throttled

from portal.core import clock
from portal.core.access import open_page
from portal.markets.calendar import Calendar
from portal.markets.models import Tso
from portal.public.opendata import asking
from portal.public.opendata.asking import BadParameter
from portal.public.opendata.energy import PublishedEnergy, PublishedPrice
from settlement.cim.writing import stamp
from settlement.codes import ZONE_EIC
from settlement.periods import to_local
from settlement.reading.stamps import parse_stamp

_View = Callable[[HttpRequest], HttpResponse]


def _violation(field: str, message: str, status: HTTPStatus) -> HttpResponse:
    return JsonResponse({"violations": [{"field": field, "message": message}]}, status=status)


def _export(view: _View) -> _View:
    @open_page
    @require_safe
    @wraps(view)
    def guarded(request: HttpRequest) -> HttpResponse:
        try:
            asking.count_request(request)
            return view(request)
        except BadParameter as error:
            return _violation(error.name, error.message, HTTPStatus.BAD_REQUEST)
        except Throttled as error:
            response = _violation("", str(error.detail), HTTPStatus.TOO_MANY_REQUESTS)
            return asking.with_wait(response, error)

    return guarded


def _instant(request: HttpRequest, name: str) -> int:
    try:
        return parse_stamp(request.GET.get(name, "").strip()).instants(None, UTC)[0]
    except ValueError:
        message = _("Give a time in UTC, such as 2026-06-23T22:00:00.000Z.")
        raise BadParameter(name, message) from None


def _number(cents: int | None) -> float | None:
    """JSON writes the shortest figure that gives the same float, which is the cents again."""
    return None if cents is None else cents / 100


def _row(row: PublishedPrice) -> dict[str, object]:
    price = row.price
    return {
        "timestamp": f"{to_local(price.start):%Y-%m-%dT%H:%M:%S}",
        "timestampUTC": stamp(price.start),
        "mba": price.zone,
        "imblSalesPrice": _number(price.imbalance_cents),
        "imblPurchasePrice": _number(price.imbalance_cents),
        "upRegPrice": _number(price.up_cents),
        "downRegPrice": _number(price.down_cents),
        "mainDirRegPowerPerMBA": float(price.direction.sign),
        "imblSpotDifferencePrice": _number(price.imbalance_cents - price.day_ahead_cents),
        "upRegPriceFrrA": _number(row.afrr_up_cents),
        "downRegPriceFrrA": _number(row.afrr_down_cents),
        "valueOfAvoidedActivation": _number(price.avoided_activation_cents),
        "incentivisingComponent": _number(price.incentive_cents),
        # eSett's own layout knows euros only.
        **({} if row.currency == "EUR" else {"currency": row.currency}),
    }


@_export
def prices(request: HttpRequest) -> HttpResponse:
    codes = [code for given in request.GET.getlist("mba") or [""] for code in given.split(",")]
    zones = {asking.zone_of(code, "mba") for code in codes}
    start, end = _instant(request, "start"), _instant(request, "end")
    days, now = asking.days_asked(start, end, "end"), clock.now()
    asking.count_further_months(request, days)
    zones_by_tso = defaultdict(list)
    for zone, tso in asking.tsos_by_zone().items():
        if zone in zones:
            zones_by_tso[tso.pk].append(zone)
    found = [
        row
        for tso_id, own in zones_by_tso.items()
        for row in PublishedEnergy(Calendar(tso_id), days, own, now).prices()
        if start <= row.price.start < end
    ]
    if not found:
        return HttpResponse(status=HTTPStatus.NO_CONTENT)
    found.sort(key=lambda row: (row.price.start, row.price.zone))
    return JsonResponse([_row(row) for row in found], safe=False)


@_export
def areas(request: HttpRequest) -> HttpResponse:
    options = [
        {
            "country": tso.name,
            "countryCode": tso.country,
            "mbas": [{"code": ZONE_EIC[zone], "name": zone} for zone in tso.zones],
        }
        for tso in Tso.objects.all()
    ]
    return JsonResponse(options, safe=False)
