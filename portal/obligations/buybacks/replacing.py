"""Staff replace what was bought back by notice, and may ask the BSP why (OBL-2)."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from datetime import datetime, timedelta

from django.db import transaction
from django.utils.translation import gettext as _

from portal.core import audit
from portal.core.access import BSPS, STAFF, Actor, Right
from portal.core.formatting import deadline_label, megawatts, money
from portal.core.refusals import Conflict, Refused
from portal.core.series import as_optional
from portal.markets.calendar import Calendar
from portal.markets.days import lock_tso
from portal.markets.operating import operation
from portal.markets.prices import current_prices
from portal.obligations import auctioning, purchasing
from portal.obligations.acting import Acting
from portal.obligations.basis import replacements, span_of
from portal.obligations.cover import require_room
from portal.obligations.models import Buyback, Purchase, ReplacementOffer
from portal.obligations.models.buybacks import Lot
from portal.obligations.words import hour_label, hours_label, range_label
from portal.parties.models import Party
from settlement.bidding.room import Use
from settlement.bidding.usual import is_unusual
from settlement.codes import Product
from settlement.money import amount_cents, divide
from settlement.obligations.portions import Portion, runs_of
from settlement.periods import has_passed, to_utc

State = ReplacementOffer.State
Replaced = Mapping[tuple[int, int], list[Purchase]]
"""From `replacements`. A list reads it once for all its buybacks."""


def missing_w(buyback: Buyback, replaced: Replaced | None = None) -> dict[int, int]:
    """Return what nothing replaces, in each of its hours."""
    if buyback.state != Buyback.State.ACTIVE:
        return {}
    replaced = replacements([buyback.pk]) if replaced is None else replaced
    return {
        hour: max(0, watts - sum(p.watts for p in replaced.get((buyback.pk, hour), ())))
        for hour, watts in buyback.hourly_w.items()
    }


def needed_w(buyback: Buyback, now: datetime, replaced: Replaced | None = None) -> dict[int, int]:
    """Return what is missing in the hours that have not begun."""
    missing = missing_w(buyback, replaced).items()
    return {h: w for h, w in missing if w and not has_passed(to_utc(h), arrived=now)}


def _filling(lots: Iterable[Lot], wanted_w: Mapping[int, int]) -> list[Lot]:
    """Take each hour's cheapest first."""
    left_w, found = Counter(wanted_w), []
    for lot in sorted(lots, key=lambda lot: (lot.hour, lot.price_cents, lot.zone)):
        if watts := min(lot.watts, left_w[lot.hour]):
            left_w[lot.hour] -= watts
            found.append(lot._replace(watts=watts))
    return found


def _unsold_bids(buyback: Buyback) -> Iterator[tuple[int, Lot]]:
    """Yield the day's losing bids, less what replacements have bought of them."""
    sold_w = Counter[tuple[int, int, str, int]]()
    same = Buyback.objects.filter(tso=buyback.tso_id, day=buyback.day, product=buyback.product)
    for (_pk, hour), purchases in replacements(same.values_list("pk", flat=True)).items():
        for one in purchases:
            sold_w[one.party_id, hour, one.zone, one.price_cents] += one.watts
    for source in auctioning.losing_bid_sources:
        for party_id, lot in source(buyback.tso_id, buyback.day, Product(buyback.product)):
            key = party_id, lot.hour, lot.zone, lot.price_cents
            taken_w = min(lot.watts, sold_w[key])
            sold_w[key] -= taken_w
            yield party_id, lot._replace(watts=lot.watts - taken_w)


