"""schemathesis against every operation of the schema, on the records of the route walk.

To go deeper, raise KVART_TEST_EXAMPLES and change KVART_TEST_SEED.
"""

import json
import os
from base64 import b64encode
from collections import defaultdict
from pathlib import Path
from urllib.parse import parse_qs, urlsplit

import pytest
from django.test import Client
from django.urls import resolve

from portal.core.attachments import Document
from tests.clients import run_client
from tests.portal.fuzzing.serving import UndoingPortal
from tests.portal.site.callers import OWNERS
from tests.portal.site.world import lasting_world

EXAMPLES = int(os.environ.get("KVART_TEST_EXAMPLES", "3"))
SEED = int(os.environ.get("KVART_TEST_SEED", "1"))
_ANY_ARGUMENTS = defaultdict(lambda: "any", id="1", day="2026-06-24")
_SENDING = ("POST", "PUT")
# Where the route walk has no request that is accepted.
_QUERIES = {"/api/v1/rules/": {"tso": "SE"}}
_BODIES = {
    "/api/v1/runs/": {"day": "2026-06-24"},
    "/api/v1/sandbox/clock/": {"now": "2026-06-25T09:00:00Z"},
}


def _request(scene, route, method, who):
    address = urlsplit(scene.url(route, method, {}))
    arguments = resolve(address.path).kwargs
    body = _BODIES.get(address.path, scene.body(route, method)) if method in _SENDING else None
    files = {name: value for name, value in (body or {}).items() if isinstance(value, Document)}
    token = scene.callers[who].api.defaults.get("HTTP_AUTHORIZATION")
    return {
        "headers": {"Authorization": token} if token else {},
        "arguments": {"id" if name == "pk" else name: value for name, value in arguments.items()},
        "query": _QUERIES.get(address.path, parse_qs(address.query)),
        "body": body and {name: value for name, value in body.items() if name not in files},
        "files": {name: (f.name, b64encode(f.content).decode()) for name, f in files.items()},
    }


def _callers(scene, route, method):
    if not route.is_guarded:
        return ["visitor"]
    return [who for who in OWNERS if scene.callers[who].actor.roles & route.roles(method)]


def _known_requests(scenes, method, path):
    """What the route walk sends, from each role that may, about records that exist."""
    name = resolve(path.format_map(_ANY_ARGUMENTS)).view_name
    return [
        _request(scene, route, method, who)
        for scene in scenes
        for route in scene.routes
        if route.name == name
        for who in _callers(scene, route, method)
    ]


@pytest.fixture(scope="module")
def schema():
    return Client().get("/api/v1/schema/?format=json").json()


@pytest.fixture(scope="module")
def operations(schema):
    return [(method.upper(), path) for path, own in schema["paths"].items() for method in own]


@pytest.fixture(scope="module")
def portal():
    return UndoingPortal()


@pytest.fixture(scope="module")
def statuses(django_db_setup, django_db_blocker, tmp_path_factory, schema, operations, portal):
    folder = tmp_path_factory.mktemp("schemathesis")
    plan, script = folder / "plan.json", Path(__file__).with_name("send_with_schemathesis.py")

    def send(url):
        options = {"timeout_s": 2_400 * EXAMPLES, "HYPOTHESIS_STORAGE_DIRECTORY": str(folder)}
        return run_client(script, url, plan, EXAMPLES, SEED, PYTHONHASHSEED="0", **options)

    with lasting_world(django_db_blocker) as scenes, pytest.MonkeyPatch.context() as patch:
        # No worker is there to finish a jump of the clock.
        patch.setattr("portal.sandbox.api._WAIT_S", 0)
        requests = {" ".join(one): _known_requests(scenes, *one) for one in operations}
        plan.write_text(json.dumps({"schema": schema, "requests": requests}, default=str), "utf-8")
        return portal.serve(send)


def test_no_request_ends_in_a_server_error(statuses, portal):
    assert not portal.failures, "\n".join(portal.failures[:10])
    assert [
        name for name, own in statuses.items() if max(own["known"] + own["generated"]) >= 500
    ] == []


def test_every_operation_of_the_schema_is_sent_generated_requests(statuses, operations):
    tried = {name for name, own in statuses.items() if own["generated"]}
    assert tried == {" ".join(operation) for operation in operations}


def test_no_request_is_turned_away_for_its_token_or_its_rate(statuses):
    assert [name for name, own in statuses.items() if {401, 429} & {*own["generated"]}] == []


def test_every_operation_is_reached_and_nearly_all_are_carried_out(statuses):
    """Or else the absence of errors could come from a wrong id, role or body."""
    carried_out = {name for name, own in statuses.items() if min(own["known"]) < 300}
    refused = {name for name, own in statuses.items() if {409, 422} & {*own["known"]}}
    assert statuses.keys() - carried_out - refused == set()
    assert len(carried_out) > 0.97 * len(statuses), statuses.keys() - carried_out
