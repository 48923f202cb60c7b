import gc
import os

import pytest
from django.db.backends.base.operations import BaseDatabaseOperations
from hypothesis import HealthCheck, settings

from portal.core.frozen import thawed

settings.register_profile(
    "kvart",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("kvart")
# These run in the clients' own environment.
collect_ignore = ["portal/exchange/nexa_bidder.py", "portal/public/read_with_clients.py"]
# The route walks keep thousands of answers, which the collector would keep going through.
gc.set_threshold(50_000, 20, 50)


@pytest.fixture(scope="session", autouse=True)
def _flush_frozen_records_too():
    """A test that commits is followed by a flush, which the database would otherwise refuse."""
    flush = thawed()(BaseDatabaseOperations.execute_sql_flush)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(BaseDatabaseOperations, "execute_sql_flush", flush)
        yield


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """In CI everything that a test needs is there, so a skip is a failure."""
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome = "failed"
        report.longrepr = f"Skipped in CI: {report.longrepr}"
    return report


_SLOW = (
    *("tests/portal/test_routes.py", "tests/portal/site/", "tests/test_demo.py"),
    *("tests/faults/", "tests/browser/", "tests/portal/sandbox/"),
)


def _slow_first(item):
    """So that no worker begins a long file when the others are nearly done."""
    return next((n for n, start in enumerate(_SLOW) if item.nodeid.startswith(start)), len(_SLOW))


def pytest_collection_modifyitems(config, items):
    """Row locks can only be shown on PostgreSQL, where CI runs these tests in a pass of its own."""
    items.sort(key=_slow_first)
    if not os.environ.get("DATABASE_URL", "").startswith("postgres"):
        left_out = [item for item in items if item.get_closest_marker("postgres")]
        config.hook.pytest_deselected(items=left_out)
        items[:] = [item for item in items if not item.get_closest_marker("postgres")]
