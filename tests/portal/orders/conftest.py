import pytest

from tests.portal.orders.rooms import Room
from tests.portal.site.lasting import lasting_data


@pytest.fixture(scope="module")
def rooms(django_db_setup, django_db_blocker):
    with lasting_data(django_db_blocker):
        yield Room("se-2024"), Room("no-2026", ("mfrr_up", "mfrr_down", "mfrr_d_up"))


@pytest.fixture
def sweden(rooms):
    return rooms[0]


@pytest.fixture
def norway(rooms):
    return rooms[1]
