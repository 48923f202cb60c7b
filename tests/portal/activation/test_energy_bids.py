"""Energy bids through the operation, the API, files and pages."""

from dataclasses import replace
from datetime import timedelta

import pytest
import time_machine
from django.core.files.uploadedfile import SimpleUploadedFile
from django.db import connection
from django.test.utils import CaptureQueriesContext

from portal.activation.bids.sending import EnergyOfferSerializer
from portal.activation.bids.submitting import EnergyBidsRefused, submit_energy_bids
from portal.activation.bids.withdrawing import withdraw_energy_bid, withdraw_for_fault
from portal.activation.merit import assess
from portal.activation.models.bids import EnergyBid, EnergySubmission
from portal.core import registry
from portal.core.models import AuditEntry, Notification
from portal.core.refusals import Conflict, Refused
from portal.markets.calendar import Calendar
from portal.parties.models import Agreement
from portal.resources.models import Outage, Prequalification, Resource
from settlement.periods import DAY_S, format_utc, to_utc
from tests.activation import NOON, ActivationMarket, energy_offer, quarter
from tests.entry import TODAY, days, document, mw
from tests.market import NOW, listed
from tests.portal.site.lasting import lasting_data

GATE = to_utc(NOON) - timedelta(minutes=45)
SUBMIT = "/api/v1/energy-bids/submit/"


@pytest.fixture(scope="module")
def markets(django_db_setup, django_db_blocker):
    with time_machine.travel(NOW, tick=False), lasting_data(django_db_blocker):
        sweden, norway, denmark = map(ActivationMarket, ("se-2024", "no-2026", "dk-2020"))
        sweden.energy_bidder("Alpha")
        norway.energy_bidder("Alpha", ("mfrr_up", "mfrr_d_up"))
        norway.energy_bidder("Rival", ("mfrr_up",))
        denmark.admit("Alpha", ("bsp", "brp"))
        denmark.admit("Balance", ("brp",))
        denmark.prequalify(denmark.resource("Alpha", "Plant"), "mfrr_up")
        yield sweden, norway, denmark


@pytest.fixture
def sweden(markets):
    return markets[0]


@pytest.fixture
def norway(markets):
    return markets[1]


@pytest.fixture
def denmark(markets):
    return markets[2]


def row(number=0, **more):
    span = {"start": format_utc(quarter(number)), "end": format_utc(quarter(number + 1))}
    return {"product": "mfrr_up", "mw": "10", "price": "50", **span, **more}


def refusal(market, *offers, **more):
    with pytest.raises(EnergyBidsRefused) as raised:
        market.energy_bids("Alpha", *offers, **more)
    return [(fault.attribute, fault.rule) for fault in raised.value.faults]


def bars(market, *bids):
    found = assess(Calendar(market.tso.pk), bids, NOW)
    return [[(bar.cause, bar.rule) for bar in candidate.bars] for candidate in found]


def todos(market, name=None):
    found = registry.todos_of(market.actor(name), NOW)
    return [todo for todo in found if todo.kind.startswith("energy_bids.")]


def day_ahead(market, zone, price):
    market.store({"day_ahead": f"zone,start,end,price\n{zone},{TODAY},{days(1)},{price}\n"})


def test_a_submission_adds_replaces_keeps_and_withdraws_by_reference(sweden):
    a, b, c, d = (energy_offer("", 10, 50, reference=name) for name in "abcd")
    first = sweden.energy_bids("Alpha", a, b, c, d)
    assert {(bid.zone, bid.group_id is None) for bid in first} == {("SE1", False)}
    changes = a, replace(b, price_cents=1), replace(c, w=0), replace(a, reference="e")
    receipt = submit_energy_bids(actor=sweden.actor("Alpha"), offers=changes, now=NOW)
    assert receipt.counts_label == "1 new, 1 changed, 1 withdrawn, 1 unchanged"
    standing = {bid.reference: bid for bid in EnergyBid.objects.standing()}
    assert (sorted(standing), standing["a"], standing["b"].price_cents) == ([*"abde"], first[0], 1)
    assert AuditEntry.objects.filter(action="energy_bids.submitted").count() == 2
    again = submit_energy_bids(actor=sweden.actor("Alpha"), offers=changes, now=NOW)
    assert again.counts_label == "3 unchanged"


@pytest.mark.rule("ACT-1")
def test_one_fault_stores_nothing_and_earlier_bids_take_their_volume(sweden):
    sweden.energy_bids("Alpha", energy_offer("SE1", 60, 50))
    good, too_much = energy_offer("SE1", 100, 50, 1), energy_offer("SE1", 41, 50)
    assert refusal(sweden, good, too_much) == [("w", "ACT-1")]
    assert (EnergyBid.objects.count(), EnergySubmission.objects.count()) == (1, 1)
    assert len(sweden.energy_bids("Alpha", good, replace(too_much, w=mw(40)))) == 2


