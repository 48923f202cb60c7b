"""Which lines the page shows, and the drafts that it can start from, as a form would send them."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import count
from typing import Any, NamedTuple

from portal.activation.grid.controls import texts_of
from portal.activation.grid.day import BidDay
from portal.obligations.position import Market
from settlement.activation.checking import ENERGY_PRODUCTS
from settlement.activation.lines import Entry, Layout, Line, Traits, same_clock
from settlement.codes import Product
from settlement.money import format_cents, format_trimmed

MAX_LINES = 40
"""Four rows of 100 cells each stay below the fields that a form may have."""
_ROWS = ("mw", "price", "min_mw", "links")


def market_key(market: Market) -> str:
    return "-".join(market)


class View(NamedTuple):
    """The part of a day's bids that is shown. The rest is left as it stands."""

    market: str = ""
    group: str = ""

    def shows(self, traits: Traits) -> bool:
        is_its_market = self.market in ("", market_key((traits.product, traits.zone)))
        return is_its_market and self.group in ("", traits.group)

    def narrowed(self, lines: Sequence[Line]) -> "View":
        """Return the first part of this view that the grid has room for, or else the smallest."""
        shown = [line for line in lines if self.shows(line.traits)]
        if len(shown) <= MAX_LINES:
            return self
        if not self.market:
            return self._replace(market=market_key(shown[0].market)).narrowed(lines)
        return self._replace(group=shown[0].traits.group)


@dataclass
class Draft:
    day: BidDay
    view: View
    data: dict[str, Any] = field(default_factory=dict)
    added: dict[int, Market] = field(default_factory=dict)
    """The lines that hold no bid yet, by their number."""

    @classmethod
    def posted(cls, day: BidDay, view: View, data: Any) -> "Draft":
        """Each `line` names an added one. Raise ValueError for one that cannot be."""
        draft = cls(day, view, data.dict())
        for text in data.getlist("line"):
            number, market = text.split(" ")
            if not len(day.layout.lines) < int(number) < 10**6 or len(draft.added) > MAX_LINES:
                raise ValueError(text)
            draft.added[int(number)] = draft._read_market(market)
        if "remove" in data:
            draft._remove(int(data["remove"]))
        if "add" in data and draft.room > 0:
            draft.add(draft._read_market(data["add"]))
        return draft

    def _read_market(self, key: str) -> Market:
        product, zone = key.split("-")
        if product not in ENERGY_PRODUCTS or zone not in self.day.rulebook.zones:
            raise ValueError(key)
        return Product(product), zone

    @property
    def _standing(self) -> dict[int, Line]:
        numbered = enumerate(self.day.layout.lines, 1)
        return {number: line for number, line in numbered if self.view.shows(line.traits)}

    @property
    def room(self) -> int:
        return MAX_LINES - len(self._standing) - len(self.added)

    @property
    def lines(self) -> dict[int, Line]:
        return self._standing | {
            number: Line(self.day.blank(market, self.view.group), [None] * len(self.day.periods))
            for number, market in self.added.items()
        }

    @property
    def _free_numbers(self) -> Iterator[int]:
        return count(max([len(self.day.layout.lines), *self.added]) + 1)

    @property
    def _open_numbers(self) -> range:
        return range(len(self.day.periods) - len(self.day.open_periods), len(self.day.periods))

    def add(self, market: Market) -> None:
        number = next(self._free_numbers)
        self.added[number] = market
        self._forget(number)

    def add_blanks(self) -> None:
        """Give each product and zone a line to type in."""
        used = {line.market for line in self.lines.values()}
        for market in self.day.markets if self.day.open_periods else ():
            is_shown = self.view.shows(self.day.blank(market, self.view.group))
            if is_shown and market not in used and self.room > 0:
                self.add(market)

    def _forget(self, number: int) -> None:
        own = (f"L{number}-", f"L{number}.")
        self.data = {name: text for name, text in self.data.items() if not name.startswith(own)}

    def _remove(self, number: int) -> None:
        self._forget(number)
        if not self.added.pop(number, None):
            self._empty([number])

    def _empty(self, numbers: Iterable[int]) -> None:
        periods = self._open_numbers
        self.data |= {f"L{n}.{row}.{at}": "" for n in numbers for row in _ROWS for at in periods}

    def take(self, layout: Layout, *, replacing: bool) -> bool:
        """Add another layout's lines by their clock times. Return False if there is no room."""
        shown = [n for n, line in enumerate(layout.lines, 1) if self.view.shows(line.traits)]
        if len(shown) > self.room:
            return False
        if replacing:
            self._empty(self._standing)
        numbers = dict(zip(shown, self._free_numbers, strict=False))
        same = range(len(layout.periods))
        is_same_day = layout.periods == self.day.periods
        models = list(same if is_same_day else same_clock(layout.periods, self.day.periods))
        for own, number in numbers.items():
            line = layout.lines[own - 1]
            self.added[number] = line.market
            # A name for another day's group must not join one of this day's by chance.
            traits = replace(line.traits, bundle_id=line.traits.bundle_id.replace("#", "Copy "))
            self.data |= {f"L{number}-{name}": text for name, text in texts_of(traits).items()}
            for at in self._open_numbers:
                if (model := models[at]) is not None and (offer := line.offers[model]):
                    texts = _texts(Entry.of(offer), layout.links_text(offer, numbers))
                    self.data |= {f"L{number}.{row}.{at}": text for row, text in texts.items()}
        return True


def _texts(entry: Entry, links: str) -> Mapping[str, str]:
    return {
        "mw": format_trimmed(entry.w),
        "price": "" if entry.price_cents is None else format_cents(entry.price_cents),
        "min_mw": format_trimmed(entry.min_w) if entry.min_w else "",
        "links": links,
    }
