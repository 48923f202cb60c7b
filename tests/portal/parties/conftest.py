import pytest

from tests.market import NOW


@pytest.fixture(autouse=True)
def _standing_clock(time_machine):
    time_machine.move_to(NOW, tick=False)


@pytest.fixture
def committing(django_capture_on_commit_callbacks):
    """Within it, the mail that waits for a commit is sent."""
    return lambda: django_capture_on_commit_callbacks(execute=True)