def test_a_change_that_the_sender_has_not_seen_is_a_conflict(sweden):
    given = {"actor": sweden.actor("Alpha"), "offers": [energy_offer("SE1", 1, 50)], "now": NOW}
    first = submit_energy_bids(seen_version=0, **given)
    with pytest.raises(Conflict, match=f"version is now {first.pk}"):
        submit_energy_bids(seen_version=0, **given)
    assert submit_energy_bids(seen_version=first.pk, **given).added_count == 1


def test_a_reference_is_a_partys_own_and_free_again_a_day_after_its_period(norway):
    offer = energy_offer("NO1", 10, 50, reference="same")
    [first], [rivals] = (norway.energy_bids(name, offer) for name in ("Alpha", "Rival"))
    later = replace(offer, start=NOON + DAY_S + 3_600, end=NOON + DAY_S + 4_500)
    freed = to_utc(NOON + DAY_S)
    assert refusal(norway, later, now=freed - timedelta(seconds=1)) == [("reference", "ACT-1")]
    [second] = norway.energy_bids("Alpha", later, now=freed)
    assert set(EnergyBid.objects.standing()) == {first, rivals, second}


def test_many_bids_are_checked_in_the_queries_of_one(sweden):
    def reads(count, price):
        offers = [energy_offer("", 1, price, n % 40, reference=f"r{n}") for n in range(count)]
        actor = sweden.actor("Alpha")
        with CaptureQueriesContext(connection) as submitting:
            receipt = submit_energy_bids(actor=actor, offers=offers, now=NOW)
        bids = list(receipt.begun.all())
        with CaptureQueriesContext(connection) as assessing:
            assert not any(bars(sweden, *bids))
        return sum(q["sql"].startswith("SELECT") for q in [*submitting, *assessing])

    assert reads(1, 50) == reads(400, 51)


@pytest.mark.rule("ACT-1")
def test_a_day_ahead_price_that_comes_later_bars_the_bids_against_it(norway):
    at, beyond = norway.energy_bids("Alpha", *(energy_offer("NO1", 5, p) for p in (50, 50.01)))
    assert (bars(norway, at, beyond), todos(norway, "Alpha")) == ([[], []], [])
    day_ahead(norway, "NO1", 50)
    assert bars(norway, at, beyond) == [[("invalid", "ACT-1")], []]
    assert refusal(norway, energy_offer("NO1", 5, 50)) == [("price_cents", "ACT-1")]
    [todo] = todos(norway, "Alpha")
    assert (todo.url, todo.deadline, todos(norway, "Rival")) == (at.get_absolute_url(), GATE, [])
    assert "Give at least 50.01." in norway.browser("Alpha").get(todo.url).text


@pytest.mark.rule("ACT-1")
def test_a_bsp_that_lost_its_standing_is_barred_and_can_only_withdraw(sweden):
    [bid] = sweden.energy_bids("Alpha", energy_offer("SE1", 5, 50))
    Agreement.objects.filter(party=bid.party).update(last_day=days(-1))
    assert bars(sweden, bid) == [[("invalid", "QUAL-2")]]
    assert refusal(sweden, energy_offer("SE1", 5, 50)) == [("product", "QUAL-2")]
    withdraw_energy_bid(actor=sweden.actor("Alpha"), bid_id=bid.pk, now=NOW)
    assert not EnergyBid.objects.standing().exists()


@pytest.mark.rule("ACT-1")
def test_the_dearest_bids_give_way_when_the_volume_shrinks(sweden):
    offers = [energy_offer("SE1", 30, price) for price in (70, 50, 60)]
    dear, cheap, middle, later = sweden.energy_bids("Alpha", *offers, energy_offer("", 9, 1, 1))
    Prequalification.objects.filter(party=dear.party).update(max_w=mw(60))
    assert bars(sweden, dear) + bars(sweden, cheap, middle) == [[("invalid", "ACT-1")], [], []]
    unit = Resource.objects.get(party=dear.party)
    span = {"start": later.start, "end": later.end, "reported_at": NOW}
    Outage.objects.create(tso=sweden.tso, party=dear.party, resource=unit, **span)
    assert bars(sweden, cheap, later) == [[], [("fault", "OBL-8")]]


