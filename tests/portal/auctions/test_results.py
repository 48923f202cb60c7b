"""The portal's own folders and results, cleared again and judged from outside."""

import random
import subprocess
import sys
from datetime import date

import pytest

from portal.auctions import queries
from portal.obligations.models import Award
from settlement.clearing import command
from settlement.writing.tables import zip_bytes
from tests.auctions import DELIVERY, offer
from tests.entry import at, days
from tests.portal.auctions.lifecycle import Trial, table, unzipped
from tests.shared_files import shared

FCR, FRR = ["fcr_n", "fcr_d_up"], ["afrr_up", "mfrr_up", "mfrr_down"]
LONG_DAY, SHORT_DAY = date(2026, 10, 25), date(2027, 3, 28)
SALES = [
    ("se-2024", "fcr_first", LONG_DAY),
    ("se-2024", "fcr_second", SHORT_DAY),
    ("se-2024", "frr", SHORT_DAY),
    ("no-2026", "frr", LONG_DAY),
]


def random_offers(draw, sale, zone):
    is_fcr, day = sale.market != "frr", sale.day
    for product in FCR if is_fcr else FRR:
        for number in (0, 1, 2, 3, len(sale.hours) - 1):
            size, price = draw.randint(2, 12), draw.randint(100, 3_000) / 100
            more = {"min_mw": draw.choice([None, 2, size])}
            if is_fcr and draw.random() < 0.5:
                price, more = price * 11, more | {"currency": "SEK"}
            elif not is_fcr and product.endswith("up") and number % 2:
                more["exclusive_group"] = zone
            yield offer(product, zone, size, price, number, day=day, **more)
        yield offer(product, zone, 3, draw.randint(5, 20), 1, 3, day=day)


def cleared(rulebook, key, day):
    market, draw = Trial(rulebook), random.Random(f"{rulebook} {key}")
    now, zones = at(days((day - DELIVERY).days)), market.tso.zones[:2]
    products, areas = (FRR, zones) if key == "frr" else (FCR, ["SE"])
    for name, zone in zip(("Älv, Kraft", "Beta"), zones, strict=True):
        market.bidder(name, products, zones=[zone])
    demand = {(product, area): draw.randint(4, 9) for product in products for area in areas}
    sale = market.sale = market.auction(key, demand, day=day, now=now, border_mw=35)
    if key != "frr":
        market.rate(11.2345, day, now)
    for name, zone in zip(("Älv, Kraft", "Beta"), zones, strict=True):
        market.offer(name, *random_offers(draw, sale, zone), now=now)
    market.intervene(market.bids_of("Beta")[0], now=now)
    market.close(sale)
    assert sale.state == "cleared"
    return [queries.auction_file(market.staff, sale, name)[1] for name in ("folder", "result")]


@pytest.mark.pitfall("the 25-hour day")
@pytest.mark.parametrize(("rulebook", "key", "day"), SALES)
def test_clearing_the_folder_again_gives_the_result_byte_for_byte(rulebook, key, day, tmp_path):
    folder, result = cleared(rulebook, key, day)
    (tmp_path / "folder.zip").write_bytes(folder)
    out = tmp_path / "out"

    status = command.main([str(tmp_path / "folder.zip"), "--rulebook", rulebook, "--out", str(out)])

    assert status == 0
    assert zip_bytes({name: (out / name).read_bytes() for name in unzipped(result)}) == result
    assert len({row["start"] for row in table(folder, "demand.csv")}) == {10: 25, 3: 23}[day.month]
    won = {int(row["id"][1:]): row["mw"] for row in table(result, "awards.csv") if row["mw"] != "0"}
    assert {a.bid_id: f"{a.watts / 10**6:g}" for a in Award.objects.all()} == won
    if key == "frr":
        assert table(result, "exchanges.csv")
        assert any(row["exclusive_group"] for row in table(folder, "bids.csv"))


@pytest.mark.parametrize(("rulebook", "key", "day"), SALES)
def test_the_independent_checker_accepts_the_portals_results(rulebook, key, day, tmp_path):
    checker = shared("tools/check-auction")
    places = tmp_path / "folder", tmp_path / "result"
    for place, content in zip(places, cleared(rulebook, key, day), strict=True):
        place.mkdir()
        for name, data in unzipped(content).items():
            (place / name).write_bytes(data)

    verdict = subprocess.run([sys.executable, checker, *places], capture_output=True, text=True)

    assert (verdict.returncode, verdict.stderr) == (0, "")
    assert "the result holds" in verdict.stdout
