import pytest

from portal.sandbox.cast import MARKETS
from portal.sandbox.models import Sandbox
from portal.sandbox.trades import build_trades
from portal.trades.models import Trade, TradeReport
from tests.portal.trades.dealing import EVE, TradeMarket, moment


@pytest.mark.parametrize(("cast", "rulebook"), [(MARKETS[0], "se-2024"), (MARKETS[2], "dk-2025")])
def test_the_demo_leaves_a_match_a_mismatch_and_a_plan_to_send(cast, rulebook):
    Sandbox.objects.create(state="ready", is_empty=True)
    market = TradeMarket(rulebook)
    for company in (cast.retailer, cast.wind, cast.generator):
        market.admit(company.name, ("brp",), now=moment("2026-01-02T12:00"))
    market.retailer(cast.wind.name, "Made-up Turbines", "production")
    for _twice in range(2):
        build_trades(cast, market.staff, EVE)

    assert (
        sorted(Trade.objects.values_list("state", flat=True)) == ["differing"] * 2 + ["matched"] * 2
    )
    assert TradeReport.objects.count() == 4
    assert len(market.todos(cast.retailer.name, "trade.unmatched")) == 1
    missing = market.todos(cast.wind.name, "production_plan.missing")
    assert len(missing) == (rulebook == "dk-2025")
