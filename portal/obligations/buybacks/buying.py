"""A buyback from its notice or bid until it takes effect, is withdrawn or is corrected."""

from collections import Counter
from collections.abc import Iterable, Mapping
from datetime import date, datetime
from itertools import groupby

from django.db import transaction
from django.db.models import Min
from django.utils.translation import gettext as _

from portal.core.access import STAFF, Actor, Right
from portal.core.formatting import day_label
from portal.core.refusals import Conflict, Refused
from portal.markets.operating import operation
from portal.obligations import auctioning
from portal.obligations.acting import Acting, Call, deal
from portal.obligations.basis import replacements, span_of
from portal.obligations.buybacks.replacing import close_need, review_need
from portal.obligations.changes import after_change
from portal.obligations.locks import lock_parties
from portal.obligations.models import Buyback, BuybackHour, Transfer, TransferHour
from portal.obligations.models.buybacks import STANDING
from portal.obligations.position import Position
from portal.obligations.transfers import agreeing, checks
from portal.obligations.transfers.unwinding import Unwinding
from portal.obligations.words import hourly_changes, hourly_label
from portal.parties.models import Party
from settlement.codes import Product
from settlement.obligations.portions import Portion
from settlement.obligations.terms import buyback_closes
from settlement.periods import delivery_day, has_passed, to_instant, to_utc

State, Way = Buyback.State, Buyback.Way


def _require_open(acting: Acting, product: Product, hours: Iterable[int]) -> None:
    for hour in hours:
        if product.reserve not in acting.terms.of(hour).bought_back:
            text = _("%(product)s cannot be bought back here.") % {"product": product.label}
            raise Refused("OBL-2", text, field="product")
        if acting.is_late(deadline := acting.terms.deadline(buyback_closes, hour)):
            raise checks.too_late("OBL-2", _("Buybacks"), hour, deadline)


def _write_hours(acting: Acting, buyback: Buyback, hourly_w: Mapping[int, int]) -> None:
    vars(buyback).update(span_of(hourly_w))
    buyback.closes_at = acting.terms.deadline(buyback_closes, min(hourly_w))
    buyback.save()
    BuybackHour.objects.filter(buyback=buyback).delete()
    BuybackHour.objects.bulk_create(
        BuybackHour(buyback=buyback, start=to_utc(hour), watts=w) for hour, w in hourly_w.items()
    )


def _tell(
    acting: Acting,
    action: str,
    text: str,
    buyback: Buyback,
    changes: Mapping[str, tuple[object, object]] | None = None,
) -> None:
    """`text` may name the `buyback`, its `party` and `what`."""
    what, parties = (
        hourly_label(buyback.product, buyback.zone, buyback.hourly_w),
        [buyback.party_id],
    )
    text %= {"buyback": buyback, "party": buyback.party, "what": what}
    advice = _("Update your plan while its gate is open (OBL-6).") * (buyback.state == State.ACTIVE)
    is_urgent = buyback.way == Way.NOTICE
    acting.tell(action, text, buyback, parties, staff_too=is_urgent, changes=changes, advice=advice)
    after_change(buyback.tso_id, parties, buyback.product, buyback.hourly_w, buyback)


def _buy_back(acting: Acting, party: Party, portion: Portion, reference: str) -> list[Buyback]:
    _require_open(acting, portion.product, portion.hourly_w)
    checks.require_givable(acting, Position(party, portion.start, portion.end), portion)
    if reference and (earlier := Buyback.objects.filter(party=party, reference=reference).first()):
        raise Conflict(_("%(earlier)s already has this reference.") % {"earlier": earlier})
    found = []
    for day, hours in groupby(portion.hourly_w, delivery_day):
        # By the real time: a call that came before the gate cannot raise a demand that is cleared.
        is_early = auctioning.second_gate(party.tso_id, day, portion.product, acting.now)
        buyback = Buyback(
            tso_id=party.tso_id,
            party=party,
            product=portion.product,
            zone=portion.zone,
            day=day,
            way=Way.AUCTION if is_early else Way.NOTICE,
            state=State.WAITING if is_early else State.ACTIVE,
            awaits_replacement=not is_early,
            reference=reference,
            created_at=acting.now,
        )
        _write_hours(acting, buyback, {hour: portion.hourly_w[hour] for hour in hours})
        if is_early:
            text = _("%(party)s buys back in the second auction: %(what)s")
        else:
            text = _("%(party)s has bought back by notice: %(what)s")
        _tell(acting, "buyback.made", text, buyback)
        found.append(buyback)
    return found


