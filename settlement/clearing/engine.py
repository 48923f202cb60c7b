"""Clears an auction folder, or prices a result that staff enter. Both answers are verified."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from settlement.clearing.checks import check_folder
from settlement.clearing.day import Day
from settlement.clearing.prices import clearing_prices, price_faults
from settlement.clearing.problem import pose
from settlement.clearing.reasons import explain, explain_entered
from settlement.clearing.rows import (
    Bid,
    BidOutcome,
    Cell,
    ClearingFailed,
    Exchange,
    Folder,
    Outcome,
    Search,
)
from settlement.clearing.search import search
from settlement.clearing.solver import Clock
from settlement.clearing.tally import AWARDS_FILE, EXCHANGES_FILE, NOTHING_TAKEN, Taken, Tally
from settlement.codes import Product, Reserve
from settlement.faults import Fault, Report
from settlement.money import MEGA, divide
from settlement.progress import Progress, silent
from settlement.rulebook import Rulebook

EXACT_UP_TO_BIDS = 2_000
# Just inside 0.01%, so that the promise also holds after rounding to cents.
_GAP = 0.000_099


def clear(
    folder: Folder,
    rulebook: Rulebook,
    *,
    time_limit_s: float | None = None,
    fallback: bool = False,
    progress: Progress = silent,
) -> Outcome:
    """Raises BadInput for a faulty folder, and ClearingFailed rather than return a wrong answer."""
    progress("Checking the bids", 0)
    day, warnings = check_folder(folder, rulebook)
    result = _Result(pay_dearest=fallback and rulebook.auctions.fallback_pays_dearest)
    gap = 0 if len(day.bids) <= EXACT_UP_TO_BIDS else _GAP
    clock, taken = Clock(time_limit_s), NOTHING_TAKEN
    held = [reserve for reserve in day.markets if day.is_held(reserve)]
    for reserve in day.markets:
        bids = [bid for bid in day.bids if bid.product.reserve is reserve]
        if reserve not in held:
            tally = Tally(day, reserve, [(bid, 0) for bid in bids], {}, taken)
            result.add(tally, explain(tally, {}, exact=True))
            continue
        done = held.index(reserve)
        progress(f"Clearing {reserve.label}", done / len(held))
        tally, proof = _select(day, reserve, bids, taken, gap, clock.share(len(held) - done))
        prices_cents = result.price(tally)
        result.add(tally, explain(tally, prices_cents, exact=not proof.gap))
        result.searches.append(proof)
        taken = tally.taken
    progress("Cleared", 1)
    return result.outcome(day, warnings)


def adopt(
    folder: Folder,
    rulebook: Rulebook,
    *,
    won_w: Mapping[str, int],
    exchanges_w: Mapping[Exchange, int],
) -> Outcome:
    """Price a selection made elsewhere (CLR-7). Raises BadInput unless it is possible."""
    day, warnings = check_folder(folder, rulebook)
    report = Report()
    for unknown in sorted(won_w.keys() - {bid.id for bid in day.bids}):
        report.refuse(f"The auction has no bid {unknown}.", AWARDS_FILE, "id", "CLR-7")
    exchanges_w = {key: watts for key, watts in exchanges_w.items() if watts}
    for product in sorted({key[2] for key in exchanges_w if key[2].reserve not in day.markets}):
        message = f"{rulebook.key} has no daily auction for {product.label}."
        report.refuse(message, EXCHANGES_FILE, "product", "CLR-4")
    tallies, taken = [], NOTHING_TAKEN
    for reserve in day.markets:
        awards = [(bid, won_w.get(bid.id, 0)) for bid in day.bids if bid.product.reserve is reserve]
        exchanged = {key: w for key, w in exchanges_w.items() if key[2].reserve is reserve}
        tallies.append(tally := Tally(day, reserve, awards, exchanged, taken))
        for fault in tally.faults():
            report.refuse(fault.message, fault.origin, fault.column, fault.rule)
        taken = tally.taken
    report.raise_if_refused()
    result = _Result(pay_dearest=rulebook.auctions.fallback_pays_dearest)
    for tally in tallies:
        result.add(tally, explain_entered(tally, result.price(tally)))
    return result.outcome(day, warnings)


def _select(
    day: Day, reserve: Reserve, bids: Sequence[Bid], taken: Taken, gap: float, clock: Clock
) -> tuple[Tally, Search]:
    step_w = day.markets[reserve].step_w
    alive = [bid for bid in bids if bid.exclusive_group not in taken.groups]
    parts = _parts(day, reserve, alive)
    won_w: dict[str, int] = {}
    exchanges_w: dict[Exchange, int] = {}
    cost = bound = shortage = beyond = 0
    timed_out = False
    for done, products in enumerate(parts):
        own = [bid for bid in alive if bid.product in products]
        problem = pose(day, products, own, taken)
        found = search(problem, gap, clock.share(len(parts) - done))
        won, flows = ((steps * step_w).tolist() for steps in found.selection)
        won_w |= zip([bid.id for bid in own], won, strict=True)
        exchanges_w |= {key: w for key, w in zip(problem.exchanges, flows, strict=True) if w}
        cost, bound = cost + problem.cost(found.selection), bound + found.bound
        shortage += int(found.allowance.shortage.sum())
        beyond += int(found.allowance.beyond.sum())
        timed_out |= found.timed_out
    tally = Tally(day, reserve, [(bid, won_w.get(bid.id, 0)) for bid in bids], exchanges_w, taken)
    _require_none(map(str, tally.faults()))
    reached = tally.cost_microcents, sum(tally.shortages_w.values()), tally.beyond_share_w
    if reached != (cost * step_w, shortage * step_w, beyond * step_w):
        _require_none([f"The cost, shortage or border use of {reserve.label} is not as found."])
    cost_cents, bound_cents = (divide(figure * step_w, MEGA) for figure in (cost, bound))
    return tally, Search(reserve, cost_cents, bound_cents, timed_out)


def _parts(day: Day, reserve: Reserve, bids: Sequence[Bid]) -> list[list[Product]]:
    """Products that share no border clear apart, unless their costs could cancel and so hide a
    larger gap in the sum than in any part."""
    market = day.markets[reserve]
    products = [product for product in market.products if product.reserve is reserve]
    if (market.area or not day.rooms) and all(bid.price_cents >= 0 for bid in bids):
        return [[product] for product in products]
    return [products]


def _require_none(problems: Iterable[str]) -> None:
    if problem := next(iter(problems), None):
        raise ClearingFailed(f"The result failed its own check. {problem}")


@dataclass(slots=True, kw_only=True)
class _Result:
    pay_dearest: bool
    awards: dict[str, BidOutcome] = field(default_factory=dict)
    prices_cents: dict[Cell, int] = field(default_factory=dict)
    exchanges_w: dict[Exchange, int] = field(default_factory=dict)
    shortages_w: dict[Cell, int] = field(default_factory=dict)
    searches: list[Search] = field(default_factory=list)

    def price(self, tally: Tally) -> dict[Cell, int]:
        prices_cents = clearing_prices(tally, pay_dearest=self.pay_dearest)
        _require_none(price_faults(tally, prices_cents, pay_dearest=self.pay_dearest))
        self.prices_cents |= prices_cents
        return prices_cents

    def add(self, tally: Tally, awards: Iterable[BidOutcome]) -> None:
        self.awards |= {award.id: award for award in awards}
        self.exchanges_w |= tally.exchanges_w
        self.shortages_w |= tally.shortages_w

    def outcome(self, day: Day, warnings: tuple[Fault, ...]) -> Outcome:
        return Outcome(
            awards=tuple(self.awards[bid.id] for bid in day.bids),
            prices_cents=dict(sorted(self.prices_cents.items())),
            exchanges_w=dict(sorted(self.exchanges_w.items())),
            shortages_w=dict(sorted(self.shortages_w.items())),
            searches=tuple(self.searches),
            warnings=warnings,
        )
