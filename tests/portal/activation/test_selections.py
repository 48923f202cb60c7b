from dataclasses import replace
from datetime import timedelta
from types import SimpleNamespace

import pytest
import time_machine

from portal.activation import merit
from portal.activation.models.orders import Order
from portal.activation.models.selections import Selection, SelectionFiles
from portal.activation.orders import restricting
from portal.activation.selecting import outcomes, schedule, selecting
from portal.core import registry
from portal.core.models import Notification
from portal.core.refusals import Refused
from portal.core.tasks import run_due_work
from portal.markets.calendar import Calendar
from portal.runs.activations import reserve_tables
from settlement.activation.offers import BidKind, Bundle, Condition, Conditional, Link
from settlement.activation.selecting import command
from settlement.clearing.rows import ClearingFailed
from settlement.periods import to_utc
from settlement.writing.tables import zip_bytes
from tests.activation import ActivationMarket, energy_offer, quarter
from tests.entry import TODAY
from tests.market import NOW, listed
from tests.needs import LEAD, give, ordered_mw, select

pytestmark = pytest.mark.rule("ACT-4")
SECOND = timedelta(seconds=1)
START = to_utc(quarter(0))
DUE = START - LEAD


@pytest.fixture
def market():
    with time_machine.travel(NOW, tick=False):
        market = ActivationMarket()
        market.energy_bidder("Alfa", zones=["SE1", "SE2"])
        yield market


def offer(reference, megawatts, euros, number=0, zone="SE1", **more):
    return energy_offer(zone, megawatts, euros, number, reference=reference, **more)


def reasons(selection):
    return [outcome.reason for outcome in outcomes.bid_outcomes(selection)]


def told():
    return [n.text for n in Notification.objects.filter(key__startswith="selection.")]


def todos(market, now):
    return [t for t in registry.todos_of(market.staff, now) if t.kind.startswith("need.")]


def test_the_tick_orders_at_the_ordering_time_and_only_once(market, django_assert_num_queries):
    market.energy_bids("Alfa", offer("dear", 10, 80), offer("cheap", 10, 50))
    give(market, {"SE1": 12})
    give(market, {"SE1": 0}, 1)
    assert schedule.next_instant(NOW) == DUE
    schedule.select_due(DUE - SECOND)
    assert not Selection.objects.exists()

    run_due_work(DUE)
    selection = Selection.objects.get()
    assert (selection.state, ordered_mw(selection)) == ("met", {"cheap": 10, "dear": 2})
    assert set(selection.orders.values_list("kind", "purpose", "start", "ordered_at")) == {
        ("scheduled", "balancing", START, DUE)
    }
    with django_assert_num_queries(1):
        schedule.select_due(DUE + timedelta(hours=1))
    assert selecting.select_period(Calendar(market.tso.pk), quarter(0), DUE) == selection
    assert (Order.objects.count(), schedule.next_instant(DUE), told()) == (2, None, [])


@pytest.mark.parametrize(("delay_s", "state", "orders"), [(149, "met", 1), (150, "late", 0)])
def test_an_activation_whose_time_has_passed_is_not_sent(market, delay_s, state, orders):
    market.energy_bids("Alfa", offer("a", 10, 50))
    give(market, {"SE1": 5})
    schedule.select_due(DUE + delay_s * SECOND)
    assert (Selection.objects.get().state, Order.objects.count()) == (state, orders)


def test_after_an_outage_the_missed_quarters_are_reported_and_the_next_is_ordered(market):
    market.energy_bids("Alfa", *(offer(f"q{n}", 10, 50, n) for n in range(4)))
    give(market, {"SE1": 5}, quarters=4)
    assert ordered_mw(select(market, 3)) == {"q3": 5}
    assert [own.state for own in Selection.objects.all()] == ["met", "late", "late", "late"]
    [text] = told()
    assert "nothing was ordered. This need is not met: 5 MW up in SE1." in text
    late = Selection.objects.last()
    assert "Its time had passed" in market.browser().get(late.get_absolute_url()).text
    assert market.api().get(f"/api/v1/selections/{late.pk}/folder.zip").status_code == 422


