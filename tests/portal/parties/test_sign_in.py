import pytest
from django.test import Client
from django.urls import reverse

from portal.parties.models import User
from portal.parties.users import add_user, remove_user
from tests.market import NOW, Market
from tests.portal.parties.people import PASSWORD, invite, is_signed_in, signs_in, with_password


@pytest.fixture
def email(sweden):
    return with_password(sweden.membership("Alpha")).user.email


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


def test_a_closed_account_is_told_the_limit(email, client):
    fail(email, 5)
    page = client.post(reverse("account_login"), {"login": email, "password": PASSWORD})
    assert "the limit is 5 in 5 minutes" in page.text


def test_another_host_name_buys_no_more_guesses(email):
    fail(email, 5)
    assert not signs_in(email, host="localhost:81")


def test_signing_in_never_leads_to_another_site(client, email):
    form = {"login": email, "password": PASSWORD, "next": "https://elsewhere.example/"}
    assert client.post(reverse("account_login"), form)["Location"] == "/"


def test_a_reset_does_not_tell_which_addresses_are_known(client, email, mailoutbox):
    url = reverse("account_reset_password")
    known, unknown = (client.post(url, {"email": e}) for e in (email, "nobody@x.example"))
    assert known["Location"] == unknown["Location"]
    assert [message.to for message in mailoutbox] == [[email]]


@pytest.mark.parametrize("path", ["/accounts/", "/accounts/email/", "/admin/"])
def test_nobody_changes_their_address(sweden, path):
    assert sweden.browser().get(path).status_code == 404


def test_a_user_of_several_parties_acts_for_one_at_a_time(sweden, email):
    norway, browser = Market("no-2026"), sweden.browser("Alpha")
    second = add_user(actor=norway.staff, party_id=norway.party("Nord").pk, email=email, now=NOW)
    assert browser.get("/").context["actor"].organisation == "Alpha"
    browser.post(reverse("parties:switch_membership", args=[second.pk]))
    actor = browser.get("/").context["actor"]
    assert (actor.organisation, actor.tso_id) == ("Nord", norway.tso.pk)
    remove_user(actor=norway.staff, membership_id=second.pk, now=NOW)
    page = browser.get("/", follow=True)
    assert page.context["actor"].organisation == "Alpha" and "has ended" in page.text


@pytest.fixture
def unseated(sweden, email):
    """A browser whose user has just lost the second of two companies, while acting for it."""
    browser, second = sweden.browser("Alpha"), invite(sweden, "Beta", email)
    browser.post(reverse("parties:switch_membership", args=[second.pk]))
    remove_user(actor=sweden.staff, membership_id=second.pk, now=NOW)
    return browser


def test_what_was_meant_for_a_lost_company_is_not_done_for_the_next(sweden, unseated):
    sent = unseated.post(reverse("parties:tokens"), {"name": "x", "days": 1, "rights": "view"})
    assert sent["Location"] == "/" and not sweden.membership("Alpha").tokens.exists()


def test_losing_a_company_does_not_swallow_a_sign_out(unseated):
    unseated.post(reverse("account_logout"))
    assert not is_signed_in(unseated)


def test_nobody_takes_the_seat_of_another(sweden):
    url = reverse("parties:switch_membership", args=[sweden.membership().pk])
    assert sweden.browser("Alpha").post(url).status_code == 404


def test_rights_belong_to_the_seat_and_not_to_the_user(sweden, email):
    browser, staff = sweden.browser("Alpha"), invite(sweden, None, email, ["view"])
    assert browser.get(reverse("parties:parties")).status_code == 403
    browser.post(reverse("parties:switch_membership", args=[staff.pk]))
    assert browser.get(reverse("parties:parties")).status_code == 200
    assert browser.get(reverse("parties:staff_new")).status_code == 403


def test_a_removed_user_loses_an_open_session_and_can_still_sign_out(sweden):
    browser = sweden.browser("Alpha")
    remove_user(actor=sweden.staff, membership_id=sweden.membership("Alpha").pk, now=NOW)
    assert browser.get("/")["Location"] == reverse("applications:start")
    browser.post(reverse("account_logout"))
    assert not is_signed_in(browser)


def test_a_deactivated_user_gets_in_nowhere(sweden, email):
    browser, api = sweden.browser("Alpha"), sweden.api("Alpha")
    User.objects.filter(email=email).update(is_active=False)
    assert not signs_in(email)
    assert (browser.get("/").status_code, api.get("/api/v1/me/").status_code) == (302, 401)


def test_a_form_sent_from_another_site_is_refused(sweden):
    browser = Client(enforce_csrf_checks=True)
    browser.force_login(sweden.membership().user)
    assert browser.post(reverse("parties:tokens"), {"name": "x", "days": 1}).status_code == 403
