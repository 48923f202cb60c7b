"""Standing and daily demand and borders, by operation, page and API."""

from datetime import date, timedelta

import pytest
from django.urls import reverse

from portal.auctions import inputs
from portal.auctions.inputs import DayInputs, InputKey
from portal.core.models import AuditEntry
from portal.core.refusals import Conflict, Refused
from portal.markets.calendar import Calendar
from tests.auctions import DELIVERY, AuctionMarket
from tests.entry import TODAY, days, mw
from tests.market import NOW, listed
from tests.portal.runs.test_races import together

TOMORROW, AUTUMN, SPRING = days(1), date(2026, 10, 25), date(2027, 3, 28)
UP = InputKey("frr", "demand", "SE3", "mfrr_up")
CELL = "demand-SE3-mfrr_up"


@pytest.fixture
def sweden(time_machine):
    time_machine.move_to(NOW, tick=False)
    return AuctionMarket()


def of_day(market, day=DELIVERY):
    return DayInputs(
        market.tso.pk, *inputs.find_market(Calendar(market.tso.pk), "frr", day, ""), day
    )


def figures(market, day=DELIVERY):
    return [None if watts is None else watts / 10**6 for watts in of_day(market, day).values[UP]]


def given(market, row, key=UP):
    values = {key: [figure and mw(figure) for figure in row]}
    return {"actor": market.staff, "market": key.market, "values": values, "now": NOW}


def stand(market, row, first_day=TOMORROW, key=UP, **more):
    return inputs.set_standing_inputs(first_day=first_day, **given(market, row, key), **more)


def depart(market, row, day=DELIVERY, key=UP, **more):
    return inputs.set_day_inputs(day=day, **given(market, row, key), **more)


@pytest.mark.pitfall("zero is not missing")
def test_a_missing_hour_is_a_gap_that_holds_the_auction_and_zero_is_none(sweden):
    auction = sweden.auction("frr")
    assert of_day(sweden).gaps == []
    stand(sweden, [0, None, None, *[5] * 21])
    assert figures(sweden)[:4] == [0, None, None, 5]
    assert of_day(sweden).gaps == ["Demand mFRR up, SE3 01:00–03:00"]
    sweden.close(auction)
    assert auction.state == "held"
    assert depart(sweden, [0, 0, 0, *[5] * 21]) == 2
    sweden.close(auction)
    assert auction.state == "cleared"


@pytest.mark.pitfall("the 25-hour day")
def test_standing_figures_follow_the_clock_and_a_days_own_its_hours(sweden):
    stand(sweden, range(24))
    assert figures(sweden, AUTUMN) == [0, 1, 2, *range(2, 24)]
    assert figures(sweden, SPRING) == [0, 1, *range(3, 24)]
    for day, count in ((AUTUMN, 25), (SPRING, 23)):
        with pytest.raises(Refused, match=f"give {count} values"):
            depart(sweden, range(24), day)
        depart(sweden, range(count), day)
        assert figures(sweden, day) == list(range(count))


def test_a_days_own_hour_outlasts_new_standing_figures_until_it_is_emptied(sweden):
    stand(sweden, [5] * 24)
    assert depart(sweden, [0, *[5] * 23]) == 1
    assert AuditEntry.objects.first().changes == [
        {"what": "mFRR up, SE3 00:00", "before": "5", "after": "0"}
    ]
    stand(sweden, [7] * 24, DELIVERY)
    assert [figures(sweden, days(n))[:2] for n in (2, 3, 4)] == [[5, 5], [0, 7], [7, 7]]
    assert depart(sweden, [None] * 24) == 1
    assert figures(sweden) == [7] * 24


def test_the_past_a_wrong_step_and_an_unknown_border_are_refused(sweden):
    fcr = InputKey("fcr_first", "demand", "SE", "fcr_n")
    for text, wrong in [
        ("past", lambda: stand(sweden, [1] * 24, TODAY)),
        ("past", lambda: depart(sweden, [1] * 24, days(-1))),
        ("23:00: 1.5 MW is not a multiple of 1", lambda: depart(sweden, [1] * 23 + [1.5])),
        ("multiple of 0.1", lambda: depart(sweden, [1.55] * 24, key=fcr)),
        ("from 0 to", lambda: stand(sweden, [-1] * 24)),
        (
            "no such",
            lambda: stand(sweden, [1] * 24, key=InputKey("frr", "border", "SE1", "", "SE4")),
        ),
    ]:
        with pytest.raises(Refused, match=text):
            wrong()
    assert inputs.markets_in_use(sweden.tso.pk) == set()
    assert depart(sweden, [1.5] * 24, TODAY, fcr) == 24
    assert inputs.markets_in_use(sweden.tso.pk) == {"fcr_first"}


