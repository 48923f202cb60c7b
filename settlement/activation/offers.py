"""An energy bid as its BSP gives it: in the grid, a file, the API or a message (ACT-2)."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from settlement.codes import Code, Product

DERIVED = "file-"
"""How the references begin that a file's rows get when they have none."""


class BidKind(Code):
    """The activations that a bid is open to."""

    SCHEDULED = "scheduled"
    DIRECT = "direct"
    """Scheduled ones too."""
    NON_STANDARD = "non_standard"
    """Slower than the standard product, so only staff order it."""
    PERIOD_SHIFT = "period_shift"
    """Nothing else. It needs no price."""


class Bundle(Code):
    EXCLUSIVE = "exclusive"
    MULTIPART = "multipart"
    INCLUSIVE = "inclusive"


class Conditional(Code):
    """What a bid is once the condition of one of its links is met. Until then it is the other."""

    UNAVAILABLE_IF = "unavailable_if"
    AVAILABLE_IF = "available_if"


class Condition(Code):
    """What became of the linked bid."""

    ACTIVATED = "activated"
    NOT_ACTIVATED = "not_activated"
    SCHEDULED = "scheduled"
    DIRECT = "direct"
    # These two bear only on whether the bid can be activated directly.
    SCHEDULED_FOR_DIRECT = "scheduled_for_direct"
    DIRECT_FOR_DIRECT = "direct_for_direct"


class Link(NamedTuple):
    reference: str
    condition: Condition


@dataclass(frozen=True, slots=True, kw_only=True)
class EnergyOffer:
    """One period's bid."""

    reference: str = ""
    """The BSP's lasting id for it, a message's mRID. Sending it again replaces the bid."""
    name: str = ""
    """The BSP's own word for it."""
    product: Product
    zone: str = ""
    group: str = ""
    """The object or station group. It and the zone may be left out where only one fits."""
    start: int
    end: int
    w: int
    """0 withdraws the bid of this reference."""
    min_w: int | None = None
    """Equal to `w` for an indivisible bid."""
    price_cents: int | None
    currency: str = "EUR"
    """Empty for that of the day's rulebook."""
    kind: BidKind = BidKind.DIRECT
    shifts_start: bool = False
    shifts_end: bool = False
    activation_s: int | None = None
    """Where it is faster or slower than the standard."""
    bundle: Bundle | None = None
    bundle_id: str = ""
    technical_link: str = ""
    rest_minutes: int | None = None
    duration_minutes: int | None = None
    conditional: Conditional | None = None
    links: tuple[Link, ...] = ()
    technology: str = ""
    """The production type that a message states, as its code."""
    place: Any = field(default=None, compare=False, repr=False)
    """Where its sender wrote it, so that a fault can stand there."""


def withdrawal(reference: str, place: Any = None) -> EnergyOffer:
    """Withdraws the bid of this reference, whatever its period."""
    nothing: dict[str, Any] = {"start": 0, "end": 0, "w": 0, "price_cents": None}
    return EnergyOffer(reference=reference, product=Product.MFRR_UP, place=place, **nothing)


class EnergyFault(NamedTuple):
    offer: EnergyOffer
    attribute: str
    """The offer's attribute that is at fault."""
    message: str
    rule: str
