"""Offers and their answers: what may be given, to whom, and what each side gets to know."""

import pytest

from portal.core.models import AuditEntry
from portal.core.refusals import Conflict
from portal.obligations import purchasing
from portal.obligations.models import Transfer
from portal.parties.models import Party
from settlement.basis import rows
from settlement.codes import Auction, Product
from tests.auctions import DELIVERY, hour
from tests.entry import mw
from tests.market import NOW, listed
from tests.obligations import EVE, ObligationMarket, norway, portion, sweden
from tests.portal.obligations.handing import (
    NO1,
    award,
    decline,
    let_stand,
    mfrr,
    move,
    queued,
    refusal,
    report,
    state,
    told,
    urls,
    withdraw,
)


@pytest.mark.rule("OBL-1", "OBL-3")
def test_an_offer_holds_the_megawatts_and_only_its_confirmation_moves_them():
    market = sweden()
    assert refusal(market.offer, "Alpha", "Beta", portion(12.1)).rule == "OBL-1"
    assert refusal(market.offer, "Alpha", "Beta", portion(1, 1, 2)).rule == "OBL-1"
    assert refusal(market.offer, "Alpha", "Beta", portion(0)).field == "mw"
    assert refusal(market.offer, "Alpha", "Beta", portion(0.15)).rule == "BID-2"
    for nobody in ("Alpha", "Balance"):
        assert refusal(market.offer, "Alpha", nobody, portion(1)).field == "receiver_id"

    offer = market.offer("Alpha", "Beta", portion([8, 8, 0, 0.1, 12, 3]))
    assert (market.owed("Alpha"), market.owed("Beta")) == ([12] * 6, [0] * 6)
    held = refusal(market.offer, "Alpha", "Gamma", portion(4.1, 2, 1), to_zone="SE2")
    assert "8 MW are already on offer. Give at most 4 MW" in held.message
    assert refusal(market.buy_back, "Alpha", portion(4.1, 2, 1)).rule == "OBL-1"
    assert refusal(move, market, "Alpha", portion(4.1, 2, 1), to_zone="SE4").rule == "OBL-1"
    assert "Withdraw it first" in refusal(market.offer, "Alpha", "Beta", portion(1)).message
    assert refusal(market.offer, "Beta", "Alpha", portion(1, 2, 1)).rule == "OBL-1"
    assert isinstance(refusal(market.accept, "Alpha", offer), Conflict)
    with pytest.raises(Transfer.DoesNotExist):
        market.accept("Gamma", offer)

    assert market.accept("Beta", offer).state == "confirmed"
    assert market.owed("Alpha") == [4, 4, 12, 11.9, 0, 9]
    assert market.owed("Beta") == [8, 8, 0, 0.1, 12, 3]
    assert isinstance(refusal(market.accept, "Beta", offer), Conflict)
    assert isinstance(refusal(withdraw, market, "Alpha", offer), Conflict)
    assert isinstance(refusal(decline, market, "Beta", offer), Conflict)
    assert told(market, "Beta") == [
        "Alpha offers Beta 0.1–12 MW of FCR-D up in SE3, Sun 28 Jun 02:00–08:00. "
        "Confirm or decline by Sun 28 Jun 04:00."
    ]
    [confirmed] = told(market, "Alpha")
    assert confirmed.endswith("Update your plan while its gate is open (OBL-6).")
    assert (told(market, "Gamma"), queued(market, "transfer")) == ([], set())


def test_a_declined_or_withdrawn_offer_frees_its_megawatts_for_good():
    market = sweden()
    first = market.offer("Alpha", "Beta", portion(12), reference="A-1")
    assert isinstance(refusal(decline, market, "Alpha", first), Conflict)
    assert isinstance(refusal(withdraw, market, "Beta", first), Conflict)
    assert decline(market, "Beta", first).state == "declined"
    assert "Alpha still owes 12 MW" in told(market, "Alpha", "declined")[0]
    again = refusal(market.offer, "Alpha", "Beta", portion(12), reference="A-1")
    assert again.message == f"{first} already has this reference."

    second = market.offer("Alpha", "Beta", portion(12))
    assert withdraw(market, "Alpha", second).state == "withdrawn"
    assert len(told(market, "Beta", "withdrawn")) == 1
    for ended in (first, second):
        assert isinstance(refusal(market.accept, "Beta", ended), Conflict)
    market.transfer("Alpha", "Gamma", portion(12), to_zone="SE2")
    assert (market.owed("Beta"), market.owed("Gamma", zone="SE2")) == ([0] * 6, [12] * 6)


