"""Fills the demo through the same operations that staff use.

The workers' part is done in place. Their messages go out on commit, and find nothing to do.
"""

from dataclasses import replace
from datetime import date, datetime, time, timedelta

from django.db import transaction
from django.utils.translation import gettext as _

from portal.applications.models import Application
from portal.core import clock, notifications
from portal.core.access import Actor
from portal.core.imports.operations import import_at_once, process_import, upload_files
from portal.markets.calendar import Calendar
from portal.markets.days import lock_tso
from portal.markets.events import record_event
from portal.markets.models import PriceSeries, RulebookTerm, Tso
from portal.markets.terms import add_rulebook, confirm_parameter
from portal.obligations.basis import day_tables
from portal.parties.operations import register_party
from portal.runs.execution import execute_run
from portal.runs.operations import check_statement, start_run
from portal.sandbox import admissions, fleets
from portal.sandbox.capacity import build_capacity_markets
from portal.sandbox.cast import MARKETS, Market
from portal.sandbox.logins import ensure_login
from portal.sandbox.models import Sandbox
from portal.sandbox.obligations import build_obligations
from portal.sandbox.synthetic import synthetic_basis
from settlement.basis.rows import Basis, EnergyRows
from settlement.basis.write import basis_files
from settlement.codes import EventKind
from settlement.periods import day_periods, days_between, local_instant, to_utc
from settlement.progress import Progress
from settlement.rulebooks import get_rulebook
from settlement.writing.tables import zip_bytes

HISTORY_DAYS = 10
FEED_TIME = time(6)
_LEFT_TO_CHECK_DAYS = 3
_FED_DAYS = 14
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


def _staff(market: Market, now: datetime) -> Actor:
    return ensure_login(Tso.objects.get(country=market.country), None, now=now).actor("Demo")


def _at(day: date, reading: time, now: datetime) -> datetime:
    return min(now, to_utc(local_instant(day, reading)))


def build_history(progress: Progress, now: datetime) -> None:
    """Each day is one transaction, so a build that was cut off goes on where it stopped."""
    yesterday = clock.day_of(now) - timedelta(days=1)
    recent = days_between(yesterday - timedelta(days=HISTORY_DAYS), yesterday)
    special = {"SE": [_last_long_day(recent[0])], "DK": [_HOURLY_DANISH_DAY]}
    work = sorted(
        (
            (day, market)
            for market in MARKETS
            for day in (*special.get(market.country, ()), *recent)
        ),
        key=lambda item: item[0],
    )
    _set_the_scene(recent, now)
    for market in MARKETS:
        progress(_("Admitting the demo's companies"), 0)
        _admit(market, _staff(market, now), now)
    for market in MARKETS:
        progress(_("Running the demo's auctions"), 0)
        build_capacity_markets(market, _staff(market, now), now)
        build_obligations(market, _staff(market, now), now)
    for number, (day, market) in enumerate(work):
        progress(_("Settling the demo's history"), number / len(work))
        staff = _staff(market, now)
        if _awaits_data(staff, day):
            step = _leave_unfinished if day == yesterday else _settle
            step(market, staff, day, now)
    with transaction.atomic():
        Tso.objects.update(first_day=recent[0])
        Sandbox.objects.update(fed_until=yesterday)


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


def _awaits_data(staff: Actor, day: date) -> bool:
    """Prices that are there, ours or a visitor's own, are left as they are."""
    has_prices = (
        PriceSeries.objects.filter(tso=staff.tso_id, day=day)
        .exclude(file="capacity_prices")
        .exists()
    )
    return not has_prices and Calendar(staff.tso_id).rulebook(day) is not None


def _last_long_day(before: date) -> date:
    days = days_between(before - timedelta(days=380), before - timedelta(days=1))
    return next(day for day in reversed(days) if len(day_periods(day)) == 100)


@transaction.atomic
def _set_the_scene(recent: list[date], now: datetime) -> None:
    """Give Sweden two days under MARI's rules, a confirmed parameter and an event."""
    staff = _staff(MARKETS[0], now)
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
        start=_at(day, time(17, 30), now),
        end=_at(day, time(17, 45), now),
        note=_("Made up for the demo"),
        now=now,
    )


def _basis(market: Market, staff: Actor, day: date) -> Basis:
    rulebook = Calendar(staff.tso_id).require_rulebook(day)
    held, name = day_tables(staff.tso_id, day), market.flexible.name
    basis = synthetic_basis(market, rulebook, day, held["awards"])
    dealt = [row.bsp for row in (*held["fcr_plans"], *held["buybacks"])]
    dealt += [row.from_bsp for row in held["transfers"]]
    # Made-up ones would double, or contradict, what the company did in the portal.
    return replace(basis, fcr_plans=(), buybacks=()) if name in dealt else basis


def _store(staff: Actor, basis: Basis, day: date, now: datetime) -> None:
    """What visitors have changed can get the file refused. It then stays in the list of imports."""
    files = [(f"synthetic-{day}.zip", zip_bytes(basis_files(basis)))]
    import_at_once(actor=staff, kind="market-data", files=files, now=now)


@transaction.atomic
def _settle(market: Market, staff: Actor, day: date, now: datetime) -> None:
    next_day = day + timedelta(days=1)
    _store(staff, _basis(market, staff, day), day, _at(next_day, FEED_TIME, now))
    started = _at(next_day, time(9), now)
    run = start_run(actor=staff, day=day, now=started)
    execute_run(run.pk, now=started)
    if (clock.day_of(now) - day).days > _LEFT_TO_CHECK_DAYS:
        cast = [company.name for company in market.companies]
        for statement in run.statements.listed().filter(party__name__in=cast):
            party = ensure_login(run.tso, statement.party, now=now).actor("Demo")
            check_statement(
                actor=party, statement_id=statement.pk, now=_at(next_day, time(13), now)
            )
            notifications.mark_read(actor=party)


@transaction.atomic
def _leave_unfinished(market: Market, staff: Actor, day: date, now: datetime) -> None:
    """Leave staff a day with a hole in its prices, and its volumes waiting in a preview."""
    basis = _basis(market, staff, day)
    hole = (market.retailer.zones[0], local_instant(day, time(5, 30)))
    day_ahead = tuple(row for row in basis.day_ahead if (row.zone, row.start) != hole)
    _store(staff, replace(basis, day_ahead=day_ahead, energy=EnergyRows.of()), day, now)
    volumes = list(basis_files(Basis(energy=basis.energy)).items())
    upload = upload_files(actor=staff, kind="market-data", files=volumes, now=now)
    process_import(upload.pk, now=now)


def feed(now: datetime) -> None:
    """Each morning, bring in the day before, as publishers and grid companies would."""
    last = clock.day_of(clock.next_time_of_day(now, FEED_TIME)) - timedelta(days=2)
    while (behind := Sandbox.objects.filter(fed_until__lt=last)).exists():
        with transaction.atomic():
            if (sandbox := behind.select_for_update().first()) is None or sandbox.fed_until is None:
                return
            day = sandbox.fed_until + timedelta(days=1)
            behind.update(fed_until=day)
            # A long jump would otherwise spend minutes on days that nobody looks at.
            if (clock.day_of(sandbox.target or now) - day).days <= _FED_DAYS:
                for market in MARKETS:
                    if _awaits_data(staff := _staff(market, now), day):
                        _store(staff, _basis(market, staff, day), day, now)
