"""The page on which the demo's mail lands."""

import re

import pytest
from django.core.mail import send_mail
from django.urls import reverse

from portal.sandbox.models import Mail, Sandbox
from tests.portal.sandbox import demo

INBOX = reverse("sandbox:inbox")


@pytest.fixture(autouse=True)
def _empty_demo(db, settings):
    settings.EMAIL_BACKEND = "portal.sandbox.inbox.InboxBackend"
    demo.build(empty=True)


def shown(client, **query):
    return [
        (row.record.to, row.record.subject)
        for row in client.get(INBOX, query).context["table"].rows
    ]


def test_a_visitor_signs_up_by_the_link_in_the_inbox(client):
    password = "a long made-up phrase"
    given = {"email": "new@example.org", "password1": password, "password2": password}
    client.post(reverse("account_signup"), given)
    [link] = re.findall(r'href="(http[^"]+/confirm-email/[^"]+)"', client.get(INBOX).text)
    client.post(link)
    client.post(reverse("account_login"), {"login": given["email"], "password": password})
    assert client.get(reverse("applications:start")).status_code == 200


def test_each_addressee_has_a_row_and_the_latest_comes_first(client):
    send_mail("First", "Text", None, ["a@example.org", "b@example.org"])
    send_mail("Second", "Text", None, ["a@example.org"])
    first, second = ("a@example.org", "First"), ("a@example.org", "Second")
    assert shown(client) == [second, ("b@example.org", "First"), first]
    assert shown(client, to="A@EX") == [second, first]


def test_markup_in_a_mail_is_shown_as_text(client):
    send_mail("Subject", "From <b>Bold</b> AB\nSecond line", None, ["a@example.org"])
    assert "From &lt;b&gt;Bold&lt;/b&gt; AB<br>Second line" in client.get(INBOX).text


def test_a_database_that_is_not_a_demo_keeps_no_mail():
    Sandbox.objects.all().delete()
    assert send_mail("Reset", "A link", None, ["a@example.org"]) == 0
    assert not Mail.objects.exists()
