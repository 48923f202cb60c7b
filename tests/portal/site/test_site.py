import json
import os
import subprocess
import sys

import pytest
from django.core.exceptions import ImproperlyConfigured
from django.db import OperationalError, connection

from portal.core import registry
from portal.site import environment

PRODUCTION = """
import json, django
from django.core.management import call_command
from django.test import Client
django.setup()
call_command("migrate", verbosity=0)
from tests.market import Market
market = Market()
visitor = Client(headers={"Host": "kvart.example", "X-Forwarded-Proto": "https"})
pages = [visitor.get(url) for url in ("/accounts/login/", "/api/v1/schema/")]
paths = ["/sandbox/", "/sandbox/sign-in/SE/", "/api/v1/sandbox/clock/", "/api/v1/sandbox/reset/"]
print(json.dumps({
    "pages": [[page.status_code, b"/sandbox/" in page.content] for page in pages],
    "sandbox": [ask(path).status_code for path in paths for ask in (visitor.get, visitor.post)],
    "next": visitor.get("/api/v1/rules/?tso=SE&limit=1").json()["next"],
    "secure": pages[0].cookies["csrftoken"]["secure"],
}))
"""


@pytest.fixture(scope="module")
def production(tmp_path_factory, request):
    """What an installation behind a proxy, started without KVART_SANDBOX, answers."""
    own = ("KVART_", "DATABASE_URL", "REDIS_URL")
    variables = {name: value for name, value in os.environ.items() if not name.startswith(own)} | {
        "DJANGO_SETTINGS_MODULE": "portal.site.settings",
        "KVART_DATA": str(tmp_path_factory.mktemp("production")),
        "KVART_URL": "https://kvart.example",
        "KVART_PROXIES": "1",
    }
    command = [sys.executable, "-c", PRODUCTION]
    return json.loads(subprocess.check_output(command, env=variables, cwd=request.config.rootpath))


def test_production_has_no_sandbox_route_or_one_click_login(production):
    assert set(production["sandbox"]) == {404}
    assert production["pages"] == [[200, False], [200, False]]


def test_behind_a_proxy_links_and_cookies_are_https(production):
    assert production["next"].startswith("https://kvart.example/")
    assert production["secure"]


def test_health_is_open_and_follows_the_database(client):
    def down(*query):
        raise OperationalError

    assert client.get("/healthz").json()["status"] == "ok"
    with connection.execute_wrapper(down):
        assert client.get("/healthz").status_code == 503


@pytest.mark.parametrize("path", ["/rules/", "/api/v1/me/"])
def test_a_request_for_another_host_is_refused(client, path):
    assert client.get(path, headers={"Host": "elsewhere.example"}).status_code == 400


def test_a_crash_gives_a_page_that_hides_its_cause(sweden, monkeypatch):
    monkeypatch.setattr(registry, "todo_sources", [lambda actor, now: 1 / 0])
    browser = sweden.browser()
    browser.raise_request_exception = False
    response = browser.get("/")
    assert response.status_code == 500 and "division" not in response.text


def test_the_secret_key_is_made_once_and_kept_private(tmp_path, monkeypatch):
    monkeypatch.delenv("KVART_SECRET_KEY", raising=False)
    key = environment.secret_key(tmp_path)
    assert len(key) >= 50 and environment.secret_key(tmp_path) == key
    assert [path.stat().st_mode & 0o077 for path in tmp_path.iterdir()] == [0]


@pytest.mark.parametrize("text", ["-1", "1.5", "many"])
def test_a_limit_that_is_no_whole_number_stops_the_start_by_name(monkeypatch, text):
    monkeypatch.setenv("KVART_UPLOAD_MB", text)
    with pytest.raises(ImproperlyConfigured, match="KVART_UPLOAD_MB"):
        environment.whole_number("KVART_UPLOAD_MB", 100)
