"""What staff see as late or failed, and what a retry does."""

from dataclasses import replace
from datetime import timedelta

import pytest
from django.core.exceptions import PermissionDenied

from portal.activation.selecting.selecting import select_period
from portal.auctions import clearing
from portal.core import audit, clock, registry, tasks
from portal.core.access import ALL_RIGHTS, Right
from portal.core.imports import operations as imports
from portal.core.models import Import
from portal.core.notifications import notify
from portal.core.registry import DueWork
from portal.markets.calendar import Calendar
from portal.monitoring.operations import retry_work
from portal.parties.mail import mail_notifications
from portal.parties.models import Membership
from portal.runs.models import Run
from portal.runs.operations import start_run
from settlement.periods import to_utc
from tests.activation import ActivationMarket, quarter
from tests.market import DAY, NOW, PRICES, VOLUMES, Market, listed, totals
from tests.portal.auctions.lifecycle import two_bidders

TEN_MINUTES, SECOND = timedelta(minutes=10), timedelta(seconds=1)


def rows(market, query=""):
    return listed(market.api(), f"work/?{query}")


def states(market, query=""):
    return {row["key"]: row["state"] for row in rows(market, query)}


def todos(market):
    return [t for t in registry.todos_of(market.staff, clock.now()) if t.kind == "work.troubled"]


def fail(*arguments, **named):
    raise MemoryError


@pytest.fixture
def retry(django_capture_on_commit_callbacks):
    def post(market, key):
        with django_capture_on_commit_callbacks(execute=True):
            return market.api().post("/api/v1/work/retry/", {"key": key}, format="json")

    return post


@pytest.fixture
def failed_import(sweden, monkeypatch):
    upload = sweden.preview(PRICES)
    with monkeypatch.context() as patch:
        patch.setattr(imports, "_plan", fail)
        assert sweden.confirm(upload).state == "failed"
    return upload


@pytest.fixture
def failed_run(sweden, monkeypatch):
    sweden.store(PRICES | VOLUMES)
    with monkeypatch.context() as patch:
        patch.setattr(Run, "report", fail)
        run = sweden.settle()
    assert run.state == "failed"
    return run


def test_work_that_is_done_or_refused_is_not_listed(sweden, run):
    assert sweden.preview({"day_ahead": "zone,start,end,price\nSE3,x,y,z"}).state == "refused"

    assert (rows(sweden), todos(sweden)) == ([], [])
    assert "Nothing is late, and nothing has failed." in sweden.browser().get("/work/").text


def test_a_failed_run_is_retried_as_the_days_next_run(sweden, failed_run, retry):
    [row] = rows(sweden)
    assert (row["title"], row["state"], row["can_be_retried"]) == (str(failed_run), "failed", True)
    assert "The cause is in its log" in row["detail"]

    answer = retry(sweden, row["key"])

    again = Run.objects.get(number=2)
    assert answer.status_code == 202
    assert answer.json() == {"id": again.pk, "url": again.get_absolute_url()}
    assert totals(again) == {"Alpha": -8_000, "Beta": 4_000}
    assert audit.history_of(sweden.staff, failed_run)[0].summary == f"Retried: {failed_run}"
    assert (rows(sweden), todos(sweden)) == ([], [])
    assert (retry(sweden, row["key"]).status_code, Run.objects.count()) == (409, 2)


def test_a_retry_that_the_rules_refuse_says_why_and_writes_nothing(sweden, failed_run, retry):
    Run.objects.update(kind="correction")
    history = audit.history_of(sweden.staff, failed_run)

    answer = retry(sweden, f"run:{failed_run.pk}")

    assert (answer.status_code, answer.json()["rule"]) == (422, "RUN-2")
    assert (Run.objects.count(), audit.history_of(sweden.staff, failed_run)) == (1, history)


