import pytest
import time_machine

from tests.activation import ActivationMarket
from tests.market import NOW
from tests.messages import give_code, group_of
from tests.portal.site.lasting import lasting_data


@pytest.fixture(scope="module")
def market(django_db_setup, django_db_blocker):
    """In Sweden, Alpha is NSE 99999 and has the object NSE ZZZ. Beta is NSE 88888."""
    with time_machine.travel(NOW, tick=False), lasting_data(django_db_blocker):
        market = ActivationMarket("se-2024")
        for name, code in (("Alpha", "99999"), ("Beta", "88888")):
            market.energy_bidder(name)
            give_code(market, name, "NSE", code)
        give_code(market, "Alpha", "NSE", "ZZZ", group_of(market, "Alpha"))
        yield market