def candidates(buyback: Buyback, now: datetime) -> dict[int, list[Lot]]:
    """Return what each losing bidder that has no open offer could replace, cheapest first."""
    by_party, needed = defaultdict(list), needed_w(buyback, now)
    left_out = {
        buyback.party_id,
        *buyback.offers.filter(state=State.OFFERED).values_list("party", flat=True),
    }
    for party_id, lot in _unsold_bids(buyback) if needed else ():
        if party_id not in left_out:
            by_party[party_id].append(lot)
    found = {pk: lots for pk, own in by_party.items() if (lots := _filling(own, needed))}
    return dict(sorted(found.items(), key=lambda item: mean_cents(item[1])))


def mean_cents(lots: Collection[Lot]) -> int:
    return divide(sum(lot.watts * lot.price_cents for lot in lots), sum(lot.watts for lot in lots))


def lots_label(lots: Iterable[Lot]) -> str:
    hourly_w = Counter[int]()
    for lot in lots:
        hourly_w[lot.hour] += lot.watts
    return f"{range_label(hourly_w.values())} MW, {hours_label(hourly_w)}"


def open_lots(
    offer: ReplacementOffer,
    now: datetime,
    most_w: int | None = None,
    replaced: Replaced | None = None,
) -> list[Lot]:
    needed = needed_w(offer.buyback, now, replaced) if offer.state == State.OFFERED else {}
    return _filling(offer.lots, {hour: min(w, most_w or w) for hour, w in needed.items()})


def review_need(buyback: Buyback, now: datetime) -> None:
    """End the case when nothing is missing, and the offers that have nothing left to fill."""
    if not any(missing_w(buyback).values()):
        buyback.awaits_replacement = False
        buyback.save(update_fields=["awaits_replacement"])
    for offer in buyback.offers.filter(state=State.OFFERED):
        if not buyback.awaits_replacement or not open_lots(offer, now):
            offer.state = State.LAPSED
            offer.save(update_fields=["state"])
            text = _("%(offer)s is no longer needed") % {"offer": offer}
            system = Acting(Actor.system(offer.tso_id), now)
            system.tell("replacement.lapsed", text, offer, [offer.party_id])


def close_need(buyback: Buyback, now: datetime) -> None:
    buyback.awaits_replacement = False
    buyback.save(update_fields=["awaits_replacement"])
    review_need(buyback, now)


def lapse_offers(now: datetime) -> None:
    """Those whose last hour has begun."""
    begun = ReplacementOffer.objects.filter(state=State.OFFERED, end__lte=now + timedelta(hours=1))
    for pk, tso_id in sorted(set(begun.values_list("buyback", "tso"))):
        with transaction.atomic():
            lock_tso(tso_id)
            review_need(Buyback.objects.get(pk=pk), now)


def _in_effect(actor: Actor, buyback_id: int) -> Buyback:
    buyback = Buyback.objects.visible_to(actor).get(pk=buyback_id)
    if buyback.state != Buyback.State.ACTIVE:
        text = _("It is not in effect. Its state is: %(state)s.")
        raise Conflict(text % {"state": buyback.get_state_display().lower()})
    return buyback


def _unreplaced(actor: Actor, buyback_id: int) -> Buyback:
    if not (buyback := _in_effect(actor, buyback_id)).awaits_replacement:
        raise Conflict(_("It needs no replacement: it has one, or its case is closed."))
    return buyback


@operation(STAFF, Right.TRADE)
def offer_replacement(
    *, actor: Actor, buyback_id: int, party_ids: Collection[int], now: datetime
) -> Buyback:
    """Each is offered its own losing bids, at their prices. Who accepts first is first served."""
    buyback = _unreplaced(actor, buyback_id)
    possible = candidates(buyback, now)
    if not party_ids or set(party_ids) - set(possible):
        text = _("Choose among the bidders whose bids lost in hours that are still missing.")
        raise Refused("OBL-2", text, field="party_ids")
    for party_id in sorted(set(party_ids)):
        lots = possible[party_id]
        offer = ReplacementOffer.objects.create(
            tso_id=actor.tso_id,
            party_id=party_id,
            buyback=buyback,
            product=buyback.product,
            lot_rows=lots,
            currency=Calendar(actor.tso_id).require_rulebook(buyback.day).currency,
            created_at=now,
            **span_of(lot.hour for lot in lots),
        )
        text = _("The TSO offers to buy %(product)s that you bid and did not win: %(what)s")
        text %= {"product": buyback.product_label, "what": lots_label(lots)}
        advice = _("Answer by %(deadline)s.") % {"deadline": deadline_label(offer.start)}
        Acting(actor, now).tell("replacement.offered", text, offer, [party_id], advice=advice)
    return buyback