@deal
def buy_back(
    *, actor: Actor, portion: Portion, reference: str = "", call: Call | None = None, now: datetime
) -> list[Buyback]:
    """One for each day: into its second auction until that closes, and afterwards by notice."""
    acting = Acting.of(actor, call, now)
    portion = acting.terms.checked(portion)
    lock_parties(actor.tso_id, acting.party.pk)
    return _buy_back(acting, acting.party, portion, reference)


def switchable_hours(transfer: Transfer, at: datetime) -> list[TransferHour]:
    return [
        row
        for row in agreeing.own_waiting_hours(transfer.giver_id, transfer)
        if row.buyback_closes_at and not has_passed(row.buyback_closes_at, arrived=at)
    ]


def offered_portion(transfer: Transfer, rows: Iterable[TransferHour]) -> Portion:
    hourly_w = {row.hour: row.watts for row in rows}
    return Portion.by_hour(Product(transfer.product), transfer.zone, hourly_w)


@deal
def switch_to_buyback(
    *, actor: Actor, transfer_id: int, call: Call | None = None, now: datetime
) -> list[Buyback]:
    """Hours that can no longer be bought back stay on offer."""
    acting, transfer = Acting.of(actor, call, now), agreeing.locked(actor, transfer_id)
    if not actor.is_staff and actor.party_id != transfer.giver_id:
        raise Refused("OBL-2", _("Only the giver can buy back."))
    if not (rows := switchable_hours(transfer, acting.at)):
        raise Refused("OBL-2", _("It has no unanswered hour that can still be bought back."))
    agreeing.end_hours(acting, transfer, rows, Transfer.State.WITHDRAWN)
    return _buy_back(acting, transfer.giver, offered_portion(transfer, rows), "")


def _locked(actor: Actor, buyback_id: int) -> Buyback:
    buyback = Buyback.objects.visible_to(actor).get(pk=buyback_id)
    lock_parties(actor.tso_id, buyback.party_id)
    buyback.refresh_from_db()
    if not buyback.stands:
        raise Conflict(
            _("It is already %(state)s.") % {"state": buyback.get_state_display().lower()}
        )
    return buyback


def is_withdrawable(buyback: Buyback, now: datetime) -> bool:
    about = buyback.tso_id, buyback.day, Product(buyback.product)
    return buyback.state == State.WAITING and bool(auctioning.second_gate(*about, now))


@deal
def withdraw_buyback(
    *, actor: Actor, buyback_id: int, call: Call | None = None, now: datetime
) -> Buyback:
    acting, buyback = Acting.of(actor, call, now), _locked(actor, buyback_id)
    if not is_withdrawable(buyback, now):
        text = _("It binds from the second auction's gate, and by notice at once. Call the TSO.")
        raise Refused("OBL-2", text)
    buyback.state = State.WITHDRAWN
    buyback.save()
    _tell(acting, "buyback.withdrawn", _("%(buyback)s is withdrawn: %(what)s"), buyback)
    return buyback


def _take_back(acting: Acting, buyback: Buyback, returned_w: Mapping[int, int]) -> None:
    unwinding = Unwinding(acting, buyback)
    for hour, watts in returned_w.items():
        unwinding.shift(buyback.party, (Product(buyback.product), buyback.zone, hour), watts)
    unwinding.finish()
    review_need(buyback, acting.now)


@operation(STAFF, Right.TRADE)
def reverse_buyback(*, actor: Actor, buyback_id: int, call: Call, now: datetime) -> Buyback:
    """Its replacements stand, until staff withdraw them."""
    acting, buyback = Acting.of(actor, call, now), _locked(actor, buyback_id)
    returned_w = buyback.hourly_w if buyback.state == State.ACTIVE else {}
    buyback.state = State.REVERSED
    buyback.save()
    _take_back(acting, buyback, returned_w)
    text = _("%(buyback)s is reversed. %(party)s owes again: %(what)s")
    _tell(acting, "buyback.reversed", text, buyback)
    return buyback


