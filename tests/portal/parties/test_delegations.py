from datetime import timedelta

import pytest
from django.core.exceptions import PermissionDenied
from django.urls import reverse
from rest_framework.test import APIClient

from portal.core.clock import end_of
from portal.core.refusals import Conflict, Refused
from portal.parties.commands import BANK_ACCOUNTS, DELEGATIONS
from portal.parties.delegations import delegate, end_delegation
from portal.parties.models import Delegation, Party, User
from portal.parties.operations import sign_up_company
from portal.parties.sessions import seats_of
from portal.parties.users import remove_user
from portal.sandbox import papers
from tests.entry import TODAY, days
from tests.market import NOW, Market, listed
from tests.portal.parties.people import api_of, both_ways, browser_of, invite, told

pytestmark = pytest.mark.rule("QUAL-7")


@pytest.fixture
def agent(sweden):
    """The administrator of a service provider that holds no role."""
    user = User.objects.for_email("agent@x.example")
    return sign_up_company(
        user=user, tso_id=sweden.tso.pk, name="Desk", is_service_provider=True, now=NOW
    )


@pytest.fixture
def give(sweden, agent):
    def give(**changes):
        given = {
            "actor": sweden.actor("Alpha"),
            "provider_id": agent.party_id,
            "rights": ["finance"],
            "first_day": TODAY,
            "last_day": days(2),
        }
        return delegate(now=NOW, **given | changes)

    return give


def seat_url(delegation):
    return reverse("parties:use_delegation", args=[delegation.pk])


def acts_for(browser):
    return browser.get("/history/", follow=True).context["actor"].organisation


@both_ways
def test_a_company_delegates_and_ends_it_and_all_three_are_told(sweden, agent, do):
    own, period = sweden.membership("Alpha"), {"first_day": TODAY, "last_day": days(2)}
    given = {"provider_id": agent.party_id, "rights": ["trade"]}
    assert [*do(own, DELEGATIONS, "new", first_day=TODAY, **given)] == ["last_day"]
    assert not do(own, DELEGATIONS, "new", **given, **period)
    assert not do(
        own, DELEGATIONS, "end", Delegation.objects.get(rights=["view", "trade"], **period)
    )
    for party in ("Alpha", "Desk", None):
        begun, ended = told(sweden, party)
        assert begun.startswith("Desk may act for Alpha") and begun.endswith("View, Trade")
        assert ended == "Desk no longer acts for Alpha"


def test_it_holds_from_its_first_midnight_to_its_last_in_sessions_and_tokens(
    agent, give, time_machine
):
    delegation = give(first_day=days(1))
    browser, api = browser_of(agent), api_of(agent, delegation_id=delegation.pk)
    second, begins, ends = timedelta(seconds=1), end_of(TODAY), end_of(days(2))
    time_machine.move_to(begins - second, tick=False)
    assert browser.post(seat_url(delegation)).status_code == 404
    assert api.get("/api/v1/me/").status_code == 401
    time_machine.move_to(begins, tick=False)
    browser.post(seat_url(delegation))
    for moment in (begins, ends - second):
        time_machine.move_to(moment, tick=False)
        assert acts_for(browser) == api.get("/api/v1/me/").json()["organisation"] == "Alpha"
    time_machine.move_to(ends, tick=False)
    assert (acts_for(browser), api.get("/api/v1/me/").status_code) == ("Desk", 401)


@pytest.mark.parametrize("ender", ["Alpha", "Desk", None])
def test_either_company_or_staff_end_it_at_once(sweden, agent, give, ender):
    delegation = give()
    browser, api = browser_of(agent), api_of(agent, delegation_id=delegation.pk)
    browser.post(seat_url(delegation))
    about = {"delegation_id": delegation.pk, "now": NOW}
    with pytest.raises(Delegation.DoesNotExist):
        end_delegation(actor=sweden.actor("Beta"), **about)
    assert acts_for(browser) == "Alpha"
    end_delegation(actor=sweden.actor(ender), **about)
    with pytest.raises(Conflict):
        end_delegation(actor=sweden.actor(ender), **about)
    give()  # A new one brings back neither the session nor the token.
    assert (acts_for(browser), api.get("/api/v1/me/").status_code) == ("Desk", 401)


def test_a_user_who_leaves_the_provider_loses_its_clients(sweden, agent, give):
    give()
    assert len(seats_of(agent.user_id)) == 2
    remove_user(actor=sweden.staff, membership_id=agent.pk, now=NOW)
    assert seats_of(agent.user_id) == []


