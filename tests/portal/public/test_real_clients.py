"""entsoe-py and esett-py, as published, against a running portal."""

from datetime import date, datetime, timedelta
from pathlib import Path

import pytest

from portal.runs.stored import unpack_prices
from settlement.periods import to_instant
from tests.auctions import DELIVERY, AuctionMarket, hour, offer
from tests.clients import run_client
from tests.market import NOW
from tests.portal.public.published import day_ahead, regulated

AUTUMN = date(2025, 10, 26)


@pytest.mark.rule("PUB-1")
@pytest.mark.django_db(transaction=True)
def test_the_clients_read_the_stored_figures(live_server, time_machine):
    """Over a day of 100 quarters, a day without results, and an ordinary day."""
    time_machine.move_to(NOW, tick=False)
    market, last = AuctionMarket(), AUTUMN + timedelta(days=2)
    market.store(regulated(AUTUMN))
    market.store(day_ahead(AUTUMN + timedelta(days=1), price=0))
    market.store(regulated(last, price="31.07"))
    stored = {
        str(start): price
        for day in (AUTUMN, last)
        for (_zone, start), price in unpack_prices(market.settle(day).files.prices).items()
    }
    market.bidder("Alpha", ["fcr_n", "fcr_d_up"], zones=["SE3"])
    auction = market.auction("fcr_first", {("fcr_n", "SE"): 5, ("fcr_d_up", "SE"): 2.5})
    market.bid("Alpha", auction, offer("fcr_n", "SE3", 8, 21.5), offer("fcr_d_up", "SE3", 3, 4.07))
    market.close(auction)

    script = Path(__file__).with_name("read_with_clients.py")
    read = run_client(script, live_server.url, AUTUMN, last, DELIVERY)

    def euros(name):
        return {start: getattr(price, f"{name}_cents") / 100 for start, price in stored.items()}

    assert len(stored) == 196 and {55.25, -4.1, 31.07} < set(euros("imbalance").values())
    assert read["imbalance"] == {"Long": euros("imbalance"), "Short": euros("imbalance")}
    assert read["activation"] == {"Up": euros("up"), "Down": euros("down")}
    day_ahead_read = read["day_ahead"]["price"]
    assert day_ahead_read == dict.fromkeys(day_ahead_read, 0) | euros("day_ahead")
    assert len(day_ahead_read) == 292
    totals = {name.split()[-1]: sum(own.values()) for name, own in read["activated"].items()}
    assert totals == {"Up": 10, "Down": 3}
    assert {name: own[str(hour(0))] for name, own in read["capacity"].items() if own} == read_as(
        Symmetric=(5, 21.5), Up=(2.5, 4.07)
    )
    assert read["nothing"] == "NoMatchingDataError"

    rows = {str(to_instant(datetime.fromisoformat(r["timestampUTC"]))): r for r in read["esett"]}
    keys = {"imblSalesPrice": "imbalance", "upRegPrice": "up", "downRegPrice": "down"}
    for key, name in (keys | {"imblPurchasePrice": "imbalance"}).items():
        assert {start: row[key] for start, row in rows.items()} == euros(name)
    assert (read["esett_nothing"], read["esett_refusal"]) == ([], "ESettBadRequest")
    assert [area["name"] for area in read["esett_areas"][0]["mbas"]] == market.tso.zones


def read_as(**directions):
    return {
        f"{direction} {column}": figure
        for direction, figures in directions.items()
        for column, figure in zip(("Quantity", "Prices"), figures, strict=True)
    }
