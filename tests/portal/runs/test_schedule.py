from datetime import date, timedelta

import pytest
import time_machine
from django.db import IntegrityError

from portal.core.imports.operations import undo_import
from portal.core.models import Notification
from portal.core.refusals import Conflict, Refused
from portal.runs import due, execution, extending
from portal.runs.execution import execute_run
from portal.runs.models import Run
from portal.runs.operations import start_run
from portal.sandbox.estimates import finish_runs
from tests import bases
from tests.bases import energy
from tests.market import DAY, NOW, listed, totals
from tests.portal.runs.scheduled import FINAL, HOUR, SECOND, ScheduledMarket, moment, span

EVE = DAY - timedelta(days=1)


@pytest.fixture
def market(db):
    return ScheduledMarket()


@pytest.fixture
def final(market):
    market.fill()
    assert market.tick(FINAL) == ["final"]
    return Run.objects.get()


def told(party_id=None):
    found = Notification.objects.filter(party_id=party_id).order_by("pk")
    return list(found.values_list("text", flat=True))


@pytest.mark.rule("RUN-1")
@pytest.mark.parametrize(
    ("key", "day", "first", "last"),
    [
        ("se-2024", DAY, "2026-06-25T09:00", "2026-07-07T00:00"),
        ("no-2026", DAY, "2026-06-25T09:00", "2026-07-07T00:00"),
        ("dk-2025", DAY, "2026-06-26T09:00", "2026-07-08T00:00"),
        ("se-2024", date(2026, 3, 28), "2026-03-29T09:00", "2026-04-10T00:00"),
        ("se-2024", date(2026, 10, 25), "2026-10-26T09:00", "2026-11-07T00:00"),
    ],
)
def test_each_run_starts_at_its_time_and_once(db, key, day, first, last):
    market = ScheduledMarket(key, day)
    market.fill(day)

    for kind, at in (("preliminary", moment(first)), ("final", moment(last))):
        assert due.next_run_instant(at - HOUR) == at
        assert [market.tick(now) for now in (at - SECOND, at, at + SECOND)] == [[], [kind], []]
    assert due.next_run_instant(moment(last)) is None


@pytest.mark.rule("RUN-1")
def test_a_danish_day_with_activations_has_its_statement_of_regulation_the_next_morning(db):
    market, at = ScheduledMarket("dk-2025"), moment("2026-06-25T09:00")
    market.fill()
    market.store_rows(bases.activation("mfrr_up", 10, 50, zone="DK1"))

    assert [market.tick(now) for now in (at - SECOND, at)] == [[], ["preliminary"]]
    assert "energy" in Run.objects.get().statements.get(party__name=bases.BSP).charges_cents


@pytest.mark.rule("RUN-1")
def test_new_data_brings_another_preliminary_run_but_not_within_the_hour(market):
    market.fill()
    market.tick(NOW)
    market.fill(mwh=192)

    assert due.next_run_instant(NOW) == NOW + HOUR
    assert [market.tick(NOW + HOUR + wait) for wait in (-SECOND, SECOND)] == [[], ["preliminary"]]
    assert market.tick(NOW + 5 * HOUR) == []


def test_nothing_is_due_before_the_first_day(market):
    market.fill(EVE)

    assert (market.tick(FINAL), due.next_run_instant(NOW - 48 * HOUR)) == ([], None)
    assert start_run(actor=market.staff, day=EVE, now=FINAL).kind == "preliminary"


def test_after_an_outage_the_days_are_settled_in_order(market):
    days = [DAY + timedelta(days=n) for n in range(3)]
    for day in reversed(days):
        market.fill(day)

    finish_runs(FINAL + 24 * HOUR)

    found = Run.objects.order_by("pk").values_list("day", "kind", "state")
    kinds = ["final", "final", "preliminary"]
    assert list(found) == [(day, kind, "done") for day, kind in zip(days, kinds, strict=True)]


