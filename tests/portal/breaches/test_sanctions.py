"""What each country allows, and that it takes effect."""

import pytest
import time_machine

from portal.auctions.models import Bid
from portal.breaches.sanctions import end_agreement, fine, lift_sanction, reclaim, suspend, why_not
from portal.core.access import Role
from portal.core.notifications import inbox
from portal.core.refusals import Conflict, Refused
from portal.invoices.models import Extra
from portal.parties.agreements import give_notice
from portal.parties.standing import standing_of
from settlement.disputes.sanctions import Measure
from tests.auctions import DELIVERY, offer
from tests.breaches import BreachMarket
from tests.entry import TODAY, at, days, mw
from tests.market import NOW
from tests.obligations import portion

pytestmark = pytest.mark.rule("SAN-1")
RATE = {"rate": 11_250_000, "rate_source": "A bank, today"}
USUAL = {"suspension", "reclaim", "termination"}


@pytest.fixture(autouse=True)
def _at_now():
    with time_machine.travel(NOW):
        yield


@pytest.fixture
def market():
    return BreachMarket()


def lift(market, sanction, now=NOW):
    return lift_sanction(actor=market.staff, sanction_id=sanction.pk, reason="Mended", now=now)


@pytest.mark.parametrize(
    ("key", "role", "if_material", "if_repeated"),
    [
        ("se-2024", "bsp", USUAL, set()),
        ("se-2024", "brp", {"fine", "reclaim", "termination"}, set()),
        ("no-2026", "bsp", USUAL, USUAL),
        ("dk-2025", "brp", USUAL, USUAL),
    ],
)
def test_the_terms_say_what_can_follow_a_finding(key, role, if_material, if_repeated):
    market = BreachMarket(key)
    market.party("Alpha", (role,))
    breaches = [market.notify(), *map(market.found, ("minor", "material", "repeated"))]
    allowed = [{m for m in Measure if not why_not(breach, m)} for breach in breaches]
    assert allowed == [set(), set(), if_material, if_repeated]
    with pytest.raises(Refused, match="SAN-1"):
        market.impose(reclaim, breaches[1], amount_cents=1, text="Week 1")


def test_a_fine_has_a_cap_and_never_meets_late_payment(market):
    with pytest.raises(Refused, match="no fine for late payment"):
        market.impose(fine, market.found(ground="late_payment"), amount_cents=100, **RATE)
    breach = market.found()
    for cents in (0, 100_000_01):
        with pytest.raises(Refused, match=r"at most 100\s000\.00 SEK"):
            market.impose(fine, breach, amount_cents=cents, **RATE)
    with pytest.raises(Refused, match="from 1 to 100"):
        market.impose(fine, breach, amount_cents=100, rate=88_000, rate_source="Upside down")
    sanction = market.impose(fine, breach, amount_cents=100_000_00, **RATE)
    with pytest.raises(Conflict):
        market.impose(fine, breach, amount_cents=100, **RATE)
    lift(market, sanction)
    assert Extra.objects.get().withdrawn_at
    assert market.impose(fine, breach, amount_cents=100, **RATE).extra.amount_cents == -9


def test_a_fine_and_a_reclaim_reach_the_next_invoice_and_then_stay(market):
    market.open_books()
    breach = market.found()
    body = {"amount": "100000", "rate": "11,25", "rate_source": "A bank"}
    shown = market.api().post(f"/api/v1/breaches/{breach.pk}/fine/", body, format="json").json()
    assert shown["sanctions"][0]["invoiced_amount"] == "-8888.89"
    sanction = market.impose(reclaim, breach, amount_cents=50_00, text="Week 1")

    invoice = market.invoice(market.issued_week())
    lines = invoice.lines.exclude(extra=None)
    assert {line.kind: line.amount_cents for line in lines} == {"fine": -888_889, "reclaim": -50_00}
    assert {line.extra.url for line in lines} == {breach.get_absolute_url()}
    page = market.browser("Alpha").get(breach.get_absolute_url()).text
    assert invoice.get_absolute_url() in page and "11.25 SEK per EUR (A bank)" in page
    with pytest.raises(Refused, match="issued invoice"):
        lift(market, sanction)


