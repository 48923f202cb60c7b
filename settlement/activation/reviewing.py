"""What a submission would change in a BSP's energy bids, and what is wrong with it."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date

from settlement.activation import relating
from settlement.activation.checking import EnergyRules, moment, text_flaws
from settlement.activation.offers import DERIVED, EnergyFault, EnergyOffer
from settlement.bidding.sizes import Flaw
from settlement.periods import day_start, delivery_day
from settlement.reading.words import quoted

_INSTANTS = range(day_start(date(1990, 1, 1)), day_start(date(2101, 1, 1)))


def day_of_offer(offer: EnergyOffer) -> date | None:
    return delivery_day(offer.start) if offer.start in _INSTANTS else None


@dataclass(slots=True)
class Review:
    added: list[EnergyOffer] = field(default_factory=list)
    """With what they left out filled in."""
    ended: list[EnergyOffer] = field(default_factory=list)
    """The standing bids that are replaced or withdrawn."""
    kept_count: int = 0
    """Those that were sent again unchanged. They keep their time of arrival."""
    faults: list[EnergyFault] = field(default_factory=list)

    @property
    def replaced_count(self) -> int:
        return len({o.reference for o in self.added} & {o.reference for o in self.ended})


@dataclass(frozen=True, slots=True, kw_only=True)
class Reviewer:
    rules: Mapping[date, EnergyRules]
    """For each day with a rulebook that the offers, or the bids that they name, are for."""
    standing: Mapping[str, EnergyOffer]
    """By reference: the bids that the offers name, and all in and around their periods."""
    withdrawn: Collection[str] = ()
    """References that once stood. Withdrawing one again changes nothing."""
    now: int
    as_message: bool = False
    """Hold updates to the stricter custom of market messages."""

    def review(self, offers: Sequence[EnergyOffer]) -> Review:
        review, seen = Review(), set()
        for given in offers:
            if given.reference and given.reference in seen:
                message = f"Two bids have the id {quoted(given.reference)}. Give each its own."
                flaw: Flaw | None = Flaw("reference", message, "ACT-1")
            else:
                flaw = self._place(given, review) if given.w else self._withdraw(given, review)
            seen.add(given.reference)
            if flaw:
                review.faults.append(EnergyFault(given, *flaw))
        review.faults += self._joint_faults(review)
        if self.as_message:
            review.faults += self._split_bundle_faults(offers, review)
        order = {offer.reference: number for number, offer in enumerate(offers)}
        first: dict[tuple[int, str], EnergyFault] = {}
        for fault in sorted(review.faults, key=lambda fault: order[fault.offer.reference]):
            first.setdefault((id(fault.offer), fault.attribute), fault)
        review.faults = list(first.values())
        return review

    def _rules_for(self, offer: EnergyOffer) -> EnergyRules | Flaw:
        day = day_of_offer(offer)
        if day is None or day not in self.rules:
            return Flaw("start", f"No rulebook is in force on {day or 'that day'}.", "ACT-1")
        return self.rules[day]

    def _withdraw(self, offer: EnergyOffer, review: Review) -> Flaw | None:
        if not offer.reference:
            return Flaw("w", "0 MW withdraws a bid. Give its id, or a volume.", "ACT-1")
        if (old := self.standing.get(offer.reference)) is None:
            if offer.reference in self.withdrawn or offer.reference.startswith(DERIVED):
                return None
            message = f"No bid of yours stands under {quoted(offer.reference)}, to be withdrawn."
            return next(text_flaws(offer), Flaw("reference", message, "ACT-1"))
        if offer.start and offer.start != old.start:
            return _moved(old)
        rules = self._rules_for(old)
        if flaw := rules if isinstance(rules, Flaw) else rules.gate_flaw(old.start, self.now):
            return flaw
        review.ended.append(old)
        return None

    def _place(self, given: EnergyOffer, review: Review) -> Flaw | None:
        if isinstance(rules := self._rules_for(given), Flaw):
            return rules
        offer, old = rules.completed(given), self.standing.get(given.reference)
        closed = rules.gate_flaw(offer.start, self.now)
        if offer == old and not (closed and self.as_message):
            review.kept_count += 1
            return None
        if flaw := rules.period_flaw(offer) or closed or (old and self._change_flaw(old, offer)):
            return flaw
        review.added.append(offer)
        review.ended += [old] if old else []
        review.faults += (EnergyFault(offer, *flaw) for flaw in rules.flaws(offer))
        return None

    def _change_flaw(self, old: EnergyOffer, new: EnergyOffer) -> Flaw | None:
        if new.start != old.start:
            return _moved(old)
        if not self.as_message:
            return None
        anew = "Cancel it, and send a bid with a new id."
        if (new.zone, new.group) != (old.zone, old.group):
            return Flaw(
                "group", f"An update cannot move a bid to another resource. {anew}", "ACT-1"
            )
        if new.bundle and not old.bundle:
            return Flaw("bundle", f"An update cannot put a simple bid in a group. {anew}", "ACT-2")
        return None

    def _staying(self, review: Review) -> dict[str, EnergyOffer]:
        ended = {offer.reference for offer in review.ended}
        return {name: offer for name, offer in self.standing.items() if name not in ended}

    def _joint_faults(self, review: Review) -> Iterator[EnergyFault]:
        """What already stands is not judged again."""
        new = {offer.reference: offer for offer in review.added}
        whole = self._staying(review) | new
        before = relating.grouped(self.standing.values(), lambda offer: offer.start)
        after = relating.grouped(whole.values(), lambda offer: offer.start)
        for start in {offer.start for offer in review.added}:
            rules = self.rules[delivery_day(start)]
            found = relating.period_faults(rules, after[start], before.get(start, ()))
            yield from (fault for fault in found if fault.offer.reference in new)
        changeable = [
            offer
            for start, own in after.items()
            if (known := self.rules.get(delivery_day(start))) and known.is_open(start, self.now)
            for offer in own
        ]
        yield from relating.chain_faults(review.added, changeable)
        yield from relating.link_faults(review.added, whole)

    def _split_bundle_faults(
        self, offers: Sequence[EnergyOffer], review: Review
    ) -> Iterator[EnergyFault]:
        staying = self._staying(review)
        left = {(o.start, o.bundle_id) for o in (*staying.values(), *review.added) if o.bundle}
        for offer in (offer for offer in offers if not offer.w and offer.reference not in staying):
            if (old := self.standing.get(offer.reference)) and (old.start, old.bundle_id) in left:
                message = f"A group is cancelled whole. Cancel all of {quoted(old.bundle_id)}."
                yield EnergyFault(offer, "w", message, "ACT-2")


def _moved(old: EnergyOffer) -> Flaw:
    message = (
        f"{quoted(old.reference)} is the id of your bid for {moment(old.start)}. "
        "A bid keeps its period, so give another period's bid another id."
    )
    return Flaw("reference", message, "ACT-1")
