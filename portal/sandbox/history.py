"""Fills the demo through the same operations that staff use."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, datetime, time, timedelta

from django.db import transaction
from django.utils.translation import gettext as _

from portal.applications.models import Application
from portal.core import clock
from portal.core.access import Actor
from portal.markets.days import lock_tso
from portal.markets.events import record_event
from portal.markets.models import RulebookTerm, Tso
from portal.markets.terms import add_rulebook, confirm_parameter
from portal.parties.operations import register_party
from portal.sandbox import admissions, days, fleets, weeks
from portal.sandbox.balancing import build_balancing
from portal.sandbox.capacity import build_capacity_markets
from portal.sandbox.cast import MARKETS, Market
from portal.sandbox.logins import demo_staff, ensure_login
from portal.sandbox.models import Sandbox
from portal.sandbox.obligations import build_obligations
from portal.sandbox.positions import build_positions
from portal.sandbox.trades import build_trades
from settlement.codes import EventKind
from settlement.periods import day_periods, days_between
from settlement.progress import Progress
from settlement.rulebooks import get_rulebook

HISTORY_DAYS = 10
FEED_TIME = days.FEED_TIME
_HOURLY_DANISH_DAY = date(2024, 10, 27)


def create_markets(*, with_companies: bool, now: datetime) -> None:
    for market in MARKETS:
        tso = Tso.objects.create(
            country=market.country, name=market.tso_name, first_day=clock.day_of(now)
        )
        staff = ensure_login(tso, None, now=now).actor("Demo")
        for key, since in market.rulebooks.items():
            add_rulebook(actor=staff, rulebook=key, since=since, now=now)
        admissions.set_up_tso(market, staff, now)
        for company in market.companies if with_companies else ():
            party = register_party(actor=staff, name=company.name, roles=company.roles, now=now)
            ensure_login(tso, party, now=now)


def build_history(progress: Progress, now: datetime) -> None:
    """Each day is one transaction, so a build that was cut off goes on where it stopped."""
    yesterday = clock.day_of(now) - timedelta(days=1)
    recent = days_between(yesterday - timedelta(days=HISTORY_DAYS), yesterday)
    staffs = {market.country: demo_staff(market, now) for market in MARKETS}
    mondays = {m.country: weeks.mondays(m, staffs[m.country], clock.day_of(now)) for m in MARKETS}
    since = {country: min([recent[0], *own]) for country, own in mondays.items()}
    special = {"SE": [_last_long_day(since["SE"])], "DK": [_HOURLY_DANISH_DAY]}
    work = [
        (day, market)
        for market in MARKETS
        for day in (
            *special.get(market.country, ()),
            *days_between(since[market.country], yesterday),
        )
    ]
    _set_the_scene(recent, now)
    for market in MARKETS:
        progress(_("Admitting the demo's companies"), 0)
        _admit(market, staffs[market.country], now)
        build_positions(market, staffs[market.country], now)
    for market in MARKETS:
        progress(_("Running the demo's auctions"), 0)
        build_capacity_markets(market, staffs[market.country], now)
        build_obligations(market, staffs[market.country], now)
    for number, (day, market) in enumerate(sorted(work, key=lambda item: item[0])):
        progress(_("Settling the demo's history"), number / len(work))
        staff, first_day = staffs[market.country], since[market.country]
        if not days.awaits_data(staff, day):
            continue
        if day == yesterday:
            days.leave_unfinished(market, staff, day, now)
            continue
        has_hole = [day - timedelta(days=2)] == mondays[market.country][-1:]
        with _begun_on(first_day, staff):
            days.settle_day(market, staff, day, now, since=first_day, has_hole=has_hole)
    for market in MARKETS:
        progress(_("Invoicing the demo's weeks"), 1)
        with _begun_on(since[market.country], staff := staffs[market.country]):
            weeks.build_weeks(market, staff, mondays[market.country], now)
            build_trades(market, staff, now)
    progress(_("Activating the demo's energy bids"), 1)
    # The build takes a while, and this part is about the last minutes.
    build_balancing([(market, staffs[market.country]) for market in MARKETS], clock.now())
    with transaction.atomic():
        for country, first_day in since.items():
            Tso.objects.filter(country=country).update(first_day=first_day)
        Sandbox.objects.update(fed_until=yesterday)


@contextmanager
def _begun_on(first_day: date, staff: Actor) -> Iterator[None]:
    """Within one transaction only, or the clock would start on a history that is half built."""
    with transaction.atomic():
        known, own = lock_tso(staff.tso_id).first_day, Tso.objects.filter(pk=staff.tso_id)
        own.update(first_day=first_day)
        yield
        own.update(first_day=known)


@transaction.atomic
def _admit(market: Market, staff: Actor, now: datetime) -> None:
    lock_tso(staff.tso_id)
    cast = [company.name for company in market.companies]
    if Application.objects.filter(tso=staff.tso_id, party__name__in=cast).exists():
        return
    parties = admissions.admit_companies(market, staff, now)
    fleets.build_fleets(market, staff, parties, now - admissions.ADMITTED_AGO, now)
    admissions.fill_the_queue(market, staff, now)
    admissions.file_away(staff.tso_id, before=now + timedelta(seconds=1))
    admissions.leave_an_applicant(market, staff, now)
    admissions.leave_account_work(market, staff, parties, now)


def _last_long_day(before: date) -> date:
    year = days_between(before - timedelta(days=380), before - timedelta(days=1))
    return next(day for day in reversed(year) if len(day_periods(day)) == 100)


@transaction.atomic
def _set_the_scene(recent: list[date], now: datetime) -> None:
    """Give Sweden two days under MARI's rules, a confirmed parameter and an event."""
    staff = demo_staff(MARKETS[0], now)
    if RulebookTerm.objects.filter(tso=staff.tso_id).count() > 1:
        return
    reason = _("A two-day trial of MARI, made up for the demo")
    add_rulebook(actor=staff, rulebook="se-2027", since=recent[1], reason=reason, now=now)
    add_rulebook(actor=staff, rulebook="se-2024", since=recent[3], reason=reason, now=now)
    confirm_parameter(actor=staff, name="afrr_markup", day=recent[0], now=now)
    day, kind = recent[-5], EventKind.STRATEGIC_RESERVE
    record_event(
        actor=staff,
        zone="SE4",
        kind=kind if get_rulebook("se-2024").events[kind].in_season(day) else EventKind.BLACKOUT,
        start=days.at(day, time(17, 30), now),
        end=days.at(day, time(17, 45), now),
        note=_("Made up for the demo"),
        now=now,
    )


def feed(now: datetime) -> None:
    """Each morning, bring in the day before, as publishers and grid companies would."""
    last = clock.day_of(clock.next_time_of_day(now, FEED_TIME)) - timedelta(days=2)
    while (behind := Sandbox.objects.filter(fed_until__lt=last)).exists():
        with transaction.atomic():
            if (sandbox := behind.select_for_update().first()) is None or sandbox.fed_until is None:
                return
            day = sandbox.fed_until + timedelta(days=1)
            behind.update(fed_until=day)
            if days.is_fed(day, sandbox.target or now):
                for market in MARKETS:
                    if days.awaits_data(staff := demo_staff(market, now), day):
                        days.feed_day(market, staff, day, now)
