"""Users, and the two ways in which they carry out a command."""

import re

import pytest
from django.contrib.messages import ERROR, get_messages
from django.test import Client
from django.urls import reverse
from rest_framework.test import APIClient

from portal.core import clock
from portal.core.models import Notification
from portal.parties.models import Membership, User
from portal.parties.tokens import issue_token
from portal.parties.users import add_staff, add_user

PASSWORD = "a quarter of an hour"
EVERY_RIGHT = ["view", "trade", "resources", "finance", "administer"]


def invite(market, party, email, rights=EVERY_RIGHT):
    """Add a user to the named party, or with None to the staff."""
    given = {"actor": market.staff, "email": email, "rights": rights, "now": clock.now()}
    return add_user(party_id=market.party(party).pk, **given) if party else add_staff(**given)


def with_password(membership):
    membership.user.set_password(PASSWORD)
    membership.user.save()
    return membership


def browser_of(membership):
    client = Client()
    client.force_login(User.objects.get(pk=membership.user_id))
    return client


def api_of(membership, days=30, **scope):
    secret = issue_token(actor=membership.actor(""), name="T", days=days, now=clock.now(), **scope)
    return APIClient(headers={"Authorization": f"Bearer {secret[1]}"})


def rights_of(membership):
    return Membership.objects.get(pk=membership.pk).rights


def is_signed_in(client):
    return "_auth_user_id" in client.session


def sign_in(email, password=PASSWORD, **headers):
    client = Client(headers=headers)
    client.post(reverse("account_login"), {"login": email, "password": password})
    return client


def signs_in(email, password=PASSWORD, **headers):
    return is_signed_in(sign_in(email, password, **headers))


def link_in(message):
    return re.search(r"/accounts/(confirm-email|password/reset/key)/\S+", message.body)[0]


def choose_password(link, password=PASSWORD):
    client = Client()
    url = client.get(link).get("Location", link)
    client.post(url, {"password1": password, "password2": password})


def told(market, party=None):
    """The notifications of the named party, or of staff, oldest first."""
    found = Notification.objects.filter(
        tso_id=market.tso.pk, party_id=party and market.party(party).pk
    )
    return list(found.order_by("pk").values_list("text", flat=True))


def through_page(membership, commands, name, record=None, /, **fields):
    """Return the errors by field, where "" stands for the whole form."""
    browser, url = browser_of(membership), commands.url(name, record)
    assert browser.get(url).status_code == 200
    response = browser.post(url, fields)
    if response.status_code == 200:
        errors = response.context["form"].errors
        return {field.replace("__all__", ""): " ".join(errors[field]) for field in errors}
    assert response.status_code == 302
    notes = [str(note) for note in get_messages(response.wsgi_request) if note.level == ERROR]
    assert browser.get(response["Location"]).status_code in (200, 302)
    return {"": notes[0]} if notes else {}


def through_api(membership, commands, name, record=None, /, **fields):
    command = commands[name]
    path = f"/api/v1/{commands.prefix.replace('_', '-')}/"
    if command.is_about_own:
        path += f"{record.pk}/"
    elif record:
        fields[command.about.argument] = record.pk
    if name != "new":
        path += f"{name.replace('_', '-')}/"
    api = api_of(membership)
    response = (api.post if command.in_api else api.put)(path, fields, format="json")
    if response.status_code < 300:
        return {}
    assert response.status_code in (400, 409, 422), response.json()
    body = response.json()
    return {error["field"]: error["detail"] for error in body["errors"]} or {"": body["detail"]}


both_ways = pytest.mark.parametrize("do", [through_page, through_api], ids=["page", "api"])
