"""Special purchases and Danish contracts, from the agreement to the settlement."""

from datetime import UTC, date, datetime, timedelta

import pytest
from django.db.models import Sum

from portal.core.models import Notification
from portal.core.refusals import Conflict, Refused
from portal.markets.calendar import Calendar
from portal.markets.models import PriceSeries
from portal.markets.terms import add_rulebook
from portal.obligations import purchasing
from portal.obligations.models import Award, Purchase
from settlement.periods import to_utc
from tests.auctions import DELIVERY, AuctionMarket, cents, hour, offer
from tests.entry import days, mw
from tests.market import NOW, listed, totals

AUTUMN, SPRING = date(2026, 10, 25), date(2027, 3, 28)


@pytest.fixture
def sweden():
    market = AuctionMarket()
    market.bidder("Alfa", ["fcr_n", "mfrr_up"], 20)
    return market


def danish(rulebook="dk-2025"):
    market = AuctionMarket(rulebook)
    market.admit("Alfa", ("brp",))
    market.bidder("Alfa", ["mfrr_up"], 20)
    return market


def terms(market, volume_mw, price, product):
    return {
        "actor": market.staff,
        "party_id": market.party("Alfa").pk,
        "product": product,
        "zone": market.tso.zones[0],
        "volume_w": mw(volume_mw),
        "price_cents": cents(price),
        "now": NOW,
    }


def buy(market, volume_mw, price=5, product="mfrr_up", hours=(0, 1), **more):
    span = {"start": to_utc(hour(hours[0])), "end": to_utc(hour(hours[1])), "reason": "An outage"}
    return purchasing.make_special_purchase(
        **terms(market, volume_mw, price, product) | span | more
    )


def contract(market, volume_mw, first_day=DELIVERY, last_day=DELIVERY, price=5):
    given = terms(market, volume_mw, price, "mfrr_up")
    return purchasing.register_contract(
        first_day=first_day, last_day=last_day, reference="R-1", **given
    )


def settled(market, day=DELIVERY):
    rows = (f"{zone},{day} 00:00,{day} 24:00,30\n" for zone in market.tso.zones)
    market.store({"day_ahead": "zone,start,end,price\n" + "".join(rows)})
    return totals(market.settle(day)).get("Alfa", 0)


def earned(**only):
    return Award.objects.holding().filter(**only).aggregate(cents=Sum("amount_cents"))["cents"]


@pytest.mark.rule("CLR-6", "CAP-1")
def test_a_special_purchase_is_paid_as_bid_by_the_hour_and_sets_no_price(sweden):
    purchase = buy(sweden, 0.3, 3.35, "fcr_n", (21, 26))
    assert [earned(day=day) for day in (DELIVERY, days(4))] == [3 * 101, 2 * 101]
    assert not PriceSeries.objects.exists()
    assert [settled(sweden, day) for day in (DELIVERY, days(4))] == [303, 202]
    told = Notification.objects.get(key__startswith="purchase.made")
    assert (told.party_id, told.text[-17:]) == (purchase.party_id, "Reason: An outage")


@pytest.mark.rule("CLR-6")
def test_a_special_purchase_leaves_the_auctions_price_alone(sweden):
    auction = sweden.auction("frr", {("mfrr_up", "SE1"): 4})
    sweden.bid("Alfa", auction, offer("mfrr_up", "SE1", 4, 2, hours=24))
    buy(sweden, 10, 99)
    sweden.close(auction)
    assert settled(sweden) == 24 * 4 * 200 + 10 * 9_900


@pytest.mark.rule("BID-6", "OBL-1")
def test_a_purchase_fits_beside_what_is_bid_and_owed_on_each_of_its_days(sweden):
    auction = sweden.auction("frr", day=days(4))
    sweden.bid("Alfa", auction, offer("mfrr_up", "SE1", 8, 2, 1, day=days(4)))
    buy(sweden, 5, hours=(25, 26))
    with pytest.raises(Refused, match=r"29 Jun 2026: .* at 01:00 .* 1 MW too much"):
        buy(sweden, 8, hours=(0, 26))
    assert (Purchase.objects.count(), Award.objects.count()) == (1, 1)
    buy(sweden, 7, hours=(0, 26))


def test_a_purchase_is_of_whole_hours_and_steps_of_what_the_tso_has(sweden):
    for field, wrong in [
        ("start", {"start": to_utc(hour(0) + 900)}),
        ("end", {"hours": (1, 1)}),
        ("end", {"hours": (0, 366 * 24 + 1)}),
        ("volume_mw", {"volume_w": mw(1.5)}),
        ("volume_mw", {"volume_w": 0}),
        ("volume_mw", {"product": "afrr_up"}),
        ("product", {"product": "mfrr_d_up"}),
        ("product", {"zone": "NO1"}),
    ]:
        with pytest.raises(Refused) as refusal:
            buy(sweden, 1, **wrong)
        assert refusal.value.field == field