def test_unmet_need_is_a_todo_until_its_quarter_ends(market):
    market.energy_bids("Alfa", offer("a", 4, 5, product="mfrr_down"))
    give(market, {"SE1": -10})
    assert select(market).state == "unmet"
    assert "6 MW down in SE1" in told()[0]
    assert "6 MW down in SE1" in todos(market, START)[0].title
    assert not todos(market, to_utc(quarter(1)))


def test_a_failure_of_the_engine_is_reported(market, monkeypatch):
    def fail(*given, **options):
        raise ClearingFailed("No answer.")

    monkeypatch.setattr(selecting, "select", fail)
    give(market, {"SE1": 5})
    assert select(market).state == "failed"
    assert "It failed, and nothing was ordered: No answer." in told()[0]


@pytest.mark.rule("ACT-7")
def test_a_bid_that_staff_bar_during_the_search_is_not_ordered(market, monkeypatch):
    cheap, _dear = market.energy_bids("Alfa", offer("cheap", 10, 50), offer("dear", 10, 80))
    give(market, {"SE1": 5})
    engine = selecting.select

    def interrupted(*given, **options):
        monkeypatch.setattr(selecting, "select", engine)
        about = {"ground": "causes_congestion", "reason": "A line\nis out"}
        restricting.bar_bid(actor=market.staff, bid_id=cheap.pk, now=DUE + SECOND, **about)
        return engine(*given, **options)

    monkeypatch.setattr(selecting, "select", interrupted)
    selection = select(market)
    assert ordered_mw(selection) == {"dear": 5}
    assert "(ACT-7)" in reasons(selection)[0]


@pytest.mark.rule("ACT-5")
def test_what_staff_have_ordered_or_skipped_is_not_ordered_again(market):
    parts, either = (
        {"bundle": kind, "bundle_id": kind.value} for kind in (Bundle.MULTIPART, Bundle.EXCLUSIVE)
    )
    first, _second, one, _other, skipped, *_rest = market.energy_bids(
        "Alfa",
        *(offer("first", 2, 10, **parts), offer("second", 2, 11, **parts)),
        *(offer("one", 2, 12, **either), offer("other", 2, 13, **either)),
        offer("skipped", 2, 14),
        offer("slow", 2, 15, kind=BidKind.NON_STANDARD, activation_s=1_200),
        offer("last", 10, 90),
    )
    for bid, kind in ((first, "scheduled"), (one, "scheduled"), (skipped, "skipped")):
        market.order(bid, kind=kind, now=DUE - SECOND)
    give(market, {"SE1": 5})
    assert ordered_mw(select(market)) == {"second": 2, "last": 3}


@pytest.mark.rule("ACT-2")
def test_a_technical_link_keeps_its_duration_and_rest_over_the_quarters(market):
    link = {"technical_link": "mill", "duration_minutes": 30, "rest_minutes": 30}
    market.energy_bids("Alfa", *(offer(f"q{n}", 10, 50, n, **link) for n in range(5)))
    give(market, {"SE1": 5}, quarters=5)
    selections = [select(market, number) for number in range(5)]
    assert [own.order_count for own in selections] == [1, 1, 0, 0, 1]
    assert "longer than 30 minutes" in reasons(selections[2])[0]
    assert "rests until 13:00" in reasons(selections[3])[0]