@pytest.mark.rule("OBL-3")
@pytest.mark.parametrize("rulebook", ["se-2024", "se-2027"])
def test_in_sweden_only_fcr_crosses_zones(rulebook):
    market = sweden(rulebook=rulebook)
    for product in ("fcr_n", "afrr_up", "mfrr_up"):
        award(market, "Alpha", portion(10, 10, 2, product))
        half, about = portion(5, 10, 2, product), {"first": 10, "hours": 2, "product": product}
        market.transfer("Alpha", "Beta", half)
        assert market.owed("Alpha", **about) == market.owed("Beta", **about) == [5, 5]
        unqualified = refusal(market.offer, "Alpha", "Gamma", half)
        assert (unqualified.rule, unqualified.field) == ("OBL-3", "receiver_id")
        if product == "fcr_n":
            market.transfer("Alpha", "Gamma", half, to_zone="SE2")
            assert market.owed("Gamma", zone="SE2", **about) == [5, 5]
            assert market.owed("Gamma", **about) == market.owed("Alpha", **about) == [0, 0]
        else:
            crossing = refusal(market.offer, "Alpha", "Gamma", half, to_zone="SE2")
            assert (crossing.rule, crossing.field) == ("OBL-3", "to_zone")
    assert refusal(market.offer, "Alpha", "Beta", portion(1), to_zone="NO1").field == "to_zone"


@pytest.mark.rule("OBL-4")
def test_in_norway_every_product_stays_in_its_zone_and_the_giver_reports():
    market = ObligationMarket("no-2026")
    products = ("afrr_up", "mfrr_up", "mfrr_d_up")
    for name, zone in (("Alpha", "NO1"), ("Beta", "NO1"), ("Delta", "NO2")):
        market.bidder(name, products, 20, zones=(zone,), size_mw=100)
    for product in products:
        what = mfrr(10, product=product)
        award(market, "Alpha", what)
        for where, field in (("NO2", "to_zone"), ("NO1", "receiver_id")):
            no = refusal(market.offer, "Alpha", "Delta", what, to_zone=where)
            assert (no.rule, no.field) == ("OBL-4", field)
        assert refusal(report, market, "Beta", "receiver", "Alpha", what).rule == "OBL-4"
        market.transfer("Alpha", "Beta", what)
        assert market.owed("Beta", product=product, zone="NO1") == [10] * 6
        assert market.owed("Alpha", product=product, zone="NO1") == [0] * 6


@pytest.mark.rule("OBL-4")
def test_norwegian_staff_review_a_transfer_again_when_its_figures_change():
    market = norway()
    offer = market.offer("Alpha", "Beta", mfrr(2))
    assert queued(market, "transfer") == urls(offer)
    let_stand(market, None, offer)
    assert isinstance(refusal(let_stand, market, None, offer), Conflict)
    assert queued(market, "transfer") == set()

    report(market, "Alpha", "giver", "Beta", mfrr(12))
    assert queued(market, "transfer") == urls(offer)
    let_stand(market, None, offer)
    market.accept("Beta", offer)
    assert (queued(market, "transfer"), market.owed("Beta", **NO1)) == (set(), [12] * 6)
    withdraw(market, "Beta", market.offer("Beta", "Gamma", mfrr(1)))
    assert queued(market, "transfer") == set()


def test_denmark_has_neither_transfers_nor_moves(time_machine):
    market = ObligationMarket("dk-2025")
    for name in ("Alpha", "Beta"):
        market.admit(name, ("brp",))
        market.bidder(name, ["mfrr_up"], 20)
    what = portion(5, product="mfrr_up", zone="DK1")
    purchasing.register_contract(
        actor=market.staff,
        party_id=market.party("Alpha").pk,
        product="mfrr_up",
        zone="DK1",
        first_day=DELIVERY,
        last_day=DELIVERY,
        volume_w=mw(5),
        price_cents=500,
        reference="R-1",
        now=NOW,
    )
    for no in (
        refusal(market.offer, "Alpha", "Beta", what),
        refusal(market.offer, None, "Beta", what, call=market.call("Alpha")),
        refusal(report, market, "Alpha", "giver", "Beta", what),
        refusal(move, market, "Alpha", what, to_zone="DK2"),
    ):
        assert no.message == "These terms have no transfers. Report the shortfall instead."
    time_machine.move_to(EVE, tick=False)
    page = market.browser("Alpha").get("/transfers/").text
    assert not any(f"/transfers/{verb}/" in page for verb in ("new", "report", "upload", "move"))


