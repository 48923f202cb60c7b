"""What each way out is shown to cost, by hand and against the statements of a real run."""

from dataclasses import replace
from datetime import timedelta

import pytest

from settlement.basis import rows
from settlement.codes import Auction, Product
from tests.auctions import DELIVERY, SECOND, hour
from tests.entry import mw
from tests.obligations import EVE, ObligationMarket, hourly, moment, norway, portion, sweden
from tests.portal.obligations.costing import costs, estimates, measure, purchase, ways

NEXT_DAY = DELIVERY + timedelta(days=1)


def imported(market, product, zone, megawatts, euros, auction="main", first=2, hours=6):
    """Import an award of Alpha's, and its marginal price if one is given."""
    shared = {"zone": zone, "product": Product(product), "auction": Auction(auction)}
    shared |= {"start": hour(first), "end": hour(first + hours)}
    found = [rows.Award(bsp="Alpha", w=mw(megawatts), price_cents=None, **shared)] * bool(megawatts)
    found += [rows.CapacityPrice(price_cents=euros * 100, **shared)] if euros else []
    market.store_rows(*found)


@pytest.mark.rule("CAP-2", "CAP-3")
@pytest.mark.parametrize("rulebook", ["se-2024", "se-2027"])
def test_fcr_costs_the_top_price_to_buy_back_and_more_to_lack(rulebook):
    market = sweden(rulebook=rulebook)
    market.publish_prices()
    # 72 MWh at 10 EUR: as it is, with 10% on top, and doubled.
    whole = {"move": 0, "transfer": 0, "buyback": 720, "shortfall": 792, "silence": 1_440}
    assert costs(market, portion(12)) == whole


@pytest.mark.rule("OBL-2", "CAP-3")
def test_hours_that_are_too_late_for_a_buyback_are_priced_as_a_shortfall():
    market = sweden()
    market.publish_prices()
    need = replace(portion([12, 12, 8, 8, 0.5, 0.5]), start=hour(2) + 900)
    # 9 + 12 MWh are too late and cost 11 EUR each. The other 17 are bought back at 10.
    mixed = {"move": 0, "transfer": 0, "buyback": 401, "shortfall": 418, "silence": 760}
    assert costs(market, need, moment(2, 20)) == mixed
    assert ways(market, need, moment(3) - SECOND)["buyback"].cost.cents == 401_00
    assert ways(market, need, moment(3))["buyback"].cost.cents == 409_00
    assert ways(market, need, moment(3))["buyback"].deadline == moment(4)
    assert ways(market, portion(12, 2, 2), moment(2) - SECOND)["buyback"].is_open
    assert "closed" in ways(market, portion(12, 2, 2), moment(2))["buyback"].closed_because


@pytest.mark.rule("CAP-3")
def test_a_dearer_special_purchase_in_any_zone_prices_a_shortfall_but_no_buyback():
    market = sweden()
    market.publish_prices()
    purchase(market, "Gamma", portion(1, 2, 1, zone="SE2"), 33.33)
    purchase(market, "Gamma", portion(1, 3, 1, zone="SE2"), 9)
    place = {"bsp": "Beta", "zone": "SE3", "product": Product.FCR_D_UP, "auction": Auction.SPECIAL}
    market.store_rows(rows.Award(start=hour(4), end=hour(5), w=mw(1), price_cents=20_00, **place))
    need = portion(5, 2, 3)
    # 5 MW × 33.33 × 1.1 is 183.315, which is rounded up. The other hours cost 55 and 110.
    assert costs(market, need) == {
        "move": 0,
        "transfer": 0,
        "buyback": 150,
        "shortfall": 348.32,
        "silence": 633.30,
    }
    assert "Gamma" not in repr(ways(market, need)["shortfall"].cost)


