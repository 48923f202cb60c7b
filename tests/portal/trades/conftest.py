import pytest

from tests.portal.trades.dealing import EVE, TradeMarket


@pytest.fixture(autouse=True)
def _on_the_eve(time_machine):
    time_machine.move_to(EVE, tick=False)


@pytest.fixture
def market():
    return TradeMarket()
