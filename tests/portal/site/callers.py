"""Everyone who could come to a route."""

from typing import NamedTuple

from django.test import Client
from django.urls import reverse
from rest_framework.test import APIClient

from portal.applications.applying import SERVICE_PROVIDER
from portal.core.access import Actor, Right
from portal.parties.delegations import DELEGABLE, delegate
from portal.parties.models import Membership, User
from portal.parties.tokens import issue_token
from portal.parties.users import add_staff, add_user, change_rights
from tests.entry import TODAY
from tests.market import NOW

OWNERS = ("staff", "bsp", "brp", "applicant")
"""Those whose records the routes name."""


class Caller(NamedTuple):
    actor: Actor | None
    browser: Client | None
    api: APIClient | None

    def can_ask(self, route):
        return (self.api if route.is_api else self.browser) is not None


def _browser(user_id):
    client = Client()
    client.force_login(User.objects.get(pk=user_id))
    return client


def _api(actor, **scope):
    secret = issue_token(actor=actor, name="Test", days=1, now=NOW, **scope)[1]
    return APIClient(headers={"Authorization": f"Bearer {secret}"})


def caller(actor):
    return Caller(actor, _browser(actor.user_id), _api(actor))


def _viewer(administrator, invite, **company):
    """Its token has every right, from the time when the user had them."""
    email = f"viewer.{administrator.name}"
    invited = invite(actor=administrator, email=email, rights=Right.values, now=NOW, **company)
    api = _api(invited.actor("Test"))
    change_rights(actor=administrator, membership_id=invited.pk, rights=[Right.VIEW], now=NOW)
    return Caller(Membership.objects.get(pk=invited.pk).actor(""), _browser(invited.user_id), api)


def _provider(own, client):
    """It acts for the client until the end of today."""
    period = {"first_day": TODAY, "last_day": TODAY}
    given = delegate(actor=client, provider_id=own.party_id, rights=DELEGABLE, now=NOW, **period)
    browser = _browser(own.user_id)
    browser.post(reverse("parties:use_delegation", args=[given.pk]))
    return Caller(given.actor(own), browser, _api(own, delegation_id=given.pk))


def callers_of(market, names):
    """`names` has each caller's company. Those that hold a role are already admitted."""
    actors = {who: market.actor(names[who]) for who in ("bsp", "rival bsp", "brp", "rival brp")}
    for who in ("applicant", "rival applicant"):
        actors[who] = market.applicant(names[who])[0]
    actors["idle provider"] = market.applicant(names["idle provider"], SERVICE_PROVIDER)[0]
    provider, bsp = market.applicant(names["provider"], SERVICE_PROVIDER)[0], actors["bsp"]
    loner = User.objects.for_email(f"loner@{market.tso.country}.example")
    return {
        "visitor": Caller(None, Client(), APIClient()),
        "login without a company": Caller(None, _browser(loner.pk), None),
        "staff": caller(market.staff),
        "view-only staff": _viewer(market.staff, add_staff),
        **{who: caller(actor) for who, actor in actors.items()},
        "provider": _provider(provider, bsp),
        "view-only user": _viewer(bsp, add_user, party_id=bsp.party_id),
        "view-only token": Caller(bsp, None, _api(bsp, rights=[Right.VIEW])),
    }
