"""Hours and volumes in sentences."""

from collections.abc import Collection, Mapping
from datetime import datetime

from django.utils import dateformat
from django.utils.translation import gettext as _

from portal.core.formatting import deadline_label, megawatts, span_label
from settlement.codes import Product
from settlement.obligations.portions import Portion
from settlement.periods import HOUR_S, clock_label, delivery_day, to_instant, to_utc

_CHANGES_IN_HISTORY = 50


def hour_label(hour: int) -> str:
    return f"{dateformat.format(delivery_day(hour), 'D j M')} {clock_label(hour)}"


def near_label(instant: int) -> str:
    """For a time within a few days, where a phone has no room for the date."""
    return f"{dateformat.format(delivery_day(instant), 'D')} {clock_label(instant)}"


def when_label(start: int | datetime, end: int | datetime) -> str:
    start, end = (to_instant(t) if isinstance(t, datetime) else t for t in (start, end))
    if delivery_day(start) == delivery_day(end - 1):
        return f"{dateformat.format(delivery_day(start), 'D j M')} {span_label(start, end)}"
    return f"{hour_label(start)} – {deadline_label(to_utc(end))}"


def range_label(watts: Collection[int]) -> str:
    return "–".join(dict.fromkeys(megawatts(f(watts, default=0)) for f in (min, max)))


def portion_label(portion: Portion) -> str:
    return _("%(mw)s MW of %(product)s in %(zone)s, %(when)s") % {
        "mw": range_label(portion.hourly_w.values()),
        "product": portion.product.label,
        "zone": portion.zone,
        "when": when_label(portion.start, portion.end),
    }


def hourly_label(product: str, zone: str, hourly_w: Mapping[int, int]) -> str:
    return portion_label(Portion.by_hour(Product(product), zone, hourly_w))


def hours_label(hours: Collection[int]) -> str:
    return when_label(min(hours), max(hours) + HOUR_S)


def hourly_changes(
    before: Mapping[int, int], after: Mapping[int, int]
) -> dict[str, tuple[object, object]]:
    hours = sorted(h for h in {*before, *after} if before.get(h) != after.get(h))
    return {
        hour_label(hour): (
            f"{megawatts(before.get(hour, 0))} MW",
            f"{megawatts(after.get(hour, 0))} MW",
        )
        for hour in hours[:_CHANGES_IN_HISTORY]
    }
