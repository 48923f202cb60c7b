"""The endpoints in the layouts of ENTSO-E and eSett."""

import io
import json
import zipfile
from datetime import timedelta

import pytest

from portal.markets.registers import choose_review
from portal.markets.terms import add_rulebook
from tests.auctions import DELIVERY, AuctionMarket, offer
from tests.cim import assert_valid, texts
from tests.market import DAY, NOW, PRICES, Market
from tests.portal.public.published import day_ahead, entsoe, esett, regulated
from tests.shared_files import shared

HOLED = {
    "regulation": "zone,start,end,direction,up_price,down_price,afrr_up_price\n"
    f"SE3,{DAY} 10:00,{DAY} 10:30,up,40,10,44\nSE3,{DAY} 11:00,{DAY} 11:15,down,30,-2.5,\n",
    "capacity_prices": "zone,product,auction,start,end,price\n"
    f"SE3,fcr_n,first,{DAY} 10:00,{DAY} 12:00,12.5\nSE3,fcr_n,second,{DAY} 10:00,{DAY} 11:00,9\n",
}


@pytest.fixture(autouse=True)
def _at_a_fixed_time(time_machine):
    time_machine.move_to(NOW, tick=False)


def documents(response):
    assert response.status_code == 200
    if response["Content-Type"] == "text/xml":
        return [response.content]
    with zipfile.ZipFile(io.BytesIO(response.content)) as archive:
        return [archive.read(name) for name in archive.namelist()]


def has_no_data(response):
    is_plain = (response.status_code, response["Content-Type"]) == (200, "text/xml")
    return is_plain and "No matching data found" in response.text


def test_every_answer_passes_its_schema(sweden, client):
    sweden.store(regulated() | HOLED)
    answers = [entsoe(client, kind) for kind in ("A44", "A83", "A84", "A85")]
    answers.append(entsoe(client, "A81", processType="A52"))
    assert not any(map(has_no_data, answers))
    for answer in (*answers, entsoe(client, "A85", zone="SE1")):
        for document in documents(answer):
            assert_valid(document)
    assert_valid(entsoe(client, "<\0>").content)


def test_esetts_rows_have_the_keys_of_its_sample(sweden, client):
    sweden.store(PRICES)
    sample = json.loads(shared("public/cim/client/esett-exp14-prices.json").read_text())
    assert list(esett(client).json()[0]) == list(sample[0])


@pytest.mark.rule("PUB-1")
def test_a_gap_ends_a_period_so_that_no_reader_fills_it(sweden, client):
    sweden.store(day_ahead() | HOLED)

    [imbalance] = documents(entsoe(client, "A85"))
    assert texts(imbalance, "imbalance_Price.amount") == ["40.00", "40.00", "-2.50"] * 2
    assert texts(imbalance, "imbalance_Price.category") == ["A04"] * 3 + ["A05"] * 3
    assert texts(imbalance, "timeInterval", "end") == ["2026-06-24T08:30Z", "2026-06-24T09:15Z"] * 2
    [mfrr] = documents(entsoe(client, "A84", businessType="A97"))
    assert texts(mfrr, "flowDirection.direction") == ["A01", "A01", "A02", "A02"]
    [afrr] = documents(entsoe(client, "A84", businessType="A96"))
    assert texts(afrr, "activation_Price.amount") == ["44.00", "44.00"]
    assert has_no_data(entsoe(client, "A84", businessType="A95"))


def test_the_end_of_an_interval_is_not_part_of_it(sweden, client):
    sweden.store(PRICES)

    [one] = documents(entsoe(client, "A85", periodStart="202606240800", periodEnd="202606240815"))
    assert texts(one, "imbalance_Price.amount") == ["40.00"] * 2
    [row] = esett(client, start="2026-06-24T08:00:00.000Z", end="2026-06-24T08:15:00.000Z").json()
    assert row == row | {
        "timestamp": "2026-06-24T10:00:00",
        "timestampUTC": "2026-06-24T08:00:00Z",
        "imblSalesPrice": 40,
        "mainDirRegPowerPerMBA": 1,
        "imblSpotDifferencePrice": 10,
        "upRegPriceFrrA": None,
    }


