import pytest

from tests.entry import EntryMarket
from tests.market import NOW
from tests.portal.applications.cases import Door


@pytest.fixture(autouse=True)
def clock_stands_still(time_machine):
    time_machine.move_to(NOW, tick=False)


@pytest.fixture
def sweden():
    return EntryMarket("se-2024")


@pytest.fixture
def norway():
    return EntryMarket("no-2026")


@pytest.fixture
def denmark():
    return EntryMarket("dk-2025")


@pytest.fixture(params=["page", "api"])
def door(request):
    return Door(request.param)
