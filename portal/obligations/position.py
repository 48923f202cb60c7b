"""What a BSP owes per product, zone and hour, and how that came about (OBL-1)."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from enum import StrEnum
from functools import cached_property

from django.utils.translation import gettext as _

from portal.core.formatting import megawatts
from portal.core.refusals import Refused
from portal.obligations import basis
from portal.obligations.models import Buyback, BuybackHour, TransferHour
from portal.obligations.words import hour_label
from portal.parties.models import Party
from settlement.basis import rows
from settlement.bidding.room import Use
from settlement.codes import Answer, Product
from settlement.obligations.availability import combined
from settlement.obligations.portions import Portion, Slot
from settlement.periods import HOUR_S, period_start, periods_touched, to_instant

Market = tuple[Product, str]


class Part(StrEnum):
    AWARDED = "awarded"
    RECEIVED = "received"
    GIVEN = "given"
    BOUGHT_BACK = "bought_back"

    @property
    def sign(self) -> int:
        return 1 if self in (Part.AWARDED, Part.RECEIVED) else -1


def _parts(row: rows.Row, name: str) -> Iterator[tuple[Part, Use]]:
    if isinstance(row, rows.Award | rows.Buyback):
        part = Part.AWARDED if isinstance(row, rows.Award) else Part.BOUGHT_BACK
        yield part, Use(row.product, row.zone, row.start, row.end, row.w)
    elif isinstance(row, rows.Transfer) and row.confirmed is Answer.YES:
        if row.from_bsp == name:
            yield Part.GIVEN, Use(row.product, row.from_zone, row.start, row.end, row.w)
        if row.to_bsp == name:
            yield Part.RECEIVED, Use(row.product, row.to_zone, row.start, row.end, row.w)


def owed_between(party: Party, start: int, end: int) -> list[Use]:
    """What the BSP has handed on is negative."""
    return [
        use if part.sign > 0 else use._replace(watts=-use.watts)
        for row in basis.own_rows(party, start, end)
        for part, use in _parts(row, party.name)
    ]


def in_order(markets: set[Market]) -> list[Market]:
    return sorted(markets, key=lambda market: (list(Product).index(market[0]), market[1]))


class Position:
    """In the hours that a span touches."""

    def __init__(self, party: Party, start: int, end: int) -> None:
        self.party, self.hours = party, periods_touched(start, end, HOUR_S)
        self.span = self.hours[0], self.hours[-1] + HOUR_S
        self.rows = basis.own_rows(party, *self.span)
        self.parts_w = {part: Counter[Slot]() for part in Part}
        self.owed_w = Counter[Slot]()
        for row in self.rows:
            for part, use in _parts(row, party.name):
                for hour in range(max(use.start, self.span[0]), min(use.end, end), HOUR_S):
                    self.parts_w[part][use.product, use.zone, hour] += use.watts
                    self.owed_w[use.product, use.zone, hour] += part.sign * use.watts

    @cached_property
    def held_w(self) -> Counter[Slot]:
        """Still owed, but on offer to another BSP or in the second auction."""
        offered = TransferHour.objects.between(*self.span).held().filter(transfer__giver=self.party)
        auctioned = BuybackHour.objects.between(*self.span).filter(
            buyback__party=self.party, buyback__state=Buyback.State.WAITING
        )
        found = Counter[Slot]()
        for product, zone, start, watts in (
            *offered.values_list("transfer__product", "transfer__zone", "start", "giver_w"),
            *auctioned.values_list("buyback__product", "buyback__zone", "start", "watts"),
        ):
            found[Product(product), zone, to_instant(start)] += watts or 0
        return found

    def free_w(self, slot: Slot) -> int:
        return self.owed_w[slot] - self.held_w[slot]

    @property
    def markets(self) -> list[Market]:
        return in_order({slot[:2] for slot in self.owed_w})

    @cached_property
    def reported(self) -> list[rows.Availability]:
        return basis.reported_rows(*self.span, party=self.party)

    @property
    def measured(self) -> list[rows.Availability]:
        return [row for row in self.rows if isinstance(row, rows.Availability)]

    @cached_property
    def stated_w(self) -> dict[Slot, int]:
        """The least that is reported or measured as available in any quarter of the hour."""
        found = defaultdict(list)
        for row in combined(self.reported, self.measured):
            for hour in periods_touched(row.start, row.end, HOUR_S):
                found[row.product, row.zone, hour].append(row.w)
        return {slot: min(watts) for slot, watts in found.items()}

    def stretch(self, market: Market, start: int) -> Portion | None:
        """Return the first unbroken run of hours from `start` in which something is owed."""
        hourly: dict[int, int] = {}
        for hour in range(period_start(start, HOUR_S), self.span[1], HOUR_S):
            if (watts := self.owed_w[*market, hour]) > 0:
                hourly[hour] = watts
            elif hourly:
                break
        return Portion.by_hour(*market, hourly) if hourly else None

    def require_free(self, portion: Portion) -> None:
        for hour, watts in portion.hourly_w.items():
            if watts > self.free_w(slot := portion.slot(hour)):
                raise self._too_much(slot, watts, self.held_w[slot])

    def require_owed(self, portion: Portion) -> None:
        for hour, watts in portion.hourly_w.items():
            if watts > self.owed_w[slot := portion.slot(hour)]:
                raise self._too_much(slot, watts, 0)

    def _too_much(self, slot: Slot, watts: int, held_w: int) -> Refused:
        text = _("%(party)s owes %(owed)s MW of %(product)s in %(zone)s at %(hour)s")
        if held_w:
            text += _(", of which %(held)s MW are already on offer")
        text += _(". Give at most %(most)s MW there, not %(mw)s.")
        text %= {
            "party": self.party,
            "owed": megawatts(self.owed_w[slot]),
            "product": slot[0].label,
            "zone": slot[1],
            "hour": hour_label(slot[2]),
            "held": megawatts(held_w),
            "most": megawatts(max(0, self.owed_w[slot] - held_w)),
            "mw": megawatts(watts),
        }
        return Refused("OBL-1", text, field="mw")
