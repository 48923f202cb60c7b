"""Jumps and the tour where there is little to see. `test_history` tries them on the full demo."""

from datetime import UTC, datetime, timedelta

import pytest

from portal.core import clock
from portal.core.imports.operations import import_at_once
from portal.core.refusals import Refused
from portal.invoices.drafting import draft_due_weeks
from portal.invoices.models import Week
from portal.runs.models import Run
from portal.sandbox import api, jumps
from portal.sandbox.estimates import finish_runs
from portal.sandbox.models import Sandbox
from settlement.periods import days_between
from tests.closing import MONDAY, ClosingMarket, moment
from tests.market import DAY, NOW, PRICES
from tests.portal.sandbox import demo

CLOCK = "/api/v1/sandbox/clock/"
SECOND = timedelta(seconds=1)
ON_THE_EMPTY_DEMO = pytest.mark.usefixtures("_empty_demo")


@pytest.fixture
def _empty_demo(db, time_machine, monkeypatch):
    monkeypatch.setattr(api, "_WAIT_S", 0)
    time_machine.move_to(NOW - timedelta(days=1), tick=False)
    demo.build(empty=True)


def jump(**body):
    answer = demo.api().post(CLOCK, body, format="json")
    demo.work()
    return answer


def test_the_next_invoices_are_foreseen_once_the_weeks_gaps_are_closed():
    market, days = ClosingMarket(), days_between(MONDAY, MONDAY + timedelta(days=6))
    now = moment(MONDAY + timedelta(days=13))
    market.store(market.prices(days[:-1]) | market.volumes(days))
    finish_runs(now)
    with pytest.raises(Refused, match="no gap"):
        jumps.moment_of("invoice", actor=market.staff, now=now)
    market.store(market.prices(days[-1:]))
    foreseen = jumps.moment_of("invoice", actor=market.staff, now=now)
    finish_runs(moment(days[-1] + timedelta(days=13), 0))
    assert jumps.moment_of("invoice", actor=market.staff, now=foreseen - SECOND) == foreseen
    draft_due_weeks(foreseen - SECOND)
    assert not Week.objects.exists()
    draft_due_weeks(foreseen)
    assert Week.objects.get().first_day == MONDAY


@ON_THE_EMPTY_DEMO
def test_the_next_run_is_the_preliminary_one_of_a_day_with_prices():
    files = [(f"{name}.csv", text.encode()) for name, text in PRICES.items()]
    import_at_once(actor=demo.staff(), kind="market-data", files=files, now=clock.now())
    assert jump(to="run").json()["moving_to"] == "2026-06-25T07:00:00Z"
    assert clock.now() == datetime(2026, 6, 25, 7, tzinfo=UTC)
    assert [(run.day, run.kind, run.state) for run in Run.objects.all()] == [
        (DAY, "preliminary", "done")
    ]


@ON_THE_EMPTY_DEMO
@pytest.mark.parametrize(
    ("body", "field", "why"),
    [
        ({"to": "gate"}, "to", "No auction is open"),
        ({"to": "run"}, "to", "needs its prices"),
        ({"to": "invoice"}, "to", "one final day"),
        ({"to": "lunch"}, "to", "not a valid choice"),
        ({}, "now", "gate, run, invoice"),
        ({"to": "run", "now": "2026-07-01T00:00Z"}, "now", "either"),
    ],
)
def test_a_jump_to_nowhere_says_why_and_leaves_the_clock(body, field, why):
    [error] = jump(**body).json()["errors"]
    assert error["field"] == field and why in error["detail"]
    assert Sandbox.objects.get().offset == timedelta()


@ON_THE_EMPTY_DEMO
def test_the_page_says_why_a_jump_is_not_offered():
    page = demo.browser(demo.logins().first()).get("/sandbox/").text
    assert page.count(" disabled>") == 3 and "No auction is open" in page


@ON_THE_EMPTY_DEMO
@pytest.mark.parametrize(("is_empty", "why"), [(True, "--empty"), (False, "history is complete")])
def test_the_tour_is_closed_without_a_history_and_signs_nobody_in(client, is_empty, why):
    Sandbox.objects.update(is_empty=is_empty)
    page = client.post("/sandbox/tour/", {"stop": "9"}, follow=True)
    assert why in page.text and "Start the tour" not in page.text
    assert page.context["actor"] is None