def test_a_providers_user_has_the_rights_that_both_companies_allow(sweden, give):
    give(rights=["finance", "trade"])
    user = invite(sweden, "Desk", "b@x.example", ["trade", "resources", "administer"])
    assert seats_of(user.user_id)[1].actor().rights == {"view", "trade"}


def test_the_history_shows_who_acted_for_whom(sweden, run, agent, give):
    browser, statement = browser_of(agent), run.statements.get(party__name="Alpha")
    browser.post(seat_url(give()))
    browser.post(reverse("runs:check_statement", args=[statement.pk]))
    entry = sweden.browser("Alpha").get("/history/").context["table"].data.data[0]
    assert (entry.actor_name, entry.acted_for) == ("agent@x.example (Desk)", "Alpha")
    assert entry.subject_id == statement.pk


def test_a_provider_passes_nothing_on(sweden, agent, give):
    give(provider_id=sweden.party("Beta").pk)
    give(actor=sweden.actor("Beta"))
    seats = seats_of(agent.user_id)
    assert [seat.actor().organisation for seat in seats] == ["Desk", "Beta"]
    with pytest.raises(PermissionDenied):
        give(actor=seats[1].actor(), provider_id=sweden.party("Gamma").pk)


def test_a_provider_reaches_neither_the_bank_account_nor_the_tokens(sweden, agent, give):
    sweden.api("Alpha")
    delegation = give()
    api, browser = api_of(agent, delegation_id=delegation.pk), browser_of(agent)
    refusal = api.post("/api/v1/bank-accounts/", papers.account("SE", 1)).json()
    assert (refusal["status"], refusal["rule"], listed(api, "tokens/")) == (422, "QUAL-7", [])
    sweden.api("Alpha").post("/api/v1/bank-accounts/", papers.account("SE", 1))
    account = sweden.party("Alpha").bank_accounts.get()
    assert api.post(f"/api/v1/bank-accounts/{account.pk}/confirm/").status_code == 422
    browser.post(seat_url(delegation))
    page = browser.get("/bank-accounts/").text
    assert [BANK_ACCOUNTS.url(n, account) in page for n in ("confirm", "stop")] == [False, True]


def test_a_token_for_a_client_has_at_most_the_delegated_rights(sweden, agent, give):
    browser, url = browser_of(agent), reverse("parties:tokens")
    form = {"name": "Robot", "days": 9, "delegation_id": give().pk}
    assert [*browser.post(url, form | {"rights": "trade"}).context["form"].errors] == ["rights"]
    secret = browser.post(url, form | {"rights": "finance"}).context["secret"]
    me = APIClient(headers={"Authorization": f"Bearer {secret}"}).get("/api/v1/me/").json()
    assert (me["organisation"], me["agent"], me["rights"]) == ("Alpha", "Desk", ["finance", "view"])
    with pytest.raises(Delegation.DoesNotExist):
        api_of(sweden.membership("Beta"), delegation_id=form["delegation_id"])


@pytest.mark.parametrize(
    ("accepted", "refused", "field"),
    [
        ({"rights": ["trade", "resources", "finance"]}, {"rights": ["administer"]}, "rights"),
        ({"first_day": TODAY}, {"first_day": days(-1)}, "first_day"),
        ({"last_day": TODAY}, {"last_day": days(-1)}, "last_day"),
    ],
)
def test_what_can_be_delegated_and_when(give, accepted, refused, field):
    with pytest.raises(Refused) as refusal:
        give(**refused)
    assert (refusal.value.rule, refusal.value.field) == ("QUAL-7", field)
    assert give(**accepted) == Delegation.objects.get()


def test_two_delegations_to_a_provider_share_no_day(give):
    give()
    with pytest.raises(Refused, match="already acts"):
        give(first_day=days(2), last_day=days(5))
    assert give(first_day=days(3), last_day=days(5)).pk


def test_the_provider_is_another_listed_company_of_the_same_tso(sweden, agent, give):
    applicant = sign_up_company(user=agent.user, tso_id=sweden.tso.pk, name="New", now=NOW).party
    for party in (applicant, sweden.party("Alpha"), Market("no-2026").party("Nord")):
        with pytest.raises(Party.DoesNotExist):
            give(provider_id=party.pk)
