"""The page on which a trader types a day's energy bids."""

from copy import deepcopy
from dataclasses import replace
from datetime import date, timedelta

import pytest
import time_machine

from portal.activation.grid import drafts
from portal.activation.models.bids import EnergyBid, EnergySubmission
from settlement.activation.offers import Bundle, Condition, Conditional, Link
from settlement.periods import HOUR_S, QUARTER_S, day_periods, day_start, to_utc
from tests.activation import NOON, ActivationMarket, energy_offer
from tests.energy_grid import EnergyGridPage, standing_offers
from tests.entry import TODAY, days, mw
from tests.market import NOW
from tests.portal.site.lasting import lasting_data

AT_NOON = 48
"""The number of NOON's quarter in its day."""


@pytest.fixture(scope="module")
def markets(django_db_setup, django_db_blocker):
    with lasting_data(django_db_blocker):
        norway, denmark = ActivationMarket("no-2026"), ActivationMarket("dk-2020")
        norway.energy_bidder("Alfa", max_mw=50)
        norway.energy_bidder("Beta", max_mw=50)
        denmark.admit("Dana", ("brp", "bsp"))
        denmark.prequalify(denmark.resource("Dana", "Mill", "Dana"), "mfrr_up")
        denmark.rate(7.5, TODAY)
        yield norway, denmark


@pytest.fixture(autouse=True)
def clock():
    with time_machine.travel(NOW, tick=False) as traveller:
        yield traveller


@pytest.fixture
def market(markets):
    return markets[0]


def grid(market, /, day=TODAY, **query):
    return EnergyGridPage(market.browser("Alfa"), day, **{"market": "mfrr_up-NO1"} | query)


def standing(market, name="Alfa"):
    return standing_offers(market.party(name))


def up(megawatts, euros, number=0, **more):
    return energy_offer("NO1", megawatts, euros, number, **more)


@pytest.mark.rule("ACT-2")
def test_every_attribute_is_entered_and_shown_again(market):
    controls = {
        "divisibility": "minimum",
        "shift": "end",
        "activation_s": "180",
        "name": "=Dam",
        "technical_link": "T",
        "rest_minutes": "30",
        "duration_minutes": "45",
        "bundle": "multipart",
        "bundle_id": "Steps",
    }
    page = grid(market).choose("L1", **controls)
    page.type("L1", [AT_NOON], mw="8", price="50,25", min_mw="3").submit()

    [offer] = standing(market)
    assert replace(offer, reference="", group="") == up(
        8,
        50.25,
        min_mw=3,
        shifts_end=True,
        activation_s=180,
        name="=Dam",
        technical_link="T",
        rest_minutes=30,
        duration_minutes=45,
        bundle=Bundle.MULTIPART,
        bundle_id="Steps",
    )
    page = grid(market)
    assert {name: page.fields[f"L1-{name}"][0] for name in controls} == controls
    assert page.cells("L1.min_mw") == {AT_NOON: "3"}


@pytest.mark.rule("ACT-2")
def test_one_link_text_filled_along_a_line_ties_each_bid_to_its_own_earlier_ones(market):
    page = grid(market).press("mfrr_up-NO1", "add").choose("L2", conditional="unavailable_if")
    page.type("L1", range(AT_NOON, AT_NOON + 3), mw="5", price="40")
    page.type("L2", range(AT_NOON, AT_NOON + 3), mw="6", price="50", links="L1-1 activated")
    assert page.press("submit").faulty == [f"L2.links.{AT_NOON}"]

    page.type("L2", [AT_NOON], links="")
    page.type("L2", [AT_NOON + 2], links="L1-1 activated; L2-2 direct").submit()

    a0, b0, a1, b1, _a2, b2 = standing(market)
    assert (b0.conditional, b1.conditional) == (None, Conditional.UNAVAILABLE_IF)
    assert b1.links == ((a0.reference, "activated"),)
    assert b2.links == ((a1.reference, "activated"), (b0.reference, "direct"))
    assert grid(market).cells("L2.links")[AT_NOON + 2] == "L1-1 activated; L2-2 direct"


