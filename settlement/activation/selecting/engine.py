"""Selects a period's bids (ACT-4)."""

from collections.abc import Mapping, Sequence

import numpy as np

from settlement.activation.selecting import grid
from settlement.activation.selecting.checks import check_folder, check_selection
from settlement.activation.selecting.model import Model
from settlement.activation.selecting.reasons import explain
from settlement.activation.selecting.rows import Border, BorderResult, Folder, Outcome, ZoneResult
from settlement.activation.selecting.search import Search
from settlement.clearing.solver import Clock
from settlement.rulebook import Rulebook


def select(folder: Folder, rulebook: Rulebook, *, time_limit_s: float | None = None) -> Outcome:
    """Return the selection that is best by these, each deciding only where those before tie:

    1. The least need left unmet. No zone gets more than it needs.
    2. The least volume, so opposite needs net out before bids are activated against each other.
    3. The lowest cost as bid, where a down bid's price is an income.
    4. The megawatts that arrived first.
    5. The least flow over borders.

    Raises BadInput, or ClearingFailed if the solver's answer does not hold in whole numbers.
    """
    check_folder(folder, rulebook)
    bids, step_w = folder.bids, rulebook.activation.step_w
    needs = {zone: folder.needs_w.get(zone, 0) // step_w for zone in rulebook.zones}
    borders = {way: folder.borders_w.get(way, 0) // step_w for way in grid.borders_of(rulebook)}
    model = Model(bids, needs, borders, step_w)
    unmet = model.program.objective((model.unmet, 1))
    nothing = model.program.objective((model.unmet, np.abs(list(needs.values()))))
    flow = model.program.objective((model.flows, 1))
    volume = model.per_step([1] * len(bids))
    cost = model.per_step([bid.sign * bid.price_cents for bid in bids])

    search = Search(model.program, nothing, model.totals, Clock(time_limit_s))
    search.minimise([unmet, volume], [cost, model.per_step(np.arange(len(bids)))])
    if not search.is_costed:
        dearest = 1 + max((abs(bid.price_cents) for bid in bids), default=0)
        search.settle_for(cost + dearest * (volume + 4 * unmet))
    # With the bids settled this is a small problem, which needs no time limit.
    settled = model.program
    settled.lower[model.bid_columns] = search.best[model.bid_columns]
    settled.upper[model.bid_columns] = search.best[model.bid_columns]
    weight = len(needs) + 1  # No way between two zones crosses so many borders.
    solution = np.rint(settled.minimise(weight * unmet + flow).solution)

    taken_w = [steps * step_w for steps in model.steps(solution)]
    flows = dict(zip(borders, map(int, solution[model.flows]), strict=True))
    crossings = tuple(
        BorderResult(a, b, folder.borders_w.get((a, b)), net * step_w, is_full)
        for (a, b), net in flows.items()
        for is_full in [net - flows[b, a] >= borders[a, b]]
    )
    ways = grid.open_ways(rulebook.zones, crossings)
    zones = _zones(folder, taken_w, crossings, grid.price_areas(rulebook.zones, ways))
    check_selection(bids, taken_w, zones, crossings)
    return Outcome(
        awards=explain(bids, taken_w, zones, ways, step_w),
        zones=zones,
        borders=crossings,
        is_proven=search.is_proven,
    )


def _zones(
    folder: Folder,
    taken_w: Sequence[int],
    crossings: Sequence[BorderResult],
    areas: Mapping[str, str],
) -> tuple[ZoneResult, ...]:
    sums_w: dict[tuple[str, int], int] = {(zone, sign): 0 for zone in areas for sign in (1, -1)}
    for bid, watts in zip(folder.bids, taken_w, strict=True):
        sums_w[bid.zone, bid.sign] += watts
    flows_w: dict[Border, int] = {(c.from_zone, c.to_zone): c.flow_w for c in crossings}
    return tuple(
        ZoneResult(
            zone,
            folder.needs_w.get(zone),
            sums_w[zone, 1],
            sums_w[zone, -1],
            sum(w - flows_w[b, a] for (a, b), w in flows_w.items() if b == zone),
            area,
        )
        for zone, area in areas.items()
    )
