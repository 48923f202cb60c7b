"""Every route, asked by everyone. A new route joins these tests by itself."""

from urllib.parse import urlencode

import pytest

from portal.core.access import Role
from tests.portal.site.lasting import lasting_data
from tests.portal.site.routes import World, all_routes

ROUTES = list(all_routes())
OURS = [
    route
    for route in ROUTES
    if not route.name.startswith("account_") and route.name not in ("api:schema", "api:docs")
]
ROLES = {
    "staff": Role.STAFF,
    "brp": Role.BRP,
    "rival": Role.BRP,
    "bsp": Role.BSP,
    "foreign staff": Role.STAFF,
}
# What anyone's request may write: its own session, tokens and read marks, and their history.
PERSONAL_TABLES = {"django_session", "parties_apitoken", "core_notificationread", "core_auditentry"}
ODD_VALUES = [
    "\0",
    "-1",
    "9" * 40,
    "2026-02-30",
    "0001-01-01",
    "1990-01-01",
    "2100-12-31",
    "'\"<%_",
]


@pytest.fixture(scope="module")
def world(django_db_setup, django_db_blocker):
    with lasting_data(django_db_blocker):
        yield World()


@pytest.fixture(scope="module")
def answers(world):
    found = []
    for route in ROUTES:
        methods = ("GET", "POST", "PUT", "DELETE", "OPTIONS") if route.is_api else ("GET", "POST")
        for who in world.browsers if route.name != "api:schema" else ["visitor"]:
            for method in methods:
                found.append(answer := world.ask(route, who, method))
                if method == "GET" and b"download=" in answer.content:
                    found.append(world.ask(route, who, query="download=csv"))
        if not route.is_api:
            found.append(world.ask(route, "rival", "DELETE"))
    return found


@pytest.fixture(scope="module")
def guarded(answers):
    return [a for a in answers if a.route in OURS and a.route.guard.roles is not None]


def test_every_route_has_an_access_rule():
    assert [route for route in OURS if not hasattr(route.guard, "roles")] == []


def test_only_these_routes_are_open_to_anyone():
    assert {route.name for route in OURS if route.guard.roles is None} == {
        "core:health",
        "public:rules",
        "api:rules-list",
        "sandbox:progress",
        "sandbox:sign_in_staff",
        "sandbox:sign_in_party",
    }


def test_no_request_fails(answers):
    assert [answer for answer in answers if answer.status >= 500] == []


def test_every_route_serves_someone(answers):
    """Or else the refusals below could come from a wrong address."""
    served = {answer.route for answer in answers if answer.status < 400 and answer.who != "visitor"}
    refused = {answer.route for answer in answers if answer.status in (409, 422)}
    assert set(OURS) - served - refused == set()


def test_a_visitor_is_asked_to_sign_in(guarded):
    def is_turned_away(answer):
        if answer.route.is_api:
            return answer.status == 401
        return answer.response.get("Location", "").startswith("/accounts/login/?next=")

    assert [a for a in guarded if a.who == "visitor" and (a.written or not is_turned_away(a))] == []


def test_a_role_that_a_route_does_not_name_is_forbidden(guarded):
    outsiders = [a for a in guarded if a.who in ROLES and ROLES[a.who] not in a.route.guard.roles]
    assert outsiders
    assert [answer for answer in outsiders if answer.status != 403] == []


def test_anothers_record_answers_as_one_that_does_not_exist(world, guarded):
    # A run is also the rival's, which has a statement from it.
    strangers = [
        a
        for a in guarded
        if "pk" in a.route.arguments
        and a.who in ("rival", "bsp", "foreign staff")
        and not (a.who == "rival" and a.route.name.startswith("api:runs"))
        and a.status != 405
    ]
    assert [a for a in strangers if a.status not in (403, 404)] == []
    forbidden = [a for a in strangers if a.status == 403 and a.method in ("GET", "POST")]
    assert [
        a for a in forbidden if world.ask(a.route, a.who, a.method, pk=10**9).status != 403
    ] == []


def test_a_party_changes_nothing_of_staffs(guarded):
    def changed_by(*callers):
        tables = {table for a in guarded if a.who in callers for table in a.written}
        return tables - PERSONAL_TABLES

    # The same requests do change things when staff make them.
    assert changed_by("staff") >= {"markets_event", "parties_party", "runs_run", "core_import"}
    assert changed_by("rival", "bsp") == set()
    assert changed_by("brp") == {"runs_statement"}