def _buy(
    actor: Actor, party_id: int, buyback: Buyback, lots: list[Lot], field: str, now: datetime
) -> None:
    """`field` is where the caller's form has the volume."""
    alike: dict[tuple[str, int], Counter[int]] = defaultdict(Counter)
    for lot in lots:
        alike[lot.zone, lot.price_cents][lot.hour] += lot.watts
    seller = Party.objects.visible_to(actor).get(pk=party_id)
    for (zone, cents), hourly_w in alike.items():
        try:
            # Unlike the purchase, this also heeds what the seller has reported missing.
            require_room(seller, Portion.by_hour(Product(buyback.product), zone, hourly_w), zone)
        except Refused as refusal:
            raise Refused("BID-6", refusal.message, field=field) from refusal
        for run in runs_of(hourly_w):
            use = Use(Product(buyback.product), zone, *run)
            try:
                purchasing.buy_replacement(actor, party_id, use, cents, buyback, now)
            except Refused as refusal:
                refusal.field = refusal.field and field
                raise
    text = _(
        "%(buyback)s is replaced for %(what)s, at up to %(price)s per MW. "
        "A price above the auctions' is charged to you"
    )
    price = money(max(lot.price_cents for lot in lots))
    text %= {"buyback": buyback, "what": lots_label(lots), "price": price}
    # As Kvart's own entry, or it would name the seller to the BSP that bought back.
    Acting(Actor.system(actor.tso_id), now).tell(
        "buyback.replaced", text, buyback, [buyback.party_id]
    )


def _offered(actor: Actor, offer_id: int) -> ReplacementOffer:
    offer = ReplacementOffer.objects.visible_to(actor).get(pk=offer_id)
    if offer.state != State.OFFERED:
        raise Conflict(_("Its state is: %(state)s.") % {"state": offer.get_state_display().lower()})
    return offer


def _answer(actor: Actor, offer: ReplacementOffer, state: str, text: str, now: datetime) -> None:
    offer.state = state
    offer.save()
    text %= {"party": offer.party, "offer": offer, "what": lots_label(offer.lots)}
    Acting(actor, now).tell(f"replacement.{state}", text, offer, [offer.party_id], staff_too=True)


@operation(BSPS, Right.TRADE)
def accept_replacement(
    *, actor: Actor, offer_id: int, most_w: int | None = None, now: datetime
) -> ReplacementOffer:
    """It sells what is still missing in the hours that have not begun, within BID-6."""
    offer = _offered(actor, offer_id)
    if most_w == 0:
        raise Refused("", _("Give more than 0 MW, or decline."), field="most_mw")
    if not (lots := open_lots(offer, now, most_w)):
        raise Refused("OBL-2", _("Its hours have begun, or others have filled them."))
    _buy(actor, offer.party_id, offer.buyback, lots, "most_mw", now)
    offer.lot_rows = lots
    _answer(actor, offer, State.ACCEPTED, _("%(party)s accepted %(offer)s: %(what)s"), now)
    review_need(offer.buyback, now)
    return offer


@operation(BSPS, Right.TRADE)
def decline_replacement(*, actor: Actor, offer_id: int, now: datetime) -> ReplacementOffer:
    offer = _offered(actor, offer_id)
    _answer(actor, offer, State.DECLINED, _("%(party)s declined %(offer)s: %(what)s"), now)
    return offer


