"""The demo's capacity markets: some days of auctions, invitations, and a contract."""

from datetime import date, datetime, time, timedelta

from django.db import transaction

from portal.auctions import inputs, interventions, rates, schedule
from portal.auctions.clearing import execute_clearing
from portal.auctions.inputs import InputKey
from portal.auctions.models import Auction, Clearing, Invitation, StandingInput
from portal.auctions.monthly import bidding, inviting, selecting
from portal.core.access import Actor
from portal.core.clock import day_of
from portal.core.dated import ONE_DAY
from portal.core.models import Notification
from portal.markets.calendar import Calendar
from portal.markets.days import lock_tso
from portal.obligations import purchasing
from portal.obligations.models import Purchase
from portal.parties.models import Party
from portal.resources.offerable import Offerable
from portal.sandbox import bidders
from portal.sandbox.cast import Market
from portal.sandbox.jobs import finish_in_place
from portal.sandbox.logins import demo_actor
from settlement.bidding.terms import MarketKey
from settlement.codes import Product, Reserve
from settlement.entry.items import months_before
from settlement.money import MEGA
from settlement.periods import days_between, local_instant, to_utc

_PAST_DAYS = 1
_DEMAND_MW = {MarketKey.FCR_FIRST: 24, MarketKey.FCR_SECOND: 8, MarketKey.FRR: 12}


def _at(day: date, hour: int) -> datetime:
    return to_utc(local_instant(day, time(hour)))


def finish_clearings(now: datetime) -> None:
    running = Clearing.objects.filter(state=Clearing.State.RUNNING).order_by("pk")
    finish_in_place(running, execute_clearing, now)


