"""The transfers and buybacks whose MW are gone, because an award was taken back (OBL-1)."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator
from datetime import date

from django.db.models import Q
from django.utils.translation import gettext as _

from portal.obligations.models import Buyback, BuybackHour, Transfer, TransferHour
from portal.obligations.models.buybacks import STANDING
from portal.obligations.position import Position
from portal.obligations.words import when_label
from portal.parties.models import Party
from settlement.bidding.room import Use
from settlement.codes import Product
from settlement.faults import Fault
from settlement.obligations.portions import Slot
from settlement.periods import day_end, day_start, to_instant, to_utc

Giving = Transfer | Buyback
_LISTED = 20


def givings(tso_id: int, start: int, end: int) -> Iterator[tuple[Party, Slot, Giving, bool]]:
    """Yield each hour in which a BSP hands MW on, and whether that has taken effect."""
    given = TransferHour.objects.between(start, end).filter(
        transfer__tso=tso_id, transfer__to_group=None
    )
    for row in (given.held() | given.confirmed()).select_related("transfer__giver"):
        transfer, holds = row.transfer, row.state == Transfer.State.CONFIRMED
        yield transfer.giver, (Product(transfer.product), transfer.zone, row.hour), transfer, holds
    bought = BuybackHour.objects.between(start, end).filter(
        buyback__tso=tso_id, buyback__state__in=STANDING
    )
    for hour in bought.select_related("buyback__party"):
        buyback = hour.buyback
        slot = Product(buyback.product), buyback.zone, to_instant(hour.start)
        yield buyback.party, slot, buyback, buyback.state == Buyback.State.ACTIVE


def broken(
    tso_id: int,
    start: int,
    end: int,
    changes: Iterable[tuple[int, Use]] = (),
    *,
    in_effect_only: bool = False,
) -> list[Giving]:
    """Return those that are broken, or would be with these changes to the parties' awards."""
    changed_w: dict[int, Counter[Slot]] = defaultdict(Counter)
    for party_id, use in changes:
        changed_w[party_id].update({(use.product, use.zone, h): use.watts for h in use.hours})
    positions: dict[Party, Position] = {}
    found: dict[Giving, None] = {}
    for party, slot, record, holds in givings(tso_id, start, end):
        if party not in positions:
            positions[party] = Position(party, start, end)
        left_w = positions[party].owed_w[slot] if holds else positions[party].free_w(slot)
        if left_w + changed_w[party.pk][slot] < 0 and (holds or not in_effect_only):
            found[record] = None
    return list(found)


def label(record: Giving) -> str:
    party = record.giver if isinstance(record, Transfer) else record.party
    about = f"{party}, {record.product_label}, {record.zone}"
    return f"{record} ({about}, {when_label(record.start, record.end)})"


def forecast(tso_id: int, day: date, changes: Iterable[tuple[int, Use]]) -> Iterator[str]:
    if found := broken(tso_id, day_start(day), day_end(day), changes):
        lines = [f"• {label(record)}" for record in found[:_LISTED]]
        if more := len(found) - len(lines):
            lines.append(_("… and %(count)d more.") % {"count": more})
        text = _("These would hand on MW that the BSP no longer has, and come to the queue:")
        yield "\n".join([text, *lines])


def mark(tso_id: int, days: Collection[date]) -> None:
    """Bring `is_broken` up to date after the awards of these days have changed."""
    start, end = day_start(min(days)), day_end(max(days))
    within = Q(tso=tso_id, start__lt=to_utc(end), end__gt=to_utc(start))
    sets = Transfer.objects.filter(within), Buyback.objects.filter(within)
    if not (spans := [span for own in sets for span in own.values_list("start", "end")]):
        return
    # A transfer can reach beyond the days, and be broken there.
    instants = [to_instant(moment) for span in spans for moment in span]
    found = broken(tso_id, min(instants), max(instants))
    for own in sets:
        pks = [record.pk for record in found if isinstance(record, own.model)]
        own.filter(is_broken=True).exclude(pk__in=pks).update(is_broken=False)
        own.filter(is_broken=False, pk__in=pks).update(is_broken=True)


def mend(tso_id: int, party_ids: Collection[int]) -> None:
    """Take the mark off what these parties' latest change has mended. It touches only their own."""
    marked: list[Giving] = [
        *Transfer.objects.filter(giver__in=party_ids, is_broken=True),
        *Buyback.objects.filter(party__in=party_ids, is_broken=True),
    ]
    for record in marked:
        if record not in broken(tso_id, to_instant(record.start), to_instant(record.end)):
            record.is_broken = False
            record.save(update_fields=["is_broken"])


def faults(tso_id: int, day: date) -> Iterator[Fault]:
    message = _("%(what)s hands on more than the BSP has. Correct or reverse it first.")
    for record in broken(tso_id, day_start(day), day_end(day), in_effect_only=True):
        yield Fault(message % {"what": label(record)}, rule="OBL-1")
