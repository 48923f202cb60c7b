"""Why a bid did not win in full.

Every sentence is a fact about the result. It holds the bid's own figures and public ones only,
never another bid's (PUB-2).
"""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator, Mapping
from functools import lru_cache

from settlement.clearing.day import along, hours_of
from settlement.clearing.rows import Bid, BidOutcome, Cell, Crossing, Why
from settlement.clearing.tally import Tally
from settlement.codes import Product
from settlement.money import format_cents, format_trimmed
from settlement.periods import HOUR_S, clock_label
from settlement.reading.words import counted

_Reason = tuple[Why, str]
_Peers = tuple[str, Product, int, int, int]
"""What equal bids share: area, product, start, end and price."""

_GROUP = (Why.GROUP, "Another bid of its exclusive group won, and at most one can.")
_BY_STAFF = "This is the result that staff entered under the fallback procedure."
_format_mw = lru_cache(maxsize=4_096)(format_trimmed)
_format_cents = lru_cache(maxsize=16_384)(format_cents)


def explain_entered(tally: Tally, prices_cents: Mapping[Cell, int]) -> Iterator[BidOutcome]:
    """Nothing is known of why staff chose as they did, but a bid above the price is told so."""
    reasons = _Reasons(tally, prices_cents, exact=False)
    for bid, won_w in tally.awards:
        text = _BY_STAFF
        if not won_w and (priced := reasons.by_price(bid)) and priced[0] is not Why.BORDER:
            text += f" {priced[1]}"
        yield _outcome(bid, won_w, None if won_w == bid.w else (Why.FALLBACK, text))


def explain(tally: Tally, prices_cents: Mapping[Cell, int], *, exact: bool) -> Iterator[BidOutcome]:
    """`exact` tells that no selection is cheaper."""
    reasons = _Reasons(tally, prices_cents, exact)
    for arrival, (bid, won_w) in enumerate(tally.awards):
        yield _outcome(bid, won_w, None if won_w == bid.w else reasons.of(bid, won_w, arrival))


def _outcome(bid: Bid, won_w: int, reason: _Reason | None) -> BidOutcome:
    if reason is None:
        return BidOutcome(bid.id, won_w, None, "")
    part = f"It won {_format_mw(won_w)} of its {_format_mw(bid.w)} MW. " if won_w else ""
    return BidOutcome(bid.id, won_w, reason[0], part + reason[1])


