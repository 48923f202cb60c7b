"""What every page's frame shows: navigation, the market's time and unread notifications."""

from datetime import datetime
from functools import cache
from itertools import groupby
from typing import Any

from django.conf import settings
from django.http import HttpRequest
from django.urls import reverse

from portal.core import clock, notifications, registry
from portal.core.access import Actor, actor_of


def frame(request: HttpRequest) -> dict[str, Any]:
    """Worked out once for a request, since every button in a table renders with it again."""
    if "frame" not in vars(request):
        vars(request)["frame"] = _frame(request)
    context: dict[str, Any] = vars(request)["frame"]
    return context


def _frame(request: HttpRequest) -> dict[str, Any]:
    actor = actor_of(request)
    items = sorted(
        (
            item
            for item in registry.navigation
            if item.roles is None or (actor and actor.roles & item.roles and item.applies(actor))
        ),
        key=lambda item: item.order,
    )
    urls = {item.url_name: reverse(item.url_name) for item in items}
    tabs = {
        reverse(tab.url_name): tab
        for tab in sorted(registry.tabs, key=lambda tab: tab.order)
        if actor and actor.roles & tab.roles and tab.under in urls
    }
    current_url = _current_url(request.path, [*urls.values(), *tabs])
    family = tabs[current_url].under if current_url in tabs else None
    now = clock.now()
    return {
        "next_gate": cache(lambda: _next_gate(actor, now) if actor else None),
        "tabs": [
            (tab.label, url)
            for url, tab in tabs.items()
            if actor and request.path in tabs and tab.under == family and tab.applies(actor)
        ],
        "actor": actor,
        "now": now.replace(microsecond=0),
        "is_sandbox": settings.KVART_SANDBOX,
        "unread_count": notifications.unread(actor).count if actor else 0,
        "current_url": urls[family] if family else current_url,
        "navigation": [
            (section, [(item, urls[item.url_name]) for item in group])
            for section, group in groupby(items, lambda item: item.section)
        ],
    }


def _next_gate(actor: Actor, now: datetime) -> registry.Gate | None:
    if actor.is_data_provider:
        return None
    gates = (source(actor, now) for source in registry.gate_sources)
    return min(filter(None, gates), key=lambda gate: gate.closes_at, default=None)


def _current_url(path: str, urls: list[str]) -> str:
    within = [url for url in urls if path == url or (url != "/" and path.startswith(url))]
    return max(within, key=len, default="")