@pytest.mark.rule("ACT-6")
def test_an_unqualified_unit_voids_its_swedish_objects_bids(sweden):
    record = sweden.prequalify(sweden.resource("Alpha", "Second"), "mfrr_up")
    Resource.objects.filter(party=record.party).update(up_w=mw(10), down_w=mw(10))
    sweden.structure("Alpha")
    group = record.resource.placements.get().group
    assert group.placements.on(TODAY).count() == 2
    [bid] = sweden.energy_bids("Alpha", offer := energy_offer("SE1", 5, 50, group=group.name))
    assert bars(sweden, bid) == [[]]
    Prequalification.objects.filter(pk=record.pk).update(last_day=days(-1))
    assert bars(sweden, bid) == [[("invalid", "ACT-6")]]
    assert refusal(sweden, offer) == [("group", "ACT-6")]


@pytest.mark.rule("ACT-1")
def test_a_danish_bid_in_euros_waits_for_the_days_rate(denmark):
    hour = row(end=format_utc(quarter(4)), mw="5")
    answer = denmark.api("Alpha").post(SUBMIT, {"bids": [hour | {"currency": "EUR"}, hour]}, "json")
    assert answer.status_code == 201, answer.text
    in_euros, in_kroner = EnergyBid.objects.order_by("pk")
    assert bars(denmark, in_euros, in_kroner) == [[("staff", "ACT-1")], []]
    [todo] = todos(denmark)
    assert denmark.browser().post(todo.url, {"first_day": TODAY, "rate": "7,46"}).status_code == 302
    found = assess(Calendar(denmark.tso.pk), [in_euros, in_kroner], NOW)
    assert [(c.price_cents, c.bars) for c in found] == [(37_300, ()), (5_000, ())]
    assert todos(denmark) == []
    assert "× 7.46 = 373.00 DKK" in denmark.browser("Alpha").get(in_euros.get_absolute_url()).text


@pytest.mark.rule("ACT-1")
def test_only_mfrr_d_is_withdrawn_after_the_gate_and_only_for_a_fault(norway):
    offers = [energy_offer("NO1", 10, 50, n, product="mfrr_d_up") for n in range(4)]
    first, ordered, third, last, plain = norway.energy_bids(
        "Alpha", *offers, energy_offer("NO1", 10, 50)
    )
    norway.order(ordered, kind="direct", now=GATE)
    late = {"actor": norway.actor("Alpha"), "now": GATE}
    with pytest.raises(Refused, match="binding"):
        withdraw_energy_bid(bid_id=first.pk, **late)
    for bid, more, words in (
        (plain, {}, "Only mFRR-D"),
        (ordered, {}, "has been ordered"),
        (first, {"reason": " "}, "Describe"),
        (first, {"now": first.end}, "is over"),
    ):
        with pytest.raises(Refused, match=words):
            withdraw_for_fault(bid_id=bid.pk, **late | {"reason": "Trip"} | more)
    withdraw_for_fault(
        bid_id=first.pk, reason="Trip", until=last.start, document=document(), **late
    )
    receipt = EnergySubmission.objects.first()
    assert set(receipt.ended.all()) == {first, third}
    told = Notification.objects.get(url=receipt.get_absolute_url(), party_id=None)
    assert "2 mFRR-D bids" in told.text
    page = norway.browser().get(told.url).text
    assert "Trip" in page and "report.pdf" in page


def test_a_span_is_withdrawn_as_far_as_its_gates_are_open(sweden):
    bids = sweden.energy_bids("Alpha", *(energy_offer("SE1", 5, 50, n) for n in range(4)))
    span = {"start": format_utc(NOON), "end": format_utc(quarter(3))}
    with time_machine.travel(GATE, tick=False):
        api = sweden.api("Alpha")
        assert api.post("/api/v1/energy-submissions/withdraw/", span).data["withdrawn_count"] == 2
        assert api.post("/api/v1/energy-submissions/withdraw/", span).data["rule"] == "ACT-1"
    assert set(EnergyBid.objects.standing()) == {bids[0], bids[3]}


RICH = [
    row(reference="a", min_mw="3.000000", shifts_start=True, shifts_end=True, name="=1+1"),
    row(reference="b", activation_seconds=300, technology="B12", price="-0.05"),
    row(reference="c", technical_link="t", rest_minutes=30, duration_minutes=45),
    *(row(reference=r, kind="scheduled", bundle="exclusive", bundle_id="g") for r in "de"),
    row(
        1,
        reference="f",
        conditional="available_if",
        links=[{"reference": "a", "condition": "direct"}],
    ),
]