@pytest.mark.rule("CAP-3")
def test_an_earlier_report_or_measurement_is_not_charged_twice():
    market = sweden()
    market.publish_prices()
    market.fall_short("Alpha", portion(4, 2, 1))
    measure(market, portion(5, 3, 1))
    # So far 4 × 11 and 5 × 20 are due. Silence keeps the first hour's reported cause.
    assert costs(market, portion(10, 2, 2)) == {
        "move": -144,
        "transfer": -144,
        "buyback": 200 - 144,
        "shortfall": 220 - 144,
        "silence": 110 + 200 - 144,
    }


@pytest.mark.rule("CAP-3", "CAP-4")
def test_swedish_frr_has_no_buyback_and_the_mfrr_shortfall_is_capped():
    market = sweden()
    bids = {"Alpha": [*hourly("afrr_up", "SE3", 10, 7), *hourly("mfrr_up", "SE3", 10, 4)]}
    market.clear("frr", {("afrr_up", "SE3"): 10, ("mfrr_up", "SE3"): 10}, bids)
    market.publish_prices()
    afrr, mfrr = (portion(10, product=product) for product in ("afrr_up", "mfrr_up"))
    assert costs(market, afrr) == {"transfer": 0, "shortfall": 462, "silence": 462}
    # Twice 240 EUR, but no more than the day's 240 EUR of payments.
    assert costs(market, mfrr) == {"transfer": 0, "shortfall": 240, "silence": 240}
    market.fall_short("Alpha", portion(10, 2, 2, "mfrr_up"))
    later = portion(10, 4, 2, "mfrr_up")
    assert costs(market, later) == {"transfer": 0, "shortfall": 80, "silence": 80}
    assert estimates(market, afrr) == estimates(market, mfrr) == set()

    market.transfer("Alpha", "Beta", portion(3, 6, 2, "mfrr_up"))
    taken_over = ways(market, portion(3, 6, 2, "mfrr_up"), name="Beta")
    assert taken_over["shortfall"].cost.cents == 24_00


@pytest.mark.rule("CAP-3", "CAP-5")
def test_norway_doubles_a_shortfall_unless_the_grid_caused_it_and_charges_the_giver():
    market = norway()
    market.publish_prices()
    need = portion(12, product="mfrr_up", zone="NO1")
    assert costs(market, need) == {"transfer": 0, "shortfall": 1_440, "silence": 1_440}
    # Transfers of hours 2 and 3 have closed.
    by_grid = costs(market, need, moment(2), cause="grid")
    assert by_grid == {"transfer": 240, "shortfall": 720, "silence": 1_440}
    assert ways(market, need, moment(2) - SECOND, cause="grid")["transfer"].cost.cents == 120_00
    assert estimates(market, need) == set()

    market.transfer("Alpha", "Beta", portion(5, 2, 2, "mfrr_up", "NO1"))
    purchase(market, "Beta", portion(3, 2, 1, "mfrr_up", "NO1"), 50)
    lacking = portion([8, 5], 2, product="mfrr_up", zone="NO1")
    # Alpha bears 5 MW in both hours, and Beta its own 3 in the first.
    assert costs(market, lacking, name="Beta") == {"transfer": 0, "shortfall": 60, "silence": 60}
    assert "CAP-5" in ways(market, lacking, name="Beta")["shortfall"].explanation
    assert "CAP-5" not in ways(market, portion(7, 2, 2, "mfrr_up", "NO1"))["shortfall"].explanation


@pytest.mark.rule("OBL-8", "CAP-3")
def test_imported_mfrr_d_costs_half_with_two_days_of_notice():
    market = norway()
    imported(market, "mfrr_d_up", "NO1", 10, 3)
    market.publish_prices()
    need, limit = portion(10, 2, 2, "mfrr_d_up", "NO1"), moment(2 - 48)
    assert costs(market, need, limit - SECOND) == {"shortfall": 60, "silence": 120}
    # The first quarter's 2.5 MWh cost double.
    assert costs(market, need, limit) == {"shortfall": 67.5, "silence": 120}
    assert "too near" in ways(market, need, limit)["shortfall"].explanation
    assert ways(market, need, EVE)["shortfall"].cost.cents == 120_00
    assert estimates(market, need) == set()