@operation(STAFF, Right.TRADE)
def correct_buyback(
    *, actor: Actor, buyback_id: int, portion: Portion, call: Call, now: datetime
) -> Buyback:
    """Give it other hours or MW. Hours that it did not have must have been open at the call."""
    acting, buyback = Acting.of(actor, call, now), _locked(actor, buyback_id)
    portion, before = acting.terms.checked(portion), buyback.hourly_w
    assert (portion.product, portion.zone) == (buyback.product, buyback.zone)
    after = portion.hourly_w
    if {delivery_day(hour) for hour in after} != {buyback.day}:
        text = _("Keep it within %(day)s, and enter another day's hours as a new buyback.")
        raise Refused("", text % {"day": day_label(buyback.day)}, field="end")
    if not (changes := hourly_changes(before, after)):
        raise Refused("", _("These are the figures that it has."), field="mw")
    _require_open(acting, portion.product, (hour for hour in after if hour not in before))
    if more := portion.changed(lambda hour, watts: watts - before.get(hour, 0)):
        if (buyback.way, buyback.state) == (Way.AUCTION, State.ACTIVE):
            # The auction replaces the old figures, and nothing could tell the new MW from them.
            text = _("It has gone into the auction. Enter the further MW as a new buyback.")
            raise Refused("OBL-2", text, field="mw")
        checks.require_givable(acting, Position(buyback.party, more.start, more.end), more)
        buyback.awaits_replacement = buyback.state == State.ACTIVE
    _write_hours(acting, buyback, after)
    returned_w = Counter(before) - Counter(after) if buyback.state == State.ACTIVE else {}
    _take_back(acting, buyback, returned_w)
    _tell(acting, "buyback.corrected", _("%(buyback)s is corrected to %(what)s"), buyback, changes)
    return buyback


def added_demand_w(tso_id: int, day: date) -> Counter[tuple[str, str, int]]:
    """Return what the day's second auction has to buy as well, by product, zone and hour.

    What staff have replaced while the auction was held is not bought a second time.
    """
    auctioned = BuybackHour.objects.filter(
        buyback__tso=tso_id, buyback__day=day, buyback__way=Way.AUCTION, buyback__state__in=STANDING
    )
    hours = list(
        auctioned.values_list("buyback", "buyback__product", "buyback__zone", "start", "watts")
    )
    replaced, found = replacements({row[0] for row in hours}), Counter[tuple[str, str, int]]()
    for pk, product, zone, start, watts in hours:
        replaced_w = sum(p.watts for p in replaced.get((pk, to_instant(start)), ()))
        found[product, zone, to_instant(start)] += max(0, watts - replaced_w)
    return found


def _take_effect(buyback: Buyback, text: str, now: datetime) -> None:
    buyback.state = State.ACTIVE
    buyback.save()
    _tell(Acting(Actor.system(buyback.tso_id), now), "buyback.effective", text, buyback)


def conclude_auctioned(tso_id: int, day: date, now: datetime) -> None:
    """The second auction's result is being published, under the TSO's lock."""
    auctioned = Buyback.objects.filter(tso=tso_id, day=day, way=Way.AUCTION).order_by("pk")
    for buyback in auctioned.filter(awaits_replacement=True):
        close_need(buyback, now)
    for buyback in auctioned.filter(state=State.WAITING):
        _take_effect(buyback, _("%(buyback)s has taken effect with the result: %(what)s"), now)


def conclude_overdue(now: datetime) -> None:
    """A held auction must not cost a BSP the notice that it could have given."""
    due = Buyback.objects.filter(state=State.WAITING, closes_at__lte=now)
    for pk, tso_id, party_id in list(due.values_list("pk", "tso", "party")):
        with transaction.atomic():
            lock_parties(tso_id, party_id)
            if buyback := due.filter(pk=pk).first():
                buyback.awaits_replacement = True
                text = _("%(buyback)s has taken effect, though the auction has no result: %(what)s")
                _take_effect(buyback, text, now)


def next_instant(after: datetime) -> datetime | None:
    waiting = Buyback.objects.filter(state=State.WAITING, closes_at__gt=after)
    first: datetime | None = waiting.aggregate(first=Min("closes_at"))["first"]
    return first
