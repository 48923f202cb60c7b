"""A list takes the same number of queries however many rows it has. A new list joins by itself."""

import pytest
from django.db import connection

from tests import bases
from tests.portal.site import balancing, closing, crowds, monitoring
from tests.portal.site.asking import ask
from tests.portal.site.callers import OWNERS
from tests.portal.site.lasting import rolled_back

PAGE_ROWS = 25
HUGE = ("resources", "metering_points", "tenures", "prequalifications")
OVERVIEWS = (
    *("desk:home", "resources:structure", "resources:offerable", "public:results"),
    *("obligations:board", "obligations:ways"),
)
"""Pages that grow with the records, and have no table."""
WITH_PARTS = (
    *(f"auctions:{name}" for name in ("auction", "curve", "grid", "submission", "intervention")),
    *("auctions:invitation", "api:invitations-selection", "api:auctions-room"),
    *("obligations:buyback", "obligations:day_plans", "obligations:outage"),
)
"""What is about one record, and grows with its bids, offers or plans."""
BOUNDED = {
    # As many rows as the terms have layers or roles, or as a user has TSOs.
    *("api:structure-list", "api:administration-list", "api:opening-list"),
    # One day's series, and the last week's days.
    *("api:prices-list", "api:needs-list", "desk:home"),
    # As many rows as a market has products in its zones, and borders.
    "api:auctions-room",
    # A TSO has one.
    "api:activation_start-list",
    # One row for each way out.
    "api:ways_out-list",
    # One row for each topic and day of a line.
    "api:objection_deadlines-list",
}


def _row_count(answer):
    """As far as one page tells. None for what is no list."""
    if answer.route.is_api:
        page = answer.response.json()
        return len(page["results"]) + bool(page["next"])
    context = answer.response.context or {}
    return len(context["table"].rows) if "table" in context else None


def _measure(scene, route, who, **query):
    statements = []

    def note(execute, sql, *rest):
        statements.append(sql)
        return execute(sql, *rest)

    with connection.execute_wrapper(note):
        answer = ask(scene, route, who, query=query)
    assert answer.status == 200, answer
    return len(statements), None if "download" in query else _row_count(answer)


def _requests(scenes):
    for scene in scenes:
        for route in (r for r in scene.routes if r.is_ours):
            is_list = not route.is_api or (route.name.endswith("-list") and "GET" in route.methods)
            if route.name not in WITH_PARTS and (route.arguments or not is_list):
                continue
            for who in OWNERS if route.is_api or not route.command("GET") else ():
                if (answer := ask(scene, route, who)).status != 200:
                    continue
                if _row_count(answer) is not None or route.name in (*OVERVIEWS, *WITH_PARTS):
                    yield scene, route, who, {"limit": PAGE_ROWS} if route.is_api else {}
                    if b"download=" in answer.content:
                        yield scene, route, who, {"download": "csv"}


def _measure_all(requests):
    return {
        (route.name, scene.country, who, "download" in query): _measure(scene, route, who, **query)
        for scene, route, who, query in requests
    }


def _grow(scenes, size):
    sweden, norway, _denmark = scenes
    crowds.add_resources(sweden, size)
    crowds.add_resources(norway, size)
    crowds.add_companies(sweden, size)
    crowds.add_records(sweden, norway, size)
    crowds.add_days(sweden, size)
    crowds.add_bids(sweden, size)
    crowds.add_auctions(sweden, size)
    crowds.add_invitations(norway, size)
    crowds.add_transfers(sweden, size)
    crowds.add_transfers(norway, size)
    crowds.add_buybacks(sweden, size)
    crowds.add_reports(sweden, size)
    crowds.add_fcr_providers(sweden, size)
    for area in (*closing.AREAS, *balancing.AREAS, monitoring):
        for scene in scenes:
            area.crowd(scene, size)


def _grown(few, many):
    return {key: (few[key][0], many[key][0]) for key in many if few[key][0] != many[key][0]}


@pytest.fixture(scope="module")
def requests(scenes):
    """With ten resources, and a few of everything else."""
    scenes[0].market.store_rows(bases.award("mfrr_up", 1, bsp="Gamma"))
    _grow(scenes, 2)
    return list(_requests(scenes))


@pytest.fixture(scope="module")
def few(requests):
    return _measure_all(requests)


@pytest.fixture(scope="module")
def more_than_a_page(scenes, requests, few):
    with rolled_back():
        _grow(scenes, PAGE_ROWS + 1)
        return _measure_all(requests)


def test_every_list_is_filled_beyond_a_page(more_than_a_page):
    rows = [
        (name, count) for (name, *_), (_, count) in more_than_a_page.items() if count is not None
    ]
    filled = {name for name, count in rows if count > PAGE_ROWS}
    assert {name for name, _count in rows} - filled == BOUNDED


def test_more_than_a_page_of_rows_takes_the_queries_of_a_few(few, more_than_a_page):
    assert _grown(few, more_than_a_page) == {}


def test_5000_rows_take_the_queries_of_10(scenes, requests, few):
    names = {
        *(f"resources:{name}" for name in HUGE),
        *(f"api:{name}-list" for name in (*HUGE, "queue", "todos")),
        *("desk:home", "desk:queue"),
    }
    crowds.add_resources(scenes[0], 5_000)
    many = _measure_all(r for r in requests if r[0] is scenes[0] and r[1].name in names)
    for name in HUGE:
        for who in ("staff", "bsp"):
            key = (f"resources:{name}", "SE", who, False)
            assert few[key][1] < PAGE_ROWS and many[key][1] > 5_000
    assert _grown(few, many) == {}
