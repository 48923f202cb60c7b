from collections.abc import Iterator
from datetime import datetime, timedelta

from django.urls import reverse
from django.utils.translation import gettext as _

from portal.activation.merit import first_activation_day
from portal.activation.models.mari import MariFailure
from portal.core.access import STAFF_AND_BSPS, Actor, Right
from portal.core.clock import day_of
from portal.core.dated import ONE_DAY
from portal.core.formatting import day_label, moment_label, spans_label
from portal.core.registry import Todo
from portal.core.series import MISSING
from portal.markets.calendar import Calendar
from portal.markets.prices import current_prices
from settlement.basis import files
from settlement.periods import QUARTER_S, day_periods, days_between, to_instant, to_utc

_PUBLISHED_WITHIN = timedelta(minutes=30)


def failure_in_force(actor: Actor, now: datetime) -> Iterator[Todo]:
    if not actor.roles & STAFF_AND_BSPS:
        return
    for failure in MariFailure.objects.visible_to(actor).lasting_past(now).filter(start__lte=now):
        yield Todo(
            kind="mari_failure",
            title=_("MARI is out of service since %(time)s")
            % {"time": moment_label(failure.start)},
            consequence=failure.text,
            action=_("Open"),
            url=failure.get_absolute_url(),
            right=Right.TRADE,
        )


def prices_to_import(actor: Actor, now: datetime) -> Iterator[Todo]:
    """For today and yesterday. Earlier gaps stand on their day's own page."""
    if not actor.is_staff:
        return
    calendar, today = Calendar(actor.tso_id), day_of(now)
    first = max(today - ONE_DAY, first_activation_day(actor.tso_id))
    books = {day: calendar.rulebook(day) for day in days_between(first, today)}
    zones = {day: b.zones for day, b in books.items() if b and b.activation.selects_elsewhere}
    if not zones:
        return
    known = {
        (key.zone, start)
        for (key, day), series in current_prices(calendar, zones, file=files.MARI.name).items()
        for start, value in zip(day_periods(day), series.values.tolist(), strict=True)
        if value != MISSING
    }
    for day, own in zones.items():
        ended = [start for start in day_periods(day) if start + QUARTER_S <= to_instant(now)]
        if lacking := [start for start in ended if any((z, start) not in known for z in own)]:
            yield Todo(
                kind="mari_prices",
                title=_("Import MARI's prices for %(day)s, %(when)s")
                % {"day": day_label(day), "when": spans_label(lacking, QUARTER_S)},
                consequence=_("They are to be public 30 minutes after each quarter (PUB-1)."),
                action=_("Import"),
                url=reverse("core:new_import", args=["market-data"]),
                deadline=to_utc(lacking[0] + QUARTER_S) + _PUBLISHED_WITHIN,
                right=Right.FINANCE,
            )
