from datetime import timedelta

import pytest
from django.core.exceptions import PermissionDenied
from django.core.files.uploadedfile import SimpleUploadedFile
from django.urls import reverse

from portal.core.access import Role
from portal.core.imports.operations import process_import
from portal.core.models import Import
from portal.core.refusals import Refused
from portal.core.registry import todos_of
from portal.markets.models import DataProvider, MarketDay, Tso
from portal.markets.registers import remove_data_provider
from portal.parties.operations import change_roles
from tests.market import DAY, NOW, PRICES, VOLUMES, listed
from tests.portal.positions.metering import HEADERS, faults, quarter, whole
from tests.portal.site.callers import caller
from tests.portal.site.routes import OURS

ROW = f"Homes,AAA,consumption,{whole(DAY)},96"
OPEN_TO_PROVIDERS = (
    *("desk:home", "applications:start", "api:me", "api:todos", "api:deliveries"),
    *("core:history", "api:history", "core:notifications", "core:read_", "api:notifications"),
    *("core:import", "core:new_import", "core:discard_import", "core:undo_import", "api:imports"),
    *("parties:memberships", "api:memberships", "parties:switch_", "parties:use_"),
    *("parties:tokens", "parties:revoke_token", "api:tokens", "positions:template"),
    *("parties:mail_choices", "api:mail_choices"),
    # The commands on a user, which find only the caller's own colleagues under either name.
    *("parties:staff_rights", "parties:staff_end"),
)


@pytest.fixture
def hub(market):
    market.hold("Alpha", "Homes")
    return caller(market.provider("Hub", "meter_data"))


def test_a_provider_is_let_in_to_its_own_affairs_alone():
    named = [r.name for r in OURS if Role.DATA_PROVIDER in (r.guard.roles or ())]
    assert [name for name in named if not name.startswith(OPEN_TO_PROVIDERS)] == []


def test_a_provider_reads_nothing_of_the_market_or_of_staff(market, hub):
    secret = market.store(PRICES | VOLUMES)
    market.settle()
    market.deliver(ROW, by=hub.actor)
    own = market.deliver(ROW.replace(",96", ",48"), by=hub.actor)
    rivals = market.deliver(ROW.replace("AAA", "BBB"), by=market.provider("Rival", "meter_data"))

    read = 0
    for route in (r for r in OURS if r.is_guarded and not r.arguments and "GET" in r.methods):
        answer = (hub.api if route.is_api else hub.browser).get(reverse(route.name))
        assert answer.status_code in (200, 403, 405), route
        assert not any(word in answer.content for word in (b"Alpha", b"Beta", b"Rival")), route
        read += answer.status_code == 200
    assert read > 10
    assert [row["id"] for row in listed(hub.api, "imports/")] == [own.pk, own.pk - 1]
    assert (own.preview["replacements"], own.preview["to_accept"]) == ([], [])
    for upload in (secret, rivals):
        assert hub.browser.get(upload.get_absolute_url()).status_code == 404


@pytest.mark.rule("POS-1")
def test_a_provider_delivers_its_own_kinds_alone(market, hub):
    for kind in ("exchange-trades", "grid-area-imbalances", "market-data"):
        assert hub.browser.get(reverse("core:new_import", args=[kind])).status_code == 403
        with pytest.raises(PermissionDenied):
            market.offer(ROW, kind=kind, header="any", by=hub.actor)
    body = {"kind": "exchange-trades", "rows": [{"brp": "Alpha"}]}
    assert hub.api.post("/api/v1/deliveries/", body, format="json").status_code == 403
    with pytest.raises(PermissionDenied):
        market.offer(ROW, by=market.actor("Alpha"))

    url = reverse("core:new_import", args=["meter-data"])
    assert hub.browser.get(reverse("positions:template", args=["meter-data"])).content[:2] == b"PK"
    file = SimpleUploadedFile("day.csv", f"{HEADERS['meter-data']}\n{ROW}".encode())
    preview = hub.browser.post(url, {"files": file})["Location"]
    process_import(pk := Import.objects.get().pk)
    assert [todo.kind for todo in todos_of(hub.actor, NOW)] == ["import.waiting"]
    hub.browser.post(preview)
    process_import(pk)
    assert market.mwh() == {("Alpha", "consumption"): 96}
    assert not MarketDay.objects.exists()


@pytest.mark.rule("POS-1")
def test_a_provider_cannot_replace_anothers_figures_until_that_one_is_removed(market, hub):
    rival, correction = (
        market.provider("Rival", "meter_data"),
        f"Homes,AAA,consumption,{quarter(0)},2",
    )
    market.deliver(ROW, by=hub.actor)
    market.deliver(correction)
    assert "another data provider" in faults(market.offer(correction, by=rival))

    provider_id = DataProvider.objects.get(name="Hub").pk
    remove_data_provider(actor=market.staff, provider_id=provider_id, now=NOW)
    market.deliver(ROW, by=rival)
    assert hub.api.get("/api/v1/me/").status_code == 401
    assert hub.browser.get(reverse("core:imports")).status_code == 302


def test_a_provider_is_asked_for_what_it_owes(market, hub):
    Tso.objects.update(first_day=DAY)
    [todo] = todos_of(hub.actor, NOW)
    assert "Homes in grid area AAA (all day)" in todo.consequence
    assert todos_of(hub.actor, NOW - timedelta(days=1)) == []
    market.deliver(ROW, by=hub.actor)
    assert todos_of(hub.actor, NOW) == []


def test_staff_invite_a_providers_user_who_can_hold_no_other_role(market, hub):
    record, staff = DataProvider.objects.get(), market.browser()
    url = reverse("parties:memberships_for_data_provider", args=[record.pk])
    assert url.encode() in staff.get(reverse("markets:data_providers")).content
    staff.post(url, {"email": "second@provider.example", "rights": ["finance"]})
    assert len(listed(hub.api, "memberships/")) == 2
    assert hub.api.get("/api/v1/me/").json()["roles"] == ["data_provider"]
    with pytest.raises(Refused, match="holds no role"):
        change_roles(actor=market.staff, party_id=hub.actor.party_id, roles=["brp"], now=NOW)

    market.api().post(
        f"/api/v1/data-providers/{record.pk}/change/", {"name": "Nave"}, format="json"
    )
    assert hub.api.get("/api/v1/me/").json()["organisation"] == "Nave (data provider)"
