"""Under se-2027 MARI selects and prices, and staff import what it decided."""

from datetime import timedelta

import pytest
import time_machine

from portal.activation import extending
from portal.activation.extending import Bar, BarCause
from portal.activation.mari.failures import announce_failure, end_failure
from portal.activation.mari.importing import Selected, import_selection
from portal.activation.models.orders import Order
from portal.core import registry
from portal.core.notifications import inbox
from portal.core.refusals import Conflict, Refused
from portal.markets.terms import add_rulebook
from settlement.activation.offers import BidKind, Bundle
from settlement.codes import ActivationKind
from settlement.periods import to_utc
from tests.activation import NOON, ActivationMarket, energy_offer, quarter
from tests.auctions import SECOND
from tests.entry import TODAY, days, mw
from tests.market import NOW, listed
from tests.portal.activation.delivering import LATER, at, charges, day_ahead, sheet
from tests.portal.site.lasting import lasting_data

START = to_utc(NOON)
ORDERED_AT = START - timedelta(seconds=450)
GATE = START - timedelta(minutes=25)


@pytest.fixture(scope="module")
def market(django_db_setup, django_db_blocker):
    with lasting_data(django_db_blocker):
        built = ActivationMarket("se-2027")
        add_rulebook(actor=built.staff, rulebook="se-2024", since=days(1), now=NOW)
        for name in ("Alpha", "Beta"):
            # A bid may be indivisible up to its unit's minimum (ACT-3).
            built.energy_bidder(name, min_w=mw(2))
            built.energy_bids(name, energy_offer("SE1", 8, 70, reference="shared"))
        built.store(day_ahead("SE1"))
        bundled = [
            energy_offer("SE1", 2, euros, reference=f"{kind}{n}", bundle=kind, bundle_id=kind)
            for kind in Bundle
            for n, euros in ((1, 51), (2, 51 if kind is Bundle.INCLUSIVE else 52))
        ]
        built.energy_bids(
            "Alpha",
            energy_offer("SE1", 12, 80, reference="a", min_mw=2),
            energy_offer("SE1", 4, 60, reference="slow", kind=BidKind.SCHEDULED),
            *bundled,
        )
        with time_machine.travel(ORDERED_AT, tick=False):
            yield built


def row(reference="a", megawatts=12, kind="scheduled", start=NOON, **more):
    return Selected(reference, ActivationKind(kind), start, mw(megawatts), **more)


def take(market, *rows, now=ORDERED_AT, **more):
    return import_selection(actor=market.staff, selected=rows, file_name="f.csv", now=now, **more)


def todos(market, kind, now, name=None):
    return [todo for todo in registry.todos_of(market.actor(name), now) if todo.kind == kind]


@pytest.mark.rule("ACT-4", "ENE-1")
def test_selected_bids_are_ordered_and_paid_at_maris_prices(market):
    lines = [
        "bsp,bid,kind,start,mw",
        f",a,scheduled,{at(0)},12",
        f"Beta,shared,direct,{at(0, 5)},6",
    ]
    answer = market.api().post("/api/v1/mari-results/", {"file": sheet(*lines)})
    assert answer.status_code == 201, answer.text
    scheduled, direct = Order.objects.filter(pk__in=answer.json()["order_ids"]).order_by("pk")
    assert (scheduled.channel, direct.end) == ("electronic", to_utc(quarter(2)))
    assert (
        market.api().post("/api/v1/mari-results/", {"file": sheet(*lines)}).json() == answer.json()
    )

    header = "zone,start,end,scheduled_direction,scheduled_price,direct_up_price,scheduled_mwh"
    market.store({"mari": f"{header}\nSE1,{at(0)},{at(2)},up,90,100,3"})
    run = market.settle(TODAY)
    assert (charges(run, "Alpha"), charges(run, "Beta")) == ({"energy": 27_000}, {"energy": 25_000})


@pytest.mark.rule("ACT-4")
def test_a_result_is_taken_from_the_gate_until_the_start_and_later_only_as_a_call(market):
    with pytest.raises(Refused, match="bind only from"):
        take(market, row(), now=GATE - SECOND)
    with pytest.raises(Refused, match=r"no order is sent late.*ACT-4"):
        take(market, row(), now=START)
    take(market, row("slow", 4), now=GATE)
    take(market, row("shared", 8, bsp="Alpha"), now=START - SECOND)
    late = take(market, row(), row("slow", 4), now=LATER, by_telephone=True)
    assert (late.orders.get().channel, late.repeated_count) == ("telephone", 1)


