"""What a folder must be to be selected from, and what a selection must be to be ordered."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

from settlement.activation.offers import Bundle
from settlement.activation.selecting import grid
from settlement.activation.selecting.model import bundles_of
from settlement.activation.selecting.rows import Bid, BorderResult, Folder, ZoneResult
from settlement.bidding.sizes import off_step
from settlement.clearing.rows import ClearingFailed
from settlement.faults import BadInput, Fault, Origin, Report
from settlement.reading.words import listed, quoted
from settlement.rulebook import Rulebook

_RULE = "ACT-4"


def require_selection(rulebook: Rulebook) -> None:
    if rulebook.activation.selects_elsewhere:
        message = f"Under {rulebook.key} MARI selects the bids, and its results are imported."
        raise BadInput([Fault(message, rule=_RULE)])


def check_folder(folder: Folder, rulebook: Rulebook) -> None:
    require_selection(rulebook)
    report, step_w = Report(), rulebook.activation.step_w
    zones = f"{rulebook.key} has {listed(rulebook.zones)}."
    for zone, need_w in folder.needs_w.items():
        if zone not in rulebook.zones:
            report.refuse(f"There is a need in {zone}, but {zones}", column="zone", rule=_RULE)
        elif problem := grid.off_step(need_w, step_w):
            report.refuse(f"{zone}: {problem}", column="mw", rule=_RULE)
    for a, b in sorted(folder.borders_w.keys() - set(grid.borders_of(rulebook))):
        report.refuse(f"{rulebook.key} has no border from {a} to {b}.", rule=_RULE)
    origins: dict[str, Origin] = {}
    for bid in folder.bids:
        if bid.id in origins:
            where = f", as in {origins[bid.id]}" if origins[bid.id].row else ""
            report.refuse(f"The id {quoted(bid.id)} is used twice{where}.", bid.origin, "id")
        origins.setdefault(bid.id, bid.origin)
        if bid.zone not in rulebook.zones:
            report.refuse(f"The bid is in {bid.zone}, but {zones}", bid.origin, "zone", _RULE)
        for column, message in _flaws(bid, step_w):
            report.refuse(message, bid.origin, column, "ACT-2")
    report.raise_if_refused()


def _flaws(bid: Bid, step_w: int) -> Iterator[tuple[str, str]]:
    if bool(bid.bundle) != bool(bid.bundle_id):
        yield "bundle_id" if bid.bundle else "bundle", "Give both the group's kind and its id."
    if bid.unavailable:
        return
    if (bid.w % step_w or not bid.w) and (problem := off_step(bid.w, step_w)):
        yield "mw", problem
    if bid.min_w and bid.min_w > bid.w:
        yield "min_mw", "The minimum is above the bid's volume. Give at most that."


def check_selection(
    bids: Sequence[Bid],
    taken_w: Sequence[int],
    zones: Sequence[ZoneResult],
    borders: Sequence[BorderResult],
) -> None:
    """The solver works in floating point, so its answer is checked again in whole watts."""
    holds = (
        all(
            not w or (not bid.unavailable and (bid.min_w or 0) <= w <= bid.w)
            for bid, w in zip(bids, taken_w, strict=True)
        )
        and all(
            _bundle_holds(bundle, [(bids[place], taken_w[place]) for place in places])
            for (bundle, _id), places in bundles_of(bids).items()
        )
        and all(min(0, z.need_w or 0) <= z.unmet_w <= max(0, z.need_w or 0) for z in zones)
        and all(0 <= border.flow_w <= (border.capacity_w or 0) for border in borders)
    )
    if not holds:
        raise ClearingFailed("The solver's selection breaks a limit of a bid, zone or border.")


def _bundle_holds(bundle: Bundle, members: list[tuple[Bid, int]]) -> bool:
    count = sum(w > 0 for _bid, w in members)
    if bundle is Bundle.EXCLUSIVE:
        return count <= 1
    if bundle is Bundle.INCLUSIVE:
        return count in (0, len(members))
    return all(w == bid.w or not next_w for (bid, w), (_next, next_w) in pairwise(members))