@pytest.mark.rule("OBL-1")
def test_a_transfer_over_midnight_has_to_fit_the_receiver_in_each_hour_of_both_days():
    market = sweden()
    award(market, "Alpha", portion(10, 22, 4))
    award(market, "Beta", portion(14, 25, 1))
    too_much = market.offer("Alpha", "Beta", portion([10, 9, 8, 6.1], 22))
    no = refusal(market.accept, "Beta", too_much)
    assert (no.rule, "0.1 MW too much" in no.message) == ("OBL-1", True)
    assert market.owed("Beta", 22, 4) == [0, 0, 0, 14]

    withdraw(market, "Alpha", too_much)
    market.transfer("Alpha", "Beta", portion([10, 9, 8, 6], 22))
    assert market.owed("Alpha", 21, 6) == [0, 0, 1, 2, 4, 0]
    assert market.owed("Beta", 21, 6) == [0, 10, 9, 8, 20, 0]


@pytest.mark.rule("OBL-1")
def test_a_rest_off_the_step_is_given_whole_and_stays_confirmable_when_the_giver_gets_more():
    market = sweden()
    imported = rows.Award(
        bsp="Alpha",
        zone="SE3",
        product=Product.FCR_N,
        auction=Auction.SPECIAL,
        start=hour(2),
        end=hour(3),
        w=mw(2.35),
        price_cents=100,
    )
    market.store_rows(imported)
    assert refusal(market.offer, "Alpha", "Beta", portion(2.25, 2, 1, "fcr_n")).rule == "BID-2"
    offer = market.offer("Alpha", "Beta", portion(2.35, 2, 1, "fcr_n"))
    award(market, "Alpha", portion(1, 2, 1, "fcr_n"))
    market.accept("Beta", offer)
    assert [market.owed(name, 2, 1, "fcr_n") for name in ("Alpha", "Beta")] == [[1], [2.35]]


def test_of_the_other_sides_position_a_bsp_learns_only_yes_or_no(time_machine):
    market = sweden()
    Party.objects.filter(name="Beta").update(on_call_phone="+46 70 000 00 01")
    award(market, "Beta", portion(13.7))
    offer = market.offer("Alpha", "Beta", portion(12), reference="Our secret")
    assert "13.7 MW already owed" in refusal(market.accept, "Beta", offer).message
    assert state(offer) == "waiting"
    decline(market, "Beta", offer)

    [asked] = report(market, "Beta", "receiver", "Alpha", portion(6))
    award(market, "Beta", portion(0.6))
    for no in (
        refusal(market.accept, "Alpha", asked),
        refusal(market.offer, "Alpha", "Beta", portion(6)),
        refusal(report, market, "Alpha", "giver", "Beta", portion(6)),
    ):
        assert (no.message, no.field) == ("Beta cannot take this over now. Call them.", "")
    withdraw(market, "Beta", asked)
    done = market.transfer("Alpha", "Beta", portion(5))
    onward = market.transfer("Beta", "Gamma", portion(1.9), to_zone="SE2")

    time_machine.move_to(EVE, tick=False)
    alpha, browser = market.api("Alpha"), market.browser("Alpha")
    history = AuditEntry.objects.visible_to(market.actor("Alpha")).filter(at=EVE)
    transfers = listed(alpha, "transfers/")
    receivers = alpha.get(f"/api/v1/receivers/?product=fcr_d_up&day={DELIVERY}").json()["results"]
    assert [own["id"] for own in transfers] == [done.pk, asked.pk, offer.pk]
    assert [tuple(own.values())[1:] for own in receivers] == [
        ("Beta", "SE3", "+46 70 000 00 01"),
        ("Gamma", "SE2", ""),
    ]
    pages = (browser.get(url).text.partition("<main")[2] for url in urls(offer, asked, done))
    seen = f"{transfers} {told(market, 'Alpha')} {list(history.values_list('summary', 'changes'))}"
    for text in (seen, *pages):
        assert not any(word in text for word in ("13.7 ", "14.3 ", "19.3 ", "17.4 ", "Gamma"))
    assert alpha.get(f"/api/v1/transfers/{onward.pk}/").status_code == 404
    assert browser.get(onward.get_absolute_url()).status_code == 404
    assert "Our secret" in str(transfers)
    assert "Our secret" not in str(listed(market.api("Beta"), "transfers/"))
    assert "Our secret" not in market.browser("Beta").get(offer.get_absolute_url()).text


def test_a_receiver_learns_only_that_the_giver_no_longer_has_the_megawatts():
    market = sweden()
    [purchase] = award(market, "Alpha", portion(7, 10, 1))
    assert report(market, "Gamma", "receiver", "Alpha", portion(20), to_zone="SE2")
    offer = market.offer("Alpha", "Beta", portion(5, 10, 1))
    purchasing.withdraw_purchase(actor=market.staff, purchase_id=purchase.pk, reason="-", now=EVE)
    assert refusal(market.accept, "Beta", offer).message == "Alpha cannot give this now. Call them."
    assert "Alpha owes 0 MW" in refusal(market.accept, None, offer, call=market.call()).message