@pytest.mark.rule("CAP-3")
@pytest.mark.parametrize(("rulebook", "currency"), [("dk-2020", "DKK"), ("dk-2025", "EUR")])
def test_denmark_has_only_the_report_which_is_an_estimate_without_a_price(rulebook, currency):
    market = ObligationMarket(rulebook)
    shared = {"zone": "DK1", "product": Product.MFRR_UP, "auction": Auction.SPECIAL}
    span = {"start": hour(0), "end": hour(24)}
    market.store_rows(rows.Award(bsp="Alpha", w=mw(10), price_cents=5_00, **shared, **span))
    need = portion(4, product="mfrr_up", zone="DK1")
    assert estimates(market, need) == {"shortfall", "silence"}
    assert ways(market, need)["shortfall"].cost.cents == 0
    imported(market, "mfrr_up", "DK1", 0, 7)
    market.publish_prices()
    assert costs(market, need) == {"shortfall": 168, "silence": 168}
    assert ways(market, need)["shortfall"].cost.currency == currency
    assert estimates(market, need) == set()


@pytest.mark.rule("CAP-2", "CAP-3")
def test_over_midnight_each_day_has_its_own_prices_and_figures():
    market = sweden()
    imported(market, "fcr_n", "SE3", 6, 8, "second", first=22, hours=2)
    imported(market, "fcr_n", "SE3", 4, 20, "second", first=24, hours=2)
    market.set_parameter("fcr_markup", "0.5", since=NEXT_DAY)
    for day in (DELIVERY, NEXT_DAY):
        market.publish_prices(day)
    need = portion([6, 6, 4, 4], 22, product="fcr_n")
    # The first hour is too late for a buyback: 52.80 + 48 + 160.
    assert costs(market, need, moment(21, 30), days=(DELIVERY, NEXT_DAY)) == {
        "move": 0,
        "transfer": 0,
        "buyback": 260.80,
        "shortfall": 345.60,
        "silence": 512,
    }


@pytest.mark.rule("CAP-2", "CAP-3")
def test_a_cost_is_an_estimate_only_while_a_price_in_it_can_change():
    market = sweden()
    need, first_hour = portion(12), portion(12, 2, 1)
    # A replacement or another special purchase may come until the hour has ended.
    assert estimates(market, need) == {"buyback", "shortfall", "silence"}
    assert estimates(market, first_hour, moment(3) - SECOND) == {"shortfall", "silence"}
    assert estimates(market, first_hour, moment(3)) == set()

    market.auction("fcr_second")
    early = ways(market, need, moment(-12))
    assert [len(early[kind].doubts) for kind in early] == [0, 0, 1, 2, 2]
    assert "second auction" in early["buyback"].doubts[0]

    market.fall_short("Alpha", first_hour, moment(-12))
    spared = ways(market, need, moment(-12))["transfer"]
    assert (spared.cost.cents, len(spared.doubts)) == (-132_00, 2)

    imported(market, "afrr_up", "SE3", 5, None)
    assert ways(market, need, moment(-12))["transfer"].cost.cents == -132_00
    imported(market, "fcr_n", "SE3", 5, None)
    unpriced = ways(market, need, moment(-12))
    assert all(way.cost is None for way in unpriced.values())
    assert unpriced["buyback"].is_open


@pytest.mark.rule("CAP-3")
def test_a_purchase_ahead_of_its_auction_has_no_sure_shortfall_price():
    market = norway()
    for day, words in ((NEXT_DAY, "is not out"), (DELIVERY + timedelta(20), "without a capacity")):
        need = portion(5, product="mfrr_up", zone="NO1", day=day)
        purchase(market, "Alpha", need, 50)
        [doubt] = ways(market, need)["shortfall"].doubts
        assert words in doubt
    # The result is out, and nothing was paid in that hour.
    purchase(market, "Alpha", need := portion(5, 12, 1, "mfrr_up", "NO1"), 50)
    assert estimates(market, need) == set()
