"""Why each bid was taken or left, in words that tell nothing of any other BSP's bid (PUB-2)."""

from collections.abc import Sequence

from settlement.activation.offers import Bundle
from settlement.activation.selecting.model import bundles_of, held_back, size_of
from settlement.activation.selecting.rows import Award, Bid, Border, Why, ZoneResult
from settlement.money import format_trimmed

_DIRECTIONS = {1: "up", -1: "down"}
_Reason = tuple[Why, str]


def explain(
    bids: Sequence[Bid],
    taken_w: Sequence[int],
    zones: Sequence[ZoneResult],
    ways: set[Border],
    step_w: int,
) -> tuple[Award, ...]:
    reasons = _Reasons(bids, taken_w, zones, ways, step_w)
    return tuple(
        Award(bid.id, taken_w[place], *reasons.of(place)) for place, bid in enumerate(bids)
    )


class _Reasons:
    def __init__(
        self,
        bids: Sequence[Bid],
        taken_w: Sequence[int],
        zones: Sequence[ZoneResult],
        ways: set[Border],
        step_w: int,
    ) -> None:
        self.bids, self.taken_w, self.step_w = bids, taken_w, step_w
        self.bundles, self.held = bundles_of(bids), set(held_back(bids))
        # What a bid could have replaced, in each zone and direction: unmet need, or else the
        # last in the merit order of the bids that were taken.
        last: dict[tuple[str, int], tuple[float, int]] = {}
        for place, bid in enumerate(bids):
            if taken_w[place]:
                own = self._rank(place)
                last[bid.zone, bid.sign] = max(last.get((bid.zone, bid.sign), own), own)
        for zone in zones:
            if zone.unmet_w:
                last[zone.zone, 1 if zone.unmet_w > 0 else -1] = (float("inf"), 0)
        self.last_anywhere = {
            sign: max((rank for (_zone, s), rank in last.items() if s == sign), default=None)
            for sign in _DIRECTIONS
        }
        self.last_in_reach = {
            (zone.zone, sign): max(
                (
                    rank
                    for (other, s), rank in last.items()
                    if s == sign and (zone.zone, other)[::sign] in ways
                ),
                default=None,
            )
            for zone in zones
            for sign in _DIRECTIONS
        }
        self.is_needed = {s: any((z.need_w or 0) * s > 0 for z in zones) for s in _DIRECTIONS}

    def _rank(self, place: int) -> tuple[float, int]:
        return self.bids[place].sign * self.bids[place].price_cents, place

    def of(self, place: int) -> _Reason:
        bid, watts = self.bids[place], self.taken_w[place]
        if bid.unavailable:
            return Why.UNAVAILABLE, "It was not available."
        if watts == bid.w:
            return Why.TAKEN, "Taken in full."
        if not watts:
            return self._of_group(place) or self._left(place)
        why, reason = self._left(place)
        rest = "The rest was not needed."
        if why is Why.BORDER:
            rest = reason.replace("it was", "the rest was")
        elif why is Why.SIZE:
            rest = "The rest gave way to a bid that could not be divided further."
        return Why.TAKEN_IN_PART, f"Taken for {format_trimmed(watts)} MW. {rest}"

    def _of_group(self, place: int) -> _Reason | None:
        bid = self.bids[place]
        if not (bid.bundle and bid.bundle_id):
            return None
        places = self.bundles[bid.bundle, bid.bundle_id]
        if place in self.held:
            return Why.GROUP, f"It depends on an unavailable bid of its {bid.bundle} group."
        if bid.bundle is Bundle.EXCLUSIVE and any(self.taken_w[other] for other in places):
            return Why.GROUP, "Another bid of its exclusive group was taken."
        if self._left(place)[0] is not Why.SIZE:
            return None
        if bid.bundle is Bundle.INCLUSIVE:
            return Why.GROUP, "Its inclusive group is taken whole or not at all, and did not fit."
        before = places[: places.index(place)] if bid.bundle is Bundle.MULTIPART else ()
        if any(self.taken_w[other] < self.bids[other].w for other in before):
            return Why.GROUP, "A part before it in its multipart group was not taken in full."
        return None

    def _left(self, place: int) -> _Reason:
        bid, own = self.bids[place], self._rank(place)
        direction = _DIRECTIONS[bid.sign]
        near, far = self.last_in_reach[bid.zone, bid.sign], self.last_anywhere[bid.sign]
        if not self.is_needed[bid.sign] and not self.taken_w[place]:
            return Why.NO_NEED, f"No zone needed {direction}-regulation."
        if far is None:
            return Why.NO_NEED, "The zones' opposite needs met each other over the borders."
        if near and near > own:
            least = size_of(bid, self.step_w).least * self.step_w
            if least > self.step_w:
                size = f"It cannot be taken for less than {format_trimmed(least)} MW"
                return Why.SIZE, f"{size}, and the need was better met without it."
            return Why.SIZE, "It gave way to a bid that could not be divided further."
        if far > own:
            return Why.BORDER, f"The borders between {bid.zone} and where it was needed were full."
        if far[0] == own[0]:
            return Why.ARRIVAL, "Bids at the same price that arrived earlier met the need."
        return Why.PRICE, f"Bids at {'lower' if bid.sign > 0 else 'higher'} prices met the need."
