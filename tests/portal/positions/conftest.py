import pytest
import time_machine

from tests.market import NOW
from tests.portal.positions.metering import MeteredMarket


@pytest.fixture
def market():
    with time_machine.travel(NOW, tick=False):
        yield MeteredMarket()