def test_a_systems_bids_keep_their_references_and_untouched_ones_their_arrival(market):
    offers = [
        up(megawatts, 40, n, reference=f"{n}-{megawatts}", bundle_id=f"id-{n}", technology="B12")
        for n in range(6)
        for megawatts in (3, 7)
    ]
    sent = market.energy_bids("Alfa", *(replace(o, bundle=Bundle.EXCLUSIVE) for o in offers))

    page = grid(market).type("L1", [AT_NOON], price="41").type("L2", [AT_NOON + 1], mw="")
    assert "Not submitted yet: 0 new, 1 changed, 1 withdrawn" in page.press("check").text
    assert EnergyBid.objects.count() == 12
    page.submit()

    assert EnergyBid.objects.standing().get(reference="0-3").offer == replace(
        sent[0].offer, price_cents=4_100
    )
    ended = EnergyBid.objects.exclude(ended_by=None).values_list("reference", flat=True)
    assert sorted(ended) == ["0-3", "1-7"]


@pytest.mark.rule("ACT-1")
@pytest.mark.parametrize("button", ["check", "submit"])
def test_every_fault_stands_at_its_cell_or_control_with_what_was_typed(market, button):
    page = grid(market).choose("L1", rest_minutes="15").type("L1", range(50, 55), price="10")
    for number, text in enumerate(["1", "1.5", "2x", "51", "2", "2"], 50):
        page.type("L1", [number], mw=text)

    page.type("L1", [54], price="10000.01").press(button)

    cells = ("mw.51", "mw.52", "mw.53", "price.54", "price.55")
    assert page.faulty == ["L1-technical_link", *(f"L1.{cell}" for cell in cells)]
    assert page.cells("L1.mw")[52] == "2x"
    assert not EnergySubmission.objects.exists()


@pytest.mark.rule("ACT-1")
def test_a_period_binds_at_its_gate_and_keeps_its_attributes_when_the_lines_change(market, clock):
    market.energy_bids("Alfa", up(5, 40), up(5, 40, 1))
    clock.move_to(to_utc(NOON) - timedelta(minutes=45, seconds=1))
    page = grid(market)
    assert f"L1.mw.{AT_NOON}" not in page.tree.xpath("//input[@readonly]/@name")

    clock.shift(timedelta(seconds=1))
    assert page.type("L1", [AT_NOON], mw="4").press("submit").faulty == [f"L1.mw.{AT_NOON}"]
    page = grid(market)
    assert f"L1.mw.{AT_NOON}" in page.tree.xpath("//input[@readonly]/@name")
    page.choose("L1", kind="scheduled").submit()
    assert [offer.kind for offer in standing(market)] == ["direct", "scheduled"]

    grid(market).press("1", "remove").press("2", "remove").submit()
    assert [offer.start for offer in standing(market)] == [NOON]


def test_a_form_that_is_sent_twice_bids_once(market):
    page = grid(market).type("L1", [AT_NOON], mw="5", price="40")
    fields = deepcopy(page.fields)
    page.submit()
    answer = page.client.post(page.url, fields | {"do": "submit"}, follow=True)
    assert "1 new, 0 changed, 0 withdrawn" in answer.text
    assert "Nothing changed" in answer.text
    assert (len(standing(market)), EnergySubmission.objects.count()) == (1, 1)


def test_anothers_change_stops_a_submission_once_and_only_in_the_same_period(market):
    market.energy_bids("Alfa", up(5, 40, reference="mine"))
    page = grid(market)
    market.energy_bids("Alfa", up(2, 30, 1))
    page.type("L1", [AT_NOON], price="41").submit()

    page = grid(market).type("L1", [AT_NOON], price="42")
    market.energy_bids("Alfa", up(9, 99, reference="mine"))
    assert "while you edited" in page.press("submit").text
    assert "9 MW, 99.00 EUR" in page.text
    page.submit()
    assert [(o.w, o.price_cents) for o in standing(market)] == [(mw(5), 4_200), (mw(2), 3_000)]


