"""What a visitor sees of the capacity markets: on the page, in downloads and in the open API."""

import csv
from datetime import date, timedelta
from decimal import Decimal
from io import BytesIO

import pytest
from django.urls import reverse
from openpyxl import load_workbook

from portal.auctions import schedule, steering
from portal.auctions.monthly import inviting, selecting
from portal.markets.registers import choose_review
from portal.resources.limits import set_cap
from settlement.periods import day_start, to_utc
from tests.auctions import DELIVERY, SECOND, AuctionMarket, offer
from tests.entry import TODAY, days, mw
from tests.market import NOW, listed
from tests.portal.auctions.invited import CLOSED, UP, InvitingMarket

FIGURES = ("demand_mw", "bought_mw", "shortage_mw")
LISTS = ("capacity-results", "notices", "published-invitations", "flexibility-caps")
DEMAND = {("mfrr_up", "SE1"): 10}


@pytest.fixture(autouse=True)
def _at_a_fixed_time(time_machine):
    time_machine.move_to(NOW, tick=False)


@pytest.fixture
def sweden():
    return AuctionMarket()


def page(client, **query):
    response = client.get(reverse("public:results"), query)
    assert response.status_code == 200
    return response


def hours(client, day=DELIVERY):
    """Return SE1's mFRR up by hour, after checking that the API and both files agree on it."""
    query = {"market": "frr", "day": day}
    in_csv = list(
        csv.DictReader(
            page(client, download="csv", **query).content.decode("utf-8-sig").splitlines()
        )
    )
    header, *cells = load_workbook(
        BytesIO(page(client, download="xlsx", **query).content)
    ).active.values
    in_xlsx = [dict(zip(header, row, strict=True)) for row in cells]
    in_api = listed(client, f"capacity-results/?tso=se&day={day}&limit=1000")
    assert set(in_api[0]) == {"market", "zone", "product", "start", "price", *FIGURES}
    found = [
        [
            tuple(None if row[n] in (None, "") else Decimal(str(row[n])) for n in (*FIGURES, price))
            for row in rows
            if (row["zone"], row["product"]) == ("SE1", "mfrr_up")
        ]
        for rows, price in ((in_csv, "price_eur"), (in_xlsx, "price_eur"), (in_api, "price"))
    ]
    assert found[0] == found[1] == found[2]
    return found[0]


@pytest.mark.rule("PUB-3")
@pytest.mark.pitfall("the 25-hour day")
def test_demand_is_public_from_the_opening_and_kept_current(client, sweden):
    day, opening = date(2026, 10, 25), to_utc(day_start(date(2026, 10, 18)))
    sweden.standing("frr", DEMAND)
    schedule.open_auctions(opening - SECOND)
    assert listed(client, f"capacity-results/?tso=SE&day={day}") == []
    assert "no such auction" in page(client, day=day).text
    schedule.open_auctions(opening)
    assert hours(client, day) == [(10, None, None, None)] * 25
    sweden.standing("frr")
    assert hours(client, day) == [(0, None, None, None)] * 25
    month = page(client, day=day, download="csv", span="month").text.splitlines()
    assert len(set(month)) == 1 + 16 * (7 * 24 + 1)


@pytest.mark.rule("PUB-1", "PUB-2")
@pytest.mark.pitfall("page, API and file agree")
def test_a_result_is_public_only_while_it_is_published_and_no_bid_ever(client, sweden):
    def shown():
        text = page(client, day=DELIVERY, product="mfrr_up").text
        return [word for word in ("Alfa", "offered", "4321", "87.65", "12.34") if word in text]

    sweden.bidder("Alfa", ["mfrr_up"], 100)
    choose_review(actor=sweden.staff, reviews_results=True, now=NOW)
    auction = sweden.auction("frr", DEMAND)
    bids = [offer("mfrr_up", "SE1", *own) for own in ((37, 12.34), (41, 87.65), (4, 0, 1))]
    sweden.bid("Alfa", auction, *bids)
    unpublished = ([(10, None, None, None)] * 24, [])
    assert (hours(client), shown()) == unpublished
    about = {"actor": sweden.staff, "auction_id": auction.pk, "now": sweden.close(auction)}
    assert auction.state == "review"
    assert (hours(client), shown()) == unpublished
    assert "12.34" not in page(sweden.browser(), day=DELIVERY, product="mfrr_up").text
    steering.publish_result(**about)
    assert hours(client)[:3] == [(10, 10, 0, Decimal("12.34")), (10, 4, 6, 0), (10, 0, 10, None)]
    assert shown() == ["12.34"]
    assert page(client).context["auction"] == auction
    steering.withdraw_result(reason="Wrong demand", **about)
    assert (hours(client), shown()) == unpublished


