"""A BSP's energy bids as a file, in and out."""

from datetime import date, datetime
from typing import Any

from django.conf import settings
from django.core.files.uploadedfile import UploadedFile
from django.http import HttpResponse

from portal.activation.bids.rules import rules_of
from portal.activation.models.bids import EnergyBid
from portal.core.access import Actor
from portal.core.clock import day_of
from portal.core.dated import ONE_DAY
from portal.core.downloads import table_download
from portal.core.uploads import reading_limits
from portal.markets.calendar import Calendar
from portal.parties.models import Party
from settlement.activation import sheet
from settlement.activation.offers import EnergyOffer
from settlement.activation.terms import bids_open, gate
from settlement.faults import Fault
from settlement.periods import day_end, day_periods, day_start, format_local, to_instant
from settlement.reading.sources import Source


def read_file(
    actor: Actor, file: UploadedFile[Any], now: datetime
) -> tuple[list[EnergyOffer], tuple[Fault, ...]]:
    """Return its bids and warnings, or raise BadInput."""
    calendar = Calendar(actor.tso_id)
    return sheet.read_energy_offers(
        Source.of_bytes(file.name or "", file.read()),
        calendar.nearest_rulebook,
        currency=calendar.nearest_rulebook(day_of(now)).currency,
        most=settings.KVART_BIDS,
        limits=reading_limits(),
    )


def day_to_bid_for(calendar: Calendar, now: datetime) -> date:
    """Tomorrow once bids for it are taken, and today until then."""
    tomorrow = day_of(now) + ONE_DAY
    opens = bids_open(tomorrow, calendar.figures(tomorrow))
    return tomorrow if opens is None or opens <= to_instant(now) else day_of(now)


def bid_file(actor: Actor, day: date, extension: str, now: datetime) -> HttpResponse:
    """The day's bids, and a row to fill in for each period that is still to close and has none."""
    own = EnergyBid.objects.visible_to(actor).standing().between(day_start(day), day_end(day))
    offers = [bid.offer for bid in own.order_by("product", "zone", "group", "start", "pk")]
    rows = [sheet.row_of(offer) for offer in offers]
    taken = {(offer.product, offer.zone, offer.group, offer.start) for offer in offers}
    if rules := rules_of(Calendar(actor.tso_id), Party.objects.visible_to(actor).get(), day):
        period_s = rules.book.period_s
        starts = [s for s in day_periods(day, period_s) if to_instant(now) < gate(s, rules.figures)]
        for place in sorted((pool.product, pool.zone, pool.group) for pool in rules.pools):
            cells = dict(zip(("product", "zone", "group"), map(str, place), strict=True))
            for start in (start for start in starts if (*place, start) not in taken):
                cells |= {"start": format_local(start), "end": format_local(start + period_s)}
                rows.append([cells.get(name) or None for name in sheet.HEADER])
    return table_download(f"energy-bids-{day}", extension, sheet.HEADER, rows)
