"""What staff do about a buyback by notice: the queue, replacements and the written account."""

import pytest
import time_machine
from django.core.exceptions import ObjectDoesNotExist

from portal.auctions import interventions
from portal.auctions.models import Bid
from portal.core.models import AuditEntry, Notification
from portal.core.refusals import Conflict, Refused
from portal.obligations import purchasing, todos
from portal.obligations.buybacks import replacing
from portal.obligations.models import Purchase
from settlement.money import MEGA
from tests.auctions import SECOND
from tests.market import NOW, totals
from tests.obligations import EVE, hourly, moment, portion, sweden
from tests.portal.obligations.costing import (
    fresh,
    in_mw,
    offer_to,
    purchase,
    replace,
    sell,
    told,
    undone,
    written,
)
from tests.portal.runs.test_same_as_engine import check_own_part, download, table, unzipped


def two_losers():
    """Beside Beta's 8 MW at 25 EUR, Gamma lost 6 at 220 SEK, or 20 EUR. Alpha buys back 12."""
    market = sweden()
    market.rate(11)
    second = market.auction("fcr_second")
    market.bid("Gamma", second, *hourly("fcr_d_up", "SE2", 6, 220, currency="SEK"))
    market.bid("Beta", second, *hourly("fcr_d_up", "SE3", 2, 1))
    rejected = Bid.objects.filter(auction=second, party__name="Beta", start=moment(2)).get()
    interventions.intervene(
        actor=market.staff, bid_id=rejected.pk, kind="rejected", reason="Doubtful", now=NOW
    )
    market.close(second)
    return market, market.buy_back("Alpha", portion(12, 2, 1))


def possible(market, buyback, now=EVE):
    names = {market.party(name).pk: name for name in ("Alpha", "Beta", "Gamma")}
    return [
        (names[pk], [(lot.watts / MEGA, lot.price_cents / 100) for lot in lots])
        for pk, lots in replacing.candidates(fresh(buyback), now).items()
    ]


def missing(buyback):
    return in_mw(replacing.missing_w(fresh(buyback)))


def queue(market, now=EVE):
    return [(case.title, case.deadline) for case in todos.buyback_cases(market.staff, now)]


@pytest.mark.rule("OBL-2", "CAP-2", "BID-3")
def test_the_first_to_accept_is_served_first_and_each_part_has_its_own_price():
    market, buyback = two_losers()
    assert possible(market, buyback) == [("Gamma", [(6, 20)]), ("Beta", [(8, 25)])]
    with pytest.raises(Refused, match="Choose among"):
        offer_to(market, buyback, "Alpha")
    beta, gamma = offer_to(market, buyback, "Beta", "Gamma")
    assert possible(market, buyback) == []
    with pytest.raises(ObjectDoesNotExist):
        replacing.accept_replacement(actor=market.actor("Gamma"), offer_id=beta.pk, now=EVE)
    sell(market, beta)
    with pytest.raises(Conflict, match="accepted"):
        sell(market, beta)
    assert missing(buyback) == [4]
    # Its losing bid is sold, and cannot be offered to it again.
    assert possible(market, buyback) == []

    with undone():
        assert [lot.watts for lot in sell(market, gamma).lots] == [4 * MEGA]
        assert (fresh(buyback).awaits_replacement, queue(market)) == (False, [])
    sell(market, gamma, most_mw=2.5)
    assert possible(market, buyback) == [("Gamma", [(1.5, 20)])]
    assert (market.owed("Beta", hours=1), market.owed("Gamma", 2, 1, zone="SE2")) == ([8], [2.5])

    market.publish_prices()
    run = market.run()
    assert totals(run) == {
        "Alpha": 720_00 - 200_00 - 50_00 - 15_00,
        "Beta": 200_00,
        "Gamma": 50_00,
    }
    lines = table(unzipped(download(market.api(), run, "result"))["lines.csv"])
    for statement in run.statements.all():
        check_own_part(market.api(statement.party.name), statement, lines)


