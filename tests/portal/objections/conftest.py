import pytest

from tests.objections import ObjectionMarket


@pytest.fixture
def market():
    return ObjectionMarket()
