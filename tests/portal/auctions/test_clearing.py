"""From the gate to a result: what goes into the folder, and what staff are told."""

import random
from dataclasses import replace

import pytest

from portal.auctions import clearing, schedule, steering
from portal.auctions.gather import Gathered
from portal.auctions.inputs import DEMAND, InputKey, set_standing_inputs
from portal.auctions.models import Auction, Clearing
from portal.core.refusals import Conflict
from portal.obligations.room import Room
from portal.parties.agreements import give_notice
from portal.resources.models import Prequalification
from portal.resources.prequalifying import revoke_prequalification
from settlement.clearing.engine import clear
from settlement.clearing.rows import ClearingFailed
from settlement.money import MEGA
from tests.auctions import DELIVERY, offer
from tests.entry import TODAY, days, mw
from tests.market import NOW
from tests.portal.auctions.lifecycle import Trial, two_bidders, up


def meanwhile(monkeypatch, change):
    """Make a change once, while the auction's engine is at work."""
    waiting = [change]

    def interrupted(folder, *arguments, **named):
        if folder.bids and waiting:
            waiting.pop()()
        return clear(folder, *arguments, **named)

    monkeypatch.setattr(clearing, "clear", interrupted)


def test_a_result_is_published_at_once_unless_the_tso_reviews():
    market = two_bidders()

    now = market.close(market.sale)

    assert (market.won(), market.price()) == ({"Alpha": 10, "Beta": 5}, 837)
    assert (market.sale.published_at, market.sale.clearing.paid_cents) == (now, 12_555)
    assert market.told("auction.alert") == []


def test_a_tso_that_reviews_publishes_nothing_until_staff_do():
    market = two_bidders()
    market.review_results()

    market.close(market.sale)
    assert (market.state, market.won(), market.told("auction.result", "Beta")) == ("review", {}, [])
    assert str(market.sale) in market.told("auction.review")[-1]
    market.steer(steering.publish_result)

    assert (market.state, market.won()) == ("cleared", {"Alpha": 10, "Beta": 5})


@pytest.mark.rule("BID-3")
@pytest.mark.parametrize(
    ("kronor", "winner", "price"), [(114.94, "Beta", 999), (114.95, "Alpha", 1_000)]
)
def test_a_bid_in_kronor_is_ranked_and_paid_in_euros_at_the_days_rate(kronor, winner, price):
    market = Trial()
    for name in ("Alpha", "Beta"):
        market.bidder(name, ["fcr_n"])
    market.sale = market.auction("fcr_first", {("fcr_n", "SE"): 1})
    market.rate(20, days(2))
    market.rate(11.5)
    market.offer("Alpha", offer("fcr_n", "SE1", 1, 10))
    market.offer("Beta", offer("fcr_n", "SE1", 1, kronor, currency="SEK"))

    market.close(market.sale)

    assert (market.won(), market.price("fcr_n", "SE")) == ({winner: 1}, price)
    assert market.sale.clearing.per_euro_millionths == 11_500_000


@pytest.mark.pitfall("The same plants won every tie")
def test_a_tie_goes_to_the_bid_that_arrived_first_and_not_to_the_one_stored_first():
    market = two_bidders()
    market.offer("Alpha", up(15, 7), now=NOW + schedule.GRACE)
    market.offer("Beta", up(15, 7), now=NOW)

    market.close(market.sale)

    assert market.won() == {"Beta": 15}


@pytest.mark.pitfall("A price of 0 was taken as unknown")
@pytest.mark.parametrize("euros", [0, -2])
def test_a_price_of_zero_or_less_is_a_price(euros):
    market = two_bidders()
    market.offer("Alpha", up(15, euros))

    market.close(market.sale)

    assert (market.price(), market.price(number=1)) == (100 * euros, None)
    assert market.bids_of("Alpha")[0].result.earned_cents == 1_500 * euros


def test_a_shortage_alerts_staff_and_the_result_is_still_published():
    market = two_bidders()
    market.demand("mfrr_up", "SE3", 23, 2)

    market.close(market.sale)

    [alert] = market.told("auction.alert")
    assert "Shortage of mFRR up, SE3: up to 3 MW, 00:00–02:00." in alert
    assert market.won() == {"Alpha": 10, "Beta": 10}


