"""What a load balancer and Prometheus are told."""

import os
import socket
import subprocess
import sys

import pytest
from django.db import OperationalError, connection
from prometheus_client.parser import text_string_to_metric_families

from portal.core import tasks
from portal.runs.operations import start_run
from tests.demo_process import ROOT
from tests.market import DAY, NOW, PRICES


@pytest.fixture
def scrape(client, settings):
    def read():
        token = {"Authorization": f"Bearer {settings.KVART_METRICS_TOKEN}"}
        answer = client.get("/metrics", headers=token)
        assert (answer.status_code, answer["Content-Type"][:10]) == (200, "text/plain")
        families = text_string_to_metric_families(answer.text)
        return {
            (sample.name, *(value for _name, value in sorted(sample.labels.items()))): sample.value
            for family in families
            for sample in family.samples
        }

    return read


def health(client):
    plain, strict = client.get("/healthz"), client.get("/healthz?strict")
    return plain.status_code, strict.status_code, plain.json()["failing"]


def down(*query):
    raise OperationalError("password=hunter22")


def test_ticks_are_healthy_for_two_minutes(client, due_work, time_machine):
    assert health(client) == (200, 503, ["tick"])
    tasks.tick()
    time_machine.shift(120)
    assert health(client) == (200, 200, [])
    time_machine.shift(1)
    assert health(client) == (200, 503, ["tick"])
    assert client.get("/healthz?strict").json()["status"] == "the ticks have stopped"


def test_a_broker_that_refuses_fails_only_the_strict_check(client, settings, due_work):
    tasks.tick()
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        settings.CELERY_BROKER_URL = f"redis://:hunter22@127.0.0.1:{closed.getsockname()[1]}/0"
        assert health(client) == (200, 503, ["broker"])
        assert "hunter22" not in client.get("/healthz?strict").text


def test_the_embedded_broker_is_checked_too(client, settings, due_work, tmp_path):
    tasks.tick()
    settings.CELERY_BROKER_URL = f"sqla+sqlite:///{tmp_path / 'broker.db'}"
    assert health(client) == (200, 200, [])
    (tmp_path / "broker.db").write_text("This is no database. " * 100)
    assert health(client) == (200, 503, ["broker"])


def test_without_a_database_both_checks_fail_and_metrics_say_so(client, scrape):
    with connection.execute_wrapper(down):
        assert health(client) == (503, 503, ["database", "tick"])
        assert scrape() == {
            ("kvart_healthy", "database"): 0,
            ("kvart_healthy", "broker"): 1,
            ("kvart_healthy", "tick"): 0,
        }


def test_a_probe_may_call_a_server_by_its_own_address(client):
    assert client.get("/healthz", headers={"Host": "10.1.2.3:8000"}).status_code == 200
    assert client.get("/accounts/login/", headers={"Host": "10.1.2.3:8000"}).status_code == 400


def test_metrics_take_their_own_token_and_no_users(client, sweden, settings):
    token = settings.KVART_METRICS_TOKEN
    for given in ("", "Bearer ", f"Basic {token}", f"Bearer {token}x", "Bearer å"):
        assert client.get("/metrics", headers={"Authorization": given}).status_code == 401
    assert sweden.browser().get("/metrics").status_code == 401
    assert sweden.api().get("/metrics").status_code == 401

    settings.KVART_METRICS_TOKEN = ""
    assert client.get("/metrics", headers={"Authorization": "Bearer "}).status_code == 404


def test_metrics_follow_ticks_jobs_and_late_work(sweden, scrape, broken_work, time_machine):
    waiting, late = (
        ("kvart_jobs", "run", "waiting", "SE"),
        ("kvart_troubled_work", "run", "late", "SE"),
    )
    before = scrape()
    assert (before[waiting], before[late], ("kvart_tick_age_seconds",) in before) == (0, 0, False)

    sweden.store(PRICES)
    start_run(actor=sweden.staff, day=DAY, now=NOW)
    time_machine.shift(700)
    tasks.tick()
    time_machine.shift(7)

    after = scrape()
    assert (after[waiting], after[late], after["kvart_jobs", "run", "running", "SE"]) == (1, 1, 0)
    assert (after["kvart_tick_age_seconds",], after["kvart_healthy", "tick"]) == (7, 1)
    assert after["kvart_due_work_failures", broken_work] == 1


def test_requests_are_added_up_over_all_processes(scrape, tmp_path, monkeypatch):
    code = "from portal.monitoring import traffic; traffic.count('runs:days', 200, 0.75)"
    folder = {"PROMETHEUS_MULTIPROC_DIR": str(tmp_path)}
    for _ in range(2):
        subprocess.run([sys.executable, "-c", code], env=os.environ | folder, cwd=ROOT, check=True)
    monkeypatch.setenv(*folder.popitem())

    found = scrape()
    assert found["kvart_requests_total", "runs", "200"] == 2
    assert found["kvart_request_seconds_sum", "runs"] == 1.5
