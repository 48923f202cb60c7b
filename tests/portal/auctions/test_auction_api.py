"""An auction's life through the API, and who sees what of it."""

import re

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.test import Client
from django.urls import reverse

from portal.auctions import steering
from portal.auctions.models import Auction
from portal.core.models import AuditEntry, Notification
from tests.auctions import DELIVERY, offer
from tests.market import NOW, listed
from tests.portal.auctions.lifecycle import Trial, table, two_bidders, up


@pytest.fixture
def market(time_machine):
    time_machine.move_to(NOW, tick=False)
    return two_bidders()


def path(market, rest=""):
    return f"/api/v1/auctions/{market.sale.pk}/{rest}"


def first_hour(api, market):
    rows = listed(api, f"auctions/{market.sale.pk}/hours/")
    row = next(row for row in rows if (row["zone"], row["product"]) == ("SE3", "mfrr_up"))
    figures = (row[name] for name in ("demand_mw", "offered_mw", "bought_mw", "price"))
    return [figure and figure.removesuffix(".000000") for figure in figures]


def test_the_cleared_auctions_are_listed_with_their_day_and_rulebook(market):
    market.close(market.sale)
    Trial("no-2026").auction("frr")

    for name, count in ((None, 2), ("Alpha", 1)):
        row, day_before = listed(market.api(name), "auctions/?state=cleared")
        assert day_before["day"] == "2026-06-27"
        found = row["id"], row["day"], row["rulebook"], row["bid_count"]
        assert found == (market.sale.pk, str(DELIVERY), "se-2024", count)


def test_folder_and_result_are_for_the_tsos_own_staff(market):
    staff = market.api()
    assert len(table(staff.get(path(market, "folder.zip")).content, "bids.csv")) == 2
    assert "no result yet" in staff.get(path(market, "result.zip")).json()["detail"]
    market.close(market.sale)
    others = [(market.api("Alpha"), 403), (Trial("no-2026").api(), 404), (Client(), 401)]

    for name in ("folder.zip", "result.zip"):
        urls = path(market, name), f"/api/v1/clearings/{market.sale.clearing_id}/{name}"
        assert staff.get(urls[0]).content == staff.get(urls[1]).content
        for api, status in others:
            assert [api.get(url).status_code for url in urls] == [status] * 2

    awards = table(staff.get(path(market, "result.zip")).content, "awards.csv")
    assert [row["mw"] for row in awards] == ["10", "5"]


@pytest.mark.rule("BID-3")
def test_a_folder_is_not_given_while_a_bid_in_kronor_has_no_rate(market):
    market.bidder("Gamma", ["fcr_n"])
    market.sale = market.auction("fcr_first")
    market.offer("Gamma", offer("fcr_n", "SE1", 1, 110, currency="SEK"))
    staff = market.api()

    assert staff.get(path(market, "folder.zip")).json()["rule"] == "BID-3"
    market.rate(11)

    assert table(staff.get(path(market, "folder.zip")).content, "bids.csv")[0]["price"] == "10.00"


@pytest.mark.rule("PUB-1", "PUB-3")
def test_prices_and_volumes_reach_bsps_and_the_public_together_and_not_during_review(market):
    market.review_results()
    staff, bsp = market.api(), market.api("Alpha")
    public = f"{reverse('public:results')}?tso=SE&market=frr&day={DELIVERY}&download=csv"
    assert first_hour(staff, market) == ["15", "20", None, None]

    market.close(market.sale)
    assert first_hour(staff, market) == ["15", "20", "15", "8.37"]
    assert first_hour(bsp, market) == ["15", None, None, None]
    assert b"SE3" in (early := Client().get(public).getvalue()) and b"8.37" not in early
    assert staff.post(path(market, "publish/"), {}, format="json").json()["state"] == "cleared"

    assert first_hour(bsp, market) == ["15", None, "15", "8.37"]
    assert b"8.37" in Client().get(public).getvalue()


def test_staff_steer_an_auction_from_preview_to_fallback_and_no_bsp_can(market):
    staff, bsp = market.api(), market.api("Alpha")

    def post(step, format="json", **body):
        assert bsp.post(path(market, f"{step}/"), {}, format="json").status_code == 403
        answer = staff.post(path(market, f"{step}/"), {"reason": "A test"} | body, format=format)
        assert answer.status_code == 200, answer.json()
        return answer.json()

    preview = staff.post("/api/v1/clearings/", {"auction_id": market.sale.pk}, format="json").json()
    market.work(NOW)
    done = staff.get(f"/api/v1/clearings/{preview['id']}/").json()
    assert (done["paid_amount"], done["searches"][-1]["cost"]) == ("125.55", "93.15")

    assert post("extend", closes_at="2026-06-27 08:00")["is_extended"]
    market.close(market.sale)
    assert "withdrawn" in post("withdraw-result")["for_staff"]["held_because"]
    assert post("clear", time_limit_s=5)["state"] == "closed"
    assert post("begin-fallback")["state"] == "held"
    awards = f"id,mw\nB{market.bids_of('Beta')[0].pk},10\n".encode()
    entered = post("enter-fallback", "multipart", result=SimpleUploadedFile("awards.csv", awards))
    market.work(NOW)

    seen = entered["for_staff"]["clearing_id"]
    answers = [staff.post(path(market, "publish/"), {"clearing_id": n}) for n in (seen - 1, seen)]
    assert [answer.status_code for answer in answers] == [409, 200]
    assert market.won() == {"Beta": 10}


@pytest.mark.rule("PUB-2")
def test_nothing_that_a_bsp_can_read_shows_anothers_bid(market):
    market.bidder("Secretive", ["mfrr_up"], zones=["SE3"])
    market.offer("Secretive", up(37, 61.73, name="Hidden"), up(37, 61.73, 1))
    bid = market.bids_of("Secretive")[1]
    measure = market.intervene(bid, "unavailable", "Confidential", available_w=bid.watts - 10**6)
    market.steer(steering.preview_result, NOW)
    market.close(market.sale)
    market.steer(steering.withdraw_result)
    market.clear_again()
    market.steer(steering.publish_result)
    secrets = re.compile(r"Secretive|Hidden|Confidential|61\.73|\b37 MW")

    def readable(name):
        api, browser, actor = market.api(name), market.browser(name), market.actor(name)
        lists = ("auctions", "bids", "submissions", "interventions", "clearings", "awards")
        urls = [f"/api/v1/{name}/" for name in lists]
        urls += [path(market, rest) for rest in ("", "hours/", "room/")]
        urls += [f"/api/v1/bids/{bid.pk}/", f"/api/v1/interventions/{measure.pk}/"]
        pages = [record.get_absolute_url() for record in (market.sale, bid, measure)]
        pages += [f"{pages[0]}curve/", market.sale.clearing.get_absolute_url()]
        return " ".join(
            [
                *(api.get(url).content.decode() for url in urls),
                *(browser.get(url).content.decode() for url in pages),
                str(list(Notification.objects.visible_to(actor).values())),
                str(list(AuditEntry.objects.visible_to(actor).values())),
            ]
        )

    assert secrets.findall(readable("Beta")) == []
    assert len(set(secrets.findall(readable("Secretive")))) == 5
    assert Auction.objects.get(pk=market.sale.pk).state == "cleared"
