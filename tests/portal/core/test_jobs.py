from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta
from threading import Barrier

import pytest
from celery import current_app
from django.db import OperationalError as DatabaseTrouble
from django.db import connection
from kombu.exceptions import OperationalError

from portal.core import registry, tasks
from portal.core.imports.operations import upload_files
from portal.core.models import Import
from settlement.faults import BadInput, Fault
from tests.market import NOW, PRICES
from tests.services import wait_until


@pytest.fixture(autouse=True)
def _still_clock(time_machine):
    time_machine.move_to(NOW, tick=False)


def queued(market):
    files = [("day_ahead.csv", PRICES["day_ahead"].encode())]
    return upload_files(actor=market.staff, kind="market-data", files=files, now=NOW)


@pytest.fixture
def job(sweden):
    """Its message is lost, since the test's transaction never commits."""
    return queued(sweden)


@pytest.fixture
def tick(django_capture_on_commit_callbacks):
    def run():
        with django_capture_on_commit_callbacks(execute=True):
            tasks.tick()
        return Import.objects.get().state

    return run


def test_a_job_is_claimed_once(job):
    assert Import.claim(job.pk) == job
    assert Import.claim(job.pk) is None


@pytest.mark.postgres
@pytest.mark.django_db(transaction=True)
def test_of_simultaneous_workers_one_gets_the_job(sweden, monkeypatch):
    monkeypatch.setattr("portal.core.jobs.send_task", lambda *message: None)
    job, start = queued(sweden), Barrier(4)

    def claim(_):
        start.wait()
        try:
            return Import.claim(job.pk)
        finally:
            start.wait()  # A worker whose connection has ended counts as lost.
            connection.close()

    with ThreadPoolExecutor(4) as workers:
        assert [claimed for claimed in workers.map(claim, range(4)) if claimed] == [job]


def test_a_lost_message_is_sent_again_after_half_a_minute(job, tick, time_machine):
    time_machine.shift(30)
    assert tick() == "checking"
    time_machine.shift(1)
    assert tick() == "ready"


def test_a_broker_that_is_down_loses_nothing(
    sweden, tick, time_machine, monkeypatch, django_capture_on_commit_callbacks
):
    def down(*arguments):
        raise OperationalError("connection refused")

    with monkeypatch.context() as outage:
        outage.setattr(current_app.tasks[Import.task_name], "delay", down)
        with django_capture_on_commit_callbacks(execute=True):
            queued(sweden)
        time_machine.shift(31)
        assert tick() == "checking"
    time_machine.shift(31)
    assert tick() == "ready"


def test_a_job_is_taken_from_a_worker_only_when_it_falls_silent(job, tick, time_machine):
    claimed = Import.claim(job.pk)
    time_machine.shift(timedelta(minutes=4))
    claimed.report("Reading", 0.5)
    time_machine.shift(timedelta(minutes=5))
    assert tick() == "checking"
    assert Import.objects.values_list("step", "percent").get() == ("Reading", 50)
    time_machine.shift(1)
    assert tick() == "ready"
    assert not claimed.finish("failed")
    assert Import.objects.get().state == "ready"


@pytest.mark.postgres
@pytest.mark.django_db(transaction=True)
def test_a_job_is_sent_again_as_soon_as_its_workers_connection_ends(
    sweden, monkeypatch, time_machine
):
    sent = []
    monkeypatch.setattr("portal.core.jobs.send_task", lambda name, pk: sent.append(pk))
    job = queued(sweden)
    time_machine.shift(1)
    Import.claim(job.pk)
    time_machine.shift(4)
    Import.resend_lost(NOW)
    assert (sent, Import.claim(job.pk)) == ([job.pk], None)

    connection.close()
    wait_until(lambda: Import.resend_lost(NOW) or sent[1:])
    Import.resend_lost(NOW)
    assert (sent, Import.claim(job.pk)) == ([job.pk] * 2, job)


def test_trouble_with_the_database_hands_a_job_back_instead_of_failing_it(job, tick, time_machine):
    with pytest.raises(DatabaseTrouble), Import.claim(job.pk).ending_on_error():
        raise DatabaseTrouble("the connection is lost")
    time_machine.shift(31)
    assert tick() == "ready"


def test_a_worker_taken_for_lost_cannot_fail_the_job_of_its_successor(job, time_machine):
    slow = Import.claim(job.pk)
    time_machine.shift(timedelta(minutes=6))
    successor = Import.claim(job.pk)
    with slow.ending_on_error():
        raise MemoryError
    assert successor.finish("ready")


def test_a_restart_frees_claimed_jobs_at_once(job, tick, time_machine):
    Import.claim(job.pk)
    Import.release_all()
    time_machine.shift(0.001)
    assert tick() == "ready"


def test_bad_input_ends_a_job_with_its_faults_whatever_they_quote(job):
    with job.ending_on_error():
        raise BadInput([Fault("'a\0b\ud800' is not a zone.")])
    job.refresh_from_db()
    assert (job.state, job.faults[0]["message"]) == ("refused", "'a\ufffdb\ufffd' is not a zone.")


def test_a_crash_ends_a_job_and_tells_only_the_log_why(job, caplog):
    with job.ending_on_error():
        raise RuntimeError("an inner secret")
    job.refresh_from_db()
    assert job.state == "failed"
    assert "an inner secret" in caplog.text
    assert "an inner secret" not in str(job.faults)


def test_one_areas_fault_does_not_hold_up_the_others(monkeypatch):
    done = []
    work = [registry.DueWork(lambda now: 1 / 0), registry.DueWork(done.append)]
    monkeypatch.setattr(registry, "due_work", work)
    tasks.tick()
    assert done == [NOW]


def test_a_job_that_three_workers_stopped_on_fails_instead_of_stopping_a_fourth(job, time_machine):
    for _attempt in range(3):
        assert Import.claim(job.pk) == job
        time_machine.shift(timedelta(minutes=6))

    assert Import.claim(job.pk) is None
    job.refresh_from_db()
    assert (job.state, "3 workers stopped" in job.faults[0]["message"]) == ("failed", True)
