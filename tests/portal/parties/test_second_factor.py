import base64
import re

import pytest
from allauth.mfa.models import Authenticator
from cryptography.hazmat.primitives.hashes import SHA1
from cryptography.hazmat.primitives.twofactor.totp import TOTP
from django.contrib.sessions.models import Session
from django.core.management import CommandError, call_command
from django.test import Client
from django.urls import reverse
from django.utils import timezone

from portal.core.refusals import Refused
from portal.markets.commands import ADMINISTRATION
from portal.markets.registers import require_second_factor
from portal.parties.commands import MEMBERSHIPS, STAFF_MEMBERS
from portal.parties.users import reset_second_factor
from portal.sandbox.models import Sandbox
from tests.market import NOW, Market
from tests.portal.parties.people import (
    PASSWORD,
    both_ways,
    browser_of,
    choose_password,
    invite,
    is_signed_in,
    link_in,
    sign_in,
    signs_in,
    told,
    with_password,
)

EMAIL, NEW_KEY = "user@x.example", "the key that the server has now"


def code(secret, seconds_off=0):
    app = TOTP(base64.b32decode(secret), 6, SHA1(), 30)
    return app.generate(timezone.now().timestamp() + seconds_off).decode()


def set_up(browser):
    """Activate an authenticator app, and return the secret that the page showed."""
    url = reverse("mfa_activate_totp")
    secret = re.search(r'value="([A-Z2-7]{32})"', browser.get(url).text)[1]
    assert browser.post(url, {"code": code(secret)}).status_code == 302
    return secret


def enrol(membership):
    return set_up(sign_in(with_password(membership).user.email))


def passes(given):
    browser = sign_in(EMAIL)
    assert not is_signed_in(browser)
    browser.post(reverse("mfa_authenticate"), {"code": given})
    return is_signed_in(browser)


def recovery_codes():
    return Authenticator.objects.get(type="recovery_codes").wrap().get_unused_codes()


@pytest.fixture
def user(sweden):
    return invite(sweden, "Alpha", EMAIL)


@pytest.fixture
def secret(user):
    return enrol(user)


@pytest.mark.parametrize(("seconds_off", "works"), [(-60, 0), (-30, 1), (30, 1), (60, 0)])
def test_signing_in_takes_a_code_that_is_at_most_one_step_off(secret, seconds_off, works):
    assert passes(code(secret, seconds_off)) == works


def test_a_code_and_a_recovery_code_each_work_once(secret):
    spare = recovery_codes()[0]
    assert [passes(given) for given in [code(secret), spare] * 2] == [True, True, False, False]


def test_five_wrong_codes_close_the_account_for_five_minutes(secret, time_machine):
    assert not any(passes("000000") for _ in range(5))
    assert not passes(code(secret))
    time_machine.shift(301)
    assert passes(code(secret))


def test_the_mailbox_alone_does_not_get_past_the_second_factor(secret, client, mailoutbox):
    client.post(reverse("account_reset_password"), {"email": EMAIL})
    choose_password(link_in(mailoutbox[-1]), "the password after it")
    browser = sign_in(EMAIL, "the password after it")
    assert browser.get(reverse("mfa_authenticate")).status_code == 200
    assert not is_signed_in(browser)


def test_the_database_holds_no_secret_in_the_clear(secret):
    seed = Authenticator.objects.get(type="recovery_codes").wrap()
    sessions = [session.get_decoded() for session in Session.objects.all()]
    stored = f"{[*Authenticator.objects.values()]}{sessions}"
    assert not any(text in stored for text in [secret, *seed.get_unused_codes()])
    assert seed.instance.data["seed"].startswith("gAAAA")  # How a Fernet token begins.


def test_an_old_key_can_go_once_the_secrets_are_encrypted_anew(secret, settings):
    spare = recovery_codes()[0]
    settings.SECRET_KEY, settings.SECRET_KEY_FALLBACKS = NEW_KEY, [settings.SECRET_KEY]
    assert passes(code(secret))
    call_command("reencrypt_second_factors")
    settings.SECRET_KEY_FALLBACKS = []
    assert passes(code(secret, 30)) and passes(spare)


def test_a_lost_key_lets_nobody_in_and_says_what_to_do(secret, settings):
    settings.SECRET_KEY = NEW_KEY
    browser = sign_in(EMAIL)
    answer = browser.post(reverse("mfa_authenticate"), {"code": code(secret)})
    assert "Ask the TSO to reset it" in answer.text and not is_signed_in(browser)
    with pytest.raises(CommandError, match=EMAIL):
        call_command("reencrypt_second_factors")


@both_ways
@pytest.mark.parametrize(
    ("whom", "statuses"), [("nobody", [200, 200]), ("staff", [302, 200]), ("everyone", [302, 302])]
)
def test_a_tso_requires_it_of_staff_or_everyone(sweden, user, do, whom, statuses):
    assert not do(sweden.membership(), ADMINISTRATION, "second_factor", second_factor=whom)
    browsers = [sweden.browser(), browser_of(user), Market("no-2026").browser()]
    assert [browser.get("/history/").status_code for browser in browsers] == [*statuses, 200]


