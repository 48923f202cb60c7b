from datetime import timedelta

import pytest
from django.test import Client
from django.urls import reverse

from portal.core.models import AuditEntry
from portal.core.refusals import Refused
from portal.parties.models import ApiToken
from portal.parties.operations import change_roles
from portal.parties.tokens import issue_token
from portal.parties.users import add_user, change_rights, remove_user
from portal.sandbox.models import Sandbox
from tests.market import NOW
from tests.portal.parties.people import api_of, browser_of, invite


def status(api):
    return api.get("/api/v1/me/").status_code


def test_a_secret_is_shown_once_and_stored_nowhere(sweden):
    browser, url = sweden.browser("Alpha"), reverse("parties:tokens")
    issued = browser.post(url, {"name": "Robot", "days": 30, "rights": "trade"})
    secret = issued.context["secret"]
    assert secret in issued.text and "no-store" in issued["Cache-Control"]
    stored = [*ApiToken.objects.values(), *AuditEntry.objects.values(), dict(browser.session)]
    assert secret not in f"{stored}{browser.get(url).text}"
    me = Client().get("/api/v1/me/", headers={"Authorization": f"bearer {secret}"}).json()
    assert (me["organisation"], me["roles"], me["rights"]) == ("Alpha", ["brp"], ["trade", "view"])


@pytest.mark.parametrize("demo_days_ahead", [0, 300])
def test_a_token_expires_at_its_instant_in_real_time(sweden, time_machine, demo_days_ahead):
    time_machine.move_to(NOW, tick=False)
    Sandbox.objects.create(state="ready", is_empty=True, offset=timedelta(days=demo_days_ahead))
    api = sweden.api()
    time_machine.shift(timedelta(days=1, milliseconds=-1))
    assert status(api) == 200
    time_machine.move_to(NOW + timedelta(days=1), tick=False)
    assert status(api) == 401


@pytest.mark.parametrize(("allowed", "refused"), [(1, 0), (730, 731)])
def test_a_token_lasts_from_a_day_to_two_years(sweden, allowed, refused):
    assert issue_token(actor=sweden.staff, name="x", days=allowed, now=NOW)[0].state == "active"
    with pytest.raises(Refused, match="730"):
        issue_token(actor=sweden.staff, name="x", days=refused, now=NOW)


def test_revoking_ends_that_token_only(sweden):
    kept, revoked = sweden.api(), sweden.api()
    url = f"/api/v1/tokens/{ApiToken.objects.first().pk}/revoke/"
    assert [kept.post(url).json()["state"] for _ in range(2)] == ["revoked"] * 2
    assert (status(kept), status(revoked)) == (200, 401)
    assert AuditEntry.objects.filter(action="token.revoked").count() == 1


def test_a_token_cannot_issue_another(sweden):
    assert sweden.api().post("/api/v1/tokens/", {"name": "x", "days": 1}).status_code == 405


def test_removing_a_user_ends_their_tokens_for_good(sweden):
    api, member = sweden.api("Alpha"), sweden.membership("Alpha")
    remove_user(actor=sweden.staff, membership_id=member.pk, now=NOW)
    again = add_user(actor=sweden.staff, party_id=member.party_id, email=member.user.email, now=NOW)
    assert status(api) == 401
    assert [token.state for token in ApiToken.objects.visible_to(again.actor(""))] == ["revoked"]


def test_a_token_has_its_partys_roles_as_they_are_now(sweden):
    api = sweden.api("Alpha")
    assert api.get("/api/v1/volumes/").status_code == 200
    change_roles(actor=sweden.staff, party_id=sweden.party("Alpha").pk, roles=["bsp"], now=NOW)
    assert api.get("/api/v1/volumes/").status_code == 403


@pytest.mark.parametrize("header", ["Bearer", "Bearer ", "Bearer å\0", "Basic eDp5"])
def test_an_odd_authorization_header_is_unauthorized(header):
    assert status(Client(headers={"Authorization": header})) == 401


def test_a_token_does_only_what_its_scope_allows(sweden):
    body = {"name": "Gamma", "roles": ["brp"]}
    scoped = [api_of(sweden.membership(), rights=[right]) for right in ("finance", "resources")]
    assert [api.post("/api/v1/parties/", body).status_code for api in scoped] == [403, 201]


def test_a_token_never_has_more_than_its_issuer(sweden):
    issuer = invite(sweden, "Alpha", "a@x.example", ["administer", "trade"])
    with pytest.raises(Refused, match="view, trade, administer"):
        api_of(issuer, rights=["finance"])
    api = api_of(issuer)
    change_rights(actor=sweden.staff, membership_id=issuer.pk, rights=["trade", "finance"], now=NOW)
    assert api.get("/api/v1/me/").json()["rights"] == ["trade", "view"]


def test_only_an_administrator_issues_tokens_and_sees_those_of_others(sweden):
    sweden.api("Alpha")
    token, url = ApiToken.objects.get(), reverse("parties:tokens")
    browser = browser_of(invite(sweden, "Alpha", "a@x.example", ["trade"]))
    assert browser.post(url, {"name": "x", "days": 1, "rights": "view"}).status_code == 403
    revoke = reverse("parties:revoke_token", args=[token.pk])
    assert browser.post(revoke).status_code == 404
    browser_of(invite(sweden, "Alpha", "b@x.example")).post(revoke)
    assert ApiToken.objects.get().state == "revoked"


def test_a_reading_token_can_revoke_itself_and_no_other(sweden):
    other, reading = sweden.api("Alpha"), api_of(sweden.membership("Alpha"), rights=["view"])
    urls = [f"/api/v1/tokens/{token.pk}/revoke/" for token in ApiToken.objects.order_by("pk")]
    assert [reading.post(url).status_code for url in urls] == [403, 200]
    assert (status(other), status(reading)) == (200, 401)
