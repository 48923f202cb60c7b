"""mFRR obligations need energy bids: a to-do before the deadline, and a shortfall after it."""

from datetime import date, timedelta

import pytest
import time_machine

from portal.activation import extending
from portal.activation.cover import due
from portal.activation.cover.reading import DayCover
from portal.activation.cover.settling import availability_rows
from portal.activation.extending import Bar, BarCause
from portal.activation.models.orders import ActivationStart
from portal.core import registry
from portal.core.models import Notification
from portal.markets.calendar import Calendar
from portal.obligations import purchasing
from portal.parties.models import Party
from settlement.activation.offers import BidKind
from settlement.basis import rows
from settlement.codes import Cause, Product
from settlement.periods import HOUR_S, QUARTER_S
from tests.activation import ActivationMarket, energy_offer
from tests.auctions import DELIVERY, SECOND, cents, hour
from tests.energy_grid import EnergyGridPage, standing_offers
from tests.entry import mw
from tests.market import NOW, listed, totals
from tests.obligations import EVE, ObligationMarket, hourly, moment, portion
from tests.portal.auctions.invited import InvitingMarket
from tests.portal.site.lasting import lasting_data

pytestmark = pytest.mark.rule("OBL-7")

DUE = moment(-3, 30)
"""21:30 on the day before."""
FIRST_GATE = moment(2, -45)