@pytest.mark.parametrize(("euros", "is_unusual"), [(25.11, False), (25.12, True)])
def test_a_price_beyond_three_times_the_recent_ones_alerts_staff(euros, is_unusual):
    market = two_bidders()
    market.close(market.sale)
    market.sale = Auction.objects.get(day=days(4))
    market.demand("mfrr_up", "SE3", 1)
    market.offer("Alpha", up(1, euros, day=days(4)))

    market.close(market.sale)

    alerts = market.told("auction.alert")
    assert ["Unusual price of mFRR up, SE3: 25.12" in a for a in alerts] == [True] * is_unusual


def test_a_search_that_runs_out_of_time_waits_for_staff_with_its_gap(monkeypatch, settings):
    market, limits = two_bidders(), []
    settings.KVART_CLEARING_SECONDS = 7

    def hurried(*arguments, **named):
        limits.append(named["time_limit_s"])
        outcome = clear(*arguments, **named)
        cut = (s._replace(bound_cents=s.cost_cents - 100, timed_out=True) for s in outcome.searches)
        return replace(outcome, searches=tuple(cut))

    monkeypatch.setattr(clearing, "clear", hurried)
    market.close(market.sale)

    assert (market.state, market.won(), limits[-1]) == ("review", {}, 7)
    assert "at most 1.00 EUR (1.073538%) above the optimum" in market.told("auction.alert")[-1]
    market.steer(steering.clear_again, time_limit_s=200)
    market.work(NOW)
    assert limits[-1] == 200


def test_a_failed_clearing_holds_the_auction_until_staff_clear_again(monkeypatch):
    market = two_bidders()

    def fail():
        raise ClearingFailed("No answer")

    meanwhile(monkeypatch, fail)
    now = market.close(market.sale)
    schedule.close_auctions(now)

    assert (market.state, len(market.told("auction.failed"))) == ("held", 1)
    assert market.sale.clearings.get().state == "failed"
    market.clear_again()
    assert (market.state, market.price()) == ("review", 837)


def test_a_folder_that_the_engine_refuses_holds_the_auction_and_says_why():
    market = two_bidders()
    market.set_parameter("border_share", "0.3", since=DELIVERY)

    market.close(market.sale)

    assert market.state == "held"
    assert "cannot be below border_share" in market.sale.held_because


def test_a_clearing_that_ended_three_workers_holds_the_auction():
    market = two_bidders()
    now = market.sale.closes_at + schedule.GRACE
    schedule.close_auctions(now)
    market.sale.clearings.update(attempts=3)

    market.work(now)

    assert market.state == "held"
    assert "3 workers stopped" in market.told("auction.failed")[0]


@pytest.mark.parametrize(
    ("change", "won"),
    [
        (lambda m: m.demand("mfrr_up", "SE3", 12), {"Alpha": 10, "Beta": 2}),
        (lambda m: m.intervene(m.bids_of("Alpha")[0]), {"Beta": 10}),
        (lambda m: end_agreement(m, "Beta"), {"Alpha": 10}),
    ],
    ids=["demand", "intervention", "standing"],
)
class TestAChange:
    def test_during_the_clearing_starts_it_again(self, monkeypatch, change, won):
        market = two_bidders()
        meanwhile(monkeypatch, lambda: change(market))

        market.close(market.sale)

        assert (market.won(), market.sale.clearings.count()) == (won, 1)

    def test_during_review_asks_for_a_new_result(self, change, won):
        market = two_bidders()
        market.review_results()
        market.close(market.sale)
        change(market)

        with pytest.raises(Conflict, match="have changed since this result"):
            market.steer(steering.publish_result)
        market.clear_again()
        market.steer(steering.publish_result)

        assert market.won() == won


@pytest.mark.rule("BID-3")
def test_a_new_rate_during_review_asks_for_a_new_result():
    market = Trial()
    market.bidder("Alpha", ["fcr_n"])
    market.review_results()
    market.sale = market.auction("fcr_first", {("fcr_n", "SE"): 1})
    market.rate(10)
    market.offer("Alpha", offer("fcr_n", "SE1", 1, 110, currency="SEK"))
    market.close(market.sale)
    market.rate(11)

    with pytest.raises(Conflict):
        market.steer(steering.publish_result)
    market.rate(10)
    market.steer(steering.publish_result)

    assert market.price("fcr_n", "SE") == 1_100