@pytest.mark.rule("ACT-2")
def test_links_follow_what_became_of_the_bsps_own_earlier_bids(market):
    def linked(reference, conditional, condition):
        links = (Link("first", Condition(condition)),)
        return offer(reference, 1, 50, 1, conditional=Conditional(conditional), links=links)

    first, *_later = market.energy_bids(
        "Alfa",
        offer("first", 5, 50, technical_link="mill"),
        offer("same mill", 1, 50, 1, technical_link="mill"),
        linked("closed", "unavailable_if", "direct"),
        linked("opened", "available_if", "activated"),
        linked("for direct", "available_if", "direct_for_direct"),
        linked("not direct", "unavailable_if", "direct_for_direct"),
    )
    market.energy_bidder("Beta")
    market.energy_bids("Beta", offer("namesake", 1, 50, 1, technical_link="mill"))
    market.order(first, kind="direct", start=quarter(0) + 300, end=quarter(2), now=START)
    give(market, {"SE1": 9}, 1)
    assert set(ordered_mw(select(market, 1))) == {"opened", "not direct", "namesake"}


@pytest.mark.rule("ACT-2")
def test_withdrawing_a_bid_voids_the_chain_after_it(market):
    def after(reference, number, target):
        links = (Link(target, Condition.ACTIVATED),)
        return offer(reference, 1, 50, number, conditional=Conditional.UNAVAILABLE_IF, links=links)

    def bars():
        [last] = merit.candidates(Calendar(market.tso.pk), quarter(2), quarter(3), NOW)
        return [bar.why for bar in last.bars]

    head = offer("head", 1, 50)
    market.energy_bids("Alfa", head, after("middle", 1, "head"), after("tail", 2, "middle"))
    market.energy_bids("Alfa", replace(head, price_cents=6_000))
    assert not bars()
    market.energy_bids("Alfa", replace(head, w=0))
    assert "head" in bars()[0]


@pytest.mark.rule("PRICE-1")
def test_full_borders_reach_the_runs_as_price_areas(market):
    for number in (0, 1):
        north, south = (
            offer(f"n{number}", 20, 50, number),
            offer(f"s{number}", 9, 80, number, "SE2"),
        )
        market.energy_bids("Alfa", north, south)
    neighbours = [("SE1", "SE2"), ("SE2", "SE3"), ("SE3", "SE4")]
    wide = {way: 99 for a, b in neighbours for way in ((a, b), (b, a))}
    give(market, {"SE2": 10} | wide, quarters=2)
    give(market, {("SE1", "SE2"): 4})
    select(market, 0), select(market, 1)
    areas = reserve_tables(Calendar(market.tso.pk), TODAY)["price_areas"]
    assert {(row.start, row.area) for row in areas} == {
        (quarter(0), "SE1"),
        (quarter(0), "SE2+SE3+SE4"),
    }


def test_danish_hourly_bids_are_selected_once_for_their_hour():
    market = ActivationMarket("dk-2020")
    market.party("Alfa", ("bsp", "brp"))
    market.admit("Alfa", ("brp",))
    market.energy_bidder("Alfa")
    market.energy_bids("Alfa", offer("a", 10, 500, zone="DK1", end=quarter(4), currency="DKK"))
    give(market, {"DK2": 6, ("DK1", "DK2"): 50}, quarters=4)
    [order] = select(market).orders.all()
    assert (order.watts, order.end) == (6_000_000, to_utc(quarter(4)))
    assert schedule.next_instant(DUE) is None


