import pytest

from portal.core.models import AuditEntry, Notification
from portal.markets.commands import ADMINISTRATION, DATA_PROVIDERS, GRID_AREAS
from portal.markets.models import DataProvider, GridArea, Tso
from portal.sandbox import papers
from tests.market import Market, listed
from tests.portal.parties.people import both_ways, through_api

BILLING = {k: papers.details("SE", 7)[k] for k in ("address", "vat_number", "iban", "bic")}
AREA = {"code": "ABC", "name": "100% <b>%s", "zone": "SE3", "grid_company": "Example Grid"}
PROVIDER = {
    "name": "Example Hub",
    "market_code": papers.gs1(7, 13),
    "contact_email": "hub@x.example",
    "deliveries": ["meter_data", "exchange_trades"],
}


@both_ways
def test_an_administrator_keeps_the_tsos_bank_details_and_all_staff_are_told(sweden, do):
    staff = sweden.membership()
    assert [*do(staff, ADMINISTRATION, "billing", **BILLING | {"iban": "SE00"})] == ["iban"]
    assert not do(staff, ADMINISTRATION, "billing", **BILLING)
    assert Tso.objects.get(**BILLING) == sweden.tso
    note = Notification.objects.get(party_id=None)
    assert BILLING["iban"] in sweden.browser().get(note.url).text
    assert note.url == "/administration/"


@both_ways
@pytest.mark.parametrize(
    ("commands", "model", "given", "code"),
    [(GRID_AREAS, GridArea, AREA, "code"), (DATA_PROVIDERS, DataProvider, PROVIDER, "market_code")],
    ids=["grid area", "data provider"],
)
def test_an_entry_is_added_changed_and_removed_and_holds_its_code_meanwhile(
    sweden, do, commands, model, given, code
):
    staff = sweden.membership()
    assert not do(staff, commands, "new", **given)
    record = model.objects.get(**given)
    assert [*do(staff, commands, "new", **given | {code: given[code].lower()})] == [code]
    assert not do(staff, commands, "change", record, **given | {"name": "Renamed"})
    changes = AuditEntry.objects.filter(action__endswith=".saved").first().changes
    assert changes == [{"what": "Name", "before": given["name"], "after": "Renamed"}]
    assert not do(staff, commands, "remove", record)
    assert listed(sweden.api(), f"{commands.prefix.replace('_', '-')}/") == []
    assert sweden.browser().post(commands.url("change", record), given).status_code == 404
    assert not do(staff, commands, "new", **given)
    assert model.objects.count() == 2


@pytest.mark.parametrize("wrong", [{"zone": "NO1"}, {"code": "X" * 19}, {"code": "ß" * 11}])
def test_a_grid_area_lies_in_a_zone_of_its_tso_and_has_a_short_code(sweden, wrong):
    assert [*through_api(sweden.membership(), GRID_AREAS, "new", **AREA | wrong)] == [*wrong]
    assert not through_api(sweden.membership(), GRID_AREAS, "new", **AREA | {"code": "X" * 18})


def test_a_change_through_the_api_keeps_what_it_leaves_out(sweden):
    through_api(sweden.membership(), DATA_PROVIDERS, "new", **PROVIDER)
    through_api(sweden.membership(), DATA_PROVIDERS, "change", DataProvider.objects.get(), name="B")
    assert DataProvider.objects.filter(**PROVIDER | {"name": "B"}).exists()


def test_parties_read_their_own_tsos_grid_areas(sweden):
    through_api(sweden.membership(), GRID_AREAS, "new", **AREA)
    readers = [sweden.api("Alpha"), Market("no-2026").api()]
    assert [len(listed(api, "grid-areas/")) for api in readers] == [1, 0]
