import pytest

from tests.closing import ClosingMarket


@pytest.fixture
def market():
    return ClosingMarket()