@pytest.mark.rule("OBL-2", "BID-6")
def test_a_bidder_sells_only_what_it_has_room_for():
    market = sweden()
    buyback = market.buy_back("Alpha", portion(12, 2, 3))
    [offer] = offer_to(market, buyback, "Beta")
    purchase(market, "Beta", portion(15, 4, 1), 9)
    before = written()
    for most_mw, rule in ((None, "BID-6"), (5.1, "BID-6"), (1.05, "BID-2"), (0, "")):
        with pytest.raises(Refused) as refusal:
            sell(market, offer, most_mw=most_mw)
        assert (refusal.value.rule, refusal.value.field) == (rule, "most_mw")
    assert written() == before
    with undone():
        market.fall_short("Beta", portion(1, 4, 1))
        with pytest.raises(Refused, match="end that shortfall report"):
            sell(market, offer, most_mw=1)
    sell(market, offer, most_mw=5)
    assert (market.owed("Beta", hours=3), missing(buyback)) == ([5, 5, 20], [7, 7, 7])
    other = market.buy_back("Alpha", portion(12, 5, 1))
    assert possible(market, other) == [("Beta", [(8, 25)])]
    assert possible(market, buyback) == [("Beta", [(3, 25)] * 3)]


@pytest.mark.rule("OBL-2")
def test_the_queue_and_the_offers_drop_each_hour_as_it_begins():
    market = sweden()
    buyback = market.buy_back("Alpha", portion([12, 4], 2))
    [offer] = offer_to(market, buyback, "Beta")
    [(title, deadline)] = queue(market, moment(2) - SECOND)
    assert ("4–12 MW" in title, deadline) == (True, moment(2))
    [(title, deadline)] = queue(market, moment(2))
    assert ("Replace 4 MW" in title, deadline) == (True, moment(3))
    assert queue(market, moment(3)) == []
    for now, owed in (
        (moment(2) - SECOND, [8, 4]),
        (moment(2), [0, 4]),
        (moment(3) - SECOND, [0, 4]),
    ):
        with undone():
            replacing.lapse_offers(now)
            sell(market, offer, now)
            assert market.owed("Beta", hours=2) == owed
    with pytest.raises(Refused, match="have begun"):
        sell(market, offer, moment(3))
    for _again in range(2):
        replacing.lapse_offers(moment(3))
    assert (fresh(offer).state, len(told(market, "replacement.lapsed", "Beta"))) == ("lapsed", 1)


@pytest.mark.rule("OBL-2", "CAP-2", "BID-6")
def test_a_replacement_by_telephone_fills_the_gap_until_it_is_withdrawn():
    market = sweden()
    market.publish_prices()
    buyback = market.buy_back("Alpha", portion(12, 2, 2))
    [offer] = offer_to(market, buyback, "Beta")
    purchase(market, "Gamma", portion(8, 3, 1, zone="SE2"), 1)
    before = written()
    for name, what, rule, field in (
        ("Alpha", portion(1, 2, 1, zone="SE4"), "OBL-2", "seller_id"),
        ("Gamma", portion(12.1, 2, 1, zone="SE2"), "OBL-2", "mw"),
        ("Gamma", portion(1, 2, 3, zone="SE2"), "OBL-2", "mw"),
        ("Gamma", portion(1, 2, 1), "BID-6", "mw"),
    ):
        with pytest.raises(Refused) as refusal:
            replace(market, buyback, name, what, 30)
        assert (refusal.value.rule, refusal.value.field) == (rule, field)
    assert written() == before
    with undone():
        purchase(market, "Gamma", portion(0.1, 3, 1, zone="SE2"), 1)
        with pytest.raises(Refused, match="BID-6"):
            replace(market, buyback, "Gamma", portion(12, 2, 2, zone="SE2"), 30)
        assert missing(buyback) == [12, 12]

    replace(market, buyback, "Gamma", portion(12, 2, 1, zone="SE2"), 7)
    assert fresh(offer).state == "offered"
    replace(market, buyback, "Gamma", portion(12, 3, 1, zone="SE2"), 30)
    assert (fresh(offer).state, queue(market)) == ("lapsed", [])
    with pytest.raises(Conflict, match="needs no replacement"):
        replace(market, buyback, "Beta", portion(1, 2, 1), 30)
    # The cheaper replacement does not lower the price below the top price.
    assert totals(market.run())["Alpha"] == 720_00 - 120_00 - 360_00

    dear = Purchase.objects.get(price_cents=30_00)
    purchasing.withdraw_purchase(
        actor=market.staff, purchase_id=dear.pk, reason="Gamma misheard", now=EVE
    )
    assert (missing(buyback), len(queue(market))) == ([0, 12], 1)
    [news] = told(market, "buyback.reopened", "Alpha")
    assert "Gamma" not in news
    assert totals(market.run())["Alpha"] == 720_00 - 240_00

    [offer] = offer_to(market, buyback, "Beta")
    replacing.close_case(actor=market.staff, buyback_id=buyback.pk, reason="Enough", now=EVE)
    assert (fresh(offer).state, queue(market)) == ("lapsed", [])


