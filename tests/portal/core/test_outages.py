import socket

import pytest
from django.core.cache import cache
from kombu.exceptions import OperationalError

from portal.core import outages
from tests.market import NOW


@pytest.fixture
def redis_is_down(settings, monkeypatch):
    monkeypatch.setattr(outages, "_cache_breaker", outages.Breaker("No cache"))
    with socket.socket() as deaf:  # Bound and not listening, so it refuses every connection.
        deaf.bind(("127.0.0.1", 0))
        url = f"redis://127.0.0.1:{deaf.getsockname()[1]}/0"
        backend = "portal.core.outages.FallbackCache"
        settings.CACHES = {"default": {"BACKEND": backend, "LOCATION": url}}
        cache.clear()
        yield


@pytest.mark.usefixtures("redis_is_down")
def test_without_redis_a_process_still_limits_the_api(sweden, settings, time_machine):
    time_machine.move_to(NOW, tick=False)
    settings.KVART_API_TOKEN_RATE = 2
    api = sweden.api()
    assert [api.get("/api/v1/runs/").status_code for _ in range(3)] == [200, 200, 429]


@pytest.mark.usefixtures("redis_is_down")
def test_without_redis_a_process_still_limits_failed_sign_ins(sweden, client):
    user = sweden.membership().user
    user.set_password("the right password")
    user.save()
    for password in ["wrong"] * 5 + ["the right password"]:
        page = client.post("/accounts/login/", {"login": user.email, "password": password})
    assert "Too many failed" in page.text


def test_a_counter_that_vanishes_while_it_is_counted_refuses_no_request(sweden, monkeypatch):
    monkeypatch.setattr(cache, "add", lambda *arguments: True)
    assert sweden.api().get("/api/v1/runs/").status_code == 200


def test_a_service_that_failed_is_left_alone_for_a_while(time_machine):
    time_machine.move_to(NOW, tick=False)
    breaker = outages.Breaker("No broker")

    def fail():
        raise OperationalError("timed out")

    assert breaker.call(fail, lambda: "instead") == "instead"
    assert breaker.call(lambda: "usual", lambda: "instead") == "instead"
    time_machine.shift(outages.PAUSE_S)
    assert breaker.call(lambda: "usual", lambda: "instead") == "usual"
