"""Taking back what has taken effect, so that OBL-1 stays true for everyone it touches."""

from collections import Counter, defaultdict
from collections.abc import Container, Iterable

from django.utils.translation import gettext as _

from portal.core.formatting import megawatts
from portal.core.refusals import Refused
from portal.obligations import breaks
from portal.obligations.acting import Acting
from portal.obligations.cover import Cover
from portal.obligations.models import Buyback, Transfer, TransferHour
from portal.obligations.position import Position
from portal.obligations.room import Room
from portal.obligations.transfers import records
from portal.obligations.words import hour_label
from portal.parties.models import Party
from settlement.codes import Product
from settlement.obligations.portions import Slot
from settlement.periods import delivery_day, to_instant

State = Transfer.State


class Unwinding:
    """The caller holds the TSO's lock, makes its changes, and ends with `finish`."""

    def __init__(self, acting: Acting, cause: object) -> None:
        self._acting, self._cause = acting, cause
        self._changed_w: dict[Party, Counter[Slot]] = defaultdict(Counter)
        self._moves_under_way: list[int] = []

    def shift(self, party: Party, slot: Slot, watts: int) -> None:
        self._changed_w[party][slot] += watts

    def hand_back(self, transfer: Transfer, hour: int, watts: int) -> None:
        product = Product(transfer.product)
        self.shift(transfer.giver, (product, transfer.zone, hour), watts)
        self.shift(transfer.receiver, (product, transfer.to_zone, hour), -watts)

    def undo(self, transfer: Transfer, rows: Iterable[TransferHour], state: str) -> None:
        rows = list(rows)
        if transfer.to_group_id:
            self._undo_onward_moves(transfer, rows)
        for row in rows:
            if row.state == State.CONFIRMED:
                self.hand_back(transfer, row.hour, row.watts)
        records.set_state(transfer, rows, state)

    def finish(self) -> None:
        while self._undo_an_onward_transfer():
            pass
        for party, changed_w in self._changed_w.items():
            self._require_volume(party, [slot for slot, watts in changed_w.items() if watts > 0])

    def _follow(self, transfer: Transfer, hours: Container[int]) -> None:
        rows = [row for row in transfer.hours.all() if row.hour in hours]
        self.undo(transfer, rows, State.REVERSED)
        text = _("%(transfer)s is reversed, since the MW behind it were taken back: %(what)s")
        # Not with the reason, which is about another company's transfer.
        plain = Acting(self._acting.actor, self._acting.now)
        records.tell(plain, "transfer.reversed", text, transfer, rows)

    def _undo_onward_moves(self, move: Transfer, rows: list[TransferHour]) -> None:
        """A station group has to get back what it has moved on, before it can hand that back."""
        market, span = (Product(move.product), move.zone), (move.start, move.end)
        onward = TransferHour.objects.confirmed().filter(
            transfer__from_group=move.to_group_id, transfer__product=move.product
        )
        self._moves_under_way.append(move.pk)
        while True:
            cover = Cover(Position(move.giver, *map(to_instant, span)), self._acting.terms)
            short = [
                row.start
                for row in rows
                if cover.loads_w((*market, row.hour)).get(move.to_group_id, 0) < row.watts
            ]
            found = onward.filter(start__in=short).exclude(transfer__in=self._moves_under_way)
            if not (latest := found.order_by("-transfer_id").first()):
                break
            hours = {row.hour for row in found.filter(transfer=latest.transfer)}
            self._follow(latest.transfer, hours)
        self._moves_under_way.pop()

    def _undo_an_onward_transfer(self) -> bool:
        """What a receiver has handed on goes back with it: offers first, then the latest."""
        for party, changed_w in self._changed_w.items():
            if not (lowered := [slot for slot, watts in changed_w.items() if watts < 0]):
                continue
            hours = [slot[2] for slot in lowered]
            position = Position(party, min(hours), max(hours) + 1)
            if not (short := {slot for slot in lowered if position.free_w(slot) < 0}):
                continue
            resting = [
                (holds, record, slot[2])
                for own, slot, record, holds in breaks.givings(party.tso_id, *position.span)
                if own == party and slot in short and record != self._cause
            ]
            onward = [entry for entry in resting if isinstance(entry[1], Transfer)]
            if not onward:
                raise self._cannot_follow(party, [record for _holds, record, _hour in resting])
            holds, transfer, _hour = min(onward, key=lambda entry: (entry[0], -entry[1].pk))
            assert isinstance(transfer, Transfer)
            self._follow(transfer, {hour for *entry, hour in onward if entry == [holds, transfer]})
            return True
        return False

    @staticmethod
    def _cannot_follow(party: Party, resting: list[Transfer | Buyback]) -> Refused:
        if resting:
            text = _("%(party)s has bought these MW back since. Reverse %(buyback)s first.")
            return Refused("OBL-1", text % {"party": party, "buyback": resting[0]})
        return Refused("OBL-1", _("%(party)s would owe less than nothing.") % {"party": party})

    @staticmethod
    def _require_volume(party: Party, raised: list[Slot]) -> None:
        for day in sorted({delivery_day(slot[2]) for slot in raised}):
            # An outage is a reason to hand MW on, and must not keep a mistake from being mended.
            room = Room(party, day, with_outages=False)
            headroom = room.offering_only(())
            for slot in (slot for slot in raised if delivery_day(slot[2]) == day):
                if headroom.limits(*slot)[0].limit_w and (over_w := -headroom.left_w(*slot)) > 0:
                    text = _(
                        "%(party)s has taken on more since, and would owe %(mw)s MW above its "
                        "prequalified volume at %(hour)s. Take that back first."
                    )
                    about = {"party": party, "mw": megawatts(over_w), "hour": hour_label(slot[2])}
                    raise Refused("OBL-1", text % about)
