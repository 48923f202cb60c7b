import pytest

from tests.portal.opening.moving import MovingMarket


@pytest.fixture
def market():
    return MovingMarket()
