"""The statements after a transfer, and what a withdrawn result does to what rests on it."""

import pytest

from portal.auctions import interventions, steering
from portal.auctions.models import Auction, Bid
from portal.obligations import purchasing
from portal.obligations.buybacks.buying import reverse_buyback
from settlement.basis import rows
from settlement.codes import Product
from tests.auctions import DELIVERY, hour
from tests.entry import days, mw
from tests.market import totals
from tests.obligations import EVE, hourly, moment, norway, portion, sweden
from tests.portal.obligations.handing import (
    award,
    correct,
    mfrr,
    move,
    queued,
    reverse,
    urls,
    withdraw,
)
from tests.portal.runs.test_same_as_engine import check_own_part, download, table, unzipped


def settled(market, day=DELIVERY):
    """Return the totals in EUR, having seen that each party's own part gives its lines again."""
    run = market.run(day)
    found = {name: cents / 100 for name, cents in totals(run).items() if cents}
    lines = table(unzipped(download(market.api(), run, "result"))["lines.csv"])
    for statement in run.statements.select_related("party"):
        check_own_part(market.api(statement.party.name), statement, lines)
    return found


def measure(market, name, product, zone, megawatts, number):
    span = {"start": hour(number), "end": hour(number + 1)}
    market.store_rows(
        rows.Availability(
            bsp=name, zone=zone, product=Product(product), w=mw(megawatts), cause=None, **span
        )
    )


@pytest.mark.rule("OBL-3", "OBL-5", "CAP-1", "CAP-3")
def test_in_sweden_the_giver_is_paid_and_the_receiver_pays_for_its_own_shortfall():
    market = sweden()
    market.set_parameter("fcr_markup", "0.5")
    market.set_parameter("fcr_unreported_markup", "1")
    market.publish_prices()
    paid = 12 * 6 * 10
    measure(market, "Alpha", "fcr_d_up", "SE3", 0, 2)
    offer = market.offer("Alpha", "Gamma", portion(12, 2, 2), to_zone="SE2")
    assert settled(market) == {"Alpha": paid - 12 * 10 * 2}

    market.accept("Gamma", offer)
    assert market.changed_days() == [str(DELIVERY)]
    market.fall_short("Gamma", portion(5, 3, 1, zone="SE2"))
    move(market, "Alpha", portion(12, 4, 1), to_zone="SE4")
    assert settled(market) == {"Alpha": paid, "Gamma": -5 * 10 * 1.5}

    withdraw(market, "Alpha", market.offer("Alpha", "Beta", portion(1, 6, 1)))
    assert market.changed_days() == []
    # Gamma still has 7 MW in its second hour.
    correct(market, offer, portion([10, 9]), moment(40))
    assert market.changed_days() == [str(DELIVERY)]
    assert settled(market) == {"Alpha": paid - 2 * 10 * 2, "Gamma": -2 * 10 * 1.5}


@pytest.mark.rule("OBL-4", "CAP-5")
def test_in_norway_a_receivers_shortfall_goes_to_its_givers_up_to_what_they_gave():
    market = norway()
    market.publish_prices()
    award(market, "Gamma", mfrr(3, 2, 2), euros=20)
    award(market, "Beta", mfrr(4, 2, 2), euros=20)
    market.transfer("Alpha", "Beta", mfrr(9, 2, 2))
    from_gamma = market.transfer("Gamma", "Beta", mfrr(3, 2, 2))
    market.fall_short("Beta", mfrr([8, 14]))

    # A missing MW costs twice the 10 EUR. Of the 8 and 14 MW the givers bear 8 and 12, as 3 to 1.
    alpha = 12 * 6 * 10
    assert settled(market) == {
        "Alpha": alpha - (6 + 9) * 20,
        "Gamma": 3 * 2 * 20 - (2 + 3) * 20,
        "Beta": 4 * 2 * 20 - 2 * 20,
    }
    # Beta then owes 13 MW, and has 8 and 2 of them.
    reverse(market, from_gamma, moment(40))
    assert settled(market) == {
        "Alpha": alpha - (5 + 9) * 20,
        "Gamma": 3 * 2 * 20,
        "Beta": 4 * 2 * 20 - 2 * 20,
    }


@pytest.mark.rule("CAP-5")
def test_a_norwegian_transfer_over_midnight_outdates_and_charges_both_days():
    market = norway()
    bids = {"Alpha": hourly("mfrr_up", "NO1", 5, 7, 0, 1, day=days(4))}
    market.clear("frr", {("mfrr_up", "NO1"): 5}, bids, day=days(4))
    award(market, "Alpha", mfrr(5, 23, 1), euros=0)
    for day in (DELIVERY, days(4)):
        market.publish_prices(day)
    assert [totals(market.run(day)) for day in (DELIVERY, days(4))] == [
        {"Alpha": 72_000},
        {"Alpha": 5 * 700},
    ]
    market.transfer("Alpha", "Beta", mfrr([5, 3], 23))
    assert market.changed_days() == [str(DELIVERY), str(days(4))]
    market.fall_short("Beta", mfrr(2, 24, 1))
    assert settled(market, days(4)) == {"Alpha": 5 * 7 - 2 * 7 * 2}


