"""What the parts of this area, and later areas, add to each other."""

from collections.abc import Callable, Iterable, Sequence
from datetime import date, datetime
from typing import NamedTuple

from portal.activation.models.bids import EnergyBid
from portal.activation.models.orders import Order
from portal.core.access import Actor
from portal.core.commands.declaring import Button
from portal.markets.calendar import Calendar
from settlement.basis.rows import Row
from settlement.codes import Code


class BarCause(Code):
    STAFF = "staff"
    LINK = "link"
    FAULT = "fault"
    SILENCE = "silence"
    INVALID = "invalid"

    @property
    def is_the_bsps(self) -> bool:
        """The bid then covers no obligation (OBL-7)."""
        return self not in (BarCause.STAFF, BarCause.LINK)


class Bar(NamedTuple):
    """Why a bid cannot be activated. Its BSP may read `why`."""

    cause: BarCause
    rule: str
    why: str
    is_for_direct_only: bool = False


bar_sources: list[Callable[[Calendar, Sequence[EnergyBid], datetime], Iterable[tuple[int, Bar]]]]
bar_sources = []
"""Bars by bid id, as known at a time. The bids may be of many BSPs and periods."""
price_sources: list[
    Callable[[Calendar, Sequence[EnergyBid]], Iterable[tuple[int, int | None]]]
] = []
"""Cents that replace a bid's price, by its id, or None while unknown. The last source decides."""
order_hooks: list[Callable[[Sequence[Order], datetime], None]] = []
"""Called in the transaction that places or revises the orders of one electronic message."""
basis_sources: list[Callable[[Calendar, date], Iterable[Row]]] = []
"""A day's rows for its settlement basis, with the context that its lines need."""
order_button_sources: list[Callable[[Actor, Order], Iterable[Button]]] = []
bid_button_sources: list[Callable[[Actor, EnergyBid], Iterable[Button]]] = []
