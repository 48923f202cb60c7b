"""How much of what a BSP owes its resources can give, with their outages taken off."""

from collections import Counter, defaultdict
from datetime import date
from functools import cache, cached_property

from django.utils.translation import gettext as _

from portal.core.formatting import megawatts
from portal.core.refusals import Refused
from portal.obligations import basis
from portal.obligations.models import Award, TransferHour
from portal.obligations.position import Position
from portal.obligations.room import Room
from portal.obligations.stretches import stretches
from portal.obligations.terms import Terms, step_w
from portal.obligations.words import hour_label
from portal.parties.models import Party
from settlement.bidding.offers import Backing
from settlement.bidding.room import Headroom, Use
from settlement.codes import Product
from settlement.obligations.availability import combined
from settlement.obligations.portions import Portion, Slot
from settlement.periods import (
    HOUR_S,
    QUARTER_S,
    day_end,
    day_start,
    days_touched,
    delivery_day,
    period_start,
    to_instant,
)


def require_room(party: Party, portion: Portion, zone: str) -> None:
    """OBL-1: what it takes on fits beside what it owes and has bid."""
    days = sorted({delivery_day(hour) for hour in portion.hourly_w})
    for room in stretches(party, days):
        uses = [
            use._replace(start=max(use.start, day_start(day)), end=min(use.end, day_end(day)))
            for use in portion.uses(zone)
            for day in days_touched(use.start, use.end)
            if day in room.days
        ]
        try:
            room.require(uses)
        except Refused as refusal:
            raise Refused("OBL-1", refusal.message, field="mw") from refusal
    _require_unreported(party, portion, zone)


def _require_unreported(party: Party, portion: Portion, zone: str) -> None:
    """A report says what is left, so all that is taken on above that would be charged (CAP-3)."""
    own = {"party": party, "product": portion.product, "zone": zone}
    if not (reported := basis.reported_rows(portion.start, portion.end, **own)):
        return
    owed_w = Position(party, portion.start, portion.end).owed_w
    for row in reported:
        watts = portion.hourly_w.get(hour := period_start(row.start, HOUR_S), 0)
        if watts and owed_w[portion.product, zone, hour] + watts > row.w:
            text = _(
                "%(party)s has reported that %(mw)s MW are available at %(hour)s, and would owe "
                "more. If it can deliver again, end that shortfall report first."
            )
            about = {"party": party, "mw": megawatts(row.w), "hour": hour_label(hour)}
            raise Refused("OBL-1", text % about, field="mw")


