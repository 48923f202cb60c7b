"""Staff make bids unavailable, or reprice them to day-ahead (ACT-7)."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from typing import Any

from django.db.models import QuerySet
from django.utils.translation import gettext as _

from portal.activation.extending import Bar, BarCause
from portal.activation.models.bids import EnergyBid
from portal.activation.models.orders import Order, Restriction
from portal.activation.orders.words import require_reason, restriction_label
from portal.core import audit, clock
from portal.core.access import STAFF, Actor, Right
from portal.core.formatting import moment_label
from portal.core.refusals import Refused
from portal.markets.calendar import Calendar
from portal.markets.operating import operation
from portal.markets.prices import PriceKey, current_prices
from portal.markets.queries import quarter_values
from portal.parties.models import Party
from portal.resources.models import Group
from settlement.activation.terms import ActivationTerms
from settlement.codes import ActivationKind, Product, Reserve
from settlement.periods import QUARTER_S, day_start, period_start, to_instant, to_utc

Ground = Restriction.Ground
_LONGEST = timedelta(days=31)


def grounds_of(terms: ActivationTerms) -> list[Ground]:
    """Return those on which a bid may be made unavailable."""
    if terms.bars_for_congestion_only:
        return [Ground.CAUSES_CONGESTION, Ground.KEPT_FOR_CONGESTION]
    return [ground for ground in Ground if ground is not Ground.PRICE]


def day_ahead_cents(calendar: Calendar, bid: EnergyBid, rule: str) -> int:
    day, key = clock.day_of(bid.start), PriceKey("day_ahead", "price", bid.zone)
    stored = current_prices(calendar, [day], file=key.file, zone=bid.zone)
    cents = quarter_values(stored, key, day)[(to_instant(bid.start) - day_start(day)) // QUARTER_S]
    if cents is None:
        text = _("This takes the day-ahead price of %(zone)s at %(time)s. Import it first.")
        raise Refused(rule, text % {"zone": bid.zone, "time": moment_label(bid.start)})
    return int(cents)


def _standing(actor: Actor, bid_id: int, now: datetime) -> EnergyBid:
    bid = EnergyBid.objects.visible_to(actor).get(pk=bid_id)
    if bid.ended_by_id:
        raise Refused("ACT-7", _("This bid was replaced or withdrawn. Take one that stands."))
    if bid.end <= now:
        raise Refused("ACT-7", _("The bid's period is over."))
    return bid


def _scope_of(bid: EnergyBid) -> dict[str, Any]:
    names = ("party_id", "reference", "product", "zone", "group", "group_id", "start", "end")
    return {name: getattr(bid, name) for name in names} | {"bid": bid}


@operation(STAFF, Right.TRADE)
def bar_bid(*, actor: Actor, bid_id: int, ground: str, reason: str, now: datetime) -> Restriction:
    return _restrict(actor, ground, reason, now, **_scope_of(_standing(actor, bid_id, now)))


@operation(STAFF, Right.TRADE)
def bar_bids(
    *,
    actor: Actor,
    party_id: int,
    product: str,
    zone: str,
    start: datetime,
    end: datetime,
    ground: str,
    reason: str,
    now: datetime,
    group: str = "",
) -> Restriction:
    """Make a BSP's bids in a zone or a group unavailable for a time, those still to come too."""
    party = Party.objects.visible_to(actor).get(pk=party_id, is_bsp=True)
    rulebook = Calendar(actor.tso_id).require_rulebook(clock.day_of(start), field="start")
    reserve = Product(product).reserve
    if product not in rulebook.products or reserve not in (Reserve.MFRR, Reserve.MFRR_D):
        raise Refused("ACT-7", _("Choose a product that has energy bids."), field="product")
    if zone not in rulebook.zones:
        raise Refused("ACT-7", _("Choose one of %s.") % ", ".join(rulebook.zones), field="zone")
    for field, moment in (("start", start), ("end", end)):
        if to_instant(moment) % rulebook.period_s:
            text = _("Give the edge of a period of %d minutes.") % (rulebook.period_s // 60)
            raise Refused("ACT-7", text, field=field)
    if start < (present := to_utc(period_start(to_instant(now), rulebook.period_s))):
        text = _("The past cannot be changed. Give %s or later.") % moment_label(present)
        raise Refused("ACT-7", text, field="start")
    if not timedelta() < end - start <= _LONGEST:
        text = _("Give an end after the start, and within %d days of it.") % _LONGEST.days
        raise Refused("ACT-7", text, field="end")
    scope = {"party": party, "product": product, "zone": zone, "start": start, "end": end}
    named = {"group": group, "group_id": _group_id(party, reserve, group) if group else None}
    return _restrict(actor, ground, reason, now, **scope, **named)


def _group_id(party: Party, reserve: Reserve, name: str) -> int:
    own = Group.objects.filter(party=party, layer__in=("", reserve))
    groups = dict(own.values_list("name", "pk"))
    if name not in groups:
        text = _("%(party)s has no such group. It has: %(names)s.")
        names = ", ".join(sorted(groups)[:20]) or _("none")
        raise Refused("ACT-7", text % {"party": party, "names": names}, field="group")
    return groups[name]


@operation(STAFF, Right.TRADE)
def reprice_bid(*, actor: Actor, bid_id: int, reason: str, now: datetime) -> Restriction:
    bid, calendar = _standing(actor, bid_id, now), Calendar(actor.tso_id)
    if not calendar.require_rulebook(clock.day_of(bid.start)).activation.reprices_bids:
        raise Refused("ACT-7", _("These terms do not let the TSO reprice a bid."))
    if bid.price_cents is None:
        raise Refused("ACT-7", _("The bid has no price to replace."))
    if order := bid.orders.performed().first():
        raise Refused("ACT-7", _("%s has taken the bid at its own price.") % order)
    price_cents = day_ahead_cents(calendar, bid, "ACT-7")
    return _restrict(actor, Ground.PRICE, reason, now, price_cents=price_cents, **_scope_of(bid))


def _restrict(actor: Actor, ground: str, reason: str, now: datetime, **scope: Any) -> Restriction:
    require_reason(reason, "ACT-7")
    terms = Calendar(actor.tso_id).require_rulebook(clock.day_of(scope["start"])).activation
    if "price_cents" not in scope and ground not in (grounds := grounds_of(terms)):
        text = _("These terms allow only: %s.") % "; ".join(str(own.label) for own in grounds)
        raise Refused("ACT-7", text, field="ground")
    own = {"tso_id": actor.tso_id, "ground": ground, "reference": ""} | scope
    if same := Restriction.objects.filter(lifted_at=None, **own).first():
        raise Refused("ACT-7", _("%s says so already.") % same)
    restriction = Restriction.objects.create(
        reason=reason, is_public=terms.bars_for_congestion_only, created_at=now, **own
    )
    what = _("Repriced to day-ahead: %s") if "price_cents" in scope else _("Unavailable: %s")
    summary = audit.with_reason(what % restriction_label(restriction), reason)
    _announce("restriction.made", summary, restriction, actor, now)
    return restriction


@operation(STAFF, Right.TRADE)
def lift_restriction(
    *, actor: Actor, restriction_id: int, reason: str, now: datetime
) -> Restriction:
    require_reason(reason, "ACT-7")
    restriction = Restriction.objects.visible_to(actor).get(pk=restriction_id)
    if restriction.lifted_at or restriction.end <= now:
        raise Refused("ACT-7", _("%s no longer holds.") % restriction)
    restriction.lifted_at = now
    restriction.save()
    summary = audit.with_reason(_("Lifted: %s") % restriction_label(restriction), reason)
    _announce("restriction.lifted", summary, restriction, actor, now)
    return restriction


def _announce(action: str, text: str, subject: Restriction, actor: Actor, now: datetime) -> None:
    party_id = subject.party_id
    audit.announce(
        action, text, actor=actor, subject=subject, at=now, to=[party_id], party_id=party_id
    )


def _reach(bids: Sequence[EnergyBid]) -> tuple[int, int]:
    return to_instant(min(bid.start for bid in bids)), to_instant(max(bid.end for bid in bids))


def _covering(
    found: QuerySet[Restriction], bids: Sequence[EnergyBid]
) -> Iterator[tuple[EnergyBid, Restriction]]:
    named = defaultdict(list)
    for restriction in found.order_by("pk"):
        named[restriction.party_id, restriction.reference].append(restriction)
    for bid in bids if named else ():
        for reference in (bid.reference, ""):
            own = named.get((bid.party_id, reference), ())
            yield from ((bid, restriction) for restriction in own if restriction.covers(bid))


def bars(calendar: Calendar, bids: Sequence[EnergyBid], now: datetime) -> Iterator[tuple[int, Bar]]:
    reach = _reach(bids)
    own = Restriction.objects.filter(tso=calendar.tso_id, price_cents=None).between(*reach)
    # What is lifted once a bid's period is over did bar that bid.
    for bid, restriction in _covering(own.filter(created_at__lte=now), bids):
        lifted_at = restriction.lifted_at
        if lifted_at is None or lifted_at > now or lifted_at >= bid.end:
            yield bid.pk, Bar(BarCause.STAFF, "ACT-7", restriction.why)
    skips = Order.objects.filter(tso=calendar.tso_id, kind=ActivationKind.SKIPPED).counting()
    wanted = {bid.pk for bid in bids}
    for bid_id, reason in skips.between(*reach).values_list("bid", "reason"):
        if bid_id in wanted:
            yield bid_id, Bar(BarCause.STAFF, "ACT-5", _("The TSO skipped it: %s") % reason)


def prices(calendar: Calendar, bids: Sequence[EnergyBid]) -> Iterator[tuple[int, int]]:
    own = Restriction.objects.filter(tso=calendar.tso_id, ground=Ground.PRICE, lifted_at=None)
    for bid, restriction in _covering(own.between(*_reach(bids)), bids):
        if restriction.price_cents is not None:
            yield bid.pk, restriction.price_cents
