"""The log's lines are JSON, can be joined by an id, and hold no secret."""

import io
import json
import logging

import pytest
from django.core.exceptions import ImproperlyConfigured
from django.test import Client

from portal.core import registry, tasks
from portal.monitoring import logs
from portal.monitoring.redaction import installation_secrets, redact
from portal.parties.tokens import issue_token
from tests.market import NOW

logger = logging.getLogger("portal.tested")


@pytest.fixture
def lines(caplog):
    """Return what has been logged, as production writes it."""
    handler = logging.StreamHandler(stream := io.StringIO())
    handler.setFormatter(logs.JsonFormatter())
    caplog.set_level(logging.INFO, "portal")
    logging.root.addHandler(handler)
    yield lambda: [json.loads(line) for line in stream.getvalue().splitlines()]
    logging.root.removeHandler(handler)


def test_a_request_leaves_one_line_with_its_id_and_without_its_query(sweden, lines):
    answer = sweden.browser().get("/queue/?party=Private")

    [line] = lines()
    assert line.pop("duration_ms") >= 0 and line.pop("process")
    assert line == {
        "time": "2026-06-25T08:00:00.000+00:00",
        "level": "INFO",
        "logger": "portal.monitoring.tracing",
        "message": "GET /queue/ 200",
        "request_id": answer["X-Request-ID"],
        "route": "desk:queue",
        "method": "GET",
        "path": "/queue/",
        "status": 200,
        "user_id": sweden.staff.user_id,
    }


@pytest.mark.parametrize(("given", "is_kept"), [("0123abcd" * 4, True), ("<script>" * 4, False)])
def test_a_proxys_request_id_is_kept_if_it_looks_like_one(client, given, is_kept):
    answer = client.get("/healthz", headers={"X-Request-ID": given})
    assert (answer["X-Request-ID"] == given) == is_kept


def test_a_tasks_lines_name_it(lines, broken_work):
    tasks.tick.apply()

    failure, end = lines()
    assert failure["message"] == f"Due work failed: {broken_work}"
    assert "ZeroDivisionError" in failure["exception"]
    assert (end["task"], end["status"]) == (tasks.tick.name, "SUCCESS")
    assert failure["task_id"] == end["task_id"]


def test_an_error_that_quotes_the_callers_token_session_or_the_key_hides_them(
    sweden, lines, monkeypatch, settings
):
    token = issue_token(actor=sweden.staff, name="Test", days=1, now=NOW)[1]
    browser, api = sweden.browser(), Client(headers={"Authorization": f"Bearer {token}"})
    asked = [(browser, "/", browser.session.session_key), (api, "/api/v1/todos/", token)]
    for caller, path, secret in asked:

        def fail(*arguments, secret=secret):
            raise RuntimeError(f"Saw {secret} and {settings.SECRET_KEY}")

        monkeypatch.setattr(registry, "todos_of", fail)
        caller.raise_request_exception = False
        assert caller.get(path).status_code == 500
        assert secret not in str(lines()) and settings.SECRET_KEY not in str(lines())
    errors = [line["exception"] for line in lines() if "exception" in line]
    assert [error.splitlines()[-1] for error in errors] == [
        "RuntimeError: Saw [hidden] and [hidden]"
    ] * 2


def test_neither_a_password_nor_a_links_key_is_logged(client, lines):
    client.post("/accounts/login/", {"login": "a@b.example", "password": "hunter22"})
    client.get("/accounts/password/reset/key/1-hunter22/")
    client.get("/accounts/confirm-email/hunter22/")
    client.get("/opendata/entsoe?securityToken=hunter22")

    assert len([line for line in lines() if "status" in line]) == 4
    assert "hunter22" not in str(lines())


@pytest.mark.parametrize(
    "text",
    [
        "postgres://kvart:hunter22@db/kvart",
        "redis://:hunter22@cache:6379/0",
        "Authorization: Bearer hunter22",
        "host=db password=hunter22 port=5432",
        "{'password': 'so hunter22', 'name': 'x'}",
        "Key (session_key)=(hunter22) already exists.",
        "DETAIL: Failing row contains (1, hunter22).",
        "/accounts/login/?next=%2Faccounts%2Fconfirm-email%2Fhunter22%2F",
        f"kvart_{'hunter22' * 6}",
    ],
)
def test_a_secret_is_known_by_its_shape(text):
    hidden = redact(text, [])
    assert ("hunter22" in hidden, "[hidden]" in hidden) == (False, True)


def test_the_environments_secrets_are_known_by_their_value(monkeypatch):
    monkeypatch.setenv("REDIS_URL", "redis://:one%2Ftwo@cache/0")
    monkeypatch.setenv("KVART_METRICS_TOKEN", "three-four")
    text = "Sent one/two, one%2Ftwo and three-four to run 12"
    assert redact(text, installation_secrets()) == "Sent [hidden], [hidden] and [hidden] to run 12"


def test_a_text_with_line_breaks_stays_one_line(lines):
    logger.warning("Company %s", 'A\n{"level": "ERROR"}')
    assert [line["level"] for line in lines()] == ["WARNING"]


def test_an_unknown_level_is_refused(monkeypatch):
    monkeypatch.setenv("KVART_LOG_LEVEL", "loud")
    with pytest.raises(ImproperlyConfigured, match="KVART_LOG_LEVEL must be one of DEBUG"):
        logs.configuration()
