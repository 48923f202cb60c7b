"""Every page in the URL configuration, and addresses at which it may be found."""

import re
from collections.abc import Iterator
from contextlib import suppress
from copy import copy
from datetime import timedelta
from functools import cache
from typing import Any, NamedTuple
from urllib.parse import urlencode

from django.apps import apps
from django.urls import URLResolver, get_resolver, reverse

from portal.core.access import Actor
from portal.core.clock import day_of
from portal.parties.models import Party
from portal.sandbox.cast import MARKETS
from settlement.codes import ZONE_EIC
from settlement.periods import day_start
from year.copying import FIRST_ID
from year.seeding import NOW

_TODAY = day_of(NOW)
_SETTLED_DAY = _TODAY - timedelta(days=3)
_KEY = "<id:pk>"
_OFFERS_LOOKED_AT = 40
_MODELS = {
    "attachments/": "core.Attachment",
    "rulebooks/": "markets.RulebookTerm",
    "parameters/values/": "markets.ParameterValue",
    "events/": "markets.Event",
    "tokens/": "parties.ApiToken",
    "invoices/lines/": "invoices.InvoiceLine",
    "delivered-series/": "positions.DeliveredSeries",
    "retailers/": "positions.Responsibility",
}
"""By what stands before the id, where neither a record's own address nor a command tells."""
_ARGUMENTS: dict[str, dict[str, Any]] = {
    "core:check_code": {"kind": "iban"},
    "positions:template": {"kind": "meter-data"},
    "obligations:day_plans": {"day": _TODAY},
    "activation:day_needs": {"day": _TODAY},
    "activation:delivery_file": {"day": _TODAY},
    "auctions:day_inputs": {"day": _TODAY + timedelta(days=2)},
    "trades:production_plan": {"day": _TODAY, "zone": "DK1", "kind": "power"},
}
_USUAL_ARGUMENTS = {
    "day": _SETTLED_DAY,
    "zone": "SE2",
    "name": "afrr_markup",
    "kind": "market-data",
    "market": "frr",
    "step": "company",
    "country": "SE",
    "key": "stale",
    "uidb36": "1",
}
_QUERIES: dict[str, dict[str, Any]] = {
    "public:entsoe": {
        "documentType": "A85",
        "controlArea_Domain": ZONE_EIC["SE3"],
        "periodStart": f"{_SETTLED_DAY:%Y%m%d}0000",
        "periodEnd": f"{_SETTLED_DAY:%Y%m%d}2300",
    },
    "public:esett_prices": {
        "mba": ZONE_EIC["SE3"],
        "start": f"{_SETTLED_DAY}T00:00:00.000Z",
        "end": f"{_SETTLED_DAY}T23:00:00.000Z",
    },
    "desk:search": {"q": "Fictional"},
}


class Route(NamedTuple):
    name: str
    pattern: str
    arguments: tuple[str, ...]
    view: Any

    @property
    def command(self) -> Any:
        return getattr(self.view, "command", None)

    @property
    def stem(self) -> str:
        return self.pattern.partition(_KEY)[0]


def routes(resolver: Any = None, namespace: str = "", above: str = "") -> Iterator[Route]:
    """All but the API's."""
    for entry in (resolver or get_resolver()).url_patterns:
        pattern = above + str(entry.pattern)
        if not isinstance(entry, URLResolver):
            arguments = tuple(entry.pattern.regex.groupindex)
            yield Route(f"{namespace}{entry.name}", pattern, arguments, entry.callback)
        elif entry.namespace != "api":
            yield from routes(
                entry, f"{entry.namespace}:" if entry.namespace else namespace, pattern
            )


@cache
def _models_by_stem() -> dict[str, Any]:
    found = {
        r.stem: r.view.commands.own.model for r in routes() if r.command and r.command.is_about_own
    }
    for model in apps.get_models():
        if hasattr(model, "get_absolute_url") and (record := copy(model._base_manager.last())):
            record.pk = 1  # No other record has it, so it is found where the id stands.
            with suppress(ValueError):
                if own := re.fullmatch(r"/(.*/)1/", record.get_absolute_url()):
                    found[own[1]] = model
    return found | {stem: apps.get_model(label) for stem, label in _MODELS.items()}


def _model_of(route: Route) -> Any:
    if route.command:
        return route.view.commands.subject(route.command).model
    return _models_by_stem().get(route.stem, Party)


def _records(route: Route, actor: Actor) -> list[Any]:
    """A few that both histories hold, the likeliest first."""
    visible = _model_of(route).objects.visible_to(actor).filter(pk__gte=FIRST_ID)
    if visible.model is Party:
        names = [company.name for m in MARKETS for company in (m.generator, m.flexible, m.retailer)]
        cast = sorted(visible.filter(name__in=names), key=lambda party: names.index(party.name))
        return cast or list(visible[:1])
    newest, oldest = visible.order_by("-pk"), list(visible.order_by("pk")[:1])
    if not route.command:
        return list(dict.fromkeys([*oldest, *newest[:1]]))
    some = [*newest[:_OFFERS_LOOKED_AT], *oldest]
    # Some commands judge a record by what its own list adds to it.
    with suppress(AttributeError):
        return [record for record in some if route.command.offered(actor, record)][:1] or oldest
    return oldest


def _about(route: Route, record: Any) -> dict[str, Any]:
    own = {"pk": record.pk}
    if "instant" in route.arguments:
        own["instant"] = day_start(record.run.day)
    if "file_id" in route.arguments:
        own["file_id"] = record.files.values_list("pk", flat=True).first() or 1
    if "resource_id" in route.arguments:
        resources = apps.get_model("resources.Resource").objects.filter(party=record.party_id)
        own["resource_id"] = resources.earliest("pk").pk
    return own


def addresses(route: Route, actor: Actor | None) -> Iterator[str]:
    known = _USUAL_ARGUMENTS | _ARGUMENTS.get(route.name, {})
    query = urlencode(_QUERIES.get(route.name, {}))
    subjects: list[dict[str, Any]] = [{}]
    if "pk" in route.arguments:
        subjects = [_about(route, record) for record in _records(route, actor)] if actor else []
    for subject in subjects:
        if set(route.arguments) <= set(values := known | subject):
            path = reverse(route.name, kwargs={name: values[name] for name in route.arguments})
            yield f"{path}?{query}" if query else path
