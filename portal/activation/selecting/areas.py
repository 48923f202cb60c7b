"""The price areas that a day's selections left, for its settlement (PRICE-1)."""

from collections.abc import Iterator
from datetime import date

from portal.activation.models.selections import Selection
from portal.markets.calendar import Calendar
from settlement.basis.rows import PriceArea
from settlement.periods import day_end, day_start, to_instant, to_utc


def price_areas(calendar: Calendar, day: date) -> Iterator[PriceArea]:
    """A period without a full border needs no row: zones with no area form one together."""
    selections = Selection.objects.filter(
        tso=calendar.tso_id, start__gte=to_utc(day_start(day)), start__lt=to_utc(day_end(day))
    )
    for selection in selections.only("start", "end", "zone_rows").order_by("start"):
        if len({zone.area for zone in selection.zones}) > 1:
            start, end = to_instant(selection.start), to_instant(selection.end)
            for zone in selection.zones:
                yield PriceArea(zone=zone.zone, area=zone.area, start=start, end=end)
