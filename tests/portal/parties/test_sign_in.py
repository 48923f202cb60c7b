import re

import pytest
from django.test import Client
from django.urls import reverse

from portal.parties.models import User
from portal.parties.operations import add_user, remove_user
from tests.market import NOW, Market

PASSWORD = "a quarter of an hour"


@pytest.fixture
def email(sweden):
    user = sweden.membership("Alpha").user
    user.set_password(PASSWORD)
    user.save()
    return user.email


def signs_in(email, password=PASSWORD, **headers):
    client = Client(headers=headers)
    client.post(reverse("account_login"), {"login": email, "password": password})
    return "_auth_user_id" in client.session


def fail(email, times):
    assert not any(signs_in(email, "wrong") for _ in range(times))


def test_an_address_signs_in_whatever_its_case(email):
    assert signs_in(email.upper())


def test_four_failures_leave_the_account_open(email):
    fail(email, 4)
    assert signs_in(email)


def test_five_failures_close_that_account_for_five_minutes(email, time_machine):
    time_machine.move_to(NOW, tick=False)
    fail("another@x.example", 5)
    assert signs_in(email)
    fail(email, 5)
    time_machine.shift(299)
    assert not signs_in(email.upper())
    time_machine.shift(2)
    assert signs_in(email)


def test_another_host_name_buys_no_more_guesses(email):
    fail(email, 5)
    assert not signs_in(email, host="localhost:81")


def test_signing_in_never_leads_to_another_site(client, email):
    form = {"login": email, "password": PASSWORD, "next": "https://elsewhere.example/"}
    assert client.post(reverse("account_login"), form)["Location"] == "/"


def test_an_invited_user_chooses_a_password_once(
    sweden, client, mailoutbox, django_capture_on_commit_callbacks
):
    def link():
        return re.search(r"/accounts/\S+", mailoutbox[-1].body)[0]

    def choose(password):
        url = client.get(link()).get("Location", link())
        client.post(url, {"password1": password, "password2": password})
        return signs_in("new@x.example", password)

    with django_capture_on_commit_callbacks(execute=True):
        sweden.browser().post(sweden.party("Alpha").get_absolute_url(), {"email": "New@X.example"})
    client.post(link(), {"email": "new@x.example"})
    assert [message.to for message in mailoutbox] == [["new@x.example"]] * 2
    assert not choose("too short")
    assert choose(PASSWORD)
    assert not choose("the same link again")


def test_a_reset_does_not_tell_which_addresses_are_known(client, email, mailoutbox):
    url = reverse("account_reset_password")
    known, unknown = (client.post(url, {"email": e}) for e in (email, "nobody@x.example"))
    assert known["Location"] == unknown["Location"]
    assert [message.to for message in mailoutbox] == [[email]]


@pytest.mark.parametrize("path", ["/accounts/", "/accounts/signup/", "/accounts/email/", "/admin/"])
def test_nobody_signs_up_or_changes_their_address(sweden, path):
    assert sweden.browser().get(path).status_code == 404


def test_a_user_of_several_parties_acts_for_one_at_a_time(sweden, email):
    norway, browser = Market("no-2026"), sweden.browser("Alpha")
    second = add_user(actor=norway.staff, party_id=norway.party("Nord").pk, email=email, now=NOW)
    assert browser.get("/").context["actor"].organisation == "Alpha"
    browser.post(reverse("parties:switch_membership", args=[second.pk]))
    actor = browser.get("/").context["actor"]
    assert (actor.organisation, actor.tso_id) == ("Nord", norway.tso.pk)
    remove_user(actor=norway.staff, membership_id=second.pk, now=NOW)
    assert browser.get("/").context["actor"].organisation == "Alpha"


def test_a_removed_user_loses_an_open_session_and_can_still_sign_out(sweden):
    browser = sweden.browser("Alpha")
    remove_user(actor=sweden.staff, membership_id=sweden.membership("Alpha").pk, now=NOW)
    assert browser.get("/").status_code == 403
    browser.post(reverse("account_logout"))
    assert "_auth_user_id" not in browser.session


def test_a_deactivated_user_gets_in_nowhere(sweden, email):
    browser, api = sweden.browser("Alpha"), sweden.api("Alpha")
    User.objects.filter(email=email).update(is_active=False)
    assert not signs_in(email)
    assert (browser.get("/").status_code, api.get("/api/v1/me/").status_code) == (302, 401)


def test_a_form_sent_from_another_site_is_refused(sweden):
    browser = Client(enforce_csrf_checks=True)
    browser.force_login(sweden.membership().user)
    assert browser.post(reverse("parties:tokens"), {"name": "x", "days": 1}).status_code == 403
