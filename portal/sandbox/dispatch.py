"""Keeps the demo's energy markets going: day-ahead prices, bids and each quarter's need."""

import math
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from random import Random

from django.db import transaction

from portal.activation.selecting.needs import DayNeeds, Figure, first_open_period, set_needs
from portal.core import clock
from portal.core.access import Actor
from portal.core.dated import ONE_DAY
from portal.core.refusals import Refused
from portal.markets.calendar import Calendar
from portal.sandbox import days, energy_bidders
from portal.sandbox.cast import MARKETS, Market
from portal.sandbox.logins import demo_staff
from portal.sandbox.models import Sandbox
from settlement.money import MEGA
from settlement.periods import (
    HOUR_S,
    QUARTER_S,
    day_start,
    days_touched,
    period_start,
    to_instant,
)

BIDDING_TIME = time(13)
_NEED_AHEAD_S = 3 * QUARTER_S
"""Each quarter with a need is a stop for a clock that jumps, so few are given ahead."""
_NEED_BEHIND_S = 2 * QUARTER_S
_BORDER_W = 15 * MEGA


def last_day_to_bid_for(now: datetime) -> date:
    return clock.day_of(clock.next_time_of_day(now, BIDDING_TIME))


def open_the_day(
    market: Market, staff: Actor, day: date, now: datetime, *, only_owed: bool = False
) -> None:
    if Calendar(staff.tso_id).rulebook(day):
        days.publish_day_ahead(market, staff, day, now)
        energy_bidders.bid_for_the_day(staff.tso_id, day, now, only_owed=only_owed)


def _need_w(country: str, zone: str, start: int) -> int:
    """A swing that the country shares, and each zone's own noise."""
    phase = Random(country).uniform(0, 2 * math.pi)
    swing_mw = 9 * math.sin(phase + start / 1_700) + 4 * math.sin(start / 4_300)
    return round(swing_mw + Random(f"{zone} {start}").uniform(-14, 14)) * MEGA


def give_needs(market: Market, staff: Actor, start: int, end: int, now: datetime) -> None:
    """Figures that are there, ours or a visitor's own, are left as they are."""
    calendar, figures = Calendar(staff.tso_id), []
    start = max(start, first_open_period(calendar, now))
    served = {zone for company in (market.generator, *market.rivals) for zone in company.zones}
    for day in days_touched(start, end) if start < end else ():
        if not (rulebook := calendar.rulebook(day)) or rulebook.activation.selects_elsewhere:
            continue
        given = DayNeeds(staff.tso_id, rulebook, day)
        for key, values in given.values.items():
            for period, known_w in zip(given.starts, values, strict=True):
                if known_w is not None or not start <= period < end:
                    continue
                # Not at midnight: that ramp would reach into a day that is already settled.
                is_needed = key.zone in served and period != day_start(day)
                w = (
                    _BORDER_W
                    if key.to_zone
                    else is_needed * _need_w(market.country, key.zone, period)
                )
                figures.append(Figure(key, period, period + rulebook.period_s, w))
    if figures:
        with suppress(Refused):
            set_needs(actor=staff, figures=figures, now=now)


def give_needs_around(market: Market, staff: Actor, moment: datetime, now: datetime) -> None:
    quarter = period_start(to_instant(moment), QUARTER_S)
    give_needs(market, staff, quarter - _NEED_BEHIND_S, quarter + QUARTER_S + _NEED_AHEAD_S, now)


def _open_due_days(now: datetime) -> None:
    while (behind := Sandbox.objects.filter(bid_until__lt=last_day_to_bid_for(now))).exists():
        with transaction.atomic():
            if (sandbox := behind.select_for_update().first()) is None or sandbox.bid_until is None:
                return
            day = max(sandbox.bid_until + ONE_DAY, clock.day_of(now))
            behind.update(bid_until=day)
            arrival = sandbox.target or now
            is_passed = day < clock.day_of(arrival - timedelta(seconds=HOUR_S))
            if days.is_fed(day, arrival):
                for market in MARKETS:
                    open_the_day(market, demo_staff(market, now), day, now, only_owed=is_passed)


def keep_balancing(now: datetime) -> None:
    if (sandbox := Sandbox.objects.exclude(bid_until=None).first()) is None:
        return
    _open_due_days(now)
    for market in MARKETS:
        give_needs_around(market, demo_staff(market, now), sandbox.target or now, now)
    energy_bidders.confirm_orders(now)
    # An answer at each of a jump's stops would bring a new heartbeat at each.
    if sandbox.target is None:
        energy_bidders.keep_in_touch(now)


def next_instant(after: datetime) -> datetime | None:
    is_balancing = Sandbox.objects.exclude(bid_until=None).exists()
    return clock.next_time_of_day(after, BIDDING_TIME) if is_balancing else None
