"""Energy bids as the lines of a grid, with a day's periods across, and back."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from itertools import count, groupby
from typing import Any, NamedTuple

from settlement.activation.offers import BidKind, Bundle, Condition, Conditional, EnergyOffer, Link
from settlement.codes import Code, Product
from settlement.periods import clock_label, to_local
from settlement.reading.words import listed, printable

_FEW = 4
"""More one-period ids than this in a day are a system's, and would take a line each."""
_RELATIVE = re.compile(r"L([0-9]{1,6})\s*[-−–]\s*([0-9]{1,3})", re.IGNORECASE)
_LINK = re.compile(
    rf"(.+?)[\s:]+({'|'.join(c.replace('_', '[ _]') for c in Condition)})", re.IGNORECASE
)


class Divisibility(Code):
    DIVISIBLE = "divisible"
    INDIVISIBLE = "indivisible"
    MINIMUM = "minimum"

    @staticmethod
    def of(offer: EnergyOffer) -> "Divisibility":
        if not offer.min_w:
            return Divisibility.DIVISIBLE
        return Divisibility.INDIVISIBLE if offer.min_w == offer.w else Divisibility.MINIMUM


@dataclass(frozen=True, slots=True, kw_only=True)
class Traits:
    """What stays the same along a line."""

    product: Product
    zone: str
    group: str = ""
    currency: str = "EUR"
    divisibility: Divisibility = Divisibility.DIVISIBLE
    kind: BidKind = BidKind.DIRECT
    shifts_start: bool = False
    shifts_end: bool = False
    activation_s: int | None = None
    bundle: Bundle | None = None
    bundle_id: str = ""
    technical_link: str = ""
    rest_minutes: int | None = None
    duration_minutes: int | None = None
    conditional: Conditional | None = None
    """Of those of its bids that have links."""
    name: str = ""
    technology: str = ""


_AS_IN_THE_BID = [known.name for known in fields(Traits) if known.name != "divisibility"]


class Entry(NamedTuple):
    """One period of a line."""

    w: int
    price_cents: int | None
    min_w: int | None = None
    """Read only where the line is divisible from a minimum."""
    links: tuple[Link, ...] = ()

    @staticmethod
    def of(offer: EnergyOffer) -> "Entry":
        has_minimum = Divisibility.of(offer) is Divisibility.MINIMUM
        return Entry(offer.w, offer.price_cents, offer.min_w if has_minimum else None, offer.links)


@dataclass(slots=True)
class Line:
    traits: Traits
    offers: list[EnergyOffer | None]
    """One for each period."""

    @property
    def market(self) -> tuple[Product, str]:
        return self.traits.product, self.traits.zone


def _fleeting(offers: Iterable[EnergyOffer], name: str) -> set[str]:
    starts = defaultdict(set)
    for offer in offers:
        starts[getattr(offer, name)].add(offer.start)
    found = {value for value, own in starts.items() if value and len(own) == 1}
    return found if len(found) > _FEW else set()


