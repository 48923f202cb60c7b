from collections import Counter

from portal.core.registry import todos_of
from portal.markets.models import Tso
from portal.parties.models import Party
from portal.positions.gaps import data_gaps
from portal.positions.volumes import energy_rows
from portal.sandbox.cast import MARKETS
from portal.sandbox.history import create_markets
from portal.sandbox.logins import demo_actor, ensure_login, login_list
from portal.sandbox.models import Sandbox
from portal.sandbox.positions import build_positions, deliver_meter_data
from portal.sandbox.synthetic import synthetic_basis
from settlement.rulebooks import get_rulebook
from tests.market import DAY, NOW


def test_the_demos_hub_delivers_its_part_of_a_day_and_leaves_no_gap(client):
    Sandbox.objects.create(state="ready", is_empty=False)
    create_markets(with_companies=True, now=NOW)
    for market in MARKETS:
        tso = Tso.objects.get(country=market.country)
        staff = ensure_login(tso, None, now=NOW).actor("Demo")
        for _twice in range(2):
            build_positions(market, staff, NOW)
        energy = synthetic_basis(market, get_rulebook([*market.rulebooks][-1]), DAY, []).energy

        rest = deliver_meter_data(market, staff, DAY, energy, NOW)

        assert len(rest) < len(energy)
        assert Counter([*rest, *energy_rows(tso.pk, DAY)]) == Counter(energy)
        assert data_gaps(tso.pk, [DAY]) == {DAY: []}
        brp = demo_actor(Party.objects.get(tso=tso, name=market.retailer.name), NOW)
        assert "retailers.ending" in [todo.kind for todo in todos_of(brp, NOW)]
    assert all("data_provider" not in user["roles"] for user in login_list())
    assert b"Deliver meter data" in client.get("/accounts/login/").content
