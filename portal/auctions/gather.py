"""An auction's folder, from everything that the portal holds."""

import hashlib
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal
from functools import cached_property

from django.utils.translation import gettext as _

from portal.auctions.buybacks import cleared_inputs
from portal.auctions.fitting import Entry, Fitting, entries_of
from portal.auctions.inputs import BORDER_PRICE, CAPACITY, DEMAND
from portal.auctions.models import Auction, Intervention
from portal.auctions.rates import euro_cents, rate_of
from portal.core.formatting import megawatts
from portal.markets.calendar import Calendar
from portal.obligations.room import Room
from portal.parties.models import Party
from settlement.bidding.room import Use
from settlement.clearing import rows
from settlement.clearing.files import folder_files
from settlement.codes import Product
from settlement.money import format_trimmed
from settlement.periods import HOUR_S

SET_ASIDE, NO_ROOM = "set_aside", "no_room"


def folder_id(bid_id: int) -> str:
    return f"B{bid_id}"


class Gathered:
    """`cuts` says of each bid that takes part with less than its volume: the W, a code, and why."""

    def __init__(self, auction: Auction) -> None:
        self.auction, self.rate, self.bids = auction, rate_of(auction), entries_of(auction)
        self.parties = Party.objects.in_bulk({bid.party_id for bid in self.bids})
        self._inputs, self._calendar = cleared_inputs(auction), Calendar(auction.tso_id)
        self.cuts: dict[int, tuple[int, str, str]] = {}
        self._set_aside()
        by_party = defaultdict(list)
        for bid in self.bids:
            if watts := self._available_w(bid):
                own = (
                    bid._replace(use=bid.use._replace(watts=watts)) if bid.pk in self.cuts else bid
                )
                by_party[bid.party_id].append(own)
        for party_id, bids in by_party.items():
            self._fit(Room(self.parties[party_id], auction.day), bids)

    def _available_w(self, bid: Entry) -> int:
        return self.cuts[bid.pk][0] if bid.pk in self.cuts else bid.use.watts

    def _cut(self, bid: Entry, watts: int, why: str, reason: str) -> None:
        if watts < self._available_w(bid):
            self.cuts[bid.pk] = watts if watts >= (bid.min_w or 0) else 0, why, reason

    def _set_aside(self) -> None:
        bids = {bid.pk: bid for bid in self.bids}
        for measure in self.auction.interventions.filter(state=Intervention.State.ACTIVE):
            if measure.kind == Intervention.Kind.REJECTED:
                text = _("The TSO rejected it (CLR-6): “%(reason)s”")
            elif measure.available_w:
                text = _("The TSO made all but %(mw)s MW of it unavailable (CLR-6): “%(reason)s”")
            else:
                text = _("The TSO made it unavailable (CLR-6): “%(reason)s”")
            text %= {"mw": megawatts(measure.available_w), "reason": measure.reason}
            for pk in bids.keys() & set(measure.bids.values_list("pk", flat=True)):
                self._cut(bids[pk], measure.available_w, SET_ASIDE, text)

    def _fit(self, room: Room, own: list[Entry]) -> None:
        """A BSP can have lost volume since it bid. Its dearest bids then give way (BID-6).

        Those that pass a limit are taken out, and put back cheapest first as far as they fit.
        """
        bars = {product: room.bar_on([product]) for product in {bid.use.product for bid in own}}
        for bid in own:
            if bar := bars[bid.use.product]:
                self._cut(bid, 0, NO_ROOM, str(bar))
        if not (own := [bid for bid in own if not bars[bid.use.product]]):
            return
        fitting, step_w = Fitting(room, self.auction), self.auction.terms.step_w
        over: dict[int, str] = {}
        while True:
            fitting.restart_with(within := [bid for bid in own if bid.pk not in over])
            if not (more := fitting.excesses(within)):
                break
            over |= more
        text = _(
            "Only %(mw)s MW of it still fitted in your prequalified volume (BID-6), after your "
            "cheaper bids. With all your bids as you sent them: %(how)s"
        )
        full = set()
        for bid in sorted((b for b in own if b.pk in over), key=lambda b: self._euro_cents(b) or 0):
            place = bid.use._replace(watts=0), bid.group_id, bid.response
            if place in full or not fitting.fits(bid, watts := bid.use.watts):
                sizes = range(0) if place in full else range(step_w, bid.use.watts, step_w)
                watts = step_w * bisect_left(sizes, True, key=lambda w: not fitting.fits(bid, w))
                self._cut(bid, watts, NO_ROOM, text % {"mw": megawatts(watts), "how": over[bid.pk]})
                if not watts:
                    full.add(place)
            if watts := self._available_w(bid):
                fitting.take(bid._replace(use=bid.use._replace(watts=watts)))

    def _euro_cents(self, bid: Entry) -> int | None:
        return euro_cents(bid.price_cents, bid.currency, self.rate)

    def _bid_rows(self) -> Iterator[rows.Bid]:
        taking_part = [
            (bid, bid.use, cents)
            for bid in self.bids
            if self._available_w(bid) and (cents := self._euro_cents(bid)) is not None
        ]
        members: dict[tuple[int, object, int], list[int]] = defaultdict(list)

        def group(bid: Entry, use: Use) -> list[int]:
            return members[bid.party_id, use.exclusive, use.start] if use.exclusive else []

        for bid, use, _cents in taking_part:
            group(bid, use).append(bid.pk)
        for bid, use, cents in taking_part:
            yield rows.Bid(
                id=folder_id(bid.pk),
                bsp=self.parties[bid.party_id].name,
                zone=use.zone,
                product=use.product,
                start=use.start,
                end=use.end,
                w=self._available_w(bid),
                min_w=bid.min_w,
                price_cents=cents,
                exclusive_group=f"G{ids[0]}" if len(ids := group(bid, use)) > 1 else None,
            )

    @cached_property
    def folder(self) -> rows.Folder:
        """As far as its inputs are there: see `lacks`."""
        inputs, demand, borders = self._inputs, [], []
        for key, values in inputs.items():
            prices = inputs.get(key._replace(kind=BORDER_PRICE), values)
            for hour, w, cents in zip(self.auction.hours, values, prices, strict=True):
                if w is not None and key.kind == DEMAND:
                    demand.append(
                        rows.Demand(
                            zone=key.zone,
                            product=Product(key.product),
                            start=hour,
                            end=hour + HOUR_S,
                            w=w,
                        )
                    )
                elif w is not None and key.kind == CAPACITY:
                    borders.append(
                        rows.Border(
                            from_zone=key.zone,
                            to_zone=key.to_zone,
                            start=hour,
                            end=hour + HOUR_S,
                            w=w,
                            price_cents=cents,
                        )
                    )
        folder = rows.Folder(
            bids=tuple(self._bid_rows()), demand=tuple(demand), borders=tuple(borders)
        )
        return replace(folder, parameters=self._parameters(folder))

    @cached_property
    def _border_shares(self) -> dict[str, Decimal]:
        values = self._calendar.all_values(self.auction.day)
        known = (p for p in self.auction.book.auctions.parameters if "border" in p.name)
        return {p.name: values.get(p.name, p.default) for p in known}

    def _parameters(self, folder: rows.Folder) -> dict[str, Decimal]:
        """Return those that differ from their defaults and bear on the clearing.

        A bid is binding as it was accepted, so a limit that staff have lowered since gives way.
        """
        auction = self.auction
        defaults = {known.name: known.default for known in auction.book.auctions.parameters}
        found = dict(self._border_shares)
        # The folder does not say which FCR auction it is, and is held to the first one's limits.
        judged = auction.book.auctions.market_of(auction.terms.products[0]) or auction.terms
        largest = {
            f"{judged.key}_indivisible_mw": Decimal(
                format_trimmed(max((bid.min_w or 0 for bid in folder.bids), default=0))
            ),
            f"{judged.key}_block_hours": Decimal(
                max(((bid.end - bid.start) // HOUR_S for bid in folder.bids), default=0)
            ),
        }
        found |= {name: max(v, defaults[name]) for name, v in largest.items() if name in defaults}
        return {name: value for name, value in found.items() if value != defaults[name]}

    @cached_property
    def files(self) -> dict[str, bytes]:
        return folder_files(self.folder)

    @property
    def fingerprint(self) -> str:
        """Of all that the result depends on. A bid never changes, so its id stands for it."""
        content = (
            [bid.pk for bid in self.bids],
            sorted(self.cuts.items()),
            any(bid.currency != "EUR" for bid in self.bids) and self.rate,
            list(self._inputs.items()),
            {name: str(share.normalize()) for name, share in self._border_shares.items()},
        )
        return hashlib.sha256(repr(content).encode()).hexdigest()
