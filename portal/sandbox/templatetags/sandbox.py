from typing import Any

from django import template
from django.utils.translation import gettext as _

from portal.core.clock import today
from portal.markets.calendar import Calendar
from portal.markets.models import Tso
from portal.parties.models import Party
from portal.sandbox.logins import offered_parties
from portal.sandbox.models import Sandbox
from portal.sandbox.tour import STOPS
from portal.sandbox.tour_views import SESSION_KEY

register = template.Library()


def _what_to_try(party: Party) -> str:
    if party.data_provider_id:
        return _("Deliver meter data, or correct a day that is already settled.")
    if party.is_service_provider:
        return _("Act for a client from the account menu, and see what its history says.")
    if not party.is_admitted:
        return _("Take your application a step further.")
    if party.is_bsp and Calendar(party.tso_id).nearest_rulebook(today()).auctions.markets:
        if party.is_brp:
            return _("Paste a day's bids into the grid before the gate, or copy yesterday's.")
        return _("Answer an order, and find the cheapest way out when a unit trips.")
    if party.is_bsp and party.is_brp:
        return _("Find an activation, and the adjustment that it makes to your own imbalance.")
    if party.is_bsp:
        return _("See what you may offer and why, and what your capacity earned.")
    return _("Follow an invoice's line to the quarter, object to it, and match a trade.")


@register.inclusion_tag("sandbox/logins.html", takes_context=True)
def demo_logins(context: template.Context) -> dict[str, Any]:
    parties = sorted(offered_parties(), key=lambda p: (not p.is_admitted, p.is_bsp, p.is_brp, p.pk))
    return {
        "csrf_token": context.get("csrf_token"),
        "sandbox": Sandbox.objects.first(),
        "markets": [
            (tso, [(party, _what_to_try(party)) for party in parties if party.tso_id == tso.pk])
            for tso in Tso.objects.all()
        ],
    }


@register.inclusion_tag("sandbox/tour_guide.html", takes_context=True)
def tour_guide(context: template.Context) -> dict[str, Any]:
    number = getattr(context.get("request"), "session", {}).get(SESSION_KEY, 0)
    return {
        "csrf_token": context.get("csrf_token"),
        "number": number,
        "last": len(STOPS),
        "stop": STOPS.get(number),
        "following": STOPS.get(number + 1),
    }