def test_a_preliminary_run_does_not_make_up_for_a_failed_final_one(sweden, failed_run):
    Run.objects.update(kind="final")
    assert sweden.settle().kind == "preliminary"
    assert states(sweden) == {f"run:{failed_run.pk}": "failed"}


def test_a_failed_import_is_checked_again_and_waits_for_its_confirmation(
    sweden, failed_import, django_capture_on_commit_callbacks
):
    browser, key = sweden.browser(), f"import:{failed_import.pk}"
    assert f'value="{key}"' in browser.get("/work/").text

    with django_capture_on_commit_callbacks(execute=True):
        page = browser.post("/work/retry/", {"key": key}, follow=True)

    assert f"{failed_import} is sent to the workers." in page.text
    failed_import.refresh_from_db()
    assert (failed_import.state, failed_import.faults, rows(sweden)) == ("ready", [], [])
    assert sweden.confirm(failed_import).state == "applied"
    assert "No work with this key" in browser.post("/work/retry/", {"key": key}, follow=True).text


def test_a_failed_import_leaves_the_list_after_a_week(sweden, failed_import, time_machine):
    time_machine.shift(timedelta(days=7))
    assert len(todos(sweden)) == 1
    time_machine.shift(SECOND)
    assert todos(sweden) == []


def test_a_failed_clearing_is_retried_for_review_and_its_result_is_late_until_published(
    monkeypatch, retry, time_machine
):
    market = two_bidders()
    with monkeypatch.context() as patch:
        patch.setattr(clearing, "clear", fail)
        time_machine.move_to(market.close(market.sale), tick=False)
    key = f"clearing:{market.sale.clearings.get().pk}"
    assert states(market)[key] == "failed"

    assert retry(market, key).status_code == 202

    assert (market.state, key in states(market)) == ("review", False)
    overdue = f"auction:{market.sale.pk}"
    time_machine.move_to(market.sale.results_due_at, tick=False)
    assert overdue not in states(market)
    time_machine.shift(SECOND)
    assert states(market)[overdue] == "late"
    assert retry(market, overdue).status_code == 422


def test_a_job_is_late_after_ten_minutes_and_a_retry_sends_it_again(sweden, retry, time_machine):
    sweden.store(PRICES | VOLUMES)
    waiting = start_run(actor=sweden.staff, day=DAY, now=NOW)
    time_machine.shift(TEN_MINUTES)
    assert rows(sweden) == []
    time_machine.shift(SECOND)
    [row] = rows(sweden)
    assert (row["state"], row["detail"]) == ("late", "No worker has taken it.")

    assert retry(sweden, row["key"]).json()["id"] == waiting.pk
    assert (Run.objects.get().state, rows(sweden)) == ("done", [])


def test_a_retry_leaves_a_slow_job_with_its_worker(sweden, retry, time_machine):
    sweden.store(PRICES | VOLUMES)
    slow = start_run(actor=sweden.staff, day=DAY, now=NOW)
    time_machine.shift(2 * TEN_MINUTES)
    Run.claim(slow.pk).report("Gathering", 0.4)

    assert retry(sweden, f"run:{slow.pk}").status_code == 202
    assert rows(sweden)[0]["detail"] == "A worker has taken it, and got to 40%."
    assert list(Run.objects.values_list("state", "attempts")) == [("running", 1)]


def test_an_import_is_timed_from_its_confirmation(sweden, time_machine):
    upload = sweden.preview(PRICES)
    time_machine.shift(timedelta(hours=3))
    imports.confirm_import(actor=sweden.staff, import_id=upload.pk, accept=True, now=clock.now())
    assert rows(sweden) == []
    time_machine.shift(TEN_MINUTES + SECOND)
    assert states(sweden) == {f"import:{upload.pk}": "late"}