@pytest.mark.rule("ACT-2", "ACT-4")
@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ([row("nothing")], "No bid with the reference"),
        ([row(bsp="Beta")], "No bid with the reference"),
        ([row(bsp="Nobody")], "not among"),
        ([row("shared", 8)], "Name the BSP"),
        ([row(megawatts=13)], "Order 2 to 12 MW"),
        ([row(megawatts=1)], "Order 2 to 12 MW"),
        ([row(megawatts=4.5)], "in steps of 1 MW"),
        ([row("slow", 4, "direct")], "not open to that"),
        ([row(start=NOON + 60)], "starts with its quarter"),
        ([row(kind="direct", start=NOON + 30)], "whole minute"),
        ([row(start=quarter(96))], "selects the bids itself"),
        ([row(), row()], "Give it once"),
        ([row(), row(kind="direct")], "ordered already"),
        ([row("exclusive1", 2), row("exclusive2", 2)], "same exclusive group"),
        ([row("inclusive2", 2)], "same inclusive group"),
        ([row("multipart2", 2)], "cheaper part"),
    ],
)
def test_a_result_that_the_bids_do_not_allow_orders_nothing(market, rows, cause):
    with pytest.raises(Refused, match=cause):
        take(market, row("shared", 8, bsp="Beta"), *rows)
    assert not Order.objects.exists()


def test_groups_are_taken_in_any_order_and_an_order_is_not_changed(market):
    names = ("multipart2", "multipart1", "inclusive2", "inclusive1", "exclusive2")
    assert take(market, *(row(name, 2) for name in names)).order_count == 5
    with pytest.raises(Refused, match="has it with 2 MW"):
        take(market, row("exclusive2", 1))


def test_an_unavailable_bid_is_not_ordered(market, monkeypatch):
    bar = Bar(BarCause.FAULT, "OBL-8", "Its unit is out.")
    monkeypatch.setattr(
        extending, "bar_sources", [lambda _, bids, now: [(b.pk, bar) for b in bids]]
    )
    with pytest.raises(Refused, match="Its unit is out"):
        take(market, row())


@pytest.mark.rule("ACT-3")
def test_every_bsp_hears_when_mari_fails_and_when_it_works_again(market):
    about = {"actor": market.staff, "text": "We order by telephone.", "now": NOW}
    with pytest.raises(Refused, match=r"selects no bids.*ACT-3"):
        announce_failure(start=NOW + timedelta(days=1), **about)
    failure = announce_failure(**about)
    with pytest.raises(Refused, match="End it first"):
        announce_failure(start=LATER, **about)
    assert [t.consequence for t in todos(market, "mari_failure", NOW, "Beta")] == [about["text"]]
    end_failure(actor=market.staff, failure_id=failure.pk, now=LATER)
    with pytest.raises(Conflict):
        end_failure(actor=market.staff, failure_id=failure.pk, now=LATER)
    assert todos(market, "mari_failure", LATER, "Beta") == []
    heard = {
        n: inbox(market.actor(n)).filter(text__startswith="MARI").count()
        for n in ("Alpha", "Beta", "Balance")
    }
    assert heard == {"Alpha": 2, "Beta": 2, "Balance": 0}
    assert listed(market.api("Alpha"), "mari-failures/")[0]["end"] == "2026-06-25T12:00:00Z"


@pytest.mark.rule("PUB-1")
def test_missing_prices_are_a_todo_due_30_minutes_after_their_quarter(market):
    assert todos(market, "mari_prices", LATER) == []
    market.start_activation()
    rows = [f"SE{n},2026-06-25 00:00,{at(0)},none" for n in range(1, 5)]
    market.store({"mari": "\n".join(["zone,start,end,scheduled_direction", *rows])})
    assert todos(market, "mari_prices", to_utc(quarter(1)) - SECOND) == []
    [todo] = todos(market, "mari_prices", to_utc(quarter(1)))
    assert todo.title.endswith("12:00–12:15") and todo.deadline == to_utc(quarter(3))
