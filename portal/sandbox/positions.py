"""The demo's retailers, and the data hub that delivers their meter data."""

from collections import defaultdict
from datetime import date, datetime, timedelta

import numpy as np
from django.db import transaction

from portal.core.access import Actor
from portal.core.clock import day_of
from portal.core.imports.operations import import_at_once
from portal.core.models import Import
from portal.markets import registers
from portal.markets.days import lock_tso
from portal.markets.models import DataProvider
from portal.parties.models import Party
from portal.parties.providers import party_of
from portal.positions.deliveries.kinds import METER_DATA
from portal.positions.models import Responsibility, Supply
from portal.positions.responsibilities import add_retailer
from portal.sandbox import papers
from portal.sandbox.cast import Market
from portal.sandbox.logins import demo_actor
from settlement.basis.rows import EnergyRows
from settlement.codes import ENERGY_KINDS, ZONES, EnergyKind
from settlement.money import format_mega
from settlement.periods import day_end, day_start, format_utc
from settlement.writing.tables import csv_bytes

_HUB = "Fictional Data Hub"
_HELD_FOR = timedelta(days=90)
_ENDS_IN = timedelta(days=9)
_TOWNS = {"A": "Sampleby", "B": "Mockholm"}


def _hub(tso_id: int) -> DataProvider | None:
    """The first that delivers meter data, whatever a visitor has renamed it to."""
    known = DataProvider.objects.filter(tso=tso_id, withdrawn_at=None).order_by("pk")
    return next((one for one in known if METER_DATA.delivery in one.deliveries), None)


@transaction.atomic
def build_positions(market: Market, staff: Actor, now: datetime) -> None:
    """Call it once the companies are admitted, which also registers the hub."""
    lock_tso(staff.tso_id)
    if Responsibility.objects.filter(tso=staff.tso_id).exists():
        return
    then = now - _HELD_FOR
    hub = _hub(staff.tso_id) or registers.save_data_provider(
        actor=staff,
        name=_HUB,
        market_code=papers.gs1(staff.tso_id, 13),
        contact_email="support@hub.example",
        deliveries=["meter_data", "grid_area_imbalances"],
        now=then,
    )
    demo_actor(party_of(hub), now)
    for zone in sorted({*market.retailer.zones, *market.wind.zones}):
        for letter, town in _TOWNS.items():
            registers.save_grid_area(
                actor=staff,
                code=f"{zone}{letter}",
                name=f"{town} {zone}",
                zone=zone,
                grid_company=f"Fictional Grid of {town}",
                now=then,
            )
    every = [f"{zone}{letter}" for zone in market.retailer.zones for letter in _TOWNS]
    windy = [f"{zone}A" for zone in market.wind.zones]
    # One contract is about to run out, which leaves its BRP something to do.
    for company, retailer, areas, kind, last_day in (
        (market.retailer, "Example Homes", every, EnergyKind.CONSUMPTION, None),
        (
            market.retailer,
            "Pretend Offices",
            every[:1],
            EnergyKind.CONSUMPTION,
            day_of(now) + _ENDS_IN,
        ),
        (market.wind, "Imaginary Wind Farms", windy, EnergyKind.PRODUCTION, None),
    ):
        add_retailer(
            actor=demo_actor(Party.objects.get(tso=staff.tso_id, name=company.name), now),
            retailer=retailer,
            grid_areas=areas,
            kinds=[kind],
            first_day=day_of(then),
            last_day=last_day,
            now=then,
        )


@transaction.atomic
def deliver_meter_data(
    market: Market, staff: Actor, day: date, energy: EnergyRows, now: datetime
) -> EnergyRows:
    """Share each BRP's metered energy among its retailers of the day, and return the rest."""
    held = Responsibility.objects.filter(tso=staff.tso_id).on(day).order_by("pk")
    balances: dict[tuple[str, str, str], list[Supply]] = defaultdict(list)
    for one in held.select_related("party", "supply__area"):
        balances[one.party.name, one.supply.area.zone, one.supply.side].append(one.supply)
    if not balances or (hub := _hub(staff.tso_id)) is None:
        return energy
    rows: list[list[str]] = [[column.name for column in METER_DATA.table.columns]]
    left = np.ones(len(energy), dtype=np.bool_)
    for (name, zone, side), supplies in balances.items():
        own = energy.brp == (energy.brps.index(name) if name in energy.brps else -1)
        own &= (energy.zone == ZONES.index(zone)) & (energy.kind == ENERGY_KINDS.index(side))
        left &= ~own
        figures = zip(
            *(c[own].tolist() for c in (energy.start, energy.end, energy.wh)), strict=True
        )
        # A retailer that a visitor added where the BRP has no energy gets zeros.
        for start, end, wh in list(figures) or [(day_start(day), day_end(day), 0)]:
            span = format_utc(start), format_utc(end)
            for supply, share_wh in zip(supplies, _shares(wh, len(supplies)), strict=True):
                rows.append([supply.retailer, supply.area.code, side, *span, format_mega(share_wh)])
    delivery = import_at_once(
        actor=demo_actor(party_of(hub), now),
        kind=METER_DATA.slug,
        files=[(f"meter-data-{day}.csv", csv_bytes(rows))],
        now=now,
    )
    if delivery.state != Import.State.APPLIED:
        return energy
    return energy.only(left)


def _shares(wh: int, count: int) -> list[int]:
    """Falling shares in whole kWh, of which the first takes the remainder."""
    whole = count * (count + 1) // 2
    later = [wh * weight // whole // 1_000 * 1_000 for weight in range(count - 1, 0, -1)]
    return [wh - sum(later), *later]
