"""One of the demo's days: its data arrives, and it is settled.

The workers' part is done in place. Their messages go out on commit, and find nothing to do.
"""

from dataclasses import replace
from datetime import date, datetime, time, timedelta

import numpy as np
from django.db import transaction
from django.db.models import QuerySet

from portal.activation.merit import first_activation_day
from portal.activation.models.orders import Order
from portal.core import clock, notifications
from portal.core.access import Actor
from portal.core.imports.operations import import_at_once, process_import, upload_files
from portal.core.models import Import
from portal.markets.calendar import Calendar
from portal.markets.models import PriceSeries
from portal.obligations.basis import day_tables
from portal.runs.execution import execute_run
from portal.runs.models import Run
from portal.runs.operations import check_statement, start_run
from portal.sandbox.cast import Market
from portal.sandbox.estimates import close_gaps
from portal.sandbox.logins import demo_actor
from portal.sandbox.positions import deliver_meter_data
from portal.sandbox.synthetic import synthetic_basis
from settlement.activation.checking import ENERGY_PRODUCTS
from settlement.basis.rows import Basis, EnergyRows
from settlement.basis.write import basis_files
from settlement.codes import ENERGY_KINDS, ZONES, EnergyKind
from settlement.periods import (
    QUARTER_S,
    day_end,
    day_start,
    local_instant,
    periods_touched,
    to_instant,
    to_utc,
)
from settlement.writing.tables import zip_bytes

FEED_TIME = time(6)
_FED_DAYS = 14
_LEFT_TO_CHECK_DAYS = 3
_DAY_AHEAD_FILE = "synthetic-day-ahead-{}.zip"


def at(day: date, reading: time, now: datetime) -> datetime:
    return min(now, to_utc(local_instant(day, reading)))


def is_fed(day: date, arrival: datetime) -> bool:
    """A long jump would otherwise spend minutes on days that nobody looks at."""
    return (clock.day_of(arrival) - day).days <= _FED_DAYS


def _prices(staff: Actor, day: date) -> QuerySet[PriceSeries]:
    return PriceSeries.objects.filter(tso=staff.tso_id, day=day).exclude(file="capacity_prices")


def awaits_data(staff: Actor, day: date) -> bool:
    """Prices that are there, ours or a visitor's own, are left as they are."""
    published = Import.objects.filter(tso_id=staff.tso_id, title=_DAY_AHEAD_FILE.format(day))
    prices = _prices(staff, day).exclude(import_id__in=published.values("pk"))
    return not prices.exists() and Calendar(staff.tso_id).rulebook(day) is not None


def publish_day_ahead(market: Market, staff: Actor, day: date, now: datetime) -> None:
    """The same prices come again with the rest of the day's data."""
    if not _prices(staff, day).exists():
        basis = synthetic_basis(market, Calendar(staff.tso_id).require_rulebook(day), day)
        content = zip_bytes(basis_files(Basis(day_ahead=basis.day_ahead)))
        files = [(_DAY_AHEAD_FILE.format(day), content)]
        import_at_once(actor=staff, kind="market-data", files=files, now=now)


def _beside_the_portals_own(basis: Basis, staff: Actor, day: date) -> Basis:
    """Leave out the quarters that Kvart has activated in, and obligations that had no bids."""
    span = day_start(day), day_end(day)
    taken = {
        start
        for order in Order.objects.filter(tso=staff.tso_id).counting().between(*span)
        for start in periods_touched(to_instant(order.start), to_instant(order.end), QUARTER_S)
    }
    activations = tuple(row for row in basis.activations if row.start not in taken)
    ids = {row.id for row in activations}
    basis = replace(
        basis,
        activations=activations,
        deliveries=tuple(row for row in basis.deliveries if row.activation in ids),
        # Published results for only some quarters would leave the others as a gap.
        regulation=() if taken else basis.regulation,
    )
    if day < first_activation_day(staff.tso_id):
        return basis
    return replace(
        basis,
        awards=tuple(row for row in basis.awards if row.product not in ENERGY_PRODUCTS),
        availability=tuple(row for row in basis.availability if row.product not in ENERGY_PRODUCTS),
    )


def _basis(market: Market, staff: Actor, day: date) -> Basis:
    rulebook = Calendar(staff.tso_id).require_rulebook(day)
    held, name = day_tables(staff.tso_id, day), market.flexible.name
    basis = synthetic_basis(market, rulebook, day, held["awards"])
    basis = _beside_the_portals_own(basis, staff, day)
    dealt = [row.bsp for row in (*held["fcr_plans"], *held["buybacks"])]
    dealt += [row.from_bsp for row in held["transfers"]]
    # Made-up ones would double, or contradict, what the company did in the portal.
    return replace(basis, fcr_plans=(), buybacks=()) if name in dealt else basis


