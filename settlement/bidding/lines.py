"""Bids as the lines of a grid, with a day's hours across, and back."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

from settlement.bidding.offers import Offer, Traits
from settlement.periods import HOUR_S


class Entry(NamedTuple):
    """One hour of a line."""

    w: int
    price_cents: int
    min_w: int | None = None


@dataclass(frozen=True, slots=True)
class Line:
    traits: Traits
    entries: Sequence[Entry | None]
    block_hours: int = 1
    """Equal hours in a row form blocks of up to this many."""

    def offers(self, hours: range) -> list[Offer]:
        traits = self.traits.trait_values()
        return [
            Offer(
                start=hours[first],
                end=hours[first] + count * HOUR_S,
                **entry._asdict(),
                **traits,
            )
            for first, count, entry in _pieces(self.entries, self.block_hours)
        ]


def _pieces(entries: Sequence[Entry | None], most: int) -> Iterator[tuple[int, int, Entry]]:
    first = 0
    for entry, run in groupby(entries):
        end = first + len(list(run))
        if entry:
            yield from ((at, min(most, end - at), entry) for at in range(first, end, most))
        first = end


def lines_of(offers: Iterable[Offer], hours: range) -> list[Line]:
    """Lay offers out in few lines, cheapest first, that give exactly these offers again."""
    alike: dict[tuple[Traits, bool], list[Offer]] = defaultdict(list)
    for offer in offers:
        is_unnamed_block = len(offer.hours) > 1 and not offer.name
        alike[Traits(**offer.trait_values()), is_unnamed_block].append(offer)
    found = []
    for (traits, _is_unnamed_block), own in alike.items():
        layouts: list[_Layout] = []
        in_order = sorted(own, key=lambda offer: (offer.start, offer.price_cents, offer.w))
        for start, beginning in groupby(in_order, key=lambda offer: offer.start):
            first = hours.index(start)
            free = [layout for layout in layouts if not layout.entries[first]]
            for offer in beginning:
                piece = first, len(offer.hours), Entry(offer.w, offer.price_cents, offer.min_w)
                if taker := next((layout for layout in free if layout.take(piece)), None):
                    free.remove(taker)
                else:
                    layouts.append(_Layout(len(hours)))
                    layouts[-1].take(piece)
        found += [Line(traits, layout.entries, layout.block_hours) for layout in layouts]
    return found


class _Layout:
    def __init__(self, hour_count: int) -> None:
        self.entries: list[Entry | None] = [None] * hour_count
        self.block_hours = 1
        self._pieces: list[tuple[int, int, Entry]] = []

    def take(self, piece: tuple[int, int, Entry]) -> bool:
        first, count, entry = piece
        entries = [*self.entries[:first], *[entry] * count, *self.entries[first + count :]]
        block_hours = max(self.block_hours, count)
        if list(_pieces(entries, block_hours)) != [*self._pieces, piece]:
            return False
        self.entries, self.block_hours = entries, block_hours
        self._pieces.append(piece)
        return True