def _require_usual(buyback: Buyback, lots: list[Lot]) -> None:
    """The BSP that bought back pays for a slip of the decimal sign."""
    calendar, cents = Calendar(buyback.tso_id), lots[0].price_cents
    series = current_prices(calendar, [buyback.day], product=buyback.product).values()
    known = [price for own in series for price in as_optional(own.values) if price is not None]
    known += (lot.price_cents for _party_id, lot in _unsold_bids(buyback))
    if is_unusual(cents, known, calendar.figures(buyback.day)["unusual_price_factor"]):
        text = _(
            "%(price)s is far from the day's prices and bids, %(low)s to %(high)s, and comes to "
            "%(total)s in all. Change it, or confirm it."
        )
        total = sum(amount_cents(lot.watts, cents) for lot in lots)
        low, high = min(known, default=0), max(known, default=0)
        about = {"price": cents, "low": low, "high": high, "total": total}
        raise Refused("", text % {k: money(v) for k, v in about.items()}, field="price")


@operation(STAFF, Right.TRADE)
def replace_directly(
    *,
    actor: Actor,
    buyback_id: int,
    seller_id: int,
    portion: Portion,
    price_cents: int,
    confirm_price: bool = False,
    now: datetime,
) -> Buyback:
    """Enter a replacement that was agreed by telephone."""
    buyback = _unreplaced(actor, buyback_id)
    portion, missing = Acting(actor, now).terms.checked(portion), missing_w(buyback)
    assert portion.product == buyback.product
    if seller_id == buyback.party_id:
        raise Refused("OBL-2", _("Choose another BSP than the buyer."), field="seller_id")
    for hour, watts in portion.hourly_w.items():
        if watts > missing.get(hour, 0):
            text = _("At %(hour)s only %(mw)s MW are missing.")
            text %= {"hour": hour_label(hour), "mw": megawatts(missing.get(hour, 0))}
            raise Refused("OBL-2", text, field="mw")
    lots = [Lot(hour, portion.zone, w, price_cents) for hour, w in portion.hourly_w.items()]
    if not confirm_price:
        _require_usual(buyback, lots)
    _buy(actor, seller_id, buyback, lots, "mw", now)
    review_need(buyback, now)
    return buyback


@operation(STAFF, Right.TRADE)
def close_case(*, actor: Actor, buyback_id: int, reason: str, now: datetime) -> Buyback:
    buyback = _unreplaced(actor, buyback_id)
    close_need(buyback, now)
    text = audit.with_reason(
        _("Left the rest of %(buyback)s unreplaced") % {"buyback": buyback}, reason
    )
    audit.record("buyback.closed", text, actor=actor, subject=buyback, at=now)
    return buyback


@operation(STAFF, Right.TRADE)
def ask_for_account(*, actor: Actor, buyback_id: int, question: str, now: datetime) -> Buyback:
    buyback = _in_effect(actor, buyback_id)
    buyback.question, buyback.account = question, ""
    buyback.save(update_fields=["question", "account"])
    text = _("The TSO asks for a written account of %(buyback)s: %(text)s")
    text %= {"buyback": buyback, "text": question}
    Acting(actor, now).tell("buyback.questioned", text, buyback, [buyback.party_id])
    return buyback


@operation(BSPS, Right.TRADE)
def give_account(*, actor: Actor, buyback_id: int, account: str, now: datetime) -> Buyback:
    buyback = Buyback.objects.visible_to(actor).get(pk=buyback_id)
    if not buyback.awaits_account:
        raise Conflict(_("The TSO waits for no account of it."))
    buyback.account = account
    buyback.save(update_fields=["account"])
    text = _("%(party)s accounts for %(buyback)s: %(text)s")
    text %= {"party": buyback.party, "buyback": buyback, "text": account}
    Acting(actor, now).tell("buyback.explained", text, buyback, [buyback.party_id], staff_too=True)
    return buyback
