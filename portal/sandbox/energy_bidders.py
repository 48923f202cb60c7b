"""Made-up energy bids, and the answers that a BSP's own software would give."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from datetime import date, datetime, timedelta
from random import Random

from django.db.models import QuerySet

from portal.activation.bids.rules import rules_of
from portal.activation.bids.submitting import EnergyBidsRefused, submit_energy_bids
from portal.activation.heartbeats.answering import answer_heartbeats
from portal.activation.models.heartbeats import Heartbeat
from portal.activation.models.orders import Order
from portal.activation.orders.answering import answer_orders
from portal.core.access import Actor
from portal.core.refusals import Refused
from portal.exchange.models.messages import Message
from portal.exchange.outbox import acknowledging
from portal.markets.calendar import Calendar
from portal.obligations.plans.due import ledger_owed_w
from portal.parties.models import Party
from portal.sandbox.bidders import simulated
from portal.sandbox.cast import MARKETS, RIVAL_NAMES
from settlement.activation.backing import Pool
from settlement.activation.checking import ENERGY_PRODUCTS, EnergyRules
from settlement.activation.offers import EnergyOffer
from settlement.activation.terms import gate
from settlement.codes import Direction, Reserve
from settlement.money import MEGA
from settlement.periods import HOUR_S, day_periods, period_start, to_instant

_AUTOMATIC = [*RIVAL_NAMES, *(market.generator.name for market in MARKETS)]
_FLEXIBLE = [market.flexible.name for market in MARKETS]
_LEFT_TO_THE_VISITOR = timedelta(seconds=60)
_LARGEST_W = 45 * MEGA
_MINIMUMS_W = (None, None, 5 * MEGA)


def _offers(party: Party, rules: EnergyRules, pool: Pool, dear: bool) -> Iterator[EnergyOffer]:
    """All that the pool has, which covers whatever the auctions gave it."""
    product, period_s = pool.product, rules.book.period_s
    habit = Random(f"{party} {product} {pool.zone} {pool.group}")
    random = Random(f"{party} {product} {pool.zone} {pool.group} {rules.day}")
    margin_cents = habit.uniform(400, 3_000) + 6_000 * dear
    margin_cents *= 5 if product.reserve is Reserve.MFRR_D else 1
    min_w = None if rules.book.activation.keeps_unit_minimum else habit.choice(_MINIMUMS_W)
    for start in day_periods(rules.day, period_s):
        w = min(pool.watts_in(start, start + period_s), _LARGEST_W) // MEGA * MEGA
        cents = round(margin_cents * random.uniform(0.8, 1.25))
        if w and (day_ahead_cents := rules.day_ahead_cents.get((pool.zone, start))) is not None:
            yield EnergyOffer(
                reference=f"demo-{product}-{pool.group_id or pool.zone}-{start}",
                product=product,
                zone=pool.zone,
                group=pool.group,
                start=start,
                end=start + period_s,
                w=w,
                min_w=min_w and min(min_w, w),
                price_cents=day_ahead_cents + Direction(product.direction).sign * cents,
                currency=rules.book.currency,
            )


def made_up_bids(
    party: Party, day: date, now: datetime, *, dear: bool = False
) -> list[EnergyOffer]:
    """For the periods whose gates are open. The same company and day always give the same ones."""
    if (rules := rules_of(Calendar(party.tso_id), party, day)) is None:
        return []
    offers = (offer for pool in rules.pools for offer in _offers(party, rules, pool, dear))
    return [offer for offer in offers if to_instant(now) < gate(offer.start, rules.figures)]


def send(actor: Actor, offers: Iterable[EnergyOffer], now: datetime) -> None:
    """Visitors can have changed anything, so what is refused is left out."""
    left = list(offers)
    with suppress(Refused):
        while left:
            try:
                submit_energy_bids(actor=actor, offers=left, now=now)
            except EnergyBidsRefused as refusal:
                faulty = {fault.offer.reference for fault in refusal.faults}
                left = [offer for offer in left if offer.reference not in faulty]
            else:
                return


def bid_for_the_day(tso_id: int, day: date, now: datetime, *, only_owed: bool) -> None:
    owed_w = ledger_owed_w(tso_id, day, list(ENERGY_PRODUCTS))
    for party in Party.objects.filter(tso=tso_id, name__in=_AUTOMATIC, is_bsp=True):
        offers = (
            offer
            for offer in made_up_bids(party, day, now)
            if not only_owed
            or owed_w[party.pk, offer.product, offer.zone, period_start(offer.start, HOUR_S)] > 0
        )
        send(simulated(party), offers, now)


def _actors(names: list[str], records: QuerySet[Order | Heartbeat | Message]) -> Iterator[Actor]:
    return map(simulated, Party.objects.filter(name__in=names, pk__in=records.values("party")))


def confirm_orders(now: datetime) -> None:
    """The flexible BSP's orders are left for the visitor."""
    asked = Order.objects.filter(answer="", cancelled_at=None, answer_by__isnull=False, end__gt=now)
    for actor in _actors(_AUTOMATIC, asked):
        own = list(asked.visible_to(actor).values_list("pk", flat=True))
        with suppress(Refused):
            answer_orders(actor=actor, order_ids=own, answer=Order.Answer.ACTIVATED, now=now)


def keep_in_touch(now: datetime) -> None:
    """Answer heartbeats for the cast, and empty the outboxes that nobody else reads."""
    waiting = Heartbeat.objects.answerable(now)
    overlooked = waiting.filter(sent_at__lte=now - _LEFT_TO_THE_VISITOR)
    for actor in (*_actors(_AUTOMATIC, waiting), *_actors(_FLEXIBLE, overlooked)):
        with suppress(Refused):
            answer_heartbeats(actor=actor, now=now)
    for actor in _actors(RIVAL_NAMES, Message.objects.filter(state=Message.State.WAITING)):
        if last_id := acknowledging.waiting(actor).values_list("pk", flat=True).last():
            acknowledging.acknowledge_through(actor=actor, last_id=last_id, now=now)
