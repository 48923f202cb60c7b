"""Trades and plans as the rows of a settlement basis."""

from collections import Counter
from datetime import date

from portal.markets.calendar import Calendar
from portal.positions.volumes import stored_rows
from portal.trades.models import ProductionPlan, Trade
from settlement.basis.rows import Energy, EnergyRows
from settlement.codes import ENERGY_KINDS, ZONES, EnergyKind
from settlement.periods import QUARTER_S, period_start
from settlement.trading.plans import PlanKind


def trade_rows(tso_id: int, day: date) -> EnergyRows:
    """Summed for each BRP and zone, so that no basis tells who traded with whom."""
    sums = Counter[tuple[str, str, EnergyKind, int]]()
    for side in Trade.objects.filter(tso=tso_id, day=day).with_reports():
        for quarter in side.quarters:
            if wh := quarter.counted.wh:
                kind = EnergyKind.PURCHASE if wh > 0 else EnergyKind.SALE
                sums[side.party.name, side.zone, kind, quarter.start] += abs(wh)
    return EnergyRows.of(Energy(*key, key[3] + QUARTER_S, sums[key]) for key in sorted(sums))


def imported_periods(stored: EnergyRows, brp: str, zone: str, kind: PlanKind) -> set[int]:
    """Where the TSO has stored a plan among the volumes. One sent beside it would count twice."""
    if kind.settled_as is None:
        return set()
    own = stored.of_party(brp)
    fits = (own.zone == ZONES.index(zone)) & (own.kind == ENERGY_KINDS.index(kind.settled_as))
    return {period_start(start, kind.period_s) for start in own.start[fits].tolist()}


def plan_rows(tso_id: int, day: date) -> EnergyRows:
    current = ProductionPlan.objects.filter(tso=tso_id, day=day, is_current=True)
    plans = list(current.select_related("party"))
    if not plans or not Calendar(tso_id).nearest_rulebook(day).plans_production:
        return EnergyRows.of()
    stored, rows = stored_rows(tso_id, day), []
    for plan in plans:
        kind, name = PlanKind(plan.kind), plan.party.name
        if kind.settled_as:
            imported = imported_periods(stored, name, plan.zone, kind)
            rows += [
                Energy(name, plan.zone, kind.settled_as, start, start + kind.period_s, wh)
                for start, wh in plan.energy_wh.items()
                if wh is not None and start not in imported
            ]
    return EnergyRows.of(rows)