def test_an_input_that_goes_missing_during_the_clearing_holds_it_until_it_is_back(monkeypatch):
    market, key = two_bidders(), InputKey("frr", DEMAND, "SE1", "afrr_up")

    def give(watts):
        about = {"market": "frr", "first_day": DELIVERY, "values": {key: [watts] * 24}}
        set_standing_inputs(actor=market.staff, now=NOW, **about)

    meanwhile(monkeypatch, lambda: give(None))
    market.close(market.sale)
    assert (market.state, market.won()) == ("held", {})
    give(0)
    market.close(market.sale)

    assert market.won() == {"Alpha": 10, "Beta": 5}


def test_a_clearing_that_an_extension_overtakes_publishes_nothing(monkeypatch):
    market = two_bidders()
    later = market.sale.results_due_at
    meanwhile(monkeypatch, lambda: market.steer(steering.extend_gate, closes_at=later))

    market.close(market.sale)

    assert (market.state, market.won(), market.sale.clearing) == ("open", {}, None)


def test_a_repeated_message_clears_nothing_twice():
    market = two_bidders()
    market.close(market.sale)

    clearing.execute_clearing(market.sale.clearing_id, now=NOW)

    assert Clearing.objects.get(auction=market.sale).state == "published"
    assert market.won() == {"Alpha": 10, "Beta": 5}


def test_a_bid_stays_valid_when_the_limit_that_it_was_accepted_under_is_lowered_again():
    market = two_bidders()
    market.set_parameter("frr_indivisible_mw", 80)
    market.offer("Alpha", up(70, 0.1, min_mw=70))
    market.set_parameter("frr_indivisible_mw", 10)

    market.close(market.sale)

    assert market.won() == {"Alpha": 70}


def end_agreement(market, name):
    agreement = market.party(name).agreements.get()
    give_notice(actor=market.staff, agreement_id=agreement.pk, last_day=TODAY, reason="", now=NOW)


class Shrinking(Trial):
    """Alpha has a unit that stays, and one whose approvals are revoked after it has bid."""

    def __init__(self, rulebook, key, products, kept_mw, lost_mw, **more):
        super().__init__(rulebook)
        self.admit("Alpha")
        self.admit("Balance", ("brp",))
        self.zone = self.tso.zones[0]
        for name, size_mw, own in (("Kept", kept_mw, more), ("Lost", lost_mw, {})):
            unit = self.resource("Alpha", name, up_w=mw(size_mw), down_w=mw(size_mw), **own)
            self.lost = [self.prequalify(unit, product, size_mw) for product in products]
        self.structure("Alpha")
        self.sale = self.auction(key)

    def available_after(self, *offers):
        """Bid, lose the unit, and return the MW with which each bid takes part."""
        self.offer("Alpha", *offers)
        assert Gathered(self.sale).cuts == {}
        for record in self.lost:
            about = {"prequalification_id": record.pk, "first_day": DELIVERY}
            revoke_prequalification(actor=self.staff, reason="A failed test", now=NOW, **about)
        in_folder = {bid.id: bid.w for bid in Gathered(self.sale).folder.bids}
        return [in_folder.get(f"B{bid.pk}", 0) / MEGA for bid in self.bids_of("Alpha")]


def mfrr(megawatts, euros, *when, **more):
    return offer("mfrr_up", "SE1", megawatts, euros, *when, **more)


@pytest.mark.rule("BID-6")
@pytest.mark.parametrize(
    ("offers", "available"),
    [
        ([mfrr(15, 9), mfrr(16, 9, 1)], [15, 15]),
        ([mfrr(10, 9), mfrr(10, 7), mfrr(10, 5)], [0, 5, 10]),
        ([mfrr(10, 5), mfrr(10, 5)], [10, 5]),
        ([mfrr(10, 5), mfrr(10, 7, min_mw=6), mfrr(4, 9)], [10, 0, 4]),
        ([mfrr(10, 5, 1), mfrr(10, 7, 0, 3), mfrr(12, 9, 2)], [10, 5, 10]),
        ([mfrr(10, 9, exclusive_group="g"), mfrr(20, 5, exclusive_group="g")], [10, 15]),
        (
            [mfrr(5, 1), mfrr(20, 9, exclusive_group="g"), mfrr(20, 5, exclusive_group="g")],
            [5, 10, 10],
        ),
    ],
    ids=["boundary", "dearest", "tie", "minimum", "block", "group", "group and plain"],
)
def test_after_a_revocation_the_dearest_bids_give_way_and_no_more_than_needed(offers, available):
    market = Shrinking("se-2024", "frr", ["mfrr_up"], 15, 30)

    assert market.available_after(*offers) == available