def test_a_withdrawn_purchase_frees_its_room_and_outdates_its_day(sweden):
    about = {"purchase_id": buy(sweden, 20).pk, "reason": "A mistake", "now": NOW}
    assert settled(sweden) == 10_000
    purchasing.withdraw_purchase(actor=sweden.staff, **about)
    assert sweden.changed_days() == [str(DELIVERY)]
    with pytest.raises(Conflict):
        purchasing.withdraw_purchase(actor=sweden.staff, **about)
    buy(sweden, 20, 0.01)
    assert settled(sweden) == 20


@pytest.mark.rule("BID-9")
def test_denmark_has_contracts_and_sweden_has_none(sweden):
    denmark = danish()
    for wrong in (lambda: contract(sweden, 1), lambda: buy(denmark, 1)):
        with pytest.raises(Refused, match="BID-9"):
            wrong()
    page = denmark.browser("Alfa").get(contract(denmark, 1).get_absolute_url())
    assert "Due by 17:00 on the day before" in page.text
    due = purchasing.energy_bids_due(Calendar(denmark.tso.pk), date(2026, 10, 26))
    assert due == datetime(2026, 10, 25, 16, tzinfo=UTC)


@pytest.mark.rule("BID-9", "CAP-1")
@pytest.mark.pitfall("the 25-hour day")
@pytest.mark.parametrize(("rulebook", "currency"), [("dk-2020", "DKK"), ("dk-2025", "EUR")])
def test_a_contract_is_paid_for_every_hour_of_its_days(rulebook, currency):
    denmark = danish(rulebook)
    assert contract(denmark, 2.5, AUTUMN, SPRING, 3.33).currency == currency
    assert [settled(denmark, day) for day in (AUTUMN, SPRING)] == [25 * 833, 23 * 833]
    assert earned() == 155 * 24 * 833


def test_a_contract_does_not_run_into_another_currency():
    denmark = danish("dk-2020")
    add_rulebook(actor=denmark.staff, rulebook="dk-2025", since=days(5), now=NOW)
    with pytest.raises(Refused, match="currency changes on 30 Jun 2026"):
        contract(denmark, 1, last_day=days(5))
    assert contract(denmark, 1, last_day=days(4)).currency == "DKK"


def test_a_contract_that_ends_early_keeps_its_earlier_days():
    denmark = danish()
    purchase = contract(denmark, 1, last_day=days(6))
    about = {"actor": denmark.staff, "purchase_id": purchase.pk, "reason": "Sold", "now": NOW}
    for wrong in (DELIVERY - timedelta(days=1), days(6)):
        with pytest.raises(Refused, match="from 28 Jun 2026 to 30 Jun 2026"):
            purchasing.end_purchase(last_day=wrong, **about)
    ended = purchasing.end_purchase(last_day=days(4), **about)
    assert (purchasing.days_of(ended), earned()) == ((DELIVERY, days(4)), 48 * 500)


@pytest.mark.rule("PUB-2")
def test_the_api_shows_a_purchase_to_its_bsp_alone(sweden, time_machine):
    time_machine.move_to(NOW, tick=False)
    sweden.admit("Beta")
    staff, alfa, beta = (sweden.api(name) for name in (None, "Alfa", "Beta"))
    body = {"party_id": sweden.party("Alfa").pk, "product": "mfrr_up", "zone": "SE1"}
    body |= {"start": "2026-06-28 10:00", "end": "2026-06-28 12:00", "volume_mw": "3"}
    body |= {"price": "0", "reason": "An outage"}
    assert alfa.post("/api/v1/purchases/special/", body, format="json").status_code == 403
    made = staff.post("/api/v1/purchases/special/", body, format="json").json()
    assert listed(alfa, "purchases/") == [made]
    [award] = listed(alfa, "awards/")
    assert (award["start"], award["price"], award["amount"]) == (
        "2026-06-28T08:00:00Z",
        "0.00",
        "0.00",
    )
    assert listed(beta, "purchases/") == listed(beta, "awards/") == []
    staff.post(f"/api/v1/purchases/{made['id']}/withdraw/", {"reason": "Over"}, format="json")
    assert [own["state"] for own in listed(alfa, "awards/")] == ["withdrawn"]
