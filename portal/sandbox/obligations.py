"""The demo's transfers, buybacks, outages and plans, with something left for each role."""

from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime, timedelta

from django.db import transaction

from portal.core.access import Actor
from portal.core.clock import day_of
from portal.core.refusals import Refused
from portal.markets.calendar import Calendar
from portal.markets.days import lock_tso
from portal.obligations.buybacks import buying, replacing
from portal.obligations.models import Plan, Shortfall, Transfer
from portal.obligations.plans.sending import follow_obligations
from portal.obligations.position import Position
from portal.obligations.shortfalls import outages, reporting
from portal.obligations.transfers import agreeing, checks
from portal.obligations.transfers.reporting import report_transfer
from portal.parties.models import Party
from portal.resources.models import Resource
from portal.sandbox.bidders import simulated
from portal.sandbox.cast import RIVAL_NAMES, Market
from portal.sandbox.dealers import let_rivals_deal
from portal.sandbox.logins import demo_actor
from settlement.codes import Product, Reserve
from settlement.money import MEGA
from settlement.obligations.portions import Portion
from settlement.periods import HOUR_S, day_start, delivery_day, period_start, to_instant, to_utc

_OUT_OF_SERVICE = {"SE": "Battery North", "NO": "Potline 1"}


class _Scene:
    """The auctions decide who owes what, so each step takes the first MW that serve it."""

    def __init__(self, market: Market, staff: Actor, now: datetime) -> None:
        self.market, self.staff, self.now = market, staff, now
        bsps = {party.name: party for party in Party.objects.visible_to(staff).filter(is_bsp=True)}
        self.generator, self.flexible = bsps[market.generator.name], bsps[market.flexible.name]
        self.rivals = [bsps[rival.name] for rival in market.rivals]

    def actor(self, party: Party) -> Actor:
        return simulated(party) if party.name in RIVAL_NAMES else demo_actor(party, self.now)

    def hour(self, ahead: int) -> int:
        return period_start(to_instant(self.now), HOUR_S) + ahead * HOUR_S

    def portions(self, party: Party, ahead: int, hours: int, most_mw: int) -> Iterator[Portion]:
        position = Position(party, self.hour(ahead), self.hour(ahead + hours))
        for market in position.markets:
            free = [min(most_mw * MEGA, position.free_w((*market, h))) for h in position.hours]
            if min(free) >= MEGA:
                yield Portion.of(*market, *position.span, free)

    def offer(self, givers: list[Party], receivers: list[Party], ahead: int) -> Transfer | None:
        for giver in givers:
            for portion in self.portions(giver, ahead, 3, most_mw=2):
                day = delivery_day(portion.start)
                for receiver, zone in checks.qualified(giver.tso_id, portion.product, [day]):
                    if receiver in receivers and receiver != giver:
                        with suppress(Refused):
                            return agreeing.offer_transfer(
                                actor=self.actor(giver),
                                portion=portion,
                                receiver_id=receiver.pk,
                                to_zone=zone,
                                now=self.now,
                            )
        return None

    def give_numbers(self) -> None:
        for number, party in enumerate([self.generator, self.flexible, *self.rivals], 1):
            party.on_call_phone = f"+999 000 001 {number:02d}"
            party.save(update_fields=["on_call_phone"])

    def send_plans(self) -> None:
        """Today's went in last night. Tomorrow's are left for the visitor."""
        today = day_of(self.now)
        last_night = to_utc(day_start(today)) - timedelta(hours=2)
        for party in (self.generator, self.flexible, *self.rivals):
            follow_obligations(actor=self.actor(party), day=today, now=last_night)

    def disagree(self) -> None:
        if transfer := self.offer([self.generator], self.rivals, ahead=4):
            first, *rest = (row.watts for row in transfer.hours.all())
            span = to_instant(transfer.start), to_instant(transfer.end)
            figures = [first, *(watts + MEGA for watts in rest)]
            report_transfer(
                actor=self.actor(transfer.receiver),
                portion=Portion.of(Product(transfer.product), transfer.zone, *span, figures),
                side="receiver",
                other_id=transfer.giver_id,
                to_zone=transfer.to_zone,
                now=self.now,
            )

    def buy_back(self) -> None:
        """A notice for staff to replace. The generator is offered its bids, if any lost."""
        for rival in self.rivals:
            for portion in self.portions(rival, 3, 2, most_mw=3):
                if portion.product.reserve is Reserve.FCR:
                    made = buying.buy_back(actor=self.actor(rival), portion=portion, now=self.now)
                    if self.generator.pk in replacing.candidates(made[0], self.now):
                        replacing.offer_replacement(
                            actor=self.staff,
                            buyback_id=made[0].pk,
                            party_ids=[self.generator.pk],
                            now=self.now,
                        )
                    return

    def trip_a_unit(self, name: str) -> None:
        outages.report_outage(
            actor=self.actor(self.flexible),
            resource_id=Resource.objects.get(party=self.flexible, name=name).pk,
            start=to_utc(self.hour(7)),
            end=to_utc(self.hour(11)),
            note="A made-up repair of the cooling system",
            now=self.now,
        )

    def fall_short(self) -> None:
        if portion := next(self.portions(self.generator, 1, 2, most_mw=2), None):
            note = "A made-up fault in a governor"
            actor = self.actor(self.generator)
            reporting.report_shortfall(actor=actor, portion=portion, note=note, now=self.now)


@transaction.atomic
def build_obligations(market: Market, staff: Actor, now: datetime) -> None:
    """Records that are there, ours or a visitor's own, are left as they are."""
    lock_tso(staff.tso_id)
    if any(model.objects.visible_to(staff).exists() for model in (Plan, Shortfall, Transfer)):
        return
    scene = _Scene(market, staff, now)
    terms = Calendar(staff.tso_id).nearest_rulebook(day_of(now)).obligations
    scene.give_numbers()
    if terms.planned:
        scene.send_plans()
    if terms.transfer_rule:
        scene.offer([scene.flexible, *scene.rivals], scene.rivals, ahead=3)
        let_rivals_deal(now)
        scene.offer(scene.rivals, [scene.flexible], ahead=3)
        scene.trip_a_unit(_OUT_OF_SERVICE[market.country])
    steps = [scene.disagree] * terms.both_sides_report + [scene.buy_back] * bool(terms.bought_back)
    for step in (*steps, scene.fall_short):
        # Whether these fit depends on the hour and on who won. The demo opens without them too.
        with suppress(Refused):
            step()
    let_rivals_deal(now)
