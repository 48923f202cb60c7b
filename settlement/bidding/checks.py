"""The rules that a BSP's bids in one auction have to meet (BID-2 to BID-7)."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date

from settlement.bidding.offers import Backing, Offer, OfferFault
from settlement.bidding.room import tied_w
from settlement.bidding.sizes import Flaw, size_flaws
from settlement.bidding.terms import AuctionTerms, Market
from settlement.codes import Reserve
from settlement.entry.terms import Figures
from settlement.money import format_trimmed
from settlement.periods import HOUR_S, clock_label, day_end, day_start, format_local
from settlement.reading.words import listed, quoted


@dataclass(frozen=True, slots=True, kw_only=True)
class BidRules:
    """The rules as they stand for one BSP in one auction."""

    terms: AuctionTerms
    market: Market
    day: date
    figures: Figures
    backings: Sequence[Backing]
    group_noun: str

    def backing(self, offer: Offer) -> Backing | Flaw:
        """Find what the offer rests on. What it leaves out follows where there is one choice."""
        if offer.product not in self.market.products:
            products = listed((product.value for product in self.market.products), "or")
            message = f"This auction does not buy {offer.product.label}. Use {products}."
            return Flaw("product", message, "BID-2")
        what = f"{offer.product.label} in {offer.zone}"
        found = [b for b in self.backings if (b.product, b.zone) == (offer.product, offer.zone)]
        if not found:
            message = f"You have nothing prequalified that may offer {what} on this day."
            return Flaw("zone", message, "BID-6")
        groups = sorted({backing.group for backing in found})
        group = offer.group or (groups[0] if len(groups) == 1 else "")
        if not (found := [backing for backing in found if backing.group == group]):
            names = listed([quoted(name) if name else "none" for name in groups[:20]], "or")
            lead = f"{quoted(group)} cannot offer {what}." if group else "It has to say where."
            return Flaw("group", f"{lead} Name the {self.group_noun}: {names}.", "BID-2")
        responses = [backing.response for backing in found]
        if offer.response in responses or (not offer.response and len(found) == 1):
            return found[responses.index(offer.response) if offer.response else 0]
        if responses == [""]:
            return Flaw("response", "Only FCR-D is static or dynamic. Leave it empty.", "BID-2")
        message = f"Give {listed(responses, 'or')}, as {quoted(group)} is prequalified."
        return Flaw("response", message, "BID-2")

    def completed(self, offer: Offer) -> Offer:
        if isinstance(backing := self.backing(offer), Flaw):
            return offer
        return replace(offer, group=backing.group, response=backing.response)

    def flaws(self, offer: Offer) -> Iterator[Flaw]:
        """Yield what is wrong with the offer on its own."""
        if mistimed := list(self._time_flaws(offer)):
            yield from mistimed
        hours = 1 if mistimed else len(offer.hours)
        yield from size_flaws(
            self.market, self.figures, watts=offer.w, min_w=offer.min_w, hours=hours
        )
        if isinstance(backing := self.backing(offer), Flaw):
            yield backing
        elif self.terms.keeps_unit_minimum and offer.w < backing.least_w:
            least = format_trimmed(backing.least_w)
            yield Flaw("mw", f"Give at least {least} MW, the smallest unit's minimum.", "BID-6")
        if offer.currency not in (currencies := self.currencies):
            yield Flaw("currency", f"Bids here are in {listed(currencies, 'or')}.", "BID-3")
        if offer.exclusive_group and offer.product.reserve is Reserve.FCR:
            yield Flaw("exclusive_group", "FCR has no exclusive groups. Leave it empty.", "BID-5")
        elif offer.exclusive_group and hours > 1:
            message = "A block cannot be in an exclusive group. Bid its hours one by one."
            yield Flaw("exclusive_group", message, "BID-5")
        yield from _limit_flaws(offer, hours)

    @property
    def currencies(self) -> list[str]:
        return ["EUR", *filter(None, [self.market.other_currency])]

    def _time_flaws(self, offer: Offer) -> Iterator[Flaw]:
        first, last = day_start(self.day), day_end(self.day)
        for column, instant in (("start", offer.start), ("end", offer.end)):
            if instant % HOUR_S:
                yield Flaw(column, f"{format_local(instant)} is not on a whole hour.", "BID-2")
                return
        if offer.end <= offer.start:
            yield Flaw("end", "The end has to come after the start.", "BID-2")
        elif offer.start < first or offer.end > last:
            message = f"This auction is for {format_local(first)} to {format_local(last)}."
            yield Flaw("end" if first <= offer.start < last else "start", message, "BID-2")

    def _by_backing(self, offers: Sequence[Offer]) -> dict[tuple[Backing, int], list[Offer]]:
        resting: dict[tuple[Backing, int], list[Offer]] = defaultdict(list)
        for offer in offers:
            if isinstance(backing := self.backing(offer), Backing) and backing.group:
                for hour in offer.hours:
                    resting[backing, hour].append(offer)
        return resting

    def overdrawn_groups(
        self, offers: Sequence[Offer], before: Sequence[Offer] = ()
    ) -> Iterator[OfferFault]:
        """No object or station group offers more than it can give, or than it did `before`."""
        earlier = self._by_backing(before)
        for (backing, hour), own in self._by_backing(offers).items():
            was_w = tied_w(offer.use for offer in earlier.get((backing, hour), ()))
            backed_w = backing.watts_at(hour)
            if (watts := tied_w(offer.use for offer in own)) > max(backed_w, was_w):
                what = f"{backing.response} {backing.product.label}".strip()
                message = (
                    f"{quoted(backing.group)} can give {format_trimmed(backed_w)} MW of "
                    f"{what}. Its bids at {clock_label(hour)} come to {format_trimmed(watts)} MW."
                )
                yield from (OfferFault(offer, "mw", message, "BID-6") for offer in own)


def _limit_flaws(offer: Offer, hours: int) -> Iterator[Flaw]:
    limits = {"rest_minutes": offer.rest_minutes, "duration_minutes": offer.duration_minutes}
    column = next((name for name, minutes in limits.items() if minutes is not None), "")
    if not column:
        if offer.limit_group:
            message = "It joins bids that share a resting time or duration. Give one of those."
            yield Flaw("limit_group", message, "BID-7")
    elif offer.product.reserve is not Reserve.MFRR:
        yield Flaw(column, "Only mFRR bids have a resting time or a longest duration.", "BID-7")
    elif hours > 1:
        message = "A block cannot have a resting time or duration. Bid its hours one by one."
        yield Flaw(column, message, "BID-7")


def group_faults(offers: Sequence[Offer]) -> Iterator[OfferFault]:
    """Yield what is wrong with the exclusive groups, and with the groups that share limits."""
    exclusive: dict[tuple[str, int], list[Offer]] = defaultdict(list)
    limited: dict[str, list[Offer]] = defaultdict(list)
    for offer in offers:
        if offer.exclusive_group:
            exclusive[offer.exclusive_group, offer.start].append(offer)
        if offer.limit_group:
            limited[offer.limit_group].append(offer)
    for (name, hour), members in exclusive.items():
        group = f"The exclusive group {quoted(name)}"
        if len(members) == 1:
            message = f"{group} has one bid at {clock_label(hour)}. It needs two or more."
        elif len({(member.zone, member.product.direction) for member in members}) > 1:
            message = f"{group} mixes zones or directions. Give each its own group."
        else:
            continue
        yield from (OfferFault(member, "exclusive_group", message, "BID-5") for member in members)
    for name, members in limited.items():
        if len({(member.rest_minutes, member.duration_minutes) for member in members}) > 1:
            message = f"The bids of {quoted(name)} need the same resting time and duration."
            yield from (OfferFault(member, "limit_group", message, "BID-7") for member in members)