def test_each_fcr_auction_has_its_own_agreement_type_and_one_page(sweden, client):
    sweden.store(HOLED)

    def prices(agreement, **more):
        query = {"processType": "A52", "type_MarketAgreement.Type": agreement} | more
        answer = entsoe(client, "A81", **query)
        return (
            None if has_no_data(answer) else texts(*documents(answer), "procurement_Price.amount")
        )

    assert prices("A01") == prices("A01", offset=0) == ["12.50", "12.50"]
    assert prices("A13") == ["9.00"]
    assert prices("A02") is prices("A01", offset=100) is None


@pytest.mark.rule("PUB-1")
def test_an_auction_is_served_once_it_is_published_and_not_in_review(client):
    market = AuctionMarket()
    market.bidder("Alpha", ["fcr_n"], zones=["SE3"])
    first = market.auction("fcr_first", {("fcr_n", "SE"): 5})
    second = market.auction("fcr_second", {("fcr_n", "SE"): 5})
    for auction in (first, second):
        market.bid("Alpha", auction, offer("fcr_n", "SE3", 8, 21.5))
    now = market.close(first)
    choose_review(actor=market.staff, reviews_results=True, now=now)
    market.close(second)

    whole_country = {"processType": "A52", "controlArea_Domain": "10YSE-1--------K"}
    [document] = documents(entsoe(client, "A81", DELIVERY, **whole_country))
    assert texts(document, "quantity")[0] == "5"
    assert texts(document, "procurement_Price.amount")[0] == "21.50"
    assert second.state == "review"
    hourly = {"type_MarketAgreement.Type": "A13"}
    assert has_no_data(entsoe(client, "A81", DELIVERY, **whole_country, **hourly))


def test_a_change_of_currency_gives_a_document_for_each(client):
    denmark, before = Market("dk-2020"), DAY - timedelta(days=1)
    add_rulebook(actor=denmark.staff, rulebook="dk-2025", since=DAY, now=NOW)
    for day in (before, DAY):
        denmark.store(regulated(day, "DK1"))

    found = documents(entsoe(client, "A85", before, "DK1", days=2))
    assert [(*{*texts(d, "currency_Unit.name")}, *{*texts(d, "resolution")}) for d in found] == [
        ("DKK", "PT60M"),
        ("EUR", "PT15M"),
    ]
    assert "another currency" in client.get("/opendata/", {"day": DAY, "span": "week"}).text


def test_esett_takes_several_zones_of_several_tsos_in_either_spelling(sweden, client):
    sweden.store(PRICES)
    Market("no-2026").store(regulated(zone="NO4"))

    rows = esett(client, mba=["10Y1001A1001A46L", "10YNO_4________9", "10YFI_1________U"]).json()
    assert [row["mba"] for row in rows] == ["NO4", "SE3"] * 96
    empty = esett(client, zone="SE1")
    assert (empty.status_code, empty.content) == (204, b"")
    assert has_no_data(entsoe(client, "A85", zone="DK1"))


def test_a_bad_query_is_refused_by_the_name_of_its_parameter(sweden, client):
    odd = ["", "\0", "-1", "9" * 40, "000101010000", "999912312300", "202602300000", "'\"<%_"]
    for name in ("documentType", "controlArea_Domain", "periodStart", "periodEnd", "processType"):
        for value in odd:
            answer = entsoe(client, "A81", **{"processType": "A52", name: value})
            assert answer.status_code == 400, (name, value)
            assert texts(answer.content, "text")[0].startswith(f"{name}: ")
    for name in ("mba", "start", "end"):
        for value in (*odd, "0001-01-01T00:00:00.000Z", "9999-12-31T23:00:00.000Z"):
            answer = esett(client, **{name: value})
            assert answer.status_code == 400, (name, value)
            assert answer.json()["violations"][0]["field"] == name
    assert "10Y1001A1001A46L (SE3)" in entsoe(client, "A85", controlArea_Domain="SE").text


def test_a_request_spans_at_most_400_days(sweden, client):
    assert has_no_data(entsoe(client, "A85", DAY.replace(year=2023), days=400))
    assert "400 days" in entsoe(client, "A85", DAY.replace(year=2023), days=401).text
    assert "after the start" in esett(client, end="2026-06-23T22:00:00.000Z").text


def test_each_month_asked_for_counts_against_the_rate_limit(sweden, client, settings):
    settings.KVART_API_OPEN_RATE = 3
    assert has_no_data(entsoe(client, "A85", days=32))
    assert esett(client).status_code == 204
    for refused in (entsoe(client, "A85"), esett(client)):
        assert (refused.status_code, refused["Retry-After"]) == (429, "60")
        assert "3 requests a minute" in refused.text