def test_a_copy_of_another_day_takes_its_links_and_replaces_the_days_bids(market, clock):
    first, links = up(5, 40, reference="first"), (Link("first", Condition.DIRECT),)
    linked = up(6, 50, 1, conditional=Conditional.AVAILABLE_IF, links=links)
    market.energy_bids("Alfa", first, linked)
    clock.move_to(later := NOW + timedelta(hours=4))
    market.energy_bids("Alfa", up(1, 10, 100), now=later)

    page = grid(market, days(1), copy=TODAY)
    assert "Not submitted yet: 2 new, 0 changed, 1 withdrawn" in page.text
    page.submit()

    copy, linked_copy = standing(market)[2:]
    assert (copy.start, copy.w) == (NOON + 24 * HOUR_S, mw(5))
    assert linked_copy.links == ((copy.reference, "direct"),)
    assert "no bids to copy" in grid(market, days(1), copy=days(-1)).text


@pytest.mark.rule("TIME-1")
@pytest.mark.parametrize(("day", "count"), [(date(2026, 10, 25), 100), (date(2027, 3, 28), 92)])
def test_a_day_on_which_the_clock_changes_has_all_its_quarters(market, clock, day, count):
    clock.move_to(to_utc(day_start(day) - 5 * HOUR_S))
    page = grid(market, day)
    assert len(page.figures("Prequalified")) == count
    page.type("L1", range(count), mw="5", price="40").submit()
    assert [offer.start for offer in standing(market)] == list(day_periods(day))


@pytest.mark.rule("ACT-1")
def test_danish_bids_are_hourly_and_may_be_in_euros(markets):
    denmark = markets[1]
    page = EnergyGridPage(denmark.browser("Dana"))
    assert len(page.figures("Prequalified")) == 24
    page.choose("L1", currency="EUR").type("L1", [12], mw="4", price="40")
    assert page.press("submit").faulty == ["L1.mw.12"]
    page.type("L1", [12], mw="5").submit()
    [offer] = standing(denmark, "Dana")
    assert (offer.start, offer.end - offer.start, offer.currency) == (NOON, 4 * QUARTER_S, "EUR")


def test_a_day_with_too_many_lines_shows_a_part_and_leaves_the_rest(market, monkeypatch):
    monkeypatch.setattr(drafts, "MAX_LINES", 2)
    market.energy_bids("Alfa", up(1, 40), up(2, 50), up(3, 10, product="mfrr_down"))
    page = grid(market, market="")
    assert "so it shows a part" in page.text
    assert "L3.mw.0" not in page.fields
    page.press("1", "remove").submit()
    assert [offer.w for offer in standing(market)] == [mw(3), mw(2)]

    market.energy_bids("Alfa", up(4, 60), up(5, 70))
    assert "Change them in a file" in grid(market).text


@pytest.mark.rule("PUB-2")
def test_the_grid_holds_only_the_bsps_own_bids(market):
    market.energy_bids("Beta", up(7, 77.77))
    assert "77.77" not in grid(market).response.text
    assert market.browser().get("/energy-grid/").status_code == 403


@pytest.mark.parametrize(
    "odd",
    [
        {"version": "x"},
        {"line": "1"},
        {"line": "1 fcr_n-NO1"},
        {"line": "0 mfrr_up-NO1"},
        {"add": "mfrr_up-SE1"},
        {"remove": "L1"},
    ],
)
def test_a_form_that_is_not_whole_is_refused(market, odd):
    page = grid(market)
    assert page.client.post(page.url, page.fields | odd).status_code == 400


@pytest.mark.parametrize("odd", ["x\0", "9" * 300, "<b>-1"])
def test_no_odd_entry_breaks_the_page_or_is_stored(market, odd):
    page = grid(market).type("L1", [AT_NOON], mw="1", price="1")
    controls = {name: odd for name in page.fields if name.startswith("L1-")}
    cells = {f"L1.{row}.50": odd for row in ("mw", "price", "min_mw", "links")}
    shown = {"L1-conditional": "available_if", "L1-divisibility": "minimum"}
    for given in (controls, cells | shown, {f"L1.links.{AT_NOON}": f"{odd} direct"} | shown):
        answer = page.client.post(page.url, page.fields | given | {"do": "submit"})
        assert "Nothing was submitted" in answer.text
        assert "<b>-1" not in answer.text
    query = dict.fromkeys(("day", "market", "group", "copy", "start_from"), odd)
    assert page.client.get("/energy-grid/", query).status_code == 200
    assert standing(market) == []
