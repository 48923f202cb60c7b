"""Asks for each page in both histories by turns, so that other load weighs on both alike."""

import re
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from statistics import median
from typing import Any, NamedTuple

from django.db import connection
from django.test import Client

from portal.core.access import Actor
from portal.parties.models import Membership
from year import seeding
from year.addresses import Route, addresses
from year.databases import Histories

_STAFF = ("staff.se", "staff.no", "staff.dk")
_COMPANIES = (
    *("bsp-brp.se", "bsp.se", "brp.se", "brp.se.2", "bsp.no", "bsp-brp.no", "brp.no"),
    *("bsp-brp.dk", "bsp.dk", "applicant.se", "data.se"),
)
_ABROAD = {
    "no": r"invitation|segment|mfrr_d|reprice|for_fault",
    "dk": r"production_plan|purchases_contract",
}
"""Pages that would be empty in Sweden."""
_FOR_EACH_ROLE = {"desk:home": ("staff.se", *_COMPANIES[:3], "bsp.no", *_COMPANIES[-4:])}


class Visitor(NamedTuple):
    name: str
    actor: Actor | None
    clients: tuple[Client, Client]


class Visit(NamedTuple):
    status: int
    queries: int
    ms: float


@dataclass(frozen=True, slots=True)
class Measured:
    """Each pair is for the week and the year."""

    name: str
    who: str
    address: str
    queries: tuple[int, int]
    ms: tuple[float, float]


class Unreached(NamedTuple):
    name: str
    why: str


def timed(task: Callable[[], int]) -> Visit:
    queries = 0

    def count(execute: Callable[..., Any], *arguments: Any) -> Any:
        nonlocal queries
        queries += 1
        return execute(*arguments)

    with connection.execute_wrapper(count):
        began_s = time.perf_counter()
        status = task()
        return Visit(status, queries, (time.perf_counter() - began_s) * 1_000)


def measure(
    histories: Histories, tasks: list[Callable[[], int]], requests: int, *labels: str
) -> Measured | Unreached:
    """The first round fills the caches, and is not counted."""
    name, who, address = labels
    rounds = [[timed(tasks[side]) for side in histories.in_turn()] for _ in range(requests + 1)]
    if failed := {visit.status for pair in rounds for visit in pair} - {200}:
        return Unreached(name, f"failed with {min(failed)} as {who} at {address}")
    week, year = zip(*rounds[1:], strict=True)
    queries = max(v.queries for v in week), max(v.queries for v in year)
    return Measured(
        name, who, address, queries, (median(v.ms for v in week), median(v.ms for v in year))
    )


def _getting(client: Client, address: str) -> Callable[[], int]:
    def get() -> int:
        response = client.get(address)
        response.getvalue()  # A streamed answer is made as it is read.
        return response.status_code

    return get


class Site:
    def __init__(self, histories: Histories, requests: int) -> None:
        self.histories, self.requests = histories, requests
        self.visitors: dict[str, Visitor] = {}

    def visitor(self, name: str) -> Visitor:
        if name not in self.visitors:
            clients, actor = [], None
            for _side in self.histories.in_turn():
                clients.append(Client(raise_request_exception=False, SERVER_NAME="localhost"))
                if name != "visitor":
                    seat = Membership.objects.current().get(user__email=f"{name}@kvart.example")
                    clients[-1].force_login(seat.user)
                    actor = seat.actor("Benchmark")
            self.visitors[name] = Visitor(name, actor, (clients[0], clients[1]))
        return self.visitors[name]

    def _groups(self, route: Route) -> list[list[str]]:
        """Of each group, the first who is served is measured."""
        if own := _FOR_EACH_ROLE.get(route.name):
            return [[name] for name in own]
        if (roles := getattr(route.view, "roles", None)) is None:
            return [["visitor", "staff.se"]]
        country = next((c for c, words in _ABROAD.items() if re.search(words, route.name)), "se")
        groups = [
            [
                name
                for name in sorted(names, key=lambda name: f".{country}" not in name)
                if (actor := self.visitor(name).actor) and actor.roles & roles
            ]
            for names in (_STAFF, _COMPANIES)
        ]
        # A command's form is the same for either.
        return [groups[1] + groups[0]] if route.command else groups

    def _find(self, route: Route, names: list[str], seen: set[int]) -> tuple[Visitor, str] | None:
        for visitor in map(self.visitor, names):
            self.histories.use_week()
            tried = {
                address: timed(_getting(visitor.clients[0], address))
                for address in list(addresses(route, visitor.actor))
            }
            seen.update(visit.status for visit in tried.values())
            if served := [address for address, visit in tried.items() if visit.status == 200]:
                return visitor, max(served, key=lambda address: tried[address].queries)
            if 405 in seen:
                break
        return None

    def walk(self, route: Route) -> Iterator[Measured | Unreached]:
        seen: set[int] = set()
        found = [one for names in self._groups(route) if (one := self._find(route, names, seen))]
        for visitor, address in found:
            tasks = [_getting(client, address) for client in visitor.clients]
            yield measure(self.histories, tasks, self.requests, route.name, visitor.name, address)
        if max(seen, default=0) >= 500:
            yield Unreached(route.name, f"failed with {max(seen)}")
        elif not found:
            yield Unreached(route.name, _why_not(seen))

    def idle_tick(self) -> Measured | Unreached:
        def tick() -> int:
            seeding.tick()
            return 200

        return measure(self.histories, [tick, tick], self.requests, "tick", "worker", "")


def _why_not(statuses: set[int]) -> str:
    if 405 in statuses:
        return "takes only POST"
    if 302 in statuses:
        return "leads on to another page"
    return f"answers {min(statuses)}" if statuses else "has no record in this history"
