"""The ledger's awards in the settlement."""

from collections import Counter

import pytest

from portal.auctions import steering
from portal.auctions.models import Auction
from portal.core.formatting import money
from portal.obligations.models import Award
from tests.auctions import DELIVERY, offer
from tests.entry import days
from tests.market import totals
from tests.portal.auctions.lifecycle import Trial, two_bidders

FIRST_HOUR = f"{DELIVERY} 00:00,{DELIVERY} 01:00"


def priced(market):
    rows = "".join(f"{zone},{DELIVERY} 00:00,{days(4)} 00:00,30\n" for zone in market.tso.zones)
    market.store({"day_ahead": f"zone,start,end,price\n{rows}"})
    return market


def awards(*rows):
    return {"awards": "\n".join(["bsp,zone,product,auction,start,end,mw,price", *rows])}


@pytest.mark.rule("CAP-1", "MONEY-1")
@pytest.mark.pitfall("different roundings in different places")
def test_what_a_bsp_is_told_it_earns_is_what_the_run_pays_to_the_cent():
    market = Trial()
    market.bidder("Alpha", ["fcr_n"], zones=["SE1", "SE3"])
    market.bidder("Beta", ["fcr_n"], zones=["SE4"])
    market.standing("fcr_second")
    market.sale = first = market.auction("fcr_first")
    market.demand("fcr_n", "SE", 0.6, 0.4, 0.4)
    market.offer("Beta", offer("fcr_n", "SE4", 0.3, 1, 0, 3))
    market.offer(
        "Alpha",
        *(offer("fcr_n", zone, 0.1, 7.05) for zone in ("SE1", "SE1", "SE3")),
        *(offer("fcr_n", "SE1", 0.1, 3.15, number) for number in (1, 2)),
    )
    market.sale = Auction.objects.get(market="fcr_second", day=DELIVERY)
    market.demand("fcr_n", "SE", 0.7)
    market.offer("Beta", offer("fcr_n", "SE4", 0.9, 0.05))
    market.close(first)
    market.close(market.sale)

    run = priced(market).settle(DELIVERY)

    # 3 × 0.705 and 2 × 0.315; 2.115, 2 × 0.945 and 0.035: each is rounded on its own.
    assert totals(run) == {"Alpha": 3 * 71 + 2 * 32, "Beta": 212 + 2 * 95 + 4}
    in_ledger = Counter()
    for name, cents in Award.objects.values_list("party__name", "amount_cents"):
        in_ledger[name] += cents
    assert in_ledger == totals(run)
    told = [text.split("earn ")[1] for text in market.told("auction.result", "Beta")]
    assert told == [f"{money(402)} EUR.", f"{money(4)} EUR."]
    assert first.clearing.paid_cents == 277 + 402


@pytest.mark.rule("OBL-1")
def test_withdrawing_and_publishing_again_each_outdate_a_settled_day():
    market = priced(two_bidders())
    market.close(market.sale)
    assert totals(market.settle(DELIVERY)) == {"Alpha": 8_370, "Beta": 4_185}

    market.steer(steering.withdraw_result)
    assert market.changed_days() == [str(DELIVERY)]
    assert not any(totals(market.settle(DELIVERY)).values())

    market.demand("mfrr_up", "SE3", 8)
    market.clear_again()
    assert market.changed_days() == []
    market.steer(steering.publish_result)
    assert market.changed_days() == [str(DELIVERY)]
    assert totals(market.settle(DELIVERY))["Alpha"] == 4_104


@pytest.mark.rule("CAP-1")
def test_an_imported_award_that_the_ledger_has_too_is_refused():
    market = priced(two_bidders())
    market.close(market.sale)

    upload = market.preview(awards(f"Alpha,SE3,mfrr_up,main,{FIRST_HOUR},3,"))

    assert upload.state == "refused"
    assert (upload.faults[0]["row"], upload.faults[0]["rule"]) == (2, "CAP-1")
    market.store(awards(f"Alpha,SE3,mfrr_up,special,{FIRST_HOUR},3,2"))
    assert totals(market.settle(DELIVERY))["Alpha"] == 8_370 + 600


def test_an_award_that_was_imported_before_the_auction_cleared_stops_the_run():
    market = priced(two_bidders())
    market.store(awards(f"Alpha,SE3,mfrr_up,main,{FIRST_HOUR},3,"))
    market.close(market.sale)

    run = market.settle(DELIVERY)

    assert run.state == "refused"
    assert "would be paid as well" in run.faults[0]["message"]


def test_a_price_that_was_imported_over_the_auctions_own_stops_the_run():
    market = priced(two_bidders())
    market.close(market.sale)

    def import_price(price):
        row = f"SE3,mfrr_up,main,{FIRST_HOUR},{price}"
        market.store({"capacity_prices": f"zone,product,auction,start,end,price\n{row}\n"})

    import_price("8.38")
    run = market.settle(DELIVERY)
    assert run.state == "refused"
    assert str(market.sale) in run.faults[0]["message"]
    import_price("8.37")
    assert totals(market.settle(DELIVERY))["Alpha"] == 8_370