class _Reasons:
    def __init__(self, tally: Tally, prices_cents: Mapping[Cell, int], exact: bool) -> None:
        self._tally, self._prices, self._exact = tally, prices_cents, exact
        self._day, self._area = tally.day, tally.market.area
        self._unit = f"{tally.day.currency}/MW"
        self._wanted = {cell[1:] for cell, watts in tally.day.demand_w.items() if watts}
        self._winners: dict[Cell, list[tuple[int, int, int]]] = defaultdict(list)
        """Price, arrival and the watts won up to and with that bid, in merit order."""
        self._peers: dict[_Peers, tuple[int, int]] = {}
        """The last arrival that won, and the watts that all won."""
        winners = ((b.price_cents, n, b, w) for n, (b, w) in enumerate(tally.awards) if w)
        for cents, arrival, bid, won_w in sorted(winners):
            peers = self._peers_of(bid)
            self._peers[peers] = arrival, self._peers.get(peers, (0, 0))[1] + won_w
            for hour in hours_of(bid):
                ahead = self._winners[peers[0], bid.product, hour]
                ahead.append((cents, arrival, won_w + (ahead[-1][2] if ahead else 0)))
        self._outlets: dict[Cell, list[tuple[str, Crossing]]] = defaultdict(list)
        """The neighbours that lie behind a full border."""
        products = [p for p in tally.market.products if p.reserve is tally.reserve]
        for crossing in () if self._area else filter(tally.is_full, tally.day.rooms):
            for product in products:
                source, target = along(crossing[0], crossing[1], product)
                self._outlets[source, product, crossing[2]].append((target, crossing))

    def of(self, bid: Bid, won_w: int, arrival: int) -> _Reason:
        if not won_w and bid.exclusive_group in self._tally.taken.groups:
            return _GROUP
        cells = self._cells(bid)
        if not any(cell[1:] in self._wanted for cell in cells):
            return Why.NOT_NEEDED, f"There was no demand for {bid.product.label} {_when(bid)}."
        return (
            self._earlier_bid(bid, won_w, arrival)
            or self.by_price(bid)
            or self._volume(bid, won_w, arrival, cells)
            or self._combination(bid, won_w, cells)
        )

    def _cells(self, bid: Bid) -> list[Cell]:
        return [(self._area or bid.zone, bid.product, hour) for hour in hours_of(bid)]

    def by_price(self, bid: Bid) -> _Reason | None:
        cells = self._cells(bid)
        return self._hour_price(bid, cells[0]) if len(cells) == 1 else self._block(bid, cells)

    def _hour_price(self, bid: Bid, cell: Cell) -> _Reason | None:
        price = self._prices.get(cell)
        if (price is None or price <= bid.price_cents) and (reason := self._border(bid, cell)):
            return reason
        if price is None or price >= bid.price_cents:
            return None
        return Why.ABOVE_PRICE, (
            f"Its price, {_format_cents(bid.price_cents)} {self._unit}, is above the clearing "
            f"price of {_format_cents(price)} in {cell[0]} {_when(bid)}."
        )

    def _border(self, bid: Bid, cell: Cell) -> _Reason | None:
        for target, crossing in self._outlets.get(cell, ()):
            there, room = (target, bid.product, bid.start), self._day.rooms[crossing]
            price = self._prices.get(there)
            if there in self._tally.shortages_w:
                if self._tally.taken.borders_w.get(crossing, 0) < room.utmost_w:
                    continue
                state = f"would have served {target}, which was short"
            elif price is not None and bid.price_cents + room.price_cents < price:
                state = f"is below the clearing price of {_format_cents(price)} in {target}"
            else:
                continue
            against = ", which down capacity needs," if crossing[0] == target else ""
            return Why.BORDER, (
                f"At {_format_cents(bid.price_cents)} {self._unit} it {state} {_when(bid)}, but "
                f"the border from {crossing[0]} to {crossing[1]}{against} had no more room for "
                "reserves."
            )
        return None

    def _block(self, bid: Bid, cells: list[Cell]) -> _Reason | None:
        prices = [self._prices[cell] for cell in cells if cell in self._prices]
        asked = bid.price_cents * len(cells)
        if not prices or sum(prices) >= asked:
            return None
        idle = len(cells) - len(prices)
        return Why.BLOCK, (
            f"The block did not pay as a whole. At {_format_cents(bid.price_cents)} {self._unit} "
            f"it asks {format_cents(asked)} for its {len(cells)} hours {_when(bid)}, and the "
            f"clearing prices in {cells[0][0]} add up to {format_cents(sum(prices))}"
            + (f", with nothing bought there in {counted(idle, 'hour')}." if idle else ".")
        )

    def _earlier_bid(self, bid: Bid, won_w: int, arrival: int) -> _Reason | None:
        last_arrival, shared_w = self._peers.get(self._peers_of(bid), (0, 0))
        if last_arrival > arrival or shared_w == won_w or shared_w < (bid.min_w or 0):
            return None
        return Why.EARLIER_BID, (
            f"At its price, {_format_cents(bid.price_cents)} {self._unit}, more was offered than "
            f"was bought {_when(bid)}, and an equal bid that arrived earlier went first."
        )

    def _volume(self, bid: Bid, won_w: int, arrival: int, cells: list[Cell]) -> _Reason | None:
        left_w = [self._left_w(cell, (bid.price_cents, arrival)) for cell in cells]
        area, product = cells[0][:2]
        if max(left_w) <= won_w:
            if not any(self._day.demand_w.get(cell) for cell in cells):
                text = f"There was no demand for {product.label} in {area} {_when(bid)}."
            else:
                text = (
                    f"The demand for {product.label} in {area} {_when(bid)} was already met "
                    f"without {'the rest' if won_w else 'it'}."
                )
            return Why.NOT_NEEDED, text
        least_w = bid.min_w or 0
        if not won_w and 0 < min(left_w) < least_w:
            what = "It is indivisible, and its" if least_w == bid.w else "Its minimum of"
            hour = cells[left_w.index(min(left_w))][2]
            return Why.INDIVISIBLE, (
                f"{what} {_format_mw(least_w)} MW is more than was left to buy in {area} "
                f"{_span(hour, hour + HOUR_S)} after the bids ahead of it in price order."
            )
        return None

    def _left_w(self, cell: Cell, place: tuple[int, int]) -> int:
        """What the area had to buy, less what the bids ahead of `place` won.

        Imports are known to be ahead only where the area's price is no higher.
        """
        winners = self._winners[cell]
        ahead_w = winners[count - 1][2] if (count := bisect_left(winners, place)) else 0
        imported_w = self._tally.net_import_w[cell]
        if self._prices.get(cell, place[0]) > place[0]:
            imported_w = min(0, imported_w)
        return self._day.demand_w.get(cell, 0) - imported_w - ahead_w

    def _combination(self, bid: Bid, won_w: int, cells: list[Cell]) -> _Reason:
        text = f"It asks {_format_cents(bid.price_cents)} {self._unit} {_when(bid)}"
        if all(cell in self._prices for cell in cells):
            total = format_cents(sum(self._prices[cell] for cell in cells))
            prices = (
                "price is" if len(cells) == 1 else f"prices of its {len(cells)} hours add up to"
            )
            text += f", and the clearing {prices} {total}"
        it = "more of it" if won_w else "it"
        verdict = (
            f"Taking {it} would not have lowered the total cost: another combination of bids was "
            "at least as cheap"
            if self._exact
            else f"The cheapest combination of bids that the search found did not need {it}"
        )
        return Why.COMBINATION, f"{text}. {verdict}."

    def _peers_of(self, bid: Bid) -> _Peers:
        return self._area or bid.zone, bid.product, bid.start, bid.end, bid.price_cents


def _when(bid: Bid) -> str:
    return _span(bid.start, bid.end)


@lru_cache(maxsize=1_024)
def _span(start: int, end: int) -> str:
    return f"from {clock_label(start)} to {clock_label(end).replace('00:00', '24:00')}"
