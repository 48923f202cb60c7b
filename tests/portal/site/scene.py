"""One TSO's callers and records, and the address and body that suit each route."""

from datetime import timedelta
from urllib.parse import urlencode

from django.urls import reverse

from portal.core.commands.declaring import Subject
from portal.markets.calendar import Calendar
from portal.resources import limits
from portal.sandbox import papers
from settlement.periods import to_instant
from tests.activation import ActivationMarket
from tests.entry import TODAY, days, document, mw, point_code
from tests.market import DAY, NOW
from tests.portal.site.asking import ask
from tests.portal.site.callers import OWNERS, callers_of


class Scene:
    """A BSP has a structured resource in a BRP's balance, and a third BSP is no caller."""

    def __init__(self, rulebook, names, bsp_roles=("bsp",)):
        self.market = market = ActivationMarket(rulebook)
        self.names, self.staff, self.country = names, market.staff, market.tso.country
        self.parties = {
            who: market.admit(names[who], ("brp",) if "brp" in who else bsp_roles)
            for who in ("bsp", "rival bsp", "third bsp", "brp", "rival brp")
        }
        self.callers = callers_of(market, names)
        self.resource = self.unit("bsp", names["resource"])
        self.approval = market.prequalify(self.resource, "mfrr_up")
        self.rivals_resource = self.unit("rival bsp", names["rival's resource"], "rival brp")
        self.equip()
        has_structure = Calendar(market.tso.pk).entry(TODAY).structure
        self.structure = has_structure and market.structure(names["bsp"])
        self.newcomer = self.unit("bsp", "Newcomer", zone=market.tso.zones[1])
        market.prequalify(self.newcomer, "mfrr_up")

        self.records = {}
        """By model, the record that routes name."""
        self.named = {}
        """By a command's key or the start of a route's name, where it takes another."""
        self.bodies = {}
        """By a command's key or a route's name, what it takes apart from `values`."""
        self.headers = {}
        """By a route's name, what every caller sends it."""
        self.own_arguments = {}
        """By a route's name, what its address takes apart from `arguments`."""
        of_the_bsp, of_the_tso = {"party_id": self.parties["bsp"].pk}, {"tso": self.country}
        of_a_letter = {"q": "n"}
        self.queries = {
            **dict.fromkeys(("desk:search", "api:search-list"), of_a_letter),
            **dict.fromkeys(("api:structure-list", "api:offerable-list"), of_the_bsp),
            **dict.fromkeys(("public:results", "api:notices-list"), of_the_tso),
            "api:published_invitations-list": of_the_tso,
            "api:flexibility_caps-list": of_the_tso,
        }
        """By a route's name, the query that it needs."""
        self.add(market.tso, self.parties["bsp"], self.resource, self.approval)
        self.arguments = {
            "day": DAY,
            "zone": "SE3",
            "instant": to_instant(NOW - timedelta(days=1)),
            "name": "afrr_markup",
            "kind": "market-data",
            "country": self.country,
            "uidb36": "1",
            "key": "stale",
            "step": "company",
            "resource_id": self.newcomer.pk,
        }
        self.values = papers.details(self.country, 77) | {
            "name": "A name",
            "email": "new@example.org",
            "roles": ["brp", "bsp"],
            "rights": ["view", "resources"],
            "role": "bsp",
            "first_day": str(days(1)),
            "last_day": str(days(300)),
            **dict.fromkeys(("reason", "text", "reference", "grounds"), "Some words"),
            "zone": market.tso.zones[0],
            "brp_id": self.parties["brp"].pk,
            "technology": "hydro",
            **dict.fromkeys(("up_mw", "down_mw", "max_mw", "cap_mw"), "10"),
            "min_mw": "1",
            "metering_point": point_code(),
            "report": document(),
            "report_dated": str(TODAY),
            "accept": True,
        }
        """By a field's name, a value that most commands accept."""

    def equip(self):
        """Prequalify what else the BSP's first structure has to hold."""

    def unit(self, bsp, name, brp="brp", **more):
        return self.market.resource(self.names[bsp], name, self.names[brp], **more)

    def cap(self, kind, scope):
        about = {"kind": kind, "scope": scope}
        self.bodies["caps_new"] = about
        return limits.set_cap(
            actor=self.staff, cap_w=mw(50), first_day=TODAY, reason="Test", now=NOW, **about
        )

    def add(self, *records):
        self.records |= {type(record): record for record in records}

    def acting(self, who):
        return {"actor": self.callers[who].actor, "now": NOW}

    def record(self, route, method):
        """Return what the request is about, whether its address or its body names it."""
        if command := route.command(method):
            subject = route.commands.subject(command)
            key = route.command_key(method)
            return subject and (self.named.get(key) or self.records[subject.model])
        if "pk" not in route.arguments:
            return None
        starts = [start for start in self.named if route.name.startswith(start)]
        if starts:
            return self.named[max(starts, key=len)]
        for model, record in self.records.items():
            is_its_page = hasattr(record, "get_absolute_url") and route.arguments == ("pk",)
            if model is getattr(route.guard, "model", None) or (
                is_its_page and record.get_absolute_url() == reverse(route.name, args=[record.pk])
            ):
                return record
        raise AssertionError(f"Say in the scene's `named` which record {route.name} names.")

    def url(self, route, method, query, **others):
        known = self.arguments | self.own_arguments.get(route.name, {}) | others
        if route.name == "core:check_code":
            known["kind"] = "iban"
        if "pk" in route.arguments and "pk" not in known:
            known["pk"] = self.record(route, method).pk
        query = self.queries.get(route.name, {}) | query
        if route.name == "api:proposals-places":
            query = {"resource_id": self.newcomer.pk, "layer": self.values["layer"]} | query
        address = reverse(route.name, kwargs={name: known[name] for name in route.arguments})
        return f"{address}?{urlencode(query)}"

    def body(self, route, method):
        if (command := route.command(method)) is None:
            return self.bodies.get(route.name, self.bodies.get("plain", {}))
        body = {name: self.values[name] for name in command.form.base_fields if name in self.values}
        if route.is_api and isinstance(command.about, Subject):
            body[command.about.argument] = self.record(route, method).pk
        return body | self.bodies.get(route.command_key(method), {})

    def served(self):
        """Return what the records' owners can read, and the changes that they can make."""
        answers = [
            ask(self, route, who, method)
            for route in self.routes
            if route.is_guarded
            for method in route.methods
            for who in OWNERS
            if self.callers[who].actor.roles & route.roles(method)
        ]
        return [answer for answer in answers if answer.is_served]
