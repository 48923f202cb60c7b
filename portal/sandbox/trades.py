"""The demo's bilateral trades and plans, with a mismatch and a missing plan left to see to."""

from contextlib import suppress
from datetime import date, datetime, timedelta

from django.db import transaction

from portal.core.access import Actor
from portal.core.clock import day_of
from portal.core.dated import ONE_DAY
from portal.core.refusals import Refused
from portal.markets.calendar import Calendar
from portal.markets.days import lock_tso
from portal.parties.models import Party
from portal.sandbox.cast import Company, Market
from portal.sandbox.logins import demo_actor
from portal.sandbox.synthetic import daily_load
from portal.trades.bilateral.reporting import report_trade
from portal.trades.models import ProductionPlan, Trade
from portal.trades.plans.owing import lacking_plans
from portal.trades.plans.sending import send_production_plan
from settlement.money import MEGA
from settlement.periods import day_periods, day_start, to_local, to_utc
from settlement.trading.plans import PlanKind

_PEAK_HOURS, _EVENING_HOURS = range(8, 20), range(17, 19)


def _report(
    party: Party, other: Party, zone: str, figures: dict[int, int], named: bool, now: datetime
) -> None:
    report_trade(
        actor=demo_actor(party, now),
        other_id=other.pk,
        zone=zone,
        retailer=party.name if named else "",
        counterparty_retailer=other.name if named else "",
        figures=figures,
        now=now,
    )


def _trade(market: Market, staff: Actor, day: date, now: datetime) -> None:
    """The retailer buys the peak from both producers. One has other figures for the evening."""
    parties = {party.name: party for party in Party.objects.visible_to(staff)}
    named = Calendar(staff.tso_id).nearest_rulebook(day).trades.names_retailers
    hours = {start: to_local(start).hour for start in day_periods(day)}
    peak = [start for start, hour in hours.items() if hour in _PEAK_HOURS]

    def deal(seller: Company, wh: int, evening_wh: int) -> None:
        sides, zone = (parties[market.retailer.name], parties[seller.name]), seller.zones[0]
        sold = {start: -(evening_wh if hours[start] in _EVENING_HOURS else wh) for start in peak}
        _report(sides[1], sides[0], zone, sold, named, now)
        _report(sides[0], sides[1], zone, dict.fromkeys(peak, wh), named, now)

    for seller, wh, evening_wh in (
        (market.generator, MEGA, MEGA),
        (market.wind, MEGA // 2, MEGA // 4),
    ):
        # A company that is short of collateral may not trade. The demo opens without its trade.
        with suppress(Refused), transaction.atomic():
            deal(seller, wh, evening_wh)


def _plan(market: Market, staff: Actor, now: datetime) -> None:
    """All went in yesterday, but for the wind farm's power plan for tomorrow."""
    today = day_of(now)
    last_night = to_utc(day_start(today)) - timedelta(hours=8)
    cast = [company.name for company in market.companies]
    for lack in list(lacking_plans(staff, now)):
        is_left = (lack.party.name, lack.kind) == (market.wind.name, PlanKind.POWER)
        if lack.party.name in cast and not (is_left and lack.day > today):
            size_mw = 12 if lack.kind is PlanKind.CONSUMPTION else 80
            send_production_plan(
                actor=demo_actor(lack.party, now),
                zone=lack.zone,
                kind=lack.kind,
                figures={
                    start: round(size_mw * (6 + 4 * daily_load(start))) * MEGA // 10
                    for start in day_periods(lack.day, lack.kind.step_s)
                },
                now=last_night,
            )


@transaction.atomic
def build_trades(market: Market, staff: Actor, now: datetime) -> None:
    """Call it after the recent days' volumes are in, since they show who owes a plan."""
    lock_tso(staff.tso_id)
    if not any(model.objects.visible_to(staff).exists() for model in (Trade, ProductionPlan)):
        _trade(market, staff, day_of(now) + ONE_DAY, now)
        _plan(market, staff, now)
