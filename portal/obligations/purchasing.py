"""Capacity that staff buy outside the auctions: special purchases, and Danish contracts."""

from datetime import date, datetime

from django.utils.translation import gettext as _

from portal.core import audit
from portal.core.access import STAFF, Actor, Right
from portal.core.clock import day_of
from portal.core.dated import ONE_DAY, check_period
from portal.core.formatting import date_label, megawatts, moment_label, money
from portal.core.refusals import Conflict, Refused
from portal.markets.calendar import Calendar
from portal.markets.operating import operation
from portal.obligations import ledger
from portal.obligations.acting import Acting
from portal.obligations.models import Award, Buyback, Purchase
from portal.obligations.stretches import stretches
from portal.obligations.terms import require_market, require_span, step_w
from portal.obligations.words import when_label
from portal.parties.models import Party
from settlement.bidding.room import Use
from settlement.bidding.sizes import off_step
from settlement.bidding.terms import on_the_eve
from settlement.codes import Auction, Product
from settlement.periods import HOUR_S, day_end, day_start, days_touched, to_instant, to_utc
from settlement.rulebook import Rulebook

_LONGEST_DAYS = 366


@operation(STAFF, Right.TRADE)
def make_special_purchase(
    *,
    actor: Actor,
    party_id: int,
    product: str,
    zone: str,
    start: datetime,
    end: datetime,
    volume_w: int,
    price_cents: int,
    reason: str,
    now: datetime,
) -> Purchase:
    """CLR-6. It is paid as bid, and sets no price."""
    for field, moment in (("start", start), ("end", end)):
        if to_instant(moment) % HOUR_S:
            raise Refused("BID-2", _("Give a whole hour."), field=field)
    if to_instant(end) <= to_instant(start):
        raise Refused("", _("The end has to come after the start."), field="end")
    if Calendar(actor.tso_id).require_rulebook(day_of(start), field="start").auctions.has_contracts:
        raise Refused("BID-9", _("Reserves here are contracts. Register one instead."))
    use = Use(Product(product), zone, to_instant(start), to_instant(end), volume_w)
    return _buy(actor, Purchase.Kind.SPECIAL, party_id, use, price_cents, reason, now)


@operation(STAFF, Right.TRADE)
def register_contract(
    *,
    actor: Actor,
    party_id: int,
    product: str,
    zone: str,
    first_day: date,
    last_day: date,
    volume_w: int,
    price_cents: int,
    reference: str,
    now: datetime,
) -> Purchase:
    """BID-9."""
    check_period(first_day, last_day)
    rulebook = Calendar(actor.tso_id).require_rulebook(first_day, field="first_day")
    if not rulebook.auctions.has_contracts:
        raise Refused("BID-9", _("Reserves here are bought at auction, or as special purchases."))
    use = Use(Product(product), zone, day_start(first_day), day_end(last_day), volume_w)
    return _buy(actor, Purchase.Kind.CONTRACT, party_id, use, price_cents, reference, now)


@operation(STAFF, Right.TRADE)
def carry_over_obligation(
    *,
    actor: Actor,
    party_id: int,
    use: Use,
    auction: Auction,
    price_cents: int,
    reference: str,
    now: datetime,
) -> Purchase:
    """What a BSP owes from the TSO's earlier system. It is paid at the price given.

    It keeps its auction, since a special purchase's price bears on what others are charged.
    """
    require_span(use.start, use.end, HOUR_S, _LONGEST_DAYS)
    kind = Purchase.Kind.CARRIED
    return _buy(actor, kind, party_id, use, price_cents, reference, now, auction=auction)


def _terms(calendar: Calendar, use: Use, end_field: str) -> Rulebook:
    if len(days := days_touched(use.start, use.end)) > _LONGEST_DAYS:
        message = _("It may last %(days)d days. Register the rest apart.")
        raise Refused("", message % {"days": _LONGEST_DAYS}, field=end_field)
    rulebook = calendar.require_rulebook(days[0])
    for day in days:
        if calendar.require_rulebook(day).currency != rulebook.currency:
            message = _(
                "The currency changes on %(day)s. End it before, and register the rest apart."
            )
            raise Refused("", message % {"day": date_label(day)}, field=end_field)
    require_market(rulebook, use.product, use.zone)
    if problem := off_step(use.watts, step_w(rulebook, use.product)):
        raise Refused("BID-2", problem, field="volume_mw")
    return rulebook


def buy_replacement(
    actor: Actor, party_id: int, use: Use, price_cents: int, buyback: Buyback, now: datetime
) -> Purchase:
    """The caller holds the TSO's lock."""
    reason = _("It replaces capacity that was bought back")
    return _buy(actor, Purchase.Kind.SPECIAL, party_id, use, price_cents, reason, now, buyback)