class CoverMarket(ActivationMarket, ObligationMarket):
    def cover(self, name, megawatts, quarters=range(8), now=EVE, **more):
        """Bid in these quarters, counted from hour 2."""
        starts = (hour(2) + number * QUARTER_S for number in quarters)
        zone = self.tso.zones[0]
        offers = [
            energy_offer(zone, megawatts, 90, start=start, end=start + QUARTER_S, **more)
            for start in starts
        ]
        return self.energy_bids(name, *offers, now=now)

    def quarters(self, now=EVE):
        return DayCover(Calendar(self.tso.pk), DELIVERY, now).quarters

    def available_mw(self):
        found = availability_rows(Calendar(self.tso.pk), DELIVERY)
        return {(row.bsp, (row.start - hour(2)) // QUARTER_S): row.w / 10**6 for row in found}

    def todos(self, name, now):
        return [t for t in registry.todos_of(self.actor(name), now) if t.kind.startswith("cover.")]

    def told(self, now):
        due.check_cover(now)
        found = Notification.objects.filter(tso_id=self.tso.pk, key__startswith="cover.", at=now)
        names = dict(Party.objects.values_list("pk", "name"))
        return [(names.get(note.party_id), note.text) for note in found.order_by("pk")]


def _owing(rulebook, **limits):
    """Alpha owes 12 MW of mFRR up in hours 2 and 3, won at 10 EUR."""
    market = CoverMarket(rulebook)
    for name in ("Alpha", "Beta"):
        market.energy_bidder(name, ["mfrr_up"], 20)
    zone = market.tso.zones[0]
    bids = {"Alpha": hourly("mfrr_up", zone, 12, 10, hours=2, **limits)}
    market.clear("frr", {("mfrr_up", zone): 12}, bids)
    market.start_activation()
    return market


@pytest.fixture(scope="module")
def markets(django_db_setup, django_db_blocker):
    with lasting_data(django_db_blocker):
        denmark = CoverMarket("dk-2020")
        denmark.admit("Dana", ("brp", "bsp"))
        denmark.prequalify(denmark.resource("Dana", "Mill", "Dana"), "mfrr_up")
        denmark.start_activation()
        limits = {"rest_minutes": 50, "duration_minutes": 100, "limit_group": "River"}
        yield _owing("no-2026", **limits), _owing("se-2024"), denmark


@pytest.fixture
def norway(markets):
    return markets[0]


@pytest.fixture
def sweden(markets):
    return markets[1]


@pytest.fixture(autouse=True)
def clock():
    with time_machine.travel(EVE, tick=False) as traveller:
        yield traveller


def test_the_todo_names_what_is_missing_and_what_a_run_then_charges(norway):
    norway.cover("Alpha", 12, range(6))
    norway.cover("Alpha", 11, [6])
    [todo] = norway.todos("Alpha", EVE)
    assert todo.deadline == DUE
    assert "1–12 MW of mFRR up in NO1 (03:30–04:00)" in todo.consequence
    # 13 MW for a quarter, at twice the price of 10.
    assert "costs 65.00 EUR" in todo.consequence
    assert norway.todos("Beta", EVE) == []

    norway.publish_prices()
    assert totals(norway.run())["Alpha"] == cents(240 - 65)


def test_bids_that_equal_the_obligation_leave_no_todo_and_no_shortfall(norway):
    norway.cover("Alpha", 7)
    norway.cover("Alpha", 5)
    assert (norway.todos("Alpha", EVE), norway.told(DUE), norway.available_mw()) == ([], [], {})


def test_norwegian_bids_are_overdue_at_half_past_nine_and_count_until_their_gate(norway):
    moments = (DUE - SECOND, DUE, FIRST_GATE - SECOND, FIRST_GATE)
    states = [norway.quarters(now)[0].state.label for now in moments]
    assert states == ["Bids are due", "Overdue", "Overdue", "Shortfall"]
    assert norway.todos(None, DUE - SECOND) == []
    assert [todo.deadline for todo in norway.todos(None, DUE)] == [FIRST_GATE]
    assert [todo.deadline for todo in norway.todos("Alpha", DUE)] == [FIRST_GATE]

    norway.cover("Alpha", 12, range(1, 8), now=FIRST_GATE)
    assert norway.todos("Alpha", FIRST_GATE) == norway.todos(None, FIRST_GATE) == []
    assert norway.available_mw() == {("Alpha", 0): 0}


def test_swedish_bids_are_due_at_the_gate_and_need_not_be_direct(sweden):
    assert [todo.deadline for todo in sweden.todos("Alpha", DUE)] == [FIRST_GATE]
    assert sweden.todos(None, DUE) == []
    sweden.cover("Alpha", 12, kind=BidKind.SCHEDULED)
    assert sweden.available_mw() == {}


def test_norwegian_bids_are_direct_except_in_the_last_quarter(norway):
    norway.cover("Alpha", 12, range(6))
    norway.cover("Alpha", 12, [6, 7], kind=BidKind.SCHEDULED)
    assert norway.available_mw() == {("Alpha", 6): 0}


@pytest.mark.parametrize("cause", list(BarCause))
def test_only_a_bar_that_is_the_bsps_own_takes_cover_away(sweden, monkeypatch, cause):
    barred = sweden.cover("Alpha", 12)[3]
    bars = [(barred.pk, Bar(cause, "ACT-6", "It is so."))]
    monkeypatch.setattr(extending, "bar_sources", [lambda *_given: bars])
    is_counted = cause in ("staff", "link")
    assert sweden.available_mw() == ({} if is_counted else {("Alpha", 3): 0})
    page = sweden.browser("Alpha").get("/energy-cover/", {"day": DELIVERY}).text
    assert ("Unavailable, 02:45–03:00: It is so. (ACT-6)" in page) != is_counted


def test_days_before_the_tso_activates_settle_as_before(norway):
    ActivationStart.objects.update(first_day=DELIVERY + timedelta(days=1))
    assert (norway.todos("Alpha", EVE), norway.told(DUE), norway.available_mw()) == ([], [], {})
    assert "no shortfall" in norway.browser().get("/energy-cover/", {"day": DELIVERY}).text
    ActivationStart.objects.update(first_day=DELIVERY)
    assert len(norway.available_mw()) == 8


def test_a_transfer_and_an_imported_award_move_the_duty_to_bid(sweden):
    sweden.transfer("Alpha", "Beta", portion(4, 3, 1, "mfrr_up", "SE1"))
    sweden.cover("Alpha", 12, range(4))
    sweden.cover("Alpha", 8, range(4, 8))
    assert sweden.available_mw() == {("Beta", number): 0 for number in range(4, 8)}

    span = {"start": hour(5), "end": hour(6), "price_cents": 100, "auction": "special"}
    sweden.store_rows(rows.Award(bsp="Beta", zone="SE1", product=Product.MFRR_UP, w=mw(1), **span))
    assert [n for _bsp, n in sweden.available_mw()] == [*range(4, 8), *range(12, 16)]


@pytest.mark.rule("CAP-3")
def test_a_reported_shortfall_ends_the_todo_and_keeps_its_cause(norway):
    norway.cover("Alpha", 7)
    norway.fall_short("Alpha", portion(5, 2, 2, "mfrr_up", "NO1"), cause=Cause.GRID)
    assert norway.todos("Alpha", EVE) == []
    assert {quarter.state.label for quarter in norway.quarters()} == {"Reported"}
    norway.publish_prices()
    assert totals(norway.run())["Alpha"] == cents(240 - 5 * 2 * 10)


def test_a_gap_is_told_of_once_before_the_deadline_once_after_it_and_once_at_the_gate(norway):
    reminder = DUE - timedelta(minutes=30)
    assert due.next_instant(EVE) == reminder
    assert norway.told(reminder - SECOND) == []
    [(who, text)] = norway.told(reminder)
    assert (who, "lack 12 MW of mFRR up in NO1" in text, "21:30" in text) == ("Alpha", True, True)
    assert norway.told(DUE - SECOND) == []
    assert ["overdue" in text for _who, text in norway.told(DUE)] == [True]
    assert norway.told(FIRST_GATE - SECOND) == []
    assert [who for who, text in norway.told(FIRST_GATE) if "shortfall" in text] == ["Alpha", None]
    assert norway.told(moment(2)) == norway.told(moment(3, 20)) == norway.told(moment(5)) == []


def test_a_shortfall_is_told_of_after_an_outage_of_the_workers(sweden):
    assert sweden.told(EVE) == []
    assert [who for who, _text in sweden.told(moment(9))] == ["Alpha", None]


def test_a_tick_between_two_deadlines_takes_one_query(norway, django_assert_num_queries):
    due.check_cover(EVE)
    with django_assert_num_queries(1):
        due.check_cover(EVE + 10 * SECOND)


@pytest.mark.rule("BID-7")
def test_the_todo_fills_the_grid_with_the_limits_of_the_capacity_bid(norway):
    norway.cover("Alpha", 5, [0])
    [todo] = norway.todos("Alpha", EVE)
    assert todo.url == f"/energy-grid/?day={DELIVERY}&start_from=owed"
    page = EnergyGridPage(norway.browser("Alpha"), DELIVERY, start_from="owed")
    assert page.cells("L2.mw") == {8: "7"} | dict.fromkeys(range(9, 16), "12")
    assert "Give 8 bids their prices" in page.text
    assert len(page.press("submit").faulty) == 8

    page.type("L2", range(8, 16), price="95").press("check")
    assert page.figures("Covered")[8:16] == ["12"] * 8
    page.submit()

    filled = [o for o in standing_offers(norway.party("Alpha")) if o.price_cents == cents(95)]
    limits = {(o.technical_link, o.rest_minutes, o.duration_minutes) for o in filled}
    assert (limits, norway.todos("Alpha", EVE)) == ({("River", 60, 90)}, [])
    again = EnergyGridPage(norway.browser("Alpha"), DELIVERY, start_from="owed")
    assert "Nothing was filled in" in again.text


@pytest.mark.rule("BID-7")
def test_a_system_fetches_the_missing_bids_and_sends_them_with_a_price(norway):
    api = norway.api("Alpha")
    missing = listed(api, f"missing-energy-bids/?day={DELIVERY}")
    assert {(row["mw"], row["rest_minutes"]) for row in missing} == {("12.000000", 60)}
    sent = api.post(
        "/api/v1/energy-bids/submit/",
        {"bids": [row | {"price": "95"} for row in missing]},
        format="json",
    )
    assert sent.status_code == 201, sent.json()
    assert listed(api, f"missing-energy-bids/?day={DELIVERY}") == []


@pytest.mark.rule("BID-9")
def test_a_danish_contract_obliges_hourly_bids_by_five_in_the_afternoon(markets, clock):
    denmark, five = markets[2], moment(-7)
    purchasing.register_contract(
        actor=denmark.staff,
        party_id=denmark.party("Dana").pk,
        product="mfrr_up",
        zone=denmark.tso.zones[0],
        first_day=DELIVERY,
        last_day=DELIVERY,
        volume_w=mw(2.5),
        price_cents=cents(10),
        reference="A contract",
        now=NOW,
    )
    assert [todo.deadline for todo in denmark.todos("Dana", five - SECOND)] == [five]
    states = [denmark.quarters(now)[0].state.label for now in (five - SECOND, five)]
    assert states == ["Bids are due", "Overdue"]
    assert {q.gate for q in denmark.quarters()[:4]} == {hour(0) - 45 * 60}

    page = EnergyGridPage(denmark.browser("Dana"), DELIVERY, start_from="owed")
    assert page.cells("L1.mw") == dict.fromkeys(range(24), "5")
    page.type("L1", range(24), price="500").type("L1", [2], mw="").submit()
    assert denmark.available_mw() == {("Dana", number): 0 for number in range(4)}


@pytest.mark.rule("BID-8")
def test_mfrr_d_is_covered_by_its_own_bids_in_all_of_a_long_days_quarters(norway, clock):
    day, market = date(2026, 10, 25), InvitingMarket.__new__(InvitingMarket)
    vars(market).update(vars(norway))
    market.bidder("Gamma", ["mfrr_d_up"], 30)
    market.decide(market.offer("Gamma", market.invite(20), 20, rest_minutes=120))
    clock.move_to(moment(-4, day=day))

    page = EnergyGridPage(market.browser("Gamma"), day, start_from="owed")
    assert (page.fields["L1-activation_s"], page.fields["L1-rest_minutes"]) == (["900"], ["120"])
    page.choose("L1", kind="scheduled").type("L1", range(100), price="500")
    page.type("L1", [12], mw="19").submit()

    [row] = availability_rows(Calendar(market.tso.pk), day)
    assert (row.start, row.w) == (hour(0, day) + 3 * HOUR_S, mw(19))


@pytest.mark.rule("PUB-2")
def test_the_page_the_api_and_the_board_show_staff_and_the_bsp_the_same_cover(norway):
    norway.cover("Alpha", 12, range(7))
    norway.cover("Alpha", 3, [7])
    query = f"day={DELIVERY}&party_id={norway.party('Alpha').pk}"
    for name in (None, "Alpha"):
        found = listed(norway.api(name), f"energy-cover/?{query}")
        assert [float(row["missing_mw"]) for row in found] == [0] * 7 + [9]
        board = listed(norway.api(name), f"obligations/?{query}")
        assert [row["energy_bids_mw"] and float(row["energy_bids_mw"]) for row in board[1:4]] == [
            *(None, 12, 3)
        ]
        page = norway.browser(name).get(f"/energy-cover/?{query}").text
        assert "Bids are due for: 03:45–04:00" in page
        assert "adds 45.00 EUR" in page
        assert "a rest of 50 min and a longest run of 100 min" in page
        board_page = norway.browser(name).get(f"/obligations/?{query}").text
        assert "Energy bids are missing: 03:00–04:00" in board_page

    assert norway.api("Beta").get(f"/api/v1/energy-cover/?{query}").status_code == 404
    assert "03:45" not in norway.browser("Beta").get(f"/energy-cover/?{query}").text