def steer(market, operation, auction, **more):
    return operation(actor=market.staff, auction_id=auction.pk, now=EVE, **more)


def clear_again(market, auction):
    steer(market, steering.clear_again, auction, reason="Corrected")
    market.work(EVE)


@pytest.mark.rule("OBL-1")
def test_a_withdrawn_result_lists_what_it_breaks_until_the_awards_are_back(time_machine):
    market = sweden()
    market.publish_prices()
    auction = Auction.objects.get(market="fcr_first", day=DELIVERY)
    award(market, "Alpha", portion(1, 7, 1))
    given = market.transfer("Alpha", "Beta", portion(6, 2, 1))
    onward = market.transfer("Beta", "Gamma", portion(6, 2, 1), to_zone="SE2")
    bought = market.buy_back("Alpha", portion(4, 3, 1))
    offered = market.offer("Alpha", "Beta", portion(2, 4, 1))
    backed = market.transfer("Alpha", "Beta", portion(1, 7, 1))
    time_machine.move_to(EVE, tick=False)
    staff = market.browser()

    def named(command):
        page = staff.get(f"/auctions/{auction.pk}/{command}/")
        assert page.status_code == 200
        return [own for own in (given, onward, bought, offered, backed) if f"{own} (" in page.text]

    assert (named("withdraw-result"), queued(market, "broken")) == ([given, bought, offered], set())
    steer(market, steering.withdraw_result, auction, reason="A wrong demand")
    assert queued(market, "broken") == urls(given, bought, offered)
    assert given.get_absolute_url() in staff.get("/queue/?kind=broken").text
    run = market.run()
    assert run.state == "refused"
    assert [fault["message"].partition(" (")[0] for fault in run.faults] == [
        f"{given}",
        f"{bought}",
    ]

    clear_again(market, auction)
    assert named("publish") == []
    steer(market, steering.publish_result, auction)
    assert queued(market, "broken") == set()
    assert totals(market.run())["Alpha"] == (12 * 6 + 1 - 4) * 1_000

    # This time Alpha wins nothing at 02:00 and 03:00, and Beta its 8 MW at 25 EUR.
    steer(market, steering.withdraw_result, auction, reason="A bottleneck")
    for bid in Bid.objects.filter(party__name="Alpha", start__lt=moment(4)):
        about = {"bid_id": bid.pk, "kind": "rejected", "reason": "A bottleneck", "now": EVE}
        interventions.intervene(actor=market.staff, **about)
    clear_again(market, auction)
    assert named("publish") == [given, bought]
    steer(market, steering.publish_result, auction)
    assert queued(market, "broken") == urls(given, bought)

    reverse(market, given)
    assert (queued(market, "broken"), market.run().state) == (urls(bought), "refused")
    reverse_buyback(actor=market.staff, buyback_id=bought.pk, call=market.call(), now=EVE)
    # Beta's new award backs what it has given to Gamma.
    assert (queued(market, "broken"), market.owed("Beta", 2, 2)) == (set(), [8 - 6, 8])
    assert totals(market.run()) == {"Alpha": (12 * 4 + 1) * 1_000, "Beta": 8 * 2 * 2_500}


@pytest.mark.rule("OBL-1")
def test_a_broken_transfer_leaves_the_queue_once_each_of_its_days_is_mended():
    market = sweden()
    award(market, "Alpha", portion(2, 23, 2))
    [lost] = award(market, "Alpha", portion(3, 23, 2))
    award(market, "Gamma", portion(5, 24, 1, zone="SE2"))
    given = market.transfer("Alpha", "Beta", portion(5, 23, 2))
    purchasing.withdraw_purchase(actor=market.staff, purchase_id=lost.pk, reason="-", now=EVE)
    assert queued(market, "broken") == urls(given)
    award(market, "Alpha", portion(3, 23, 1))
    assert queued(market, "broken") == urls(given)
    correct(market, given, portion([5, 2.1], 23))
    assert queued(market, "broken") == urls(given)
    market.transfer("Gamma", "Alpha", portion(0.1, 24, 1, zone="SE2"), to_zone="SE3")
    assert (queued(market, "broken"), market.owed("Alpha", 23, 2)) == (set(), [0, 0])
