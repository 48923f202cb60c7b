"""A market with two BSPs, and the control room's operations at a time near NOON."""

from datetime import timedelta

import pytest

from portal.activation import merit
from portal.activation.orders import ordering
from portal.core.refusals import Refused
from portal.markets.calendar import Calendar
from settlement.periods import to_instant, to_utc
from tests.activation import NOON, ActivationMarket, energy_offer
from tests.entry import TODAY, mw


def at(minutes=0, seconds=0):
    """That long after NOON."""
    return to_utc(NOON) + timedelta(minutes=minutes, seconds=seconds)


def minutes(order):
    return tuple((to_instant(moment) - NOON) / 60 for moment in (order.start, order.end))


def refusal(operation, *arguments, **named):
    with pytest.raises(Refused) as caught:
        operation(*arguments, **named)
    return caught.value


class Room(ActivationMarket):
    def __init__(self, rulebook, products=("mfrr_up", "mfrr_down")):
        super().__init__(rulebook)
        self.zone, self.other_zone = self.tso.zones[:2]
        self.energy_bidder("Alpha", products)
        self.energy_bidder("Beta", products[:1], zones=[self.zone, self.other_zone])

    def price_the_day(self, euros=30):
        rows = "".join(f"{z},{TODAY} 00:00,{TODAY} 24:00,{euros}\n" for z in self.tso.zones[:2])
        self.store({"day_ahead": f"zone,start,end,price\n{rows}"})

    def offered(self, megawatts=20, euros=50, number=0, *, by="Alpha", zone=None, **more):
        offer = energy_offer(zone or self.zone, megawatts, euros, number, **more)
        return self.energy_bids(by, offer)[0]

    def bundled(self, bundle, *figures):
        own = {"bundle": bundle, "bundle_id": "B"}
        return self.energy_bids("Alpha", *(energy_offer(self.zone, *f, **own) for f in figures))

    def direct(self, bid, megawatts=None, now=None, **more):
        given = {"reason": "A trip", "w": megawatts and mw(megawatts), "now": now or at()}
        return ordering.order_bid(actor=self.staff, bid_id=bid.pk, **given | more)[0]

    def do(self, operation, now=None, by=None, **named):
        given = {"reason": "As agreed", "now": now or at()}
        return operation(actor=self.actor(by), **given | named)

    def assessed(self, bid, now=None):
        return merit.assess(Calendar(self.tso.pk), [bid], now or at())[0]