class Cover:
    def __init__(self, position: Position, terms: Terms) -> None:
        self.position, self.terms = position, terms
        self._headroom = cache(self._headroom_beside)
        # A BSP that may no longer bid still has its resources, and what they give is not known.
        self._markets = cache(lambda r: r.offerable.markets * r.offerable.standing.is_qualified)

    @cached_property
    def _rooms(self) -> dict[date, Room]:
        rooms = stretches(self.position.party, days_touched(*self.position.span))
        return {day: room for room in rooms for day in room.days}

    def room(self, hour: int) -> Room:
        return self._rooms[delivery_day(hour)]

    @cached_property
    def _written_off(self) -> list[Use]:
        """What is owed and stated as missing, as negative uses."""
        owed_w = self.position.owed_w
        return [
            Use(*slot, slot[2] + HOUR_S, watts - owed_w[slot])
            for slot, watts in self.position.stated_w.items()
            if watts < owed_w[slot]
        ]

    def _headroom_beside(self, room: Room, product: Product | None) -> Headroom:
        """MW that two products share are lost once: what the one reports, the other can use."""
        others = (use for use in self._written_off if product and use.product is not product)
        return room.offering_only(others)

    def capable_w(self, slot: Slot) -> int | None:
        """Return None where the BSP has no resource for the product in the zone."""
        room, owed_w = self.room(slot[2]), self.position.owed_w[slot]
        if slot[:2] not in self._markets(room):
            return None
        has_others = any(use.product is not slot[0] for use in self._written_off)
        headroom = self._headroom(room, slot[0] if has_others else None)
        capable_w = max(0, owed_w + headroom.left_w(*slot))
        if stranded_w := self._stranded_w(slot):
            return max(0, min(capable_w, owed_w - stranded_w))
        return capable_w

    def available_w(self, slot: Slot) -> int | None:
        figures = (self.capable_w(slot), self.position.stated_w.get(slot))
        return min((watts for watts in figures if watts is not None), default=None)

    def lacking_w(self, slot: Slot) -> int:
        """Return what it owes and cannot give, rounded up to what can be handed on."""
        owed_w = self.position.owed_w[slot]
        if owed_w <= 0 or (capable_w := self.capable_w(slot)) is None or capable_w >= owed_w:
            return 0
        step = step_w(self.terms.rulebook(slot[2]), slot[0])
        return min(owed_w, -((capable_w - owed_w) // step) * step)

    @cached_property
    def _stated_by_quarter(self) -> dict[tuple[Product, str, int], int]:
        stated = combined(self.position.reported, self.position.measured)
        return {
            (row.product, row.zone, quarter): row.w
            for row in stated
            for quarter in range(row.start, row.end, QUARTER_S)
        }

    def is_unattended(self, slot: Slot, start: int, end: int) -> bool:
        """Whether MW are lacking that are neither on offer nor reported, between two instants."""
        if self.lacking_w(slot) <= self.position.held_w[slot]:
            return False
        quarters = range(max(start, slot[2]), min(end, slot[2] + HOUR_S), QUARTER_S)
        stated = (self._stated_by_quarter.get((*slot[:2], quarter)) for quarter in quarters)
        capable_w = self.capable_w(slot) or 0
        return any(watts is None or watts > capable_w for watts in stated)

    def groups(self, slot: Slot) -> dict[int, Backing]:
        backings = self.room(slot[2]).offerable.backings
        return {b.group_id: b for b in backings if b.group_id and b[:2] == slot[:2]}

    def loads_w(self, slot: Slot) -> dict[int | None, int]:
        """Return what each station group carries. What no bid has placed is under None."""
        loads: dict[int | None, int] = {g: w for g, w in self._placed_w[slot].items() if w > 0}
        if (rest_w := self.position.owed_w[slot] - sum(loads.values())) > 0:
            loads[None] = rest_w
        return loads

    def _stranded_w(self, slot: Slot) -> int:
        """What is owed from station groups that cannot give it. MW given away relieve them."""
        if not self.terms.of(slot[2]).moves_between_groups or not self._placed_w[slot]:
            return 0
        loads, groups = self.loads_w(slot), self.groups(slot)
        beyond_w = sum(
            max(0, watts - (groups[group].watts_at(slot[2]) if group in groups else 0))
            for group, watts in loads.items()
            if group is not None
        )
        return max(0, beyond_w - (sum(loads.values()) - self.position.owed_w[slot]))

    @cached_property
    def _placed_w(self) -> dict[Slot, Counter[int]]:
        party, span = self.position.party, self.position.span
        found: dict[Slot, Counter[int]] = defaultdict(Counter)
        awards = Award.objects.holding().filter(party=party, day__in=days_touched(*span))
        for award in awards.exclude(group_id=None):
            for hour in range(to_instant(award.start), to_instant(award.end), HOUR_S):
                found[Product(award.product), award.zone, hour][award.group_id or 0] += award.watts
        moved = TransferHour.objects.between(*span).confirmed().filter(transfer__giver=party)
        for row in moved.exclude(transfer__to_group=None).select_related("transfer"):
            move = row.transfer
            loads = found[Product(move.product), move.zone, row.hour]
            loads[move.to_group_id or 0] += row.watts
            if move.from_group_id:
                loads[move.from_group_id] -= row.watts
        return found

    def require_group_move(self, portion: Portion, source: int | None, target: int) -> None:
        """OBL-5: the one group has the MW to give, and the other can carry them."""
        for hour, watts in portion.hourly_w.items():
            slot, about = portion.slot(hour), {"hour": hour_label(hour), "mw": megawatts(watts)}
            loads, group = self.loads_w(slot), self.groups(slot).get(target)
            if group is None or source == target:
                text = _("Choose another of the station groups that can give it in %(zone)s.")
                raise Refused("OBL-5", text % {"zone": portion.zone}, field="to_group_id")
            if watts > loads.get(source, 0):
                text = _("At %(hour)s it has %(has)s MW to move, and not %(mw)s.")
                about["has"] = megawatts(loads.get(source, 0))
                raise Refused("OBL-5", text % about, field="from_group_id")
            if watts > (left_w := group.watts_at(hour) - loads.get(target, 0)):
                text = _("At %(hour)s %(group)s has room for %(has)s MW, and not %(mw)s.")
                about |= {"group": group.group, "has": megawatts(max(0, left_w))}
                raise Refused("OBL-5", text % about, field="to_group_id")
