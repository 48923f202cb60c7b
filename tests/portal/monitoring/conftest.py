import pytest

from portal.core import registry
from portal.core.registry import DueWork
from tests.market import NOW


@pytest.fixture(autouse=True)
def _still_clock(time_machine):
    time_machine.move_to(NOW, tick=False)


@pytest.fixture
def due_work(monkeypatch):
    """All the work of a tick, so that it leaves the test's jobs and mail waiting."""
    monkeypatch.setattr(registry, "due_work", [])
    return registry.due_work


def _broken(now):
    raise ZeroDivisionError("Alpha's secret")


@pytest.fixture
def broken_work(due_work):
    due_work.append(DueWork(_broken))
    return due_work[0].name