@pytest.fixture
def frr():
    """One auction buys both reserves."""
    market = BreachMarket("no-2026")
    market.bidder("Alfa", ["afrr_up", "mfrr_up"])
    auction = market.auction("frr", {("afrr_up", "NO1"): 10, ("mfrr_up", "NO1"): 10})
    return market, auction, [offer(product, "NO1", 10, 5) for product in ("afrr_up", "mfrr_up")]


def suspended(market, name="Alfa", reserve="afrr", first_day=DELIVERY, last_day=DELIVERY):
    period = {"first_day": first_day, "last_day": last_day}
    return market.impose(suspend, market.found(name=name), market=reserve, **period)


def test_a_suspension_stops_bids_in_its_market_on_its_days_until_it_is_lifted(frr):
    market, auction, (afrr, mfrr) = frr
    sanction = suspended(market)
    verdicts = [standing_of(sanction.party, Role.BSP, days(n)).verdict for n in (2, 3, 4)]
    assert verdicts == ["May bid", "May bid, except in aFRR", "May bid"]
    with pytest.raises(Refused, match=r"Suspended from aFRR.*SAN-1"):
        market.bid("Alfa", auction, afrr, mfrr)
    market.bid("Alfa", auction, mfrr)
    lift(market, sanction)
    market.bid("Alfa", auction, afrr, mfrr)


def test_open_bids_are_named_before_and_after_and_win_nothing(frr):
    market, auction, offers = frr
    market.bid("Alfa", auction, *offers)
    breach = market.found(name="Alfa")
    url = f"{breach.get_absolute_url()}suspend/"
    assert "aFRR up in NO1: up to 10 MW" in market.browser().get(url).text
    market.browser().post(url, {"market": "afrr", "first_day": TODAY, "last_day": DELIVERY})
    told = inbox(market.actor("Alfa")).first().text
    assert "aFRR up in NO1" in told and "mFRR up" not in told
    assert "touches no capacity bid" in suspended(market, "Alfa", "mfrr", days(9), days(9)).effects

    market.close(auction)
    won = {bid.product: bid.result.watts for bid in Bid.objects.all()}
    assert won == {"afrr_up": 0, "mfrr_up": mw(10)}


def test_obligations_stand_and_can_be_handed_on_but_not_taken_over(market):
    for name in ("Alfa", "Bravo"):
        market.bidder(name, ["fcr_d_up"], zones=["SE3"])
    bids = {name: [offer("fcr_d_up", "SE3", 10, 5, 2, 3)] for name in ("Alfa", "Bravo")}
    market.clear("fcr_first", {("fcr_d_up", "SE"): 20}, bids)
    assert "still owed" in suspended(market, reserve="fcr").effects
    assert market.owed("Alfa", hours=3) == [10] * 3
    with pytest.raises(Refused, match="not qualified"):
        market.transfer("Bravo", "Alfa", portion(1, hours=1))
    market.transfer("Alfa", "Bravo", portion(1, hours=1))


def test_a_suspension_from_everything_keeps_its_past_when_it_is_lifted():
    market = BreachMarket("dk-2025")
    party = market.admit("Alpha", ("brp",))
    for wrong in ({"first_day": days(-1)}, {"last_day": days(2)}, {"reserve": "afrr"}):
        with pytest.raises(Refused):
            suspended(market, "Alpha", **{"reserve": ""} | wrong)
    lift(market, suspended(market, "Alpha", "", TODAY, days(9)), now=at(days(2)))
    assert [standing_of(party, Role.BRP, days(n)).is_qualified for n in (1, 2)] == [False, True]


def test_the_agreement_ends_sooner_than_the_partys_own_notice_and_can_be_restored(market):
    party = market.admit("Alpha", ("brp",))
    agreement, breach = party.agreements.get(), market.found()
    own = {"actor": market.actor("Alpha"), "agreement_id": agreement.pk, "reason": "", "now": NOW}
    give_notice(last_day=days(30), **own)
    with pytest.raises(Refused, match="Notice has been given"):
        market.impose(end_agreement, breach, last_day=days(30))
    sanction = market.impose(end_agreement, breach, last_day=TODAY)
    assert sanction.agreement.is_ended_by_staff
    assert not standing_of(party, Role.BRP, days(1)).is_qualified
    lift(market, sanction)
    assert standing_of(party, Role.BRP, days(1)).is_qualified