@pytest.mark.rule("ACT-2")
def test_every_attribute_goes_through_the_api_the_file_and_the_pages(norway):
    api, browser = norway.api("Alpha"), norway.browser("Alpha")
    assert api.post(SUBMIT, {"bids": RICH}, "json").data["added_count"] == 6
    stored = {bid["reference"]: bid for bid in listed(api, "energy-bids/")}
    for sent in RICH:
        own = sent.keys() - {"start", "end", "mw", "price"}
        assert {name: stored[sent["reference"]][name] for name in own} == {n: sent[n] for n in own}
    assert (stored["b"]["price"], listed(norway.api("Rival"), "energy-bids/")) == ("-0.05", [])
    for kind in ("csv", "xlsx"):
        file = SimpleUploadedFile(f"b.{kind}", api.get(f"/api/v1/energy-bids/file.{kind}").content)
        receipt = api.post(SUBMIT, {"file": file}).data
        assert (receipt["kept_count"], receipt["added_count"], receipt["warnings"]) == (6, 0, [])
    page = browser.get("/energy-bids/").text
    for words in ("at least 3 MW", "fully activated in 5 min", "exclusive group g", "rests 30 min"):
        assert words in page
    linked = browser.get(f"/energy-bids/{stored['f']['id']}/").text
    assert "available if a is activated directly" in linked
    assert f"/energy-bids/{stored['a']['id']}/" in linked


def test_the_api_names_each_fault_at_its_row_and_checks_without_storing(sweden):
    api = sweden.api("Alpha")
    body = {"bids": [row(), row(mw="1.5", end=format_utc(quarter(4)))], "withdraw": ["typo"]}
    answer = api.post(SUBMIT, body, "json")
    assert (answer.status_code, answer.data["rule"]) == (422, "ACT-1")
    assert [error["field"] for error in answer.data["errors"]] == [
        "bids.1.mw",
        "withdraw.0.reference",
    ]
    assert (
        api.post("/api/v1/energy-bids/check/", body, "json").data["faults"] == answer.data["errors"]
    )
    for bad in ({}, {"bids": [row(prise=1)]}, {"bids": [row(indivisible=True, min_mw=2)]}):
        assert api.post(SUBMIT, bad, "json").status_code == 400
    assert not EnergySubmission.objects.exists()
    api.post(SUBMIT, {"bids": [row(reference="a")]}, "json")
    assert api.post(SUBMIT, {"withdraw": ["a"]}, "json").data["withdrawn_count"] == 1
    [ended] = listed(api, "energy-bids/?state=ended")
    assert listed(api, "energy-bids/") == []
    assert api.get(f"/api/v1/energy-bids/{ended['id']}/").data["state"] == "ended"
    volumes = listed(api, "energy-bids/volumes/")
    assert {v["product"]: v["mw"] for v in volumes} == {
        product: ["100.000000"] * 96 for product in ("mfrr_up", "mfrr_down")
    }


def test_a_file_is_checked_on_the_page_and_can_be_sent_again_without_effect(sweden):
    browser = sweden.browser("Alpha")

    def send(volume, query=""):
        text = f"Product;Start;End;MW;Price\nmFRR upp;{TODAY} 12:00;{TODAY} 13:00;{volume};50,5\n"
        file = SimpleUploadedFile("bids.csv", text.encode())
        return browser.post(f"/energy-bids/file/{query}", {"file": file}, follow=True).text

    assert "not yet submitted: 4 new" in send(10, "?check")
    assert send(101).count("bids.csv, row 2, column mw") == 1
    assert not EnergyBid.objects.exists()
    for volume, counts in (
        (10, "4 new"),
        (10, "4 unchanged"),
        (9, "4 changed"),
        (0, "4 withdrawn"),
    ):
        assert f"The file is submitted: {counts}." in send(volume)


def test_the_page_gives_a_file_with_a_row_for_each_period_that_is_still_open(denmark):
    browser = denmark.browser("Alpha")

    def starts(day):
        file = browser.get("/energy-bids/file/", {"download": "csv", "day": day}).text
        return [line.split(",")[4] for line in file.splitlines()[1:]]

    assert starts(TODAY) == [f"{TODAY}T{hour}:00+02:00" for hour in range(11, 24)]
    assert len(set(starts("2026-10-25"))) == 25
    assert "is not a date" in browser.get("/energy-bids/file/?download=csv&day=soon").text


@pytest.mark.parametrize("odd", ["\0", "9" * 70, -1, 10**30, "1990-01-01", "2100-12-31", [], {}])
def test_no_odd_value_breaks_a_submission(sweden, odd):
    api, link = sweden.api("Alpha"), {"reference": odd, "condition": "direct"}
    bodies = [{"bids": [row(**{name: odd})]} for name in EnergyOfferSerializer().fields]
    bodies += [{"bids": [odd]}, {"bids": [row(links=[link], conditional="available_if")]}]
    bodies += [{"withdraw": [odd]}, {"bids": odd}, {"bids": [row()], "version": odd}]
    statuses = {api.post(SUBMIT, body, "json").status_code for body in bodies}
    assert 400 in statuses and statuses <= {201, 400, 409, 422}
