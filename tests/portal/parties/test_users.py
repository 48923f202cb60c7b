from functools import partial

import pytest
from django.core.exceptions import PermissionDenied
from django.core.management import CommandError, call_command
from django.test import Client
from django.urls import reverse

from portal.core.refusals import Refused
from portal.parties.commands import MEMBERSHIPS, STAFF_MEMBERS
from portal.parties.models import Membership, Party, User
from portal.parties.operations import sign_up_company
from portal.parties.users import add_user, change_rights, remove_user
from tests.entry import at, days
from tests.market import NOW, Market
from tests.portal.parties.people import (
    EVERY_RIGHT,
    both_ways,
    browser_of,
    choose_password,
    invite,
    link_in,
    rights_of,
    sign_in,
    told,
)

EMAIL = "new@x.example"
in_a_company_and_the_tso = pytest.mark.parametrize(
    ("party", "commands"), [("Alpha", MEMBERSHIPS), (None, STAFF_MEMBERS)], ids=["company", "tso"]
)


@both_ways
@in_a_company_and_the_tso
def test_an_administrator_invites_a_user_changes_the_rights_and_ends_the_access(
    sweden, do, party, commands
):
    own = sweden.membership(party)
    assert not do(own, commands, "new", own.party, email=EMAIL, rights=["finance", "trade"])
    new = Membership.objects.get(user__email=EMAIL, party=own.party)
    assert new.rights == ["view", "trade", "finance"]
    assert (
        "already"
        in do(own, commands, "new", own.party, email=EMAIL.upper(), rights="view")["email"]
    )
    assert [*do(own, commands, "rights", new, rights=[])] == ["rights"]
    assert not do(own, commands, "rights", new, rights=["resources"])
    assert rights_of(new) == ["view", "resources"]
    assert not do(own, commands, "end", new)
    assert not Membership.objects.current().filter(user=new.user).exists()


@both_ways
@in_a_company_and_the_tso
def test_the_last_administrator_stays_until_there_is_another(sweden, do, party, commands):
    own = sweden.membership(party)
    other = invite(sweden, party, EMAIL, ["finance"])
    assert "only administrator" in do(own, commands, "end", own)[""]
    assert "only administrator" in do(own, commands, "rights", own, rights=["view"])[""]
    assert not do(own, commands, "rights", other, rights=["administer"])
    assert not do(own, commands, "end", own)
    assert Membership.objects.current().get(party=own.party) == other


def test_staff_replace_a_companys_lost_administrator_and_the_company_is_told(sweden):
    lost = sweden.membership("Alpha")
    remove_user(actor=sweden.staff, membership_id=lost.pk, now=NOW)
    page = sweden.browser().get(MEMBERSHIPS.url("new", lost.party))
    assert page.context["form"]["rights"].value() == EVERY_RIGHT
    invite(sweden, "Alpha", EMAIL, ["administer"])
    assert told(sweden, "Alpha") == [
        f"Ended the access of {lost.user.email} to Alpha",
        f"Gave {EMAIL} access to Alpha: View, Administer",
    ]


def test_a_company_without_a_role_adds_twenty_users_a_day(sweden):
    founder = User.objects.for_email(EMAIL)
    own = sign_up_company(user=founder, tso_id=sweden.tso.pk, name="New", now=at(days(-1)))
    add = partial(add_user, actor=own.actor(""), party_id=own.party_id, now=NOW)
    for number in range(20):
        remove_user(actor=own.actor(""), membership_id=add(email=f"{number}@x.example").pk, now=NOW)
    with pytest.raises(Refused, match="20 users a day"):
        add(email="a@x.example")
    assert add(email="a@x.example", actor=sweden.staff).pk
    assert add(email="b@x.example", now=at(days(1))).pk


def test_nobody_adds_users_to_another_company_or_in_another_tso(sweden):
    fields = {"party_id": sweden.party("Alpha").pk, "email": EMAIL, "now": NOW}
    for outsider in (sweden.actor("Beta"), Market("no-2026").staff):
        with pytest.raises(Party.DoesNotExist):
            add_user(actor=outsider, **fields)
    assert not User.objects.filter(email=EMAIL).exists()


def test_a_company_removes_neither_staff_nor_anothers_user(sweden):
    for other in (sweden.membership(), sweden.membership("Beta")):
        with pytest.raises(Membership.DoesNotExist):
            remove_user(actor=sweden.actor("Alpha"), membership_id=other.pk, now=NOW)


def test_a_user_cannot_raise_their_own_rights(sweden):
    own = invite(sweden, "Alpha", EMAIL, ["trade", "resources", "finance"])
    with pytest.raises(PermissionDenied):
        change_rights(actor=own.actor(""), membership_id=own.pk, rights=EVERY_RIGHT, now=NOW)


def test_an_unknown_right_is_refused_and_leaves_no_user_behind(sweden):
    with pytest.raises(Refused, match="view, trade, resources, finance, administer"):
        invite(sweden, "Alpha", EMAIL, ["root"])
    assert not User.objects.filter(email=EMAIL).exists()


def test_a_right_that_is_taken_away_is_gone_from_an_open_session(sweden):
    own = invite(sweden, "Alpha", EMAIL)
    browser, url = browser_of(own), MEMBERSHIPS.url("new", own.party)
    assert url in browser.get("/memberships/").text
    change_rights(actor=sweden.staff, membership_id=own.pk, rights=["view"], now=NOW)
    assert url not in browser.get("/memberships/").text
    assert browser.get(url).status_code == 403


def test_the_api_still_removes_a_user_by_delete(sweden):
    url = f"/api/v1/memberships/{invite(sweden, 'Alpha', EMAIL).pk}/"
    assert [sweden.api("Alpha").delete(url).status_code for _ in range(2)] == [204, 404]


def test_the_servers_operator_names_a_new_administrator(sweden, mailoutbox, committing):
    with committing():
        call_command("restore_administrator", "se", EMAIL.upper())
    choose_password(link_in(mailoutbox[0]))
    assert sign_in(EMAIL).get(STAFF_MEMBERS.url("new")).status_code == 200


def test_the_servers_operator_promotes_one_of_the_staff(sweden):
    known = invite(sweden, None, EMAIL, ["finance"])
    call_command("restore_administrator", "SE", EMAIL)
    assert rights_of(known) == ["view", "finance", "administer"]


@pytest.mark.parametrize(
    ("country", "email", "why"),
    [
        ("FI", EMAIL, "no TSO for FI"),
        ("SE", "nobody", "not an e-mail address"),
        ("SE", f"{'a' * 245}@x.example", "at most 254"),
    ],
    ids=["country", "address", "long address"],
)
def test_the_servers_operator_is_told_what_is_wrong(sweden, country, email, why):
    with pytest.raises(CommandError, match=why):
        call_command("restore_administrator", country, email)


def test_a_form_opened_for_one_company_is_not_sent_for_the_next(sweden):
    first = sweden.membership("Alpha")
    about = {"email": first.user.email, "rights": ["administer"], "now": NOW}
    second = add_user(actor=sweden.staff, party_id=sweden.party("Beta").pk, **about)
    browser = Client(enforce_csrf_checks=True)
    browser.force_login(first.user)
    browser.get("/tokens/")
    form = {"name": "Late", "days": 1, "rights": "view"}
    form["csrfmiddlewaretoken"] = browser.cookies["csrftoken"].value

    browser.post(reverse("parties:switch_membership", args=[second.pk]), form)

    assert browser.post("/tokens/", form).status_code == 403
    assert not second.tokens.exists()