def test_who_lacks_a_required_factor_can_only_set_it_up_or_work_elsewhere(sweden, user):
    elsewhere = invite(Market("no-2026"), "Nord", EMAIL)
    browser, api = sign_in(with_password(user).user.email), sweden.api("Alpha")
    require_second_factor(actor=sweden.staff, second_factor="everyone", now=NOW)
    sent = browser.post(reverse("parties:tokens"), {"name": "x", "days": 1, "rights": "view"})
    assert sent["Location"] == reverse("mfa_activate_totp") and not user.tokens.exists()
    assert api.get("/api/v1/me/").status_code == 200

    def status_at(seat):
        browser.post(reverse("parties:switch_membership", args=[seat.pk]))
        return browser.get("/history/").status_code

    assert (status_at(elsewhere), status_at(user)) == (200, 302)
    set_up(browser)
    assert status_at(user) == 200
    browser.post(reverse("mfa_deactivate_totp"))
    assert status_at(user) == 302


@both_ways
@pytest.mark.parametrize(("party", "commands"), [("Alpha", MEMBERSHIPS), (None, STAFF_MEMBERS)])
def test_staff_reset_a_lost_factor_and_the_user_is_told(
    sweden, do, party, commands, mailoutbox, committing
):
    enrol(user := invite(sweden, party, EMAIL))
    reset = (sweden.membership(), commands, "reset_second_factor", user)
    assert [*do(*reset)] == ["reason"]
    with committing():
        assert not do(*reset, reason="Called back")
    assert mailoutbox[-1].to == [EMAIL] and "has reset" in mailoutbox[-1].body
    assert signs_in(EMAIL) and not Authenticator.objects.exists()
    assert "no second factor" in do(*reset, reason="Again")[""]
    if party:
        assert told(sweden, party)[-1] == f"Reset the second factor of {EMAIL}. Reason: Called back"


def test_of_two_tsos_the_one_whose_staff_the_user_joined_first_resets_it(sweden):
    norway = Market("no-2026")
    first, second = invite(sweden, None, EMAIL), invite(norway, None, EMAIL)
    enrol(first)
    about = {"reason": "Called back", "now": NOW}
    with pytest.raises(Refused, match="another TSO"):
        reset_second_factor(actor=norway.staff, membership_id=second.pk, **about)
    with pytest.raises(Refused, match="your own"):
        reset_second_factor(actor=first.actor(""), membership_id=first.pk, **about)
    reset_second_factor(actor=sweden.staff, membership_id=first.pk, **about)
    assert signs_in(EMAIL)


def test_the_servers_operator_drops_a_factor_only_when_asked_to(secret):
    call_command("restore_administrator", "SE", EMAIL)
    assert not signs_in(EMAIL)
    for _ in range(2):
        call_command("restore_administrator", "SE", EMAIL, "--drop-second-factor")
        assert signs_in(EMAIL)


def test_removing_the_factor_takes_the_password_again(user, time_machine, settings):
    settings.ACCOUNT_REAUTHENTICATION_TIMEOUT = 300
    browser, url = sign_in(with_password(user).user.email), reverse("mfa_deactivate_totp")
    set_up(browser)
    time_machine.shift(301)
    again = browser.post(url)["Location"]
    assert again.startswith(reverse("account_reauthenticate")) and not signs_in(EMAIL)
    browser.post(again, {"password": PASSWORD})
    assert signs_in(EMAIL)


def test_who_entered_the_demo_in_one_click_can_set_one_up(sweden, client):
    Sandbox.objects.create(state="ready", is_empty=True)
    client.post("/sandbox/sign-in/SE/")
    set_up(client)
    assert Authenticator.objects.filter(type="totp").exists()


def test_every_page_about_the_login_renders(user):
    browser = sign_in(with_password(user).user.email)
    assert browser.get(reverse("mfa_index")).status_code == 200
    set_up(browser)
    pages = {
        browser: [
            *("account_logout", "account_change_password", "account_reauthenticate"),
            *("mfa_index", "mfa_reauthenticate", "mfa_deactivate_totp", "mfa_view_recovery_codes"),
            *("mfa_generate_recovery_codes", "mfa_download_recovery_codes"),
        ],
        sign_in(EMAIL): ["mfa_authenticate"],
        Client(): [
            *("account_login", "account_signup", "account_email_verification_sent"),
            *("account_inactive", "account_reset_password", "account_reset_password_done"),
            "account_reset_password_from_key_done",
        ],
    }
    statuses = {n: who.get(reverse(n)).status_code for who, names in pages.items() for n in names}
    assert statuses == dict.fromkeys(statuses, 200)
    assert browser.get(reverse("account_set_password")).url == reverse("account_change_password")
    spent = reverse("account_reset_password_from_key", kwargs={"uidb36": "zz", "key": "spent"})
    assert "Bad Token" in Client().get(spent).text
