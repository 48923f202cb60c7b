"""The lists that pages and the API share, and their filters."""

from datetime import date
from typing import Any

import django_filters
from django.db.models import Q, QuerySet, Subquery
from django.db.models.functions import Coalesce
from django.utils.translation import gettext_lazy as _

from portal.core.access import Actor
from portal.core.commands.forms import code_choices
from portal.core.dated import PERIOD_STATES, period_state
from portal.core.tables import DayFilter, IdFilter, OwnedFilter
from portal.positions.additions import DELIVERED_KINDS
from portal.positions.models import (
    SERIES_STATES,
    SIDES,
    TRADED,
    Addition,
    DeliveredSeries,
    Responsibility,
    responsible_on_its_day,
)

_UNOWNED = "unowned"


def retailers(actor: Actor, today: date) -> QuerySet[Responsibility]:
    found = Responsibility.objects.visible_to(actor).select_related("party", "supply__area")
    return found.annotate(state=period_state(today)).order_by(
        "supply__retailer", "supply__area__code", "supply__side", "-first_day", "pk"
    )


class RetailerFilter(OwnedFilter):
    retailer = django_filters.CharFilter("supply__retailer", "icontains", label=_("Retailer"))
    area = django_filters.CharFilter("supply__area__code", "iexact", label=_("Grid area"))
    kind = django_filters.ChoiceFilter("supply__side", label=_("Kind"), choices=SIDES)
    state = django_filters.ChoiceFilter(label=_("State"), choices=PERIOD_STATES)
    day = DayFilter(label=_("On the day"), method="_on")

    def _on(self, found: Any, name: str, day: date) -> Any:
        return found.on(day)


def additions(actor: Actor, today: date) -> QuerySet[Addition]:
    found = Addition.objects.visible_to(actor).select_related("party")
    return found.annotate(state=period_state(today))


def versions(actor: Actor) -> Any:
    """Return delivered series of any version, each with the `party` and `zone` of its day."""
    found = DeliveredSeries.objects.visible_to(actor)
    responsible = Subquery(responsible_on_its_day().values("party__name")[:1])
    return found.select_related("supply__area", "account__party", "account__exchange").annotate(
        party=Coalesce("account__party__name", responsible),
        zone=Coalesce("account__zone", "supply__area__zone"),
        name=Coalesce("supply__retailer", "account__exchange__name"),
    )


def delivered(actor: Actor) -> Any:
    return versions(actor).filter(is_current=True).order_by("-day", "supply", "account", "kind")


def versions_of(actor: Actor, series: DeliveredSeries) -> Any:
    same = {name: getattr(series, name) for name in ("day", "supply_id", "account_id", "kind")}
    return versions(actor).filter(**same).order_by("-pk")


class DeliveredFilter(django_filters.FilterSet):
    party_id = IdFilter(method="_of_party")
    day = DayFilter(label=_("Day"))
    party = django_filters.CharFilter(lookup_expr="icontains", label=_("BRP"))
    name = django_filters.CharFilter(lookup_expr="icontains", label=_("Retailer or exchange"))
    area = django_filters.CharFilter("supply__area__code", "iexact", label=_("Grid area"))
    zone = django_filters.CharFilter(lookup_expr="iexact", label=_("Zone"))
    kind = django_filters.ChoiceFilter(label=_("Kind"), choices=code_choices(DELIVERED_KINDS))
    state = django_filters.ChoiceFilter(
        label=_("State"), choices=[*SERIES_STATES, (_UNOWNED, _("Without a BRP"))], method="_in"
    )

    def _of_party(self, found: Any, name: str, party_id: int) -> Any:
        return found.of_party(party_id)

    def _in(self, found: Any, name: str, state: str) -> Any:
        if state == _UNOWNED:
            return found.without_brp()
        real, whole = Q(estimate_note=""), Q(missing_quarters=0) | Q(kind__in=TRADED)
        return found.filter(
            {"estimated": ~real, "complete": real & whole}.get(state, real & ~whole)
        )
