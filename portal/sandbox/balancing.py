"""The demo's first hours of activation, with something left for each role."""

from contextlib import suppress
from dataclasses import replace
from datetime import date, datetime, timedelta

from django.db import transaction

from portal.activation.deliveries.reporting import Delivered, report_deliveries
from portal.activation.deliveries.requests.asking import ask_for_figures
from portal.activation.heartbeats.answering import answer_heartbeats
from portal.activation.heartbeats.beating import beat
from portal.activation.models.bids import EnergyBid
from portal.activation.models.orders import ActivationStart, Order, Restriction
from portal.activation.orders.answering import confirm_order
from portal.activation.orders.merit_order import direct_period
from portal.activation.orders.ordering import order_bid
from portal.activation.orders.restricting import bar_bid
from portal.activation.orders.starting import start_activation
from portal.activation.selecting.schedule import select_due
from portal.core.access import Actor
from portal.core.clock import day_of
from portal.core.dated import ONE_DAY
from portal.core.refusals import Refused
from portal.exchange.codes import Codes
from portal.exchange.intake.coding import register_code
from portal.exchange.intake.receiving import receive_document
from portal.markets.calendar import Calendar
from portal.markets.days import lock_tso
from portal.parties.models import Party
from portal.sandbox import days, dispatch, energy_bidders
from portal.sandbox.bidders import simulated
from portal.sandbox.cast import Market
from portal.sandbox.documents import bid_document
from portal.sandbox.logins import demo_actor
from portal.sandbox.models import Sandbox
from settlement.activation.terms import ordering_time
from settlement.cim.codes import Coded
from settlement.codes import Product, Purpose
from settlement.money import MEGA
from settlement.periods import HOUR_S, QUARTER_S, day_start, period_start, to_instant, to_utc

_PAST_S = 2 * HOUR_S
_ANSWER = timedelta(seconds=5)
# The codes that the operators' sample documents use.
_CODES = {
    "SE": (Coded("NSE", "99999"), Coded("NSE", "ZZZ")),
    "NO": (Coded("A10", "9999909919920"), Coded("NNO", "NOKG90901")),
}


