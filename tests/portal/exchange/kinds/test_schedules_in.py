"""A BRP's plans and bilateral trades as XML."""

from collections import Counter
from random import Random

import pytest

from portal.trades.models import ProductionPlan, Trade, by_start
from settlement.trading.plans import PlanKind
from tests import bases
from tests.cim import assert_valid
from tests.market import DAY
from tests.messages import give_code, send
from tests.portal.exchange.intake.test_fuzz import damaged
from tests.portal.exchange.kinds.layouts import ALPHA, BETA, scheduled, schedules
from tests.portal.site.lasting import rolled_back
from tests.portal.trades.dealing import EVE, SECOND, TradeMarket, moment

TEN = bases.at("10:00")
BUYS, SELLS = {"buyer": ALPHA, "seller": BETA}, {"buyer": BETA, "seller": ALPHA}


def market_under(rulebook):
    market = TradeMarket(rulebook)
    give_code(market, "Alpha", *ALPHA)
    give_code(market, "Beta", *BETA)
    return market


def sent(market, *series, name="Alpha", now=EVE):
    party = ALPHA if name == "Alpha" else BETA
    content = schedules(*series, around=TEN, country=market.tso.country, party=party)
    return send(market, name, content, now)


def trade(market, mrid, *figures, **more):
    return scheduled(mrid, "A02", market.zone, TEN, *figures, **{"minutes": 15} | more)


def planned():
    found = ProductionPlan.objects.filter(is_current=True)
    figures = {own.kind: by_start(own, DAY, PlanKind(own.kind).step_s) for own in found}
    return {k: [w / 10**6 for w in own.values() if w is not None] for k, own in figures.items()}


def test_the_layout_passes_the_schema():
    assert_valid(schedules(scheduled("one", "A02", "NO1", TEN, 1, **BUYS)))


@pytest.mark.rule("POS-3")
def test_danish_plans_are_told_apart_by_type_and_resolution_and_close_at_delivery():
    market = market_under("dk-2020")
    answer = sent(
        market,
        scheduled("hours", "A01", "DK1", TEN, 10, "12.5"),
        scheduled("power", "A01", "DK1", TEN, 9, 10, 11, minutes=5, buyer=ALPHA),
        scheduled("use", "A04", "DK1", TEN, 2, minutes=15),
    )
    assert answer.is_accepted, answer
    expected = {
        "production_plan": [10, 12.5],
        "power_plan": [9, 10, 11],
        "consumption_plan": [2] * 3,
    }
    assert planned() == expected

    change = scheduled("hours", "A01", "DK1", TEN, 8)
    late = sent(
        market,
        change,
        scheduled("quarters", "A01", "DK2", TEN, 1, minutes=15),
        scheduled("energy", "A01", "DK2", TEN, 1, unit="MWH"),
        scheduled("theirs", "A04", "DK2", TEN, 1, seller=BETA),
        now=moment("10:00"),
    )
    assert late.series.keys() == {"hours", "quarters", "energy", "theirs"}
    assert all(why.startswith("POS-3: ") for why in late.series.values()) and planned() == expected
    assert sent(market, change, now=moment("10:00") - SECOND).is_accepted
    assert planned()["production_plan"] == [8, 12.5]


@pytest.mark.rule("POS-2")
def test_each_side_reports_a_trade_in_mw_or_mwh_until_its_gate():
    market = market_under("no-2026")
    netted = trade(market, "in", 8, 8, 0, 0, **BUYS), trade(market, "out", 0, 4, 4, 0, **SELLS)
    assert sent(market, *netted).is_accepted
    assert market.counted("Alpha") == [2, 1, -1, 0]
    hourly = trade(market, "hour", 6, minutes=60, unit="MWH", **BUYS)
    assert sent(market, hourly, name="Beta").is_accepted
    assert market.counted("Alpha") == [1.5, 1, 0, 0]

    late = sent(market, hourly, now=moment("09:15"))
    assert late.series["hour"].startswith("POS-2: ") and "closed" in late.series["hour"]
    assert sent(market, hourly, now=moment("09:15") - SECOND).is_accepted
    assert (market.counted("Alpha"), market.side("Alpha").state) == ([1.5] * 4, "matched")

    answer = sent(
        market,
        trade(market, "alone", 1, buyer=ALPHA),
        trade(market, "others", 1, buyer=BETA, seller=BETA),
        trade(market, "itself", 1, buyer=ALPHA, seller=ALPHA),
        scheduled("plan", "A01", "NO1", TEN, 1),
    )
    assert answer.series.keys() == {"alone", "others", "itself", "plan"}


@pytest.mark.rule("POS-2")
def test_a_swedish_trade_names_its_retailers_or_is_the_brps_own():
    market = market_under("se-2024")
    market.retailer("Alpha", "Example Retail")

    def naming(mrid, mw, retailers, sides):
        return trade(market, mrid, mw, parts={"marketAgreement.mRID": retailers}, **sides)

    assert "no retailer of Alpha" in sent(market, naming("x", 4, "Nobody;", BUYS)).series["x"]
    answer = sent(
        market,
        naming("own", 4, "contract-7", BUYS),
        naming("bought", 12, "example retail;", BUYS),
        naming("sold", 4, "Beta;Example Retail", SELLS),
    )
    assert answer.is_accepted, answer
    sides = Trade.objects.filter(party=market.party("Alpha"))
    assert set(sides.values_list("retailer", "counterparty_retailer", "bought_wh")) == {
        ("Alpha", "Beta", 1_000_000),
        ("Example Retail", "Beta", 2_000_000),
    }


def test_a_damaged_document_is_stored_whole_or_not_at_all():
    market, random, statuses = market_under("dk-2020"), Random(6), Counter()
    series = scheduled("plan", "A01", "DK1", TEN, 1), trade(market, "trade", 4, **BUYS)
    content = schedules(*series, around=TEN, country="DK", mrid="rich")
    for _ in range(100):
        with rolled_back():
            answer = send(market, "Alpha", changed := damaged(content, random), EVE)
            assert answer.is_accepted == (Trade.objects.exists() or bool(planned())), changed
        statuses[answer.status] += 1
    assert all(statuses[status] > 5 for status in (200, 400, 422)), statuses