def test_the_second_of_two_editors_is_told_and_keeps_what_was_typed(sweden):
    browser, url = sweden.browser(), inputs.inputs_url("frr", DELIVERY)
    seen = browser.get(url).context["form"]["seen_version"].value()
    stand(sweden, [5] * 24)
    typed = {f"{CELL}.3": "1 234", "border_price-SE2-SE3.0": "0,50"}
    page = browser.post(url, typed | {"seen_version": seen})
    assert "changed while you edited" in page.text
    assert 'value="1 234"' in page.text
    assert figures(sweden) == [5] * 24
    browser.post(url, typed | {"seen_version": page.context["form"]["seen_version"].value()})
    assert figures(sweden)[2:5] == [5, 1234, 5]
    assert of_day(sweden).values[InputKey("frr", "border_price", "SE2", "", "SE3")][:2] == [
        50,
        None,
    ]


@pytest.mark.pitfall("the 25-hour day")
def test_the_standing_page_has_the_clocks_hours_on_any_day(sweden):
    browser, url = sweden.browser(), reverse("auctions:standing_inputs", args=["frr", AUTUMN])
    assert len(browser.get(url).context["grid"].starts) == 24
    assert browser.post(url, {f"{CELL}.2": "x", "seen_version": 0}).context["grid"].faulty_cells
    browser.post(url, {f"{CELL}.2": "9", "seen_version": 0})
    [row] = [
        row
        for row in browser.get(inputs.inputs_url("frr", AUTUMN)).context["grid"].rows
        if row.key == CELL
    ]
    assert [(cell.text, cell.is_missing) for cell in row.cells[1:4]] == [
        ("", True),
        *[("9", False)] * 2,
    ]
    past = inputs.inputs_url("frr", TODAY - timedelta(days=1))
    assert browser.post(past, {f"{CELL}.2": "9", "seen_version": 1}).status_code == 403


def test_rows_that_are_read_and_sent_back_overwrite_no_colleague(sweden):
    api, about = sweden.api(), {"market": "frr", "day": str(DELIVERY)}

    def read():
        rows = listed(api, f"auction-inputs/?market=frr&day={DELIVERY}")
        return next(row for row in rows if (row["zone"], row["product"]) == ("SE3", "mfrr_up"))

    def send(*rows, **more):
        return api.post("/api/v1/auction-inputs/", about | {"rows": rows} | more, format="json")

    stale = read()
    assert stale["values"] == [None] * 24
    assert send(stale | {"values": ["0"] * 24}, standing=True).json() == {"changed_hours": 24}
    assert send(stale | {"values": ["8"] * 24}).status_code == 409
    assert send(read(), version=stale["version"]).status_code == 409
    assert send(read() | {"values": [8, *[None] * 23]}).json() == {"changed_hours": 1}
    assert read()["values"] == ["8", *["0"] * 23]
    price = {"kind": "border_price", "zone": "SE2", "to_zone": "SE3", "values": ["0.5051"] * 24}
    assert [send(price).status_code, send(read(), read()).status_code] == [400, 400]


def test_a_bsp_neither_reads_nor_sets_them(sweden):
    sweden.admit("Alfa")
    api = sweden.api("Alfa")
    assert api.get("/api/v1/auction-inputs/", {"market": "frr", "day": DELIVERY}).status_code == 403
    assert api.post("/api/v1/auction-inputs/", {}, format="json").status_code == 403
    assert sweden.browser("Alfa").get(inputs.inputs_url("frr", DELIVERY)).status_code == 403


@pytest.mark.postgres
@pytest.mark.django_db(transaction=True)
def test_of_two_editors_who_save_together_one_is_told(sweden):
    results = together(*[lambda n=n: depart(sweden, [n] * 24, seen_version=0) for n in (1, 2)])
    assert sorted(isinstance(result, Conflict) for result in results) == [False, True]
    assert figures(sweden) == [results.index(24) + 1] * 24