def _store(market: Market, staff: Actor, basis: Basis, day: date, now: datetime) -> None:
    """What visitors have changed can get the file refused. It then stays in the list of imports."""
    basis = replace(basis, energy=deliver_meter_data(market, staff, day, basis.energy, now))
    files = [(f"synthetic-{day}.zip", zip_bytes(basis_files(basis)))]
    import_at_once(actor=staff, kind="market-data", files=files, now=now)


def feed_day(market: Market, staff: Actor, day: date, now: datetime) -> None:
    _store(market, staff, _basis(market, staff, day), day, now)


def _with_a_hole(market: Market, basis: Basis, day: date) -> Basis:
    """In the wind farm's meter values, for an hour of the morning."""
    energy, start = basis.energy, local_instant(day, time(4))
    lost = _metered(energy, market.wind.name, market.wind.zones[0], EnergyKind.PRODUCTION)
    lost &= (start <= energy.start) & (energy.start < start + 3_600)
    return replace(basis, energy=energy.only(~lost))


def _metered(energy: EnergyRows, brp: str, zone: str, kind: EnergyKind) -> np.ndarray:
    own = (energy.brp == energy.brps.index(brp)) & (energy.zone == ZONES.index(zone))
    return np.asarray(own & (energy.kind == ENERGY_KINDS.index(kind)))


def run_day(staff: Actor, day: date, kind: str, now: datetime) -> Run:
    run = start_run(actor=staff, day=day, kind=kind, now=now)
    execute_run(run.pk, now=now)
    return run


@transaction.atomic
def settle_day(
    market: Market, staff: Actor, day: date, now: datetime, *, since: date, has_hole: bool = False
) -> None:
    """An old day of the market gets its final run alone, which halves the time of the build."""
    next_day, basis = day + timedelta(days=1), _basis(market, staff, day)
    fed_at = at(next_day, FEED_TIME, now)
    _store(market, staff, _with_a_hole(market, basis, day) if has_hole else basis, day, fed_at)
    rulebook = Calendar(staff.tso_id).require_rulebook(day)
    final_day = day + timedelta(days=rulebook.final_after_days)
    is_final = since <= day and final_day < clock.day_of(now)
    run_on = final_day if is_final else next_day
    if has_hole:
        close_gaps(staff, day, at(run_on, time(8), now))
    kind = Run.Kind.FINAL if is_final else Run.Kind.PRELIMINARY
    run = run_day(staff, day, kind, at(run_on, time(9), now))
    if (clock.day_of(now) - day).days > _LEFT_TO_CHECK_DAYS:
        cast = [company.name for company in market.companies]
        for statement in run.statements.listed().filter(party__name__in=cast):
            party = demo_actor(statement.party, now)
            check_statement(actor=party, statement_id=statement.pk, now=at(run_on, time(13), now))
            notifications.mark_read(actor=party, url=statement.get_absolute_url())


def correct_meters(market: Market, staff: Actor, day: date, zone: str, now: datetime) -> None:
    """The retailer turns out to have consumed a hundredth less."""
    energy = _basis(market, staff, day).energy
    wrong = _metered(energy, market.retailer.name, zone, EnergyKind.CONSUMPTION)
    energy.wh[wrong] -= energy.wh[wrong] // 100_000 * 1_000
    deliver_meter_data(market, staff, day, energy, now)


@transaction.atomic
def leave_unfinished(market: Market, staff: Actor, day: date, now: datetime) -> None:
    """Leave staff a day with a hole in its prices, and one BRP's volumes waiting in a preview."""
    basis = _basis(market, staff, day)
    hole = (market.retailer.zones[0], local_instant(day, time(5, 30)))
    day_ahead = tuple(row for row in basis.day_ahead if (row.zone, row.start) != hole)
    rest = deliver_meter_data(market, staff, day, basis.energy, now)
    waits = rest.brp == rest.brps.index(market.generator.name)
    stored = basis_files(replace(basis, day_ahead=day_ahead, energy=rest.only(~waits)))
    files = [(f"synthetic-{day}.zip", zip_bytes(stored))]
    import_at_once(actor=staff, kind="market-data", files=files, now=now)
    volumes = list(basis_files(Basis(energy=rest.only(waits))).items())
    upload = upload_files(actor=staff, kind="market-data", files=volumes, now=now)
    process_import(upload.pk, now=now)