def _buy(
    actor: Actor,
    kind: str,
    party_id: int,
    use: Use,
    price_cents: int,
    reason: str,
    now: datetime,
    buyback: Buyback | None = None,
    auction: Auction = Auction.SPECIAL,
) -> Purchase:
    party = Party.objects.visible_to(actor).get(pk=party_id)
    end_field = "last_day" if kind == Purchase.Kind.CONTRACT else "end"
    rulebook = _terms(Calendar(actor.tso_id), use, end_field)
    shared = {
        "party": party,
        "product": use.product,
        "zone": use.zone,
        "watts": use.watts,
        "price_cents": price_cents,
        "currency": rulebook.currency,
    }
    parts = {
        day: use._replace(start=max(use.start, day_start(day)), end=min(use.end, day_end(day)))
        for day in days_touched(use.start, use.end)
    }
    for stretch in stretches(party, list(parts)):
        stretch.require([parts[day] for day in stretch.days])
    awards = []
    for part in parts.values():
        cents = ledger.earned_cents(use.watts, [price_cents] * len(part.hours))
        span = {"start": to_utc(part.start), "end": to_utc(part.end)}
        awards.append(Award(auction=auction, amount_cents=cents, **span, **shared))
    span = {"start": to_utc(use.start), "end": to_utc(use.end)}
    purchase = Purchase.objects.create(
        tso_id=actor.tso_id,
        kind=kind,
        reason=reason,
        buyback=buyback,
        created_at=now,
        **span,
        **shared,
    )
    ledger.grant(actor.tso_id, purchase, awards, now)
    summary = _(
        "%(purchase)s: %(mw)s MW of %(product)s in %(zone)s at %(price)s %(currency)s/MW, "
        "from %(start)s to %(end)s"
    ) % {
        "purchase": purchase,
        "mw": megawatts(use.watts),
        "product": use.product.label,
        "zone": use.zone,
        "price": money(price_cents),
        "currency": rulebook.currency,
        "start": moment_label(purchase.start),
        "end": moment_label(purchase.end),
    }
    _announce("purchase.made", audit.with_reason(summary, reason), purchase, actor, now)
    return purchase


def _announce(action: str, summary: str, purchase: Purchase, actor: Actor, now: datetime) -> None:
    party_id = purchase.party_id
    told = [party_id] if actor.is_staff else []
    audit.announce(
        action, summary, actor=actor, subject=purchase, at=now, party_id=party_id, to=told
    )


def _holding(actor: Actor, purchase_id: int) -> Purchase:
    purchase = Purchase.objects.visible_to(actor).get(pk=purchase_id)
    if purchase.withdrawn_at:
        raise Conflict(_("It is already withdrawn."))
    return purchase


@operation(STAFF, Right.TRADE)
def withdraw_purchase(*, actor: Actor, purchase_id: int, reason: str, now: datetime) -> Purchase:
    purchase = _holding(actor, purchase_id)
    purchase.withdrawn_at = now
    purchase.save(update_fields=["withdrawn_at"])
    summary = _("%(purchase)s is withdrawn") % {"purchase": purchase}
    ledger.withdraw(actor.tso_id, ledger.awards_of(purchase), summary, now)
    _announce("purchase.withdrawn", audit.with_reason(summary, reason), purchase, actor, now)
    if (buyback := purchase.buyback) and buyback.state == Buyback.State.ACTIVE:
        _reopen(buyback, purchase, now)
    return purchase


def _reopen(buyback: Buyback, purchase: Purchase, now: datetime) -> None:
    """The BSP that bought back is told, but neither of the seller nor of the reason."""
    buyback.awaits_replacement = True
    buyback.save(update_fields=["awaits_replacement"])
    text = _("A replacement of %(buyback)s is withdrawn, and its price no longer counts: %(what)s")
    what = f"{megawatts(purchase.watts)} MW, {when_label(purchase.start, purchase.end)}"
    text %= {"buyback": buyback, "what": what}
    system = Acting(Actor.system(buyback.tso_id), now)
    system.tell("buyback.reopened", text, buyback, [buyback.party_id])


@operation(STAFF, Right.TRADE)
def end_purchase(
    *, actor: Actor, purchase_id: int, last_day: date, reason: str, now: datetime
) -> Purchase:
    purchase = _holding(actor, purchase_id)
    first, last = days_of(purchase)
    if not first <= last_day < last:
        message = _("Give a day from %(first)s to %(last)s, or withdraw it as a whole.")
        about = {"first": date_label(first), "last": date_label(max(first, last - ONE_DAY))}
        raise Refused("", message % about, field="last_day")
    purchase.end = to_utc(day_end(last_day))
    purchase.save(update_fields=["end"])
    summary = _("%(purchase)s ends after %(day)s")
    summary %= {"purchase": purchase, "day": date_label(last_day)}
    ledger.withdraw(actor.tso_id, ledger.awards_of(purchase).filter(day__gt=last_day), summary, now)
    _announce("purchase.ended", audit.with_reason(summary, reason), purchase, actor, now)
    return purchase


def days_of(purchase: Purchase) -> tuple[date, date]:
    days = days_touched(to_instant(purchase.start), to_instant(purchase.end))
    return days[0], days[-1]


def energy_bids_due(calendar: Calendar, day: date) -> datetime | None:
    """BID-9: when a contract's energy bids for a delivery day have to be in."""
    minutes = calendar.figures(day).get("contract_bids_due")
    return None if minutes is None else to_utc(on_the_eve(day, int(minutes)))