def test_reading_changes_nothing(answers):
    assert [a for a in answers if a.method == "GET" and a.written - PERSONAL_TABLES] == []


@pytest.mark.rule("PUB-2")
@pytest.mark.parametrize(
    ("secret", "insiders"),
    [
        (b"Alpha", {"staff", "brp"}),
        (b"-80.00", {"staff", "brp"}),
        (b"Beta", {"staff", "rival"}),
        (b"confidential", {"staff"}),
    ],
)
def test_nothing_leaks_through_pages_lists_or_downloads(answers, secret, insiders):
    # The demo's sign-in page offers every company by name.
    showing = [a for a in answers if secret in a.content and a.route.name != "account_login"]
    assert [answer for answer in showing if answer.who not in insiders] == []
    assert {answer.who for answer in showing} == insiders


def test_every_api_error_is_a_problem_document(answers):
    for answer in (a for a in answers if a.route.is_api and a.status >= 400):
        assert answer.response["Content-Type"] == "application/problem+json", answer
        body = answer.response.json()
        assert set(body) == {"type", "title", "status", "detail", "rule", "errors"}, answer
        assert body["status"] == answer.status and body["detail"], answer


def test_every_api_list_is_results_and_next(answers):
    lists = [a for a in answers if a.route.name.endswith(("-list", "-lines")) and a.method == "GET"]
    assert {tuple(a.response.json()) for a in lists if a.status == 200} == {("results", "next")}


def _read_by_staff(answers, *, api):
    read = [a for a in answers if (a.who, a.method, a.status) == ("staff", "GET", 200)]
    return [a for a in read if a.route.is_api == api and a.route in OURS]


def test_no_odd_query_breaks_a_page(world, answers):
    asked = []
    for page in _read_by_staff(answers, api=False):
        context = page.response.context or {}
        filters = context.get("filters") if "filters" in context else None
        if not filters and "table" not in context:
            continue
        names = ["page", "sort", "download", "day", *(filters.fields if filters else ())]
        queries = [dict.fromkeys(names, value) for value in ODD_VALUES]
        if "table" in context:
            columns = [column.name for column in context["table"].columns]
            queries += [{"sort": f"-{column}", "download": "csv"} for column in columns]
            queries += [{"download": "xlsx"}, {"sort": "tso__name"}]
        asked += [
            (query, world.ask(page.route, "staff", query=urlencode(query))) for query in queries
        ]
    assert len(asked) > 100
    assert [(query, answer) for query, answer in asked if answer.status >= 500] == []


def test_no_odd_query_breaks_an_endpoint(world, answers):
    asked = []
    for answer in _read_by_staff(answers, api=True):
        filters = getattr(getattr(answer.route.guard, "filterset_class", None), "base_filters", ())
        for name in {"limit", "offset", "day", *filters} if "list" in answer.route.name else ():
            queries = [urlencode({name: value}) for value in ODD_VALUES]
            asked += [(query, world.ask(answer.route, "staff", query=query)) for query in queries]
    assert len(asked) > 100
    assert [(query, answer) for query, answer in asked if answer.status >= 500] == []


@pytest.mark.parametrize(
    "day", ["1989-12-31", "1990-01-01", "2026-02-30", "2100-12-31", "9999-12-31"]
)
def test_no_odd_day_in_an_address_breaks_a_route(world, day):
    routes = [route for route in ROUTES if "day" in route.arguments]
    asked = [world.ask(r, "staff", method, day=day) for r in routes for method in ("GET", "POST")]
    assert [answer for answer in asked if answer.status >= 500] == []


@pytest.mark.parametrize("value", ["\0", "9" * 300, "1990-01-01", "2100-12-31 23:45"])
def test_no_odd_field_breaks_a_form_or_endpoint(world, answers, value):
    writing = [a for a in answers if a.who == "staff" and a.method in ("POST", "PUT") and a.written]
    asked = []
    for answer in (a for a in writing if a.route in OURS):
        if answer.route.is_api:
            bodies = [{name: value} for name in ("name", "since", "day", "end", "value", "zone")]
        else:
            bodies = [dict.fromkeys(world.body, value)]
        asked += [(b, world.ask(answer.route, "staff", answer.method, body=b)) for b in bodies]
    assert [(body, answer) for body, answer in asked if answer.status >= 500] == []