class Layout:
    """A day's bids in few lines, numbered from 1. The same bids always give the same lines."""

    def __init__(self, offers: Iterable[EnergyOffer], periods: range) -> None:
        self.periods = periods
        own = sorted(
            (o for o in offers if o.start in periods and o.end == o.start + periods.step),
            key=lambda o: (o.start, o.product.direction.sign * (o.price_cents or 0), o.reference),
        )
        self._own_names = _fleeting(own, "name")
        self._labels = self._label_bundles(own)
        self._bundle_ids = {(label, start): pk for (pk, start), label in self._labels.items()}
        alike = defaultdict(list)
        for offer in own:
            alike[self._traits(offer)].append(offer)
        self.lines = sorted(
            (line for traits, same in alike.items() for line in self._lay_out(traits, same)),
            key=lambda line: (
                list(Product).index(line.traits.product),
                line.traits.zone,
                line.traits.group,
            ),
        )
        self._places = {
            offer.reference: (number, offer.start)
            for number, line in enumerate(self.lines, 1)
            for offer in filter(None, line.offers)
        }

    @staticmethod
    def _label_bundles(offers: Sequence[EnergyOffer]) -> dict[tuple[str, int], str]:
        """Where each period's group has an id of its own, the lines call them #1, #2 and so on."""
        fleeting, labels = _fleeting(offers, "bundle_id"), {}
        taken = {offer.bundle_id for offer in offers}
        for start, own in groupby(offers, lambda offer: offer.start):
            free = (label for n in count(1) if (label := f"#{n}") not in taken)
            by_place = sorted(own, key=lambda o: (o.product, o.zone, o.group, o.bundle or ""))
            for pk in dict.fromkeys(o.bundle_id for o in by_place if o.bundle_id in fleeting):
                labels[pk, start] = next(free)
        return labels

    def _traits(self, offer: EnergyOffer) -> Traits:
        given: dict[str, Any] = {name: getattr(offer, name) for name in _AS_IN_THE_BID}
        given |= {
            "bundle_id": self._labels.get((offer.bundle_id, offer.start), offer.bundle_id),
            "name": "" if offer.name in self._own_names else offer.name,
            "conditional": None,
        }
        return Traits(divisibility=Divisibility.of(offer), **given)

    def _lay_out(self, traits: Traits, offers: Sequence[EnergyOffer]) -> list[Line]:
        """A bid continues the line whose last bid it is most like, and else the first free one."""
        lines: list[Line] = []
        last: dict[int, EnergyOffer] = {}
        likenesses: tuple[Callable[[EnergyOffer], object], ...] = (
            lambda offer: (offer.w, offer.price_cents),
            lambda offer: offer.w,
            lambda offer: None,
        )

        def put(number: int, offer: EnergyOffer) -> None:
            line, last[number] = lines[number], offer
            line.offers[self.periods.index(offer.start)] = offer
            if offer.conditional:
                line.traits = replace(line.traits, conditional=offer.conditional)

        for start, own in groupby(offers, lambda offer: offer.start):
            waiting = list(own)
            for likeness in likenesses:
                free = defaultdict(list)
                for number, before in last.items():
                    if before.start < start:
                        free[likeness(before)].append(number)
                waiting, unplaced = [], waiting
                for offer in unplaced:
                    alike = free[likeness(offer)]
                    if (taker := next((n for n in alike if _takes(lines[n], offer)), None)) is None:
                        waiting.append(offer)
                    else:
                        alike.remove(taker)
                        put(taker, offer)
            for offer in waiting:
                lines.append(Line(traits, [None] * len(self.periods)))
                put(len(lines) - 1, offer)
        return lines

    def offer(
        self, line: Line, traits: Traits, number: int, entry: Entry, reference: str
    ) -> EnergyOffer:
        """Return the bid in a line's period of that number, once the line has these traits."""
        start, before = self.periods[number], line.offers[number]
        if before and traits == line.traits and entry == Entry.of(before):
            return before
        given = {name: getattr(traits, name) for name in _AS_IN_THE_BID}
        given |= {
            "bundle_id": self._bundle_ids.get((traits.bundle_id, start), traits.bundle_id),
            "name": before.name if before and traits.name == line.traits.name else traits.name,
            "conditional": traits.conditional if entry.links else None,
        }
        least_w = {Divisibility.INDIVISIBLE: entry.w, Divisibility.MINIMUM: entry.min_w or None}
        return EnergyOffer(
            reference=reference,
            start=start,
            end=start + self.periods.step,
            w=entry.w,
            min_w=least_w.get(traits.divisibility),
            price_cents=entry.price_cents,
            links=entry.links if traits.conditional else (),
            **given,
        )

    def links_text(self, offer: EnergyOffer, numbers: Mapping[int, int] | None = None) -> str:
        """Write links to bids in the grid as `L2-1 activated`: line 2, one period earlier.

        With `numbers` the lines get these in the place of their own, and other links are left out.
        """
        texts = []
        for reference, condition in offer.links:
            number, start = self._places.get(reference, (0, offer.start))
            if numbers is not None and not (number := numbers.get(number, 0)):
                continue
            back = (offer.start - start) // self.periods.step
            texts.append(f"{f'L{number}-{back}' if back > 0 else reference} {condition}")
        return "; ".join(texts)


def _takes(line: Line, offer: EnergyOffer) -> bool:
    return not offer.conditional or line.traits.conditional in (None, offer.conditional)


def read_links(
    text: str, start: int, period_s: int, references: Mapping[tuple[int, int], str]
) -> tuple[Link, ...]:
    """Read what `Layout.links_text` writes. `references` are by line number and start.

    >>> [link] = read_links("l2 - 1 Not activated", 900, 900, {(2, 0): "first"})
    >>> link.reference, link.condition.value
    ('first', 'not_activated')
    """
    links = []
    for part in filter(None, (" ".join(part.split()) for part in text.split(";"))):
        if not (match := _LINK.fullmatch(part)) or not match[2].isascii():
            raise ValueError(
                f"“{printable(part[:80])}” is no link. Write a line and how many periods earlier, "
                "or a bid's reference, and then a condition, as in “L1-1 activated”. "
                f"The conditions are {listed(Condition)}."
            )
        reference = match[1]
        if relative := _RELATIVE.fullmatch(reference):
            number, earlier = int(relative[1]), start - int(relative[2]) * period_s
            if (reference := references.get((number, earlier))) is None:
                raise ValueError(
                    f"L{number} has no bid at {clock_label(earlier)} in this day's grid. "
                    "Empty this cell, or name a bid of the day before by its reference."
                )
        links.append(Link(reference, Condition(match[2].lower().replace(" ", "_"))))
    return tuple(links)


def same_clock(own: range, periods: range) -> Iterator[int | None]:
    """Yield for each of `periods` the number of the one in `own` that has its clock time.

    A 02:00 that `own` lacks follows 01:00, and of two the first is taken.
    """
    clocks = [(local.hour, local.minute) for local in map(to_local, own)]
    for local in map(to_local, periods):
        wanted = ((local.hour - back, local.minute) for back in (0, 1))
        yield next((clocks.index(clock) for clock in wanted if clock in clocks), None)
