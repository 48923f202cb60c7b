"""Every route of the site, and a market that has a record for each of them to name."""

import io
import zipfile
from copy import deepcopy
from dataclasses import dataclass, field
from datetime import timedelta

from django.core.cache import cache
from django.core.files.uploadedfile import SimpleUploadedFile
from django.db import connection
from django.test import Client
from django.urls import URLResolver, get_resolver, reverse
from rest_framework.test import APIClient

from portal.core.notifications import notify
from portal.markets.events import record_event
from portal.markets.terms import add_rulebook, set_parameter
from portal.sandbox.models import Sandbox
from settlement.periods import to_instant
from tests.market import DAY, NOW, PRICES, VOLUMES, Market
from tests.portal.site.lasting import rolled_back

TEN_O_CLOCK = NOW - timedelta(days=1)


@dataclass(frozen=True)
class Route:
    name: str
    arguments: tuple[str, ...]
    view: object = field(repr=False)

    @property
    def is_api(self):
        return self.name.startswith("api:")

    @property
    def guard(self):
        """What carries `roles`: an endpoint's class, or a page's function."""
        return getattr(self.view, "cls", self.view)


def all_routes(resolver=None, namespace=""):
    for entry in (resolver or get_resolver()).url_patterns:
        if isinstance(entry, URLResolver):
            yield from all_routes(entry, f"{entry.namespace}:" if entry.namespace else namespace)
        else:
            arguments = tuple(entry.pattern.regex.groupindex)
            yield Route(namespace + entry.name, arguments, entry.callback)


@dataclass(frozen=True)
class Answer:
    route: Route
    who: str
    method: str
    status: int
    written: frozenset[str]
    response: object = field(repr=False)

    def __repr__(self):
        return f"{self.who}: {self.method} {self.route.name} -> {self.status} {set(self.written)}"

    @property
    def content(self):
        """The body, with zips and workbooks unpacked."""
        if not self.response.content.startswith(b"PK"):
            return self.response.content
        with zipfile.ZipFile(io.BytesIO(self.response.content)) as archive:
            return b"".join(archive.read(name) for name in archive.namelist())


class World:
    """Sweden with a settled day. The records that routes name are Alpha's or its TSO's."""

    def __init__(self):
        Sandbox.objects.create(state="ready", is_empty=True)
        self.sweden = sweden = Market("se-2024")
        norway, staff = Market("no-2026"), sweden.staff
        sweden.store(PRICES | VOLUMES)
        sweden.party("Gamma", roles=("bsp",))
        callers = {
            "staff": (sweden, None),
            "brp": (sweden, "Alpha"),
            "rival": (sweden, "Beta"),
            "bsp": (sweden, "Gamma"),
            "foreign staff": (norway, None),
        }
        self.browsers = {who: m.browser(name) for who, (m, name) in callers.items()}
        self.apis = {who: m.api(name) for who, (m, name) in callers.items()}
        self.browsers["visitor"], self.apis["visitor"] = Client(), APIClient()

        later = DAY + timedelta(days=30)
        term = add_rulebook(actor=staff, rulebook="se-2027", since=later, now=NOW)
        value = set_parameter(actor=staff, name="afrr_markup", value=1, since=DAY, now=NOW)
        event = record_event(
            actor=staff,
            zone="SE4",
            kind="blackout",
            start=NOW,
            end=NOW + timedelta(hours=1),
            now=NOW,
        )
        run = sweden.settle()
        upload = sweden.preview({"confidential.csv": VOLUMES["energy"].replace(",12", ",13")})
        notify("n", "confidential", tso_id=sweden.tso.pk, party_id=None, url="/", at=NOW)
        alpha = sweden.membership("Alpha")
        # A route's name, or the start of it, and the record that its `pk` stands for.
        self.records = {
            ("core:import", "core:discard_import", "core:undo_import", "api:imports"): upload,
            ("markets:withdraw_rulebook", "api:rulebooks"): term,
            ("markets:withdraw_parameter", "api:parameter_values"): value,
            ("markets:withdraw_event", "api:events"): event,
            ("parties:party", "parties:change_roles", "api:parties"): alpha.party,
            ("positions:", "sandbox:sign_in"): alpha.party,
            ("parties:remove_user", "parties:switch_membership", "api:memberships"): alpha,
            ("parties:revoke_token", "api:tokens"): alpha.tokens.first(),
            ("runs:run", "api:runs"): run,
            ("runs:", "api:statements"): run.statements.get(party=alpha.party),
        }
        self.arguments = {
            "day": DAY,
            "zone": "SE3",
            "instant": to_instant(TEN_O_CLOCK),
            "name": "afrr_markup",
            "kind": "market-data",
            "file_id": upload.files.get().pk,
            "country": "SE",
            "uidb36": "1",
            "key": "stale",
        }
        self.body = {
            "name": "afrr_markup",
            "roles": ["brp", "bsp"],
            "email": "new@example.org",
            "party_id": alpha.party_id,
            "rulebook": "se-2024",
            "since": "2026-12-01",
            "first_day": "2036-01-01",
            "day": str(DAY),
            "value": "2",
            "reason": "A reason",
            "zone": "SE1",
            "kind": "blackout",
            "start": "2026-06-26 10:00",
            "end": "2026-06-26 11:00",
            "days": 1,
            "accept": True,
        }
        """One body that most forms and endpoints accept."""

    def url(self, route, **others):
        known = self.arguments | others
        if "pk" in route.arguments and "pk" not in known:
            found = [r for names, r in self.records.items() if route.name.startswith(names)]
            assert found, f"Say in World.records which record {route.name} names."
            known["pk"] = found[0].pk
        return reverse(route.name, kwargs={name: known[name] for name in route.arguments})

    def ask(self, route, who, method="GET", *, query="", body=None, **arguments):
        """Make a request, note which tables it wrote to, and undo it."""
        client = (self.apis if route.is_api else self.browsers)[who]
        client.raise_request_exception = False
        url, options = f"{self.url(route, **arguments)}?{query}", {}
        if method in ("POST", "PUT"):
            options["data"] = self.body | (body or {})
            if route.name in ("core:new_import", "api:imports-list"):
                file = SimpleUploadedFile("day_ahead.csv", PRICES["day_ahead"].encode())
                options["data"] = {"files": [file]}
            elif route.is_api:
                options["format"] = "json"
        written, cookies = set(), deepcopy(client.cookies)

        def note(execute, sql, *rest):
            if sql.startswith(("INSERT", "UPDATE", "DELETE")):
                written.add(sql.split('"')[1])
            return execute(sql, *rest)

        cache.clear()
        with rolled_back(), connection.execute_wrapper(note):
            response = getattr(client, method.lower())(url, **options)
        client.cookies = cookies
        return Answer(route, who, method, response.status_code, frozenset(written), response)
