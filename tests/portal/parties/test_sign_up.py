from datetime import timedelta

import pytest
from django.test import Client
from django.urls import reverse

from portal.parties.models import User
from tests.portal.parties.people import (
    PASSWORD,
    choose_password,
    invite,
    is_signed_in,
    link_in,
    sign_in,
    signs_in,
    with_password,
)

EMAIL, STRANGERS = "new@x.example", "a stranger chose this"


def sign_up(client, email=EMAIL, password=PASSWORD):
    form = {"email": email, "password1": password, "password2": password}
    return client.post(reverse("account_signup"), form)


def ask_for_reset(email):
    Client().post(reverse("account_reset_password"), {"email": email})


def test_a_login_works_once_its_address_is_confirmed(client, mailoutbox):
    assert client.get(sign_up(client, "New@X.example")["Location"]).status_code == 200
    link = link_in(mailoutbox[0])
    assert client.get(link).status_code == 200  # As a mail scanner would.
    assert not is_signed_in(client) and not signs_in(EMAIL)
    page = client.post(link, follow=True)
    assert page.redirect_chain[-1][0] == reverse("applications:start")
    assert signs_in(EMAIL) and User.objects.get().email == EMAIL


def test_a_confirmation_signs_in_no_other_browser_and_works_once(client, mailoutbox):
    sign_up(client)
    other, link = Client(), link_in(mailoutbox[0])
    assert other.post(link, follow=True).status_code == 200
    assert not is_signed_in(other) and signs_in(EMAIL)
    assert "has been used" in client.get(link).text
    client.post(link)
    assert not is_signed_in(client)


def test_a_confirmation_opened_while_signed_in_as_another_does_no_harm(sweden, client, mailoutbox):
    sign_up(client)
    browser, link = sweden.browser(), link_in(mailoutbox[0])
    assert browser.get(link).status_code == browser.post(link, follow=True).status_code == 200
    assert signs_in(EMAIL)


def test_signing_in_replaces_an_expired_confirmation(client, mailoutbox, time_machine):
    sign_up(client)
    time_machine.shift(timedelta(days=3, seconds=1))
    assert "has expired" in client.get(link_in(mailoutbox[0])).text
    browser = sign_in(EMAIL)
    browser.post(link_in(mailoutbox[1]))
    assert is_signed_in(browser)


@pytest.mark.parametrize(
    ("email", "password", "field"),
    [
        (EMAIL, "eleven char", "password1"),
        (EMAIL, "password1234", "password1"),
        ("nobody", PASSWORD, "email"),
        (f"{'a' * 245}@x.example", PASSWORD, "email"),
    ],
    ids=["short", "common", "no address", "long address"],
)
def test_a_faulty_sign_up_stores_nothing(client, email, password, field):
    assert [*sign_up(client, email, password).context["form"].errors] == [field]
    assert not User.objects.exists()


def test_signing_up_with_a_known_address_tells_only_its_owner(sweden, mailoutbox):
    email = with_password(sweden.membership("Alpha")).user.email
    known, new = sign_up(Client(), email.upper(), STRANGERS), sign_up(Client())
    assert known["Location"] == new["Location"]
    assert mailoutbox[0].to == [email] and "already exists" in mailoutbox[0].body
    assert signs_in(email) and not signs_in(email, STRANGERS)


def test_a_reset_works_once_and_ends_the_open_sessions(sweden, mailoutbox):
    email = with_password(sweden.membership("Alpha")).user.email
    browser = sign_in(email)
    ask_for_reset(email)
    choose_password(link_in(mailoutbox[0]), "the password after it")
    choose_password(link_in(mailoutbox[0]), "the same link again")
    assert signs_in(email, "the password after it") and not signs_in(email)
    assert browser.get("/")["Location"].startswith(reverse("account_login"))


def test_a_reset_wins_back_an_address_that_a_stranger_signed_up_with(mailoutbox):
    sign_up(Client(), password=STRANGERS)
    ask_for_reset(EMAIL)
    choose_password(link_in(mailoutbox[-1]))
    assert signs_in(EMAIL) and not signs_in(EMAIL, STRANGERS)


def test_an_invited_user_gets_one_mail_and_chooses_a_password_once(sweden, mailoutbox, committing):
    with committing():
        invite(sweden, "Alpha", "New@X.example")
    assert [message.to for message in mailoutbox] == [[EMAIL]]
    for password, works in [("too short", False), (PASSWORD, True), ("the link again", False)]:
        choose_password(link_in(mailoutbox[0]), password)
        assert signs_in(EMAIL, password) is works


def test_an_invitation_holds_for_three_days_and_a_reset_replaces_it(
    sweden, mailoutbox, committing, time_machine
):
    with committing():
        invite(sweden, "Alpha", EMAIL)
    time_machine.shift(timedelta(days=3))
    assert Client().get(link_in(mailoutbox[0])).status_code == 302
    time_machine.shift(1)
    choose_password(link_in(mailoutbox[0]))
    assert not signs_in(EMAIL)
    ask_for_reset(EMAIL)
    choose_password(link_in(mailoutbox[1]))
    assert signs_in(EMAIL)


def test_an_invitation_gives_nothing_to_a_stranger_who_signed_up_with_the_address(
    sweden, client, mailoutbox, committing
):
    sign_up(client, password=STRANGERS)
    with committing():
        invite(sweden, "Alpha", EMAIL)
    client.post(link_in(mailoutbox[0]))
    assert not is_signed_in(client) and not signs_in(EMAIL, STRANGERS)
    choose_password(link_in(mailoutbox[1]))
    assert sign_in(EMAIL).get("/").context["actor"].organisation == "Alpha"


def test_an_invitation_leaves_a_known_users_password_alone(sweden, mailoutbox, committing):
    email = with_password(sweden.membership("Alpha")).user.email
    with committing():
        invite(sweden, "Beta", email)
    assert "Beta (SE)" in mailoutbox[0].body and "/reset/" not in mailoutbox[0].body
    assert signs_in(email)