def test_days_without_data_cost_a_tick_nothing(market, django_assert_max_num_queries):
    later = FINAL + timedelta(days=400)
    due.open_ended_days(later)

    with django_assert_max_num_queries(3):
        due.start_due_runs(later)
        assert due.next_run_instant(later) is None


def test_a_refused_run_is_told_and_not_repeated_until_its_inputs_change(market):
    market.fill()
    market.store_rows(bases.award("mfrr_up", 2))

    assert [market.tick(NOW + n * HOUR) for n in (0, 2, 30)] == [["refused"], [], []]
    assert len(told()) == 1
    market.store_rows(bases.capacity_price("mfrr_up", 5))
    assert market.tick(NOW + 31 * HOUR) == ["preliminary"]


def test_a_failed_final_run_blocks_its_day_until_staff_start_it(market, monkeypatch):
    market.fill()
    with monkeypatch.context() as patched:
        patched.setattr(execution, "settle", None)
        assert market.tick(FINAL) == ["failed"]

    assert [market.tick(FINAL + n * HOUR) for n in (2, 4)] == [["preliminary"], []]
    with time_machine.travel(FINAL + 5 * HOUR):
        assert market.described()["stage"] == "blocked"
        assert market.api().post("/api/v1/runs/", {"day": DAY}).json()["kind"] == "final"


def test_staff_hear_of_a_run_that_too_many_workers_stopped_on(market):
    market.fill()
    run = start_run(actor=market.staff, day=DAY, now=NOW)
    Run.objects.update(attempts=3)

    execute_run(run.pk, now=NOW)

    assert "workers stopped" in told()[0]


@pytest.mark.rule("RUN-1")
def test_a_final_run_is_refused_before_its_day(market):
    market.fill()

    with pytest.raises(Refused) as refusal:
        start_run(actor=market.staff, day=DAY, kind="final", now=FINAL - SECOND)

    assert refusal.value.rule == "RUN-1"
    assert start_run(actor=market.staff, day=DAY, kind="final", now=FINAL).kind == "final"
    with pytest.raises(Conflict):
        start_run(actor=market.staff, day=DAY, kind="preliminary", now=FINAL)


def test_the_api_makes_no_day_final_that_lies_before_the_first(market):
    market.fill(EVE)

    with time_machine.travel(FINAL):
        answer = market.api().post("/api/v1/runs/", {"day": EVE, "kind": "final"})

    assert (answer.status_code, answer.json()["rule"]) == (422, "RUN-1")


@pytest.mark.rule("RUN-1")
@pytest.mark.pitfall("a missing price stays missing")
def test_a_day_with_a_gap_stays_preliminary_and_staff_are_told_once(market):
    market.fill(without=["result"])

    assert [market.tick(FINAL + n * HOUR) for n in (0, 2)] == [["preliminary"], []]
    with pytest.raises(Refused, match="Regulation result, SE1: all day") as refusal:
        start_run(actor=market.staff, day=DAY, kind="final", now=FINAL)

    assert (refusal.value.rule, len(told())) == ("RUN-1", 1)
    market.fill()
    assert market.tick(FINAL + 2 * HOUR) == ["final"]


@pytest.mark.rule("RUN-1")
@pytest.mark.parametrize("day", [DAY, EVE], ids=["its own data", "the day before"])
def test_a_gap_that_appears_during_a_final_run_refuses_it(market, day):
    market.fill()
    run = start_run(actor=market.staff, day=DAY, now=FINAL)
    market.store_rows(energy("production", 1, span(day, "10:00", "11:00"), brp="Late"))

    execute_run(run.pk, now=FINAL)

    run.refresh_from_db()
    assert (run.kind, run.state, run.faults[0]["rule"]) == ("final", "refused", "RUN-1")
    assert not run.statements.exists()