@pytest.mark.rule("PUB-3")
def test_a_fallbacks_start_and_end_are_announced_by_its_own_tso(client, sweden):
    AuctionMarket("no-2026")
    about = {"actor": sweden.staff, "auction_id": sweden.auction("frr").pk, "now": NOW}
    steering.begin_fallback(reason="The platform is down", **about)
    steering.end_fallback(reason="It is up again", **about)
    ended, begun = (notice["text"] for notice in listed(client, "notices/?tso=SE"))
    assert ("It is up again" in ended, "The platform is down" in begun) == (True, True)
    assert ["The platform is down" in page(client, tso=c).text for c in ("SE", "no")] == [
        True,
        False,
    ]
    assert listed(client, "notices/?tso=NO") == []
    assert len(listed(sweden.api(), "notices/")) == 2


@pytest.mark.rule("PUB-1", "PUB-2", "BID-8")
def test_an_invitation_is_public_but_not_its_draft_or_its_bids(client):
    def shown():
        found = listed(client, "published-invitations/?tso=NO")
        text = page(client).text + str(found) + str(listed(client, "notices/?tso=NO"))
        return [word for word in ("October", "Alfa", "87.65", "12.34") if word in text], [
            (own["bought_mw"] and float(own["bought_mw"]), own["price"])
            for invitation in found
            for own in invitation["segments"]
        ]

    norway = InvitingMarket()
    norway.bidder("Alfa", [UP], 50)
    norway.drafted()
    segment = norway.segment(days="weekends")
    assert shown() == ([], [])
    norway.act(inviting.publish_invitation)
    norway.offer("Alfa", segment, 25, 12.34)
    located = norway.offer("Alfa", segment, 10, 87.65)
    norway.tick()
    norway.steer(located, "location")
    assert shown() == (["October"], [(None, None)])
    norway.decide()
    assert shown() == (["October", "12.34"], [(30, "12.34")])
    norway.act(selecting.withdraw_decision, CLOSED, reason="Wrong")
    assert shown() == (["October"], [(None, None)])


@pytest.mark.rule("PUB-3")
def test_each_zones_flexibility_cap_is_public_with_its_reason(client, time_machine):
    norway = AuctionMarket("no-2026")

    def cap(zone, watts, reason, first_day=TODAY):
        given = {"scope": zone, "cap_w": watts, "first_day": first_day, "reason": reason}
        set_cap(actor=norway.staff, kind="flexibility", now=NOW, **given)

    def reasons():
        return [own.reason for own in page(client).context["caps"]]

    cap("NO1", 0, "A weak grid")
    for number in range(1, 12):
        cap("NO2", mw(number), f"Step {number}")
    cap("NO2", None, "Lifted", days(2))
    assert reasons() == ["A weak grid", "Step 11", "Lifted"]
    assert "NO1: 0 MW" in page(client).text
    time_machine.move_to(NOW + timedelta(days=2), tick=False)
    assert reasons() == ["A weak grid", "Lifted"]
    every = listed(client, "flexibility-caps/?tso=NO")
    assert (len(every), every[0]["mw"], float(every[-1]["mw"])) == (13, None, 0)


@pytest.mark.parametrize("rulebook", [None, "se-2024", "dk-2025"])
def test_odd_queries_get_an_answer(client, rulebook):
    if rulebook and (market := AuctionMarket(rulebook)).tso.country == "SE":
        market.auction("frr")
    for odd in ("", "\0", "9999-12-31", "0001-01-01", "2026-02-30", "ß" * 50):
        page(client, **dict.fromkeys(("tso", "market", "product", "download", "span"), odd))
        page(client, day=odd, download="csv", span="month")
        for path in LISTS:
            tso = rulebook and rulebook[:2]
            for query in ({"tso": odd}, {"tso": tso or "SE", "day": odd, "limit": odd}):
                assert client.get(f"/api/v1/{path}/", query).status_code in (200, 400, 404)
    assert client.get("/api/v1/notices/").status_code == 400
    assert client.get("/api/v1/notices/", {"tso": "FI"}).status_code == 404