class _Scene:
    def __init__(self, market: Market, staff: Actor, now: datetime) -> None:
        self.market, self.staff, self.now, self.today = market, staff, now, day_of(now)
        self.calendar = Calendar(staff.tso_id)
        self.party = Party.objects.visible_to(staff).get(name=market.flexible.name)
        self.flexible = demo_actor(self.party, now)

    def open_the_days(self) -> None:
        start_activation(actor=self.staff, first_day=self.today, now=self.now - 7 * ONE_DAY)
        for day in {self.today: None, dispatch.last_day_to_bid_for(self.now): None}:
            then = days.at(day - ONE_DAY, dispatch.BIDDING_TIME, self.now)
            dispatch.open_the_day(self.market, self.staff, day, then)
            self._bid_as_the_flexible(day, then)

    def _bid_as_the_flexible(self, day: date, then: datetime) -> None:
        """Dear enough to be left out of the selections. Tomorrow is left for the visitor."""
        offers = energy_bidders.made_up_bids(self.party, day, then, dear=True)
        soon = to_instant(self.now) + 2 * HOUR_S
        offers = [offer for offer in offers if day == self.today or offer.start < soon]
        energy_bidders.send(self.flexible, offers, then)

    def send_documents(self) -> None:
        """One that is accepted, and one that comes after its gate."""
        own = EnergyBid.objects.filter(party=self.party, product=Product.MFRR_UP).standing()
        soon = own.filter(start__gte=self.now + timedelta(hours=1)).order_by("start", "-watts")
        if self.market.country not in _CODES or (first := soon.first()) is None:
            return
        bsp, resource = _CODES[self.market.country]
        for code, group_id in ((bsp, None), (resource, first.group_id)):
            about = {"party_id": self.party.pk, "group_id": group_id, **code._asdict()}
            register_code(actor=self.flexible, now=self.now, **about)
        offers = [bid.offer for bid in soon.filter(group_id=first.group_id)[:4]]
        raised = [replace(offer, price_cents=(offer.price_cents or 0) + 500) for offer in offers]
        closed = period_start(to_instant(self.now), QUARTER_S) + QUARTER_S
        late = replace(offers[0], reference="too-late", start=closed, end=closed + QUARTER_S)
        operator = Codes(self.staff.tso_id).operator
        for bids in (raised, [late]):
            content = bid_document(bids, bsp, resource, operator, to_instant(self.now))
            receive_document(actor=self.flexible, content=content, now=self.now)

    def order(self, product: Product, reason: str, then: datetime) -> Order | None:
        start = to_utc(direct_period(self.calendar, then))
        own = EnergyBid.objects.filter(party=self.party, product=product).standing()
        # An mFRR-D bid is due by its own activation time, which can be the quarter before.
        for bid in own.filter(start__range=(start - timedelta(seconds=QUARTER_S), start)):
            with suppress(Refused):
                return order_bid(
                    actor=self.staff,
                    bid_id=bid.pk,
                    w=min(bid.watts, 10 * MEGA),
                    purpose=Purpose.CONGESTION,
                    reason=reason,
                    now=then,
                )[0]
        return None

    def meet_a_disturbance(self, then: datetime) -> None:
        products = self.calendar.require_rulebook(self.today).products
        product = Product.MFRR_D_UP if Product.MFRR_D_UP in products else Product.MFRR_UP
        if order := self.order(product, "A made-up trip of a large unit", then):
            confirm_order(actor=self.flexible, order_id=order.pk, now=then + 8 * _ANSWER)

    def follow_up(self) -> None:
        """The simulated BSPs report what they delivered, one of them too little."""
        if not self.calendar.require_rulebook(self.today).activation.asks_delivery_reports:
            return
        ended = Order.objects.visible_to(self.staff).filter(end__lte=self.now).order_by("pk")
        rivals = Party.objects.filter(name__in=[rival.name for rival in self.market.rivals])
        for party in rivals:
            figures = [
                Delivered(order.basis_id, order.watts // 4 * (7 if number == 1 else 10) // 10)
                for number, order in enumerate(ended.filter(party=party))
            ]
            if figures:
                report_deliveries(actor=simulated(party), figures=figures, now=self.now)
        if order := ended.filter(party=self.party).first():
            ask_for_figures(
                actor=self.staff,
                party_id=self.party.pk,
                start=to_utc(period_start(to_instant(order.start), QUARTER_S)),
                end=order.end,
                text="A made-up spot check of the delivery.",
                due_day=self.today + 7 * ONE_DAY,
                now=self.now,
            )

    def restrict(self) -> None:
        names = [rival.name for rival in self.market.rivals]
        coming = EnergyBid.objects.visible_to(self.staff).standing().filter(start__gt=self.now)
        if bid := coming.filter(party__name__in=names).order_by("start", "pk").first():
            ground, reason = Restriction.Ground.CAUSES_CONGESTION, "A made-up outage of a line"
            bar_bid(actor=self.staff, bid_id=bid.pk, ground=ground, reason=reason, now=self.now)


def _replay(scenes: list[_Scene], now: datetime) -> None:
    """Go through today's last hours as the workers would have, all TSOs side by side."""
    instant, today = to_instant(now), day_of(now)
    first = max(day_start(today) + QUARTER_S, period_start(instant - _PAST_S, QUARTER_S))
    for scene in scenes:
        dispatch.give_needs(
            scene.market, scene.staff, first, instant + QUARTER_S, to_utc(first - HOUR_S)
        )
    figures = scenes[0].calendar.figures(today)
    for start in range(first, instant + QUARTER_S, QUARTER_S):
        if (ordered := to_utc(ordering_time(start, figures))) + _ANSWER > now:
            break
        select_due(ordered)
        energy_bidders.confirm_orders(ordered + _ANSWER)
        if (begun := to_utc(start)) + 8 * _ANSWER > now:
            break
        beat(begun)
        energy_bidders.keep_in_touch(begun + _ANSWER)
        for scene in scenes:
            answer_heartbeats(actor=scene.flexible, now=begun + _ANSWER)
            if start == first:
                scene.meet_a_disturbance(begun)


@transaction.atomic
def build_balancing(staffs: list[tuple[Market, Actor]], now: datetime) -> None:
    """A first day that is there, ours or a visitor's own, leaves its market as it is."""
    Sandbox.objects.select_for_update().get()
    scenes = []
    for market, staff in staffs:
        lock_tso(staff.tso_id)
        if not ActivationStart.objects.visible_to(staff).exists():
            scenes.append(_Scene(market, staff, now))
    if not scenes:
        return
    for scene in scenes:
        scene.open_the_days()
    _replay(scenes, now)
    for scene in scenes:
        dispatch.give_needs_around(scene.market, scene.staff, now, now)
        scene.send_documents()
        scene.order(Product.MFRR_DOWN, "A made-up overload of a line", now)
        scene.follow_up()
        scene.restrict()
    Sandbox.objects.update(bid_until=dispatch.last_day_to_bid_for(now))
