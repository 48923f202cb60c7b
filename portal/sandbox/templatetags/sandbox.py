from typing import Any

from django import template
from django.utils.translation import gettext as _

from portal.markets.models import Tso
from portal.parties.models import Party
from portal.sandbox.models import Sandbox

register = template.Library()


def _what_to_try(party: Party) -> str:
    if party.is_bsp and party.is_brp:
        return _("Find an activation, and the adjustment that it makes to your own imbalance.")
    if party.is_bsp:
        return _("See what your capacity earned, and what an outage cost.")
    return _("Open a statement, and follow its largest quarter to the article.")


@register.inclusion_tag("sandbox/logins.html", takes_context=True)
def demo_logins(context: template.Context) -> dict[str, Any]:
    parties = Party.objects.order_by("is_bsp", "is_brp", "pk")
    return {
        "csrf_token": context.get("csrf_token"),
        "sandbox": Sandbox.objects.first(),
        "markets": [
            (tso, [(party, _what_to_try(party)) for party in parties if party.tso_id == tso.pk])
            for tso in Tso.objects.all()
        ],
    }
