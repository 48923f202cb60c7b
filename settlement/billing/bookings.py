"""Money that moved on the TSO's account, and how one booking is known again in another file."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property

from settlement.billing.references import compact
from settlement.faults import NOWHERE, Origin
from settlement.money import CENT_DECIMALS
from settlement.reading.columns import NumberColumn

AMOUNT = NumberColumn(
    "amount",
    unit="",
    decimals=CENT_DECIMALS,
    minimum=-(10**13),
    maximum=10**13,
    rounded=False,
    aliases=("belopp", "beløp", "beløb"),
)


@dataclass(frozen=True, kw_only=True)
class Booking:
    day: date
    amount_cents: int
    """Above zero into the account, and below zero out of it."""
    currency: str
    text: str = ""
    """The reference and the message."""
    counterparty: str = ""
    bank_id: str = ""
    is_return: bool = False
    """The bank takes back an earlier booking."""
    references: frozenset[str] = frozenset()
    """Those of real invoices in the text, once they are looked up."""
    origin: Origin = field(default=NOWHERE, compare=False)

    @cached_property
    def wording(self) -> str:
        return compact(self.text) or compact(self.counterparty)


def _says_the_same(one: Booking, other: Booking) -> bool:
    if one.references and other.references:
        return one.references == other.references
    return one.wording == other.wording


def _has_the_same_id(one: Booking, other: Booking) -> bool:
    return bool(one.bank_id) and one.bank_id == other.bank_id


# The surest first. The parts of a batch can share an id, and a statement can omit their texts.
_LIKENESSES: tuple[Callable[[Booking, Booking], bool], ...] = (
    lambda a, b: _has_the_same_id(a, b) and _says_the_same(a, b),
    lambda a, b: _has_the_same_id(a, b) and not (a.references and b.references),
    lambda a, b: not (a.bank_id and b.bank_id) and _says_the_same(a, b),
)


def find_repeats(bookings: Sequence[Booking], known: Sequence[Booking]) -> dict[int, int]:
    """Map the place of each booking that is known already to its place in `known`.

    Each known one is repeated at most once, so two equal payments in one file stay two.
    """
    unpaired = defaultdict(list)
    for place, booking in enumerate(known):
        unpaired[booking.day, booking.amount_cents, booking.currency].append(place)
    repeats: dict[int, int] = {}
    for is_alike in _LIKENESSES:
        for place, booking in enumerate(bookings):
            if place not in repeats:
                others = unpaired[booking.day, booking.amount_cents, booking.currency]
                twin = next((other for other in others if is_alike(booking, known[other])), None)
                if twin is not None:
                    others.remove(twin)
                    repeats[place] = twin
    return repeats
