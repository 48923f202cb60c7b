from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import Any

from django.conf import settings
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.urls import reverse
from django.utils.translation import gettext as _

from portal.core import clock
from portal.core.access import open_page
from portal.core.downloads import TABLE_FORMATS, table_download
from portal.core.formatting import day_label, period_label
from portal.public.opendata import figures
from portal.public.opendata.capacity import capacity_hours
from portal.public.opendata.choosing import Choice, choose
from portal.public.opendata.energy import PublishedEnergy, PublishedPrice
from portal.public.opendata.tables import TABLES
from portal.public.opendata.unavailable import unavailabilities
from settlement.codes import ZONE_EIC
from settlement.periods import day_end, day_start, to_utc
from settlement.prices.period import PeriodPrice

_UNAVAILABLE_SHOWN = 50


def _download(request: HttpRequest, choice: Choice, extension: str, now: datetime) -> HttpResponse:
    key = asked if (asked := request.GET.get("table", "")) in TABLES else "prices"
    days = dict.fromkeys(day.isoformat() for day in (choice.days[0], choice.days[-1]))
    name = "-".join([choice.zone.lower(), key, *days])
    return table_download(name, extension, TABLES[key].header, TABLES[key].rows(choice, now))


def _highlights(prices: Sequence[PublishedPrice]) -> list[tuple[str, PeriodPrice, datetime]]:
    if not prices:
        return []
    rows = {
        _("Latest imbalance price"): prices[-1],
        _("Highest"): max(prices, key=lambda row: row.price.imbalance_cents),
        _("Lowest"): min(prices, key=lambda row: row.price.imbalance_cents),
    }
    return [(label, row.price, to_utc(row.price.start)) for label, row in rows.items()]


def _shown(choice: Choice, now: datetime) -> dict[str, Any]:
    calendar, days, zones = choice.calendar, choice.days, [choice.zone]
    rulebook = calendar.nearest_rulebook(choice.day)
    energy, currency = PublishedEnergy(calendar, days, zones, now), rulebook.currency
    prices, totals = list(energy.prices()), list(energy.totals())
    hours = list(capacity_hours(calendar, days, zones))
    unavailable = unavailabilities(choice.tso.pk, days, zones)
    held = {"prices": prices, "activated": totals, "capacity": hours, "unavailable": unavailable}
    charts = [
        *figures.energy_charts(days, prices, totals, currency),
        *figures.capacity_charts(days, hours, currency),
    ]
    return {
        "dates": day_label(days[0]) if len(days) == 1 else period_label(days[0], days[-1]),
        "earlier": days[0] - timedelta(days=1),
        "later": days[-1] + timedelta(days=1),
        "currency": currency,
        "has_other_currency": any(row.currency != currency for row in prices),
        "has_prices": bool(prices),
        "is_final": all(row.is_final for row in prices),
        "highlights": _highlights([row for row in prices if row.currency == currency]),
        "charts": list(filter(None, charts)),
        "grid": len(days) == 1 and figures.day_grid(choice.day, rulebook, prices, totals),
        "unavailable": unavailable[-_UNAVAILABLE_SHOWN:],
        "unavailable_count": len(unavailable),
        "tables": [(key, table.label) for key, table in TABLES.items() if held[key]],
        "eic": ZONE_EIC[choice.zone],
        "start": to_utc(day_start(days[0])),
        "end": to_utc(day_end(days[-1])),
    }


@open_page
def open_data(request: HttpRequest) -> HttpResponse:
    now = clock.now()
    form, choice = choose(request, now)
    if choice and (extension := request.GET.get("download", "")) in TABLE_FORMATS:
        return _download(request, choice, extension, now)
    context = {
        "filters": form,
        "choice": choice,
        "entsoe_url": settings.KVART_URL + reverse("public:entsoe"),
        "esett_url": settings.KVART_URL + reverse("public:esett_prices").rsplit("/", 2)[0],
    }
    return render(
        request, "public/open_data.html", context | (_shown(choice, now) if choice else {})
    )
