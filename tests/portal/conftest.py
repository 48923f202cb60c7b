import pytest
from django.core.cache import cache

from tests.market import PRICES, VOLUMES, Market


@pytest.fixture(autouse=True)
def _database_and_fresh_rate_limits(db):
    cache.clear()


@pytest.fixture
def sweden():
    return Market("se-2024")


@pytest.fixture
def run(sweden):
    """A settled day, on which Alpha pays 80.00 and Beta receives 40.00."""
    sweden.store(PRICES | VOLUMES)
    return sweden.settle()