@pytest.mark.rule("PUB-2")
def test_staff_see_every_outcome_and_a_bsp_its_own(market, tmp_path):
    market.energy_bidder("Beta")
    market.energy_bids("Alfa", offer("a", 10, 51.37))
    [lost] = market.energy_bids("Beta", offer("b", 10, 88))
    own_url = f"energy-bids/{lost.pk}/outcome/"
    assert market.api("Beta").get(f"/api/v1/{own_url}").json()["rule"] == "ACT-4"
    give(market, {"SE1": 7})
    selection = select(market)
    url, staff = selection.get_absolute_url(), market.browser()

    page = staff.get(url).text
    assert "Taken for 7 MW. The rest was not needed." in page
    assert "51.37" not in staff.get(url, {"outcome": "price"}).text
    assert "Bids at lower prices met the need." in staff.get(url, {"download": "csv"}).text
    rows = listed(market.api(), f"selections/{selection.pk}/bids/")
    assert [(row["bsp"], row["taken_mw"]) for row in rows] == [
        ("Alfa", "7.000000"),
        ("Beta", "0.000000"),
    ]
    assert market.api("Beta").get(f"/api/v1/{own_url}").json() == rows[1]
    own_page = market.browser("Beta").get(f"/{own_url}").text
    assert "Outbid" in own_page
    assert "51.37" not in own_page
    assert market.api("Alfa").get(f"/api/v1/{own_url}").status_code == 404
    assert market.browser("Beta").get(url).status_code == 403

    (tmp_path / "f.zip").write_bytes(staff.get(f"{url}folder.zip").content)
    out = tmp_path / "out"
    assert command.main([str(tmp_path / "f.zip"), "--rulebook", "se-2024", "--out", str(out)]) == 0
    again = {name: (out / name).read_bytes() for name in ("awards.csv", "zones.csv", "flows.csv")}
    assert zip_bytes(again) == staff.get(f"{url}result.zip").content


def test_a_replay_tells_whether_the_stored_result_follows_from_the_folder(market):
    market.energy_bids("Alfa", offer("a", 10, 50), offer("b", 10, 50, 1))
    give(market, {"SE1": 7}, quarters=2)
    first, second = select(market, 0), select(market, 1)
    assert market.api().post(f"/api/v1/selections/{first.pk}/replay/").status_code == 200
    forged = Selection.objects.get(pk=first.pk)
    forged.files = SelectionFiles(
        folder_zip=first.files.folder_zip, result_zip=second.files.result_zip
    )
    with pytest.raises(Refused, match=r"differs in awards.csv"):
        outcomes.check_replay(forged)
    assert Order.objects.count() == 2


def test_a_missing_need_or_border_is_a_todo_once_the_tso_activates_here(market):
    assert not todos(market, NOW)
    market.start_activation()
    [todo] = todos(market, DUE - SECOND)
    assert (todo.title, todo.deadline) == ("Give the need for 12:00–14:00", DUE)
    give(market, {"SE1": 0}, quarters=8)
    assert not todos(market, DUE - SECOND)
    give(market, {"SE1": 5}, 1)
    [todo] = todos(market, DUE - SECOND)
    assert todo.title == "Give the borders' capacity for 12:15–12:30"


def test_a_tick_that_is_held_up_on_one_period_does_not_order_the_next_one_late(market, monkeypatch):
    market.energy_bids("Alfa", offer("one", 10, 50, 1))
    give(market, {"SE1": 5}, quarters=2)
    elapsed_s = [0]
    watch = SimpleNamespace(monotonic=lambda: elapsed_s[0])
    monkeypatch.setattr(schedule, "time", watch)
    monkeypatch.setattr(selecting, "time", watch)
    lock_tso = selecting.lock_tso

    def wait_for_the_lock(tso_id):
        elapsed_s[0] = 600
        return lock_tso(tso_id)

    monkeypatch.setattr(selecting, "lock_tso", wait_for_the_lock)
    schedule.select_due(to_utc(quarter(1)) - LEAD)

    assert list(Selection.objects.values_list("state", flat=True)) == ["late", "late"]
    assert not Order.objects.exists()


def test_ticks_that_share_the_periods_of_one_outage_tell_staff_once(market):
    give(market, {"SE1": 5}, quarters=3)
    back, calendar = to_utc(quarter(1)), Calendar(market.tso.pk)
    selecting.select_period(calendar, quarter(0), back)
    selecting.select_period(calendar, quarter(1), back + 10 * SECOND)
    assert len(told()) == 1
    selecting.select_period(calendar, quarter(2), to_utc(quarter(2)))
    assert len(told()) == 2
