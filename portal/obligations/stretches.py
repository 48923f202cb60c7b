"""A BSP's room over many days, read once for each run of days with the same approvals (BID-6)."""

from collections.abc import Iterator, Sequence
from datetime import date
from itertools import accumulate, groupby, pairwise

from portal.core.dated import ONE_DAY
from portal.markets.calendar import Calendar
from portal.obligations.room import Room
from portal.parties.models import Agreement, Party
from portal.resources.models import (
    Cap,
    Exemption,
    MeteringPoint,
    Outage,
    Placement,
    Prequalification,
    Tenure,
)
from settlement.periods import day_end, day_start, days_touched, to_instant


def stretches(party: Party, days: Sequence[date]) -> Iterator[Room]:
    """`days` are in order, and need not follow each other."""
    if Cap.objects.filter(tso=party.tso_id).exclude(product="").exists():
        # A share of a national cap changes with every other BSP's approvals (RES-8).
        turns = set(days)
    else:
        turns = {*_turning_days(party), *_outage_days(party, days)}
    begins = (any(a < turn <= b for turn in turns) for a, b in pairwise(days))
    numbers = dict(zip(days, accumulate(begins, initial=0), strict=False))
    for _number, own in groupby(days, numbers.get):
        yield Room(party, *own)


def _outage_days(party: Party, days: Sequence[date]) -> Iterator[date]:
    """A day with an outage is a stretch of its own."""
    found = Outage.objects.between(day_start(days[0]), day_end(days[-1])).filter(party=party)
    for start, end in found.values_list("start", "end"):
        yield from (touched := days_touched(to_instant(start), to_instant(end)))
        yield touched[-1] + ONE_DAY


def _turning_days(party: Party) -> Iterator[date]:
    """Yield the days on which anything that `Offerable` reads begins, or has just ended."""
    calendar, tenures = Calendar(party.tso_id), Tenure.objects.filter(bsp=party)
    yield from (term.since for term in calendar.terms)
    yield from (value.since for value in calendar.values)
    resources = tenures.values("resource")
    for dated in (
        tenures,
        Agreement.objects.filter(party__in=tenures.values("brp")),
        Exemption.objects.filter(party=party),
        MeteringPoint.objects.filter(resource__in=resources),
        Placement.objects.filter(resource__in=resources),
        Prequalification.objects.filter(resource__in=resources),
    ):
        for first, last in dated.values_list("first_day", "last_day").order_by().distinct():
            yield first
            if last:
                yield last + ONE_DAY
