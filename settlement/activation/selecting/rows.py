"""What a period's selection is given, and what it answers."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from settlement.activation.offers import Bundle
from settlement.codes import Code, Product
from settlement.faults import NOWHERE, Origin

Border = tuple[str, str]
"""From one zone to another."""


class Bid(NamedTuple):
    id: str
    zone: str
    product: Product
    w: int
    price_cents: int
    min_w: int | None = None
    """Equal to `w` for an indivisible bid."""
    bundle: Bundle | None = None
    bundle_id: str | None = None
    unavailable: str | None = None
    """Any word bars the bid."""
    bsp: str | None = None
    origin: Origin = NOWHERE

    @property
    def sign(self) -> int:
        return self.product.direction.sign


@dataclass(frozen=True, slots=True, kw_only=True)
class Folder:
    start: int
    end: int
    bids: tuple[Bid, ...]
    """In order of arrival."""
    needs_w: Mapping[str, int]
    """By zone. Up is positive."""
    borders_w: Mapping[Border, int]
    """Nothing crosses a border that is left out."""


class Why(Code):
    """What became of a bid."""

    TAKEN = "taken"
    TAKEN_IN_PART = "taken_in_part"
    UNAVAILABLE = "unavailable"
    NO_NEED = "no_need"
    PRICE = "price"
    ARRIVAL = "arrival"
    BORDER = "border"
    SIZE = "size"
    GROUP = "group"

    @property
    def label(self) -> str:
        return _LABELS.get(self) or super().label


_LABELS = {
    Why.PRICE: "Outbid",
    Why.ARRIVAL: "Arrived later",
    Why.BORDER: "Behind a full border",
    Why.SIZE: "Did not fit",
    Why.GROUP: "Held by its group",
}


class Award(NamedTuple):
    id: str
    w: int
    why: Why
    reason: str
    """It tells nothing of another bid's price or volume, so the bid's BSP may read it."""


class ZoneResult(NamedTuple):
    zone: str
    need_w: int | None
    """None where none was given."""
    up_w: int = 0
    down_w: int = 0
    imported_w: int = 0
    area: str = ""
    """The zones of its price area, such as `SE1+SE2`."""

    @property
    def unmet_w(self) -> int:
        return (self.need_w or 0) - self.up_w + self.down_w - self.imported_w


class BorderResult(NamedTuple):
    from_zone: str
    to_zone: str
    capacity_w: int | None
    """None where none was given."""
    flow_w: int
    is_full: bool
    """Not one more step could cross in this direction."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Outcome:
    awards: tuple[Award, ...]
    """One for each bid, in their order."""
    zones: tuple[ZoneResult, ...]
    borders: tuple[BorderResult, ...]
    is_proven: bool
    """False where the time limit ended the search."""
