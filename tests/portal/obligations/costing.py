"""Ways to try a way out or a buyback, and to read what came of it."""

from contextlib import contextmanager

from django.db import transaction

from portal.auctions import steering
from portal.core.models import AuditEntry, Notification
from portal.obligations.acting import Acting
from portal.obligations.buybacks import replacing
from portal.obligations.models import Buyback, Purchase, Shortfall, Transfer
from portal.obligations.ways.finding import Kind, Ways
from portal.obligations.ways.taking import take_way
from settlement.basis import rows
from settlement.money import MEGA
from tests.auctions import DELIVERY, cents, hour
from tests.entry import mw
from tests.market import NOW, totals
from tests.obligations import EVE
from tests.portal.obligations.handing import award


@contextmanager
def undone():
    with transaction.atomic():
        yield
        transaction.set_rollback(True)


def written():
    models = (Transfer, Buyback, Shortfall, Purchase, AuditEntry, Notification)
    return [model.objects.count() for model in models]


def told(market, kind, name=None):
    party_id = name and market.party(name).pk
    own = Notification.objects.filter(party_id=party_id, key__startswith=kind).order_by("pk")
    return list(own.values_list("text", flat=True))


def in_mw(hourly_w):
    return [watts / MEGA for watts in hourly_w.values()]


def ways(market, need, now=EVE, name="Alpha", cause="notified"):
    found = Ways(Acting(market.actor(name), now), market.party(name), need, cause)
    return {kind.value: found.way(kind) for kind in found.kinds}


def take(market, need, kind, now=EVE, name="Alpha", **more):
    return take_way(actor=market.actor(name), need=need, kind=kind, now=now, **more)


def settled(market, days=(DELIVERY,), name="Alpha"):
    """The sum of the party's statements, in cents."""
    return sum(totals(market.run(day)).get(name, 0) for day in days)


def measure(market, need, name="Alpha"):
    """Import what the TSO would measure if `need` were missing."""
    found = []
    for start, watts in need.hourly_w.items():
        number = (start - hour(0)) // 3_600
        [owed] = market.owed(name, number, 1, need.product, need.zone)
        span = {"start": max(start, need.start), "end": min(start + 3_600, need.end)}
        place = {"bsp": name, "zone": need.zone, "product": need.product}
        found.append(rows.Availability(w=mw(owed) - watts, cause=None, **place, **span))
    market.store_rows(*found)


def costs(market, need, now=EVE, *, days=(DELIVERY,), name="Alpha", cause="notified"):
    """Return the open ways' costs, after checking each against the statements of a real run."""
    with undone():
        before = settled(market, days, name)
    found = {}
    for kind, way in ways(market, need, now, name, cause).items():
        if way.closed_because:
            continue
        with undone():
            if way.kind is Kind.SILENCE:
                measure(market, need, name)
            else:
                chosen = {"choice": way.choices[-1].key} if way.choices else {}
                made = take(
                    market, need, kind, now, name, cause=cause, seen=way.fingerprint, **chosen
                )
                if way.kind is Kind.TRANSFER:
                    market.accept(made[0].receiver.name, made[0], now)
            assert before - settled(market, days, name) == way.cost.cents, kind
        found[kind] = way.cost.cents / 100
    return found


def estimates(market, need, now=EVE, **more):
    return {kind for kind, way in ways(market, need, now, **more).items() if way.doubts}


def purchase(market, name, what, euros, now=NOW):
    [purchase] = award(market, name, what, euros, now)
    return purchase


def replace(market, buyback, name, what, euros, now=EVE):
    return replacing.replace_directly(
        actor=market.staff,
        buyback_id=buyback.pk,
        seller_id=market.party(name).pk,
        portion=what,
        price_cents=cents(euros),
        confirm_price=True,
        now=now,
    )


def offer_to(market, buyback, *names, now=EVE):
    party_ids = [market.party(name).pk for name in names]
    replacing.offer_replacement(
        actor=market.staff, buyback_id=buyback.pk, party_ids=party_ids, now=now
    )
    return [buyback.offers.filter(party=pk).first() for pk in party_ids]


def sell(market, offer, now=EVE, most_mw=None):
    most_w = None if most_mw is None else mw(most_mw)
    seller = market.actor(offer.party.name)
    return replacing.accept_replacement(actor=seller, offer_id=offer.pk, most_w=most_w, now=now)


def steer(market, operation, auction, now, **more):
    reason = {} if operation is steering.publish_result else {"reason": "A test"}
    operation(actor=market.staff, auction_id=auction.pk, now=now, **reason, **more)
    market.work(now)
    auction.refresh_from_db()


def fresh(record):
    return type(record).objects.get(pk=record.pk)