@pytest.mark.parametrize("seed", range(4))
def test_what_is_left_of_random_bids_fits_and_no_cut_bid_could_have_a_step_more(seed):
    draw, is_fcr = random.Random(seed), seed % 2
    if is_fcr:
        products = ["fcr_n", "fcr_d_up", "fcr_d_down"]
        market = Shrinking("se-2024", "fcr_first", products, 8, 28, reservoir_wh=mw(20))
    else:
        products = ["afrr_up", "mfrr_up"]
        market = Shrinking("no-2026", "frr", products, 8, 40)
    offers = [
        offer(
            draw.choice(products),
            market.zone,
            draw.randint(2, 5),
            draw.randint(1, 9),
            draw.randint(0, 1),
            draw.randint(1, 2),
        )
        for _ in range(7)
    ]
    if not is_fcr:
        offers += [
            offer(p, market.zone, 5, draw.randint(1, 9), exclusive_group="g") for p in products
        ]

    left_mw = market.available_after(*offers)

    room = Room(market.party("Alpha"), DELIVERY)
    uses = [own.use._replace(watts=mw(left)) for own, left in zip(offers, left_mw, strict=True)]

    def fits(uses):
        uses = [use for use in uses if use.watts]
        return not any(map(room.offering_only(uses).excess, uses))

    cut = [n for n, use in enumerate(uses) if use.watts < offers[n].w]
    assert cut and fits(uses)
    for n in cut:
        more = uses[n]._replace(watts=uses[n].watts + market.sale.terms.step_w)
        assert not fits([*uses[:n], more, *uses[n + 1 :]])


@pytest.mark.rule("RES-7")
def test_a_reservoir_that_is_left_alone_keeps_its_margins():
    market = Shrinking("se-2024", "fcr_first", ["fcr_n", "fcr_d_up"], 20, 28, reservoir_wh=mw(20))

    found = market.available_after(offer("fcr_n", "SE1", 10, 5), offer("fcr_d_up", "SE1", 10, 9))

    assert found == [10, 6.6]


@pytest.mark.rule("RES-7")
def test_an_older_reservoir_that_is_left_alone_rests_between_its_bids():
    market = Shrinking("se-2024", "fcr_first", ["fcr_n"], 10, 10)
    kept = Prequalification.objects.filter(resource__name="Kept")
    kept.update(recovery_hours=2)  # As an approval from before September 2023 has it.
    prices = {0: 9, 2: 5, 5: 7}

    found = market.available_after(*(offer("fcr_n", "SE1", 5, p, n) for n, p in prices.items()))

    assert found == [0, 5, 5]


def test_the_bids_of_a_revoked_object_give_way_even_if_they_are_the_cheapest():
    market = Shrinking("no-2026", "frr", ["mfrr_up"], 10, 10, technology="wind")
    backings = Room(market.party("Alpha"), DELIVERY).offerable.backings
    lost = market.lost[0].resource.placements.get().group.name
    [kept] = {backing.group for backing in backings} - {lost}

    found = market.available_after(
        offer("mfrr_up", "NO1", 5, 1, group=lost), offer("mfrr_up", "NO1", 10, 9, group=kept)
    )

    assert found == [0, 10]


def test_a_bsp_reads_why_its_bid_was_cut_and_staff_are_alerted():
    market = Shrinking("se-2024", "frr", ["mfrr_up"], 15, 30)
    market.demand("mfrr_up", "SE1", 15)
    market.available_after(mfrr(20, 5))

    market.close(market.sale)

    result = market.bids_of("Alpha")[0].result
    assert (result.watts, result.why) == (mw(15), "no_room")
    assert result.reason.startswith("Only 15 MW of it still fitted")
    assert "may come to 15 MW. This makes 20 MW offered: 5 MW too much." in result.reason
    assert "1 bid was cut or left out" in market.told("auction.alert")[0]


def test_a_bsp_that_has_lost_its_standing_wins_nothing_and_reads_why():
    market = two_bidders()
    end_agreement(market, "Alpha")

    market.close(market.sale)

    assert market.won() == {"Beta": 10}
    assert "Alpha may not offer capacity" in market.bids_of("Alpha")[0].result.reason