@pytest.mark.rule("RUN-2")
def test_a_change_to_a_final_day_is_a_correction_and_leaves_the_final_run(market, final):
    market.fill(mwh=192)

    assert [market.tick(FINAL), market.tick(FINAL + 2 * HOUR)] == [["correction"], []]
    runs = Run.objects.binding().order_by("number")
    assert [totals(run) for run in runs] == [{"Alfa": -480_000}, {"Alfa": -960_000}]
    (statement,) = listed(market.api("Alfa"), "statements/?kind=correction")
    assert (statement["kind"], statement["change"]) == ("correction", "-4800.00")
    assert "correction" in told(market.party("Alfa").pk)[-1]
    assert market.described()["stage"] == "corrected"


@pytest.mark.rule("RUN-2")
def test_a_final_day_takes_only_corrections_and_no_other_day_takes_one(market, final):
    market.fill(EVE)

    for day, kind in ((DAY, "final"), (DAY, "preliminary"), (EVE, "correction")):
        with pytest.raises(Refused) as refusal:
            start_run(actor=market.staff, day=day, kind=kind, now=FINAL)
        assert refusal.value.rule == "RUN-2"
    assert start_run(actor=market.staff, day=DAY, now=FINAL).kind == "correction"


def test_the_database_holds_one_final_run_a_day(final):
    final.pk, final.number = None, 2

    with pytest.raises(IntegrityError):
        final.save()


def test_a_correction_waits_while_the_day_has_a_gap(market):
    market.fill(without=["result"])
    upload = market.fill(without=["price", "energy"])
    market.tick(FINAL)

    undo_import(actor=market.staff, import_id=upload.pk, reason="Wrong", now=FINAL)

    assert market.tick(FINAL + HOUR) == []
    assert "The correction of Wed 24 Jun 2026 waits" in told()[-1]


def test_a_party_hears_that_its_day_is_final_and_not_of_a_correction_without_effect(market):
    market.fill()
    market.tick(NOW)
    market.tick(FINAL)
    elsewhere = {"when": span(DAY), "zone": "SE4"}
    market.store_rows(bases.day_ahead(70, **elsewhere), bases.regulation("none", **elsewhere))

    assert market.tick(FINAL) == ["correction"]
    first, second = told(market.party("Alfa").pk)
    assert "preliminary" in first and "is now final, and unchanged" in second


def test_a_hook_that_fails_leaves_nothing_stored(market, monkeypatch):
    seen = []

    def hook(run, now):
        seen.append((run.kind, run.statements.count(), now))
        raise RuntimeError

    monkeypatch.setattr(execution, "finished_hooks", [*extending.finished_hooks, hook])
    market.fill()

    assert (market.tick(FINAL), seen) == (["failed"], [("final", 1, FINAL)])
    assert not Run.objects.get().statements.exists()


def test_the_calendar_shows_each_days_stage_and_who_owes_what(market, final):
    days = [DAY + timedelta(days=n) for n in range(4)]
    market.fill(days[1], without=["energy"])
    market.fill(days[2])
    now = FINAL + 24 * HOUR
    market.tick(now)

    with time_machine.travel(now):
        page = market.browser().get("/days/?month=2026-06-01")
        described = market.described(days[2])
        for day in days:
            assert market.browser().get(f"/days/{day}/").status_code == 200

    cells = {cell.day: cell.status for week in page.context["month"].weeks for cell in week}
    assert [cells[day].stage for day in days] == ["final", "blocked", "preliminary", "unsettled"]
    assert "Consumption of Alfa, SE1: all day" in page.text
    assert "Owed by: The grid companies" in page.text
    assert described["next_run"] == {"kind": "final", "at": "2026-07-08T22:00:00Z"}


@pytest.mark.parametrize("month", ["x", "0001-01-01", "9999-12-31", "2026-02-30"])
def test_a_month_that_is_none_shows_the_usual_one(market, month):
    assert market.browser().get("/days/", {"month": month}).status_code == 200