@pytest.mark.rule("OBL-2")
def test_staff_offer_by_api_to_the_cheapest_that_has_not_answered():
    market, buyback = two_losers()
    with time_machine.travel(EVE, tick=False):
        staff = market.api()

        def offer(**body):
            return staff.post(f"/api/v1/buybacks/{buyback.pk}/offer/", body, format="json")

        for party_ids in ([], [market.party("Alpha").pk], [10**12], ["x"]):
            assert offer(party_ids=party_ids).status_code == 400
        for name in ("Gamma", "Beta"):
            assert offer().status_code == 200
            made = buyback.offers.get(state="offered")
            assert made.party.name == name
            url = f"/api/v1/replacement-offers/{made.pk}/decline/"
            assert market.api(name).post(url, {}, format="json").json()["state"] == "declined"
        assert offer().status_code == 400
        assert offer(party_ids=[market.party("Gamma").pk]).status_code == 200
        assert len(told(market, "replacement.declined")) == 2

        url = f"/api/v1/buybacks/{buyback.pk}/replace/"
        body = {"seller_id": market.party("Gamma").pk, "price": "21"}
        [error] = staff.post(url, body, format="json").json()["errors"]
        assert error["field"] == "mw"
        assert staff.post(url, body | {"zone": "SE2"}, format="json").json()["missing"] == []


@pytest.mark.rule("OBL-2", "PUB-2")
def test_buyer_and_seller_do_not_learn_of_each_other():
    market = sweden()
    buyback = market.buy_back("Alpha", portion(12, 2, 2))
    [offer] = offer_to(market, buyback, "Beta")
    with time_machine.travel(EVE, tick=False):
        accepted = market.browser("Beta").post(f"{offer.get_absolute_url()}accept/", follow=True)
        assert "It is sold" in accepted.text
        replace(market, buyback, "Gamma", portion(4, 2, 1, zone="SE2"), 30)
        sold = Purchase.objects.get(party__name="Beta")
        seller = (sold, offer, "/replacement-offers/", "/purchases/", "/awards/")
        seller_api = ("replacement-offers", "purchases", "awards", "buybacks")
        buyer, buyer_api = (buyback, "/buybacks/"), (f"buybacks/{buyback.pk}", *seller_api)
        for name, pages, lists, hidden in (
            ("Beta", seller, seller_api, ("Alpha", str(buyback))),
            ("Alpha", buyer, buyer_api, ("Beta", "Gamma", market.membership("Beta").user.email)),
        ):
            browser, api, actor = market.browser(name), market.api(name), market.actor(name)
            urls = [page if isinstance(page, str) else page.get_absolute_url() for page in pages]
            responses = [browser.get(url) for url in ("/", "/obligations/", *urls)]
            responses += (api.get(f"/api/v1/{path}/") for path in lists)
            assert {response.status_code for response in responses} == {200}
            seen = [response.text for response in responses]
            for model in (AuditEntry, Notification):
                seen.append(repr(list(model.objects.visible_to(actor).values())))
            assert not [word for word in hidden for text in seen if word in text]
        assert "8 MW at 25.00" in market.browser("Alpha").get(buyback.get_absolute_url()).text
        assert "Beta" in market.browser().get(buyback.get_absolute_url()).text
        assert market.api("Alpha").get(f"/api/v1/purchases/{sold.pk}/").status_code == 404


@pytest.mark.rule("OBL-2")
def test_a_written_account_is_given_once_and_only_when_asked_for():
    market = sweden()
    buyback = market.buy_back("Alpha", portion(12))

    def explain(name="Alpha"):
        return replacing.give_account(
            actor=market.actor(name), buyback_id=buyback.pk, account="100% flat", now=EVE
        )

    def is_asked():
        return any("account" in todo.title for todo in todos.of_a_bsp(market.actor("Alpha"), EVE))

    with pytest.raises(Conflict):
        explain()
    replacing.ask_for_account(
        actor=market.staff, buyback_id=buyback.pk, question="Why %s?", now=EVE
    )
    assert is_asked()
    assert "Why %s?" in told(market, "buyback.questioned", "Alpha")[0]
    with pytest.raises(ObjectDoesNotExist):
        explain("Beta")
    assert explain().account == "100% flat"
    assert not is_asked()
    assert "100% flat" in told(market, "buyback.explained")[0]
    with pytest.raises(Conflict):
        explain()
