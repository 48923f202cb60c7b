from collections.abc import Iterator
from datetime import datetime

from django.urls import reverse
from django.utils.translation import gettext_lazy as _
from django.utils.translation import ngettext

from portal.core import registry, reminders
from portal.core.access import STAFF, STAFF_AND_PARTIES, Actor, Right
from portal.core.clock import day_of
from portal.core.registry import ACCOUNT, MARKET, NavigationItem, Tab, Todo
from portal.markets.calendar import Calendar
from portal.markets.days import waiting_tsos

ADMINISTRATION = "markets:administration"


def _assumed_parameters(actor: Actor, now: datetime) -> Iterator[Todo]:
    if not actor.is_staff:
        return
    if count := sum(p.is_assumed for p in Calendar(actor.tso_id).parameters(day_of(now))):
        title = ngettext(
            "Confirm %(count)d assumed parameter", "Confirm %(count)d assumed parameters", count
        )
        yield Todo(
            kind="parameters.assumed",
            title=title % {"count": count},
            consequence=str(_("Until then, charges rest on figures that nobody has agreed to.")),
            action=str(_("Review")),
            url=reverse("markets:parameters"),
            right=Right.ADMINISTER,
        )


reminders.quiet_sources.append(waiting_tsos)
registry.todo_sources.append(_assumed_parameters)
registry.navigation += [
    NavigationItem(MARKET, 40, _("Prices"), "markets:prices", "chart-line", STAFF_AND_PARTIES),
    NavigationItem(MARKET, 42, _("Events"), "markets:events", "alert-triangle", STAFF_AND_PARTIES),
    NavigationItem(MARKET, 46, _("Rulebooks"), "markets:rulebooks", "books", STAFF),
    NavigationItem(
        MARKET, 47, _("Parameters"), "markets:parameters", "adjustments-horizontal", STAFF
    ),
    NavigationItem(ACCOUNT, 78, _("Administration"), ADMINISTRATION, "settings", STAFF),
]
registry.tabs += [
    Tab(ADMINISTRATION, 0, _("Details"), ADMINISTRATION, STAFF),
    Tab(ADMINISTRATION, 30, _("Grid areas"), "markets:grid_areas", STAFF),
    Tab(ADMINISTRATION, 40, _("Data providers"), "markets:data_providers", STAFF),
]