def _standing(key: InputKey) -> list[int | None]:
    if key.kind == inputs.DEMAND:
        mw = _DEMAND_MW[MarketKey(key.market)]
        mw = mw * 2 // 3 if Product(key.product).reserve is Reserve.AFRR else mw
        return [(mw + mw // 4 * (6 <= hour < 22)) * MEGA for hour in range(24)]
    # Far smaller than the real ones, in proportion to the demo's few companies.
    return [60 * MEGA if key.kind == inputs.CAPACITY else 25] * 24


def _set_inputs(staff: Actor, first_day: date, today: date, then: datetime) -> None:
    rulebook = Calendar(staff.tso_id).require_rulebook(today)
    for market in rulebook.auctions.markets:
        values = {key: _standing(key) for key in inputs.keys_of(rulebook, market)}
        inputs.set_standing_inputs(
            actor=staff, market=market.key, first_day=first_day, values=values, now=then
        )
    if any(market.other_currency for market in rulebook.auctions.markets):
        for day in days_between(first_day, today + ONE_DAY):
            rate = bidders.SEK_PER_EURO * MEGA + day.toordinal() % 9 * 12_500
            rates.set_rate(actor=staff, first_day=day, rate=rate, now=then)


def _run_auctions(market: Market, staff: Actor, parties: dict[str, Party], now: datetime) -> None:
    first_day = day_of(now) - _PAST_DAYS * ONE_DAY
    moment = _at(first_day - 2 * ONE_DAY, 23)
    _set_inputs(staff, first_day, day_of(now), moment)
    generator, flexible = (demo_actor(parties[c.name], now) for c in market.companies[2:])
    rivals = [bidders.simulated(parties[rival.name]) for rival in market.rivals]
    waiting = Auction.objects.visible_to(staff).filter(state=Auction.State.OPEN)
    while True:
        schedule.open_auctions(moment, staff.tso_id)
        auction = waiting.earliest("closes_at")
        if (closed := auction.closes_at + schedule.GRACE) > now:
            break
        sent = auction.closes_at - timedelta(minutes=50)
        for minutes, actor in enumerate([*rivals, generator, flexible]):
            is_in_kronor = actor is flexible and auction.terms.other_currency
            when = sent + timedelta(minutes=7 * minutes)
            bidders.bid(actor, auction, when, "SEK" if is_in_kronor else "EUR")
        schedule.close_auctions(moment := closed)
        finish_clearings(moment)
    schedule.open_auctions(now, staff.tso_id)
    Notification.objects.filter(tso_id=staff.tso_id, key__startswith="auction.").exclude(
        at=moment
    ).delete()
    bidders.let_rivals_bid(now)
    # The generator is left to bid, and the other BSP to answer.
    for auction in waiting.filter(closes_at__gt=now).order_by("closes_at")[:1]:
        bidders.bid(flexible, auction, now)
    _intervene(staff, flexible, now)


def _intervene(staff: Actor, bsp: Actor, now: datetime) -> None:
    cleared = Auction.objects.visible_to(staff).filter(state=Auction.State.CLEARED)
    bids = cleared.latest("closes_at").bids.order_by("-price_cents")
    if dearest := bids.filter(party=bsp.party_id or 0).first():
        reason = "This is well above your other hours. What is the price made up of?"
        interventions.intervene(
            actor=staff, bid_id=dearest.pk, kind="price", reason=reason, now=now
        )
    if lost := bids.filter(result__watts=0, currency="EUR", exclusive_group="").last():
        interventions.buy_bid(
            actor=staff,
            bid_id=lost.pk,
            volume_w=lost.watts,
            price_cents=lost.price_cents,
            reason="Extra reserves during a made-up outage of a line",
            now=now,
        )


def _invite(staff: Actor, zone: str, month: date, now: datetime) -> Invitation:
    then = min(now, _at(months_before(month, 1) - 3 * ONE_DAY, 10))
    invitation = inviting.draft_invitation(
        actor=staff,
        month=month,
        closes_at=_at(month - 10 * ONE_DAY, 12),
        binds_until=_at(month, 0),
        note="Made up for the demo.",
        now=then,
    )
    segments = (("Weekday nights", "weekdays", 22, 6, 40), ("Weekends", "weekends", 0, 24, 30))
    for name, days, from_hour, to_hour, mw in segments:
        inviting.add_segments(
            actor=staff,
            invitation_id=invitation.pk,
            name=name,
            product=Product.MFRR_D_UP,
            zones=[zone],
            days=days,
            from_hour=from_hour,
            to_hour=to_hour,
            volume_w=mw * MEGA,
            now=then,
        )
    return inviting.publish_invitation(actor=staff, invitation_id=invitation.pk, now=then)


def _bid_for(invitation: Invitation, actors: list[Actor], now: datetime) -> None:
    nights, weekends = invitation.segments.all()
    for number, (actor, segment) in enumerate(
        [*((a, weekends) for a in actors), (actors[-1], nights)]
    ):
        offerable = Offerable(Party.objects.visible_to(actor).get(), invitation.month)
        for group in list(bidding.backings_for(segment, offerable))[:1]:
            bidding.place_bid(
                actor=actor,
                segment_id=segment.pk,
                group=group,
                volume_w=20 * MEGA,
                price_cents=420 + 135 * number,
                activation_minutes=10,
                deactivation_minutes=15,
                duration_minutes=120,
                rest_minutes=480 if number else None,
                now=min(now, invitation.closes_at - ONE_DAY),
            )


def _run_invitations(
    market: Market, staff: Actor, parties: dict[str, Party], now: datetime
) -> None:
    """This month's is decided, the next one's has bids, and a third is left to bid for."""
    months = [months_before(day_of(now).replace(day=1), -ahead) for ahead in range(3)]
    zone = market.flexible.zones[0]
    actors = [demo_actor(parties[market.flexible.name], now)]
    actors += [bidders.simulated(parties[own.name]) for own in market.rivals if zone in own.zones]
    if Calendar(staff.tso_id).rulebook(months[0]):
        present = _invite(staff, zone, months[0], now)
        _bid_for(present, actors, now)
        inviting.close_invitations(then := present.closes_at + ONE_DAY)
        selecting.decide_invitation(actor=staff, invitation_id=present.pk, now=then)
    _bid_for(_invite(staff, zone, months[1], now), actors, now)
    _invite(staff, zone, months[2], now)
    Notification.objects.filter(tso_id=staff.tso_id, key__startswith="invitation.").delete()
    inviting.close_invitations(now)


@transaction.atomic
def build_capacity_markets(market: Market, staff: Actor, now: datetime) -> None:
    """Figures that are there, ours or a visitor's own, are left as they are."""
    lock_tso(staff.tso_id)
    if any(model.objects.visible_to(staff).exists() for model in (StandingInput, Purchase)):
        return
    today = day_of(now)
    terms = Calendar(staff.tso_id).nearest_rulebook(today).auctions
    parties = {party.name: party for party in Party.objects.visible_to(staff)}
    if terms.has_invitations:
        _run_invitations(market, staff, parties, now)
    if terms.markets:
        _run_auctions(market, staff, parties, now)
    if terms.has_contracts:
        purchasing.register_contract(
            actor=staff,
            party_id=parties[market.generator.name].pk,
            product=Product.AFRR_UP,
            zone=market.generator.zones[0],
            first_day=today - _PAST_DAYS * ONE_DAY,
            last_day=today + 11 * ONE_DAY,
            volume_w=20 * MEGA,
            price_cents=950,
            reference="Made-up tender 1",
            now=now,
        )