def test_failing_due_work_is_listed_without_its_errors_text_until_it_passes(
    sweden, due_work, broken_work
):
    tasks.tick()
    tasks.tick()
    [row] = rows(sweden)
    assert (row["title"], row["can_be_retried"]) == (broken_work, False)
    assert row["detail"].startswith("ZeroDivisionError in the last 2 ticks.")
    assert "Alpha" not in sweden.browser().get("/work/").text

    due_work.clear()
    tasks.tick()
    assert rows(sweden) == []


def test_due_work_that_goes_on_after_an_error_is_listed_too(sweden, due_work):
    due_work.append(DueWork(lambda now: tasks.note_failure(OSError())))
    tasks.tick()
    assert [row["detail"].split()[0] for row in rows(sweden)] == ["OSError"]


def test_mail_is_late_while_ticks_run_and_else_it_is_the_ticks(sweden, due_work, time_machine):
    notify("n", "News", tso_id=sweden.tso.pk, party_id=None, url="/", at=NOW)
    tasks.tick()
    time_machine.shift(TEN_MINUTES + SECOND)
    assert states(sweden) == {"tick": "late"}
    tasks.tick()
    assert states(sweden) == {"mail": "late"}
    mail_notifications(clock.now())
    assert states(sweden) == {}


def test_missed_selections_share_a_row_and_are_never_retried(retry, time_machine):
    market = ActivationMarket()
    time_machine.move_to(now := to_utc(quarter(4)), tick=False)
    for number in range(2):
        select_period(Calendar(market.tso.pk), quarter(number), now)

    assert [row["title"] for row in rows(market, "kind=selection")] == [
        "2 periods got no selection"
    ]
    assert "Only an import, a clearing or a run" in retry(market, "selection").json()["detail"]


def test_the_list_is_filtered_and_downloaded(sweden, failed_run, due_work, time_machine):
    tasks.tick()
    time_machine.shift(timedelta(minutes=3))
    assert list(states(sweden, "state=late")) == ["tick"]
    assert list(states(sweden, "kind=run")) == [f"run:{failed_run.pk}"]
    assert sweden.api().get("/api/v1/work/?kind=other").status_code == 400

    header, row = sweden.browser().get("/work/?kind=run&download=csv").text.splitlines()
    assert header.endswith("What,Kind,State,Since,Details")
    assert row.startswith(f"{failed_run},Run,Failed,2026-06-25")


def test_the_to_do_ends_when_seen_and_returns_when_the_retry_fails_too(
    sweden, failed_import, retry, monkeypatch, time_machine
):
    [todo] = todos(sweden)
    assert (todo.title, todo.url) == ("Look into 1 piece of late or failed work", "/work/")

    assert sweden.api().post("/api/v1/work/seen/").status_code == 204
    assert (todos(sweden), len(rows(sweden))) == ([], 1)
    assert "Mark as seen" not in sweden.browser().get("/work/").text

    time_machine.shift(SECOND)
    monkeypatch.setattr(imports, "_plan", fail)
    retry(sweden, f"import:{failed_import.pk}")
    assert len(todos(sweden)) == 1
    sweden.browser().post("/work/seen/")
    assert todos(sweden) == []


def test_another_tsos_staff_neither_see_nor_retry_it(sweden, failed_import, failed_run, retry):
    norway = Market("no-2026")
    assert (rows(norway), todos(norway)) == ([], [])
    for key in states(sweden):
        assert retry(norway, key).json() == retry(norway, "run:999999").json()
    assert list(states(sweden).values()) == ["failed", "failed"]


def test_a_retry_takes_the_right_that_starting_the_work_takes(sweden, failed_import):
    others = ALL_RIGHTS - {Right.FINANCE}
    with pytest.raises(PermissionDenied, match="finance"):
        key = f"import:{failed_import.pk}"
        retry_work(actor=replace(sweden.staff, rights=others), key=key, now=NOW)
    assert Import.objects.get().state == "failed"
    Membership.objects.update(rights=sorted(others))
    assert "/work/retry/" not in sweden.browser().get("/work/").text
