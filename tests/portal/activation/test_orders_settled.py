"""Orders reach the runs, and the published prices, with no further step."""

import pytest

from portal.markets.calendar import Calendar
from portal.runs.regulation import day_regulation
from tests.activation import NOON, ActivationMarket, energy_offer
from tests.entry import TODAY
from tests.market import totals

DAY_AHEAD = {"day_ahead": "zone,start,end,price\nSE1,2026-06-25 00:00,2026-06-26 00:00,30\n"}


@pytest.mark.rule("ENE-1")
def test_an_order_is_paid_and_moves_its_brp():
    market = ActivationMarket()
    market.energy_bidder("Alpha")
    market.store(DAY_AHEAD)
    market.order(*market.energy_bids("Alpha", energy_offer("SE1", 12, 80)))

    regulation = day_regulation(Calendar(market.tso.pk), TODAY)
    assert regulation.prices["SE1", NOON].up_cents == 8_000
    assert list(regulation.activated_wh.values()) == [3_000_000]
    assert totals(market.settle(TODAY)) == {"Alpha": 24_000, "Balance": -21_500}
