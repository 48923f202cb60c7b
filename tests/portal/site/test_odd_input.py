"""No query, address or field, however odd, makes a route fail."""

import pytest

from tests.entry import document
from tests.portal.site.asking import ask
from tests.portal.site.owing import BOARDS, WAYS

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
ODD_TIMES = ["0001-01-01 00:00", "1990-01-01 00:00", "2100-12-31 23:00", "9999-12-31 23:00"]
_OF_TIME = ("day", "dated", "_on", "_at", "_until", "month", "start", "end")


def _once_a_route(answers):
    """Staff come first, where they are served at all."""
    return list({(a.route, a.method): a for a in reversed(answers)}.values())


def _failures(asked):
    assert len(asked) > 100
    return [(given, answer) for given, answer in asked if answer.status >= 500]


def _read(served, *, api):
    read = [answer for answer in served if answer.method == "GET" and not answer.command]
    return _once_a_route([answer for answer in read if answer.route.is_api == api])


def test_no_odd_query_breaks_a_page(served):
    asked = []
    for page in _read(served, api=False):
        context = page.response.context or {}
        filters = context.get("filters") if "filters" in context else None
        if not filters and "table" not in context and "layer" not in context:
            continue
        names = ["page", "sort", "download", "day", "cell", "layer", "product", "area", "hour"]
        queries = [dict.fromkeys([*names, *getattr(filters, "fields", ())], v) for v in ODD_VALUES]
        queries += [{"day": day} for day in ("1990-01-01", "2100-12-31")]
        if "table" in context:
            columns = [column.name for column in context["table"].columns]
            queries += [{"sort": f"-{column}", "download": "csv"} for column in columns]
            queries += [{"download": "xlsx"}, {"sort": "tso__name"}]
        asked += [(query, page.again(query=query)) for query in queries]
    assert _failures(asked) == []


def test_no_odd_query_breaks_an_endpoint(served):
    asked = []
    for answer in _read(served, api=True):
        name, endpoint = answer.route.name, answer.route.guard
        filters = getattr(getattr(endpoint, "filterset_class", None), "base_filters", ())
        names = {"limit", "offset", "day", *filters} if "list" in name else set()
        if answer.route.commands and name not in ("api:parties-list", "api:memberships-list"):
            names &= set(filters)  # They page as those two do.
        if name.startswith(("api:structure", "api:offerable")):
            names |= {"party_id", "start", "product", "zone"}
        if name in ("api:obligations-list", "api:receivers-list"):
            names |= {"party_id", "product"}
        if name == "api:auction_inputs-list":
            names |= {"market", "standing"}
        if name.endswith(("-places", "-standing")):
            names |= {"day", "resource_id", "layer"}
        queries = [{name: value} for name in names for value in ODD_VALUES]
        asked += [(query, answer.again(query=query)) for query in queries]
    assert _failures(asked) == []


def test_no_odd_query_breaks_an_open_route_or_a_choice_of_auction(scenes):
    routes = {route.name: route for route in scenes[0].routes}
    asked = [
        ((key, value), ask(scenes[0], routes[name], who, query={key: value}))
        for name, who, keys in (
            ("public:results", "visitor", ("tso", "market", "day", "product")),
            ("api:capacity_results-list", "visitor", ("tso", "day", "limit", "offset")),
            ("api:notices-list", "visitor", ("tso", "limit", "offset")),
            ("auctions:inputs", "staff", ("market", "day")),
            ("auctions:grid", "bsp", ("copy",)),
        )
        for key in keys
        for value in ODD_VALUES
    ]
    assert _failures(asked) == []


@pytest.mark.parametrize(
    "day", ["1989-12-31", "1990-01-01", "2026-02-30", "2100-12-31", "9999-12-31"]
)
def test_no_odd_day_in_an_address_breaks_a_route(scenes, day):
    routes = [route for route in scenes[0].routes if "day" in route.arguments]
    asked = [ask(scenes[0], r, "staff", m, day=day) for r in routes for m in ("GET", "POST")]
    assert [answer for answer in asked if answer.status >= 500] == []


def _field_names(answer):
    given = answer.scene.body(answer.route, answer.method)
    if answer.route.name.startswith("api:auction") and not answer.command:
        return {*given, "version", "copy_from", "withdraw"} if "bids" in given else set(given)
    if not answer.command:
        return given.keys() & {"name", "since", "day", "end", "value", "zone", "tso", "purpose"}
    about = answer.scene.record(answer.route, answer.method)
    return {*given, *answer.command.form(None, None, actor=answer.actor, record=about).fields}


@pytest.mark.parametrize("value", ["\0", "9" * 300, "1990-01-01", "2100-12-31 23:45", "2100-12-31"])
def test_no_odd_field_breaks_a_form_or_endpoint(served, value):
    """A command's endpoint takes one odd field at a time, so that the others let it through."""
    asked = []
    for answer in _once_a_route([a for a in served if a.method in ("POST", "PUT")]):
        names = _field_names(answer)
        if not answer.route.is_api:
            bodies = [dict.fromkeys({*names, *answer.scene.body(answer.route, "POST")}, value)]
        elif answer.command and value[4:5] == "-":
            bodies = [{name: value} for name in names if name.endswith(_OF_TIME)]
        else:
            bodies = [{name: value} for name in names]
        asked += [(body, answer.again(body=body)) for body in bodies]
    assert _failures(asked) == []


def test_no_odd_cell_breaks_a_bid_or_a_demand(served):
    """The tests above do not reach the fields of a row, nor one cell of a grid at a time."""
    posted = {a.route.name: a for a in served if a.method == "POST"}
    asked = []
    for value in (*ODD_VALUES, "0001-01-01 00:00", "9999-12-31 23:00", None, [], 10**30):
        for name, key in (("api:auctions-submit", "bids"), ("api:auction_inputs-list", "rows")):
            [row] = posted[name].scene.bodies[name][key]
            more = ("min_mw", "rest_minutes", "name", "group") if key == "bids" else ("to_zone",)
            for field in (*row, *more):
                body = {key: [row | {field: [value] * 24 if field == "values" else value}]}
                asked.append((body, posted[name].again(body=body)))
    for name in ("auctions:grid", "auctions:day_inputs"):
        fields = [*posted[name].scene.bodies[name], *(["add"] if "grid" in name else [])]
        bodies = [{field: value} for field in fields for value in ODD_VALUES[:3]]
        asked += [(body, posted[name].again(body=body)) for body in bodies]
    assert _failures(asked) == []


def _odd_for(name):
    if name.endswith(_OF_TIME):
        return ["", "\0", "2026-06-27 04:07", *ODD_TIMES]
    return ["", *ODD_VALUES[:3], *(["0", "0.0000001", "1 1 1", "1;;x"] if name == "mw" else [])]


@pytest.mark.parametrize(("country", "who"), [("SE", "staff"), ("NO", "bsp")])
def test_no_odd_question_or_choice_breaks_a_way_out_or_the_board(served, country, who):
    """One field at a time, and each time also with the end left open."""
    asked = []
    for answer in (a for a in served if (a.scene.country, a.who) == (country, who)):
        if answer.route.name == BOARDS[0] and answer.method == "GET":
            odd = [{name: value} for name in ("day", "party_id", "seen") for value in ODD_VALUES]
        elif answer.route.name in WAYS:
            names = ["party_id", "called_at"] if who == "staff" else ["product", "zone", "cause"]
            names += ["start", "end", "mw"]
            names += ["only_lacking"] if answer.method == "GET" else ["way", "choice", "seen"]
            odd = [{name: value} for name in names for value in _odd_for(name)]
            odd += [
                {"start": "", "end": ""} | {name: t}
                for name in names[:-1]
                for t in ODD_TIMES
                if name in ("start", "called_at")
            ]
        else:
            continue
        part = "query" if answer.method == "GET" else "body"
        asked += [(given, answer.again(**{part: given})) for given in odd]
    assert _failures(asked) == []


def test_no_odd_stretch_or_list_of_figures_breaks_a_dealing(served):
    """A start and an end that are odd together get past the check of their order."""
    stretches = [
        {"start": f"{day} {first}", "end": f"{day} {last}", **call}
        for day in ("0001-01-01", "1990-01-01", "2100-12-31", "9999-12-31")
        for first, last in (("00:00", "01:00"), ("22:00", "23:00"))
        for call in ({}, {"called_at": "1990-01-01 00:00"})
    ]
    figures = [{"mw": mw} for mw in ([], [None], [[1]], ["1 1"], [1] * 1_000, [10**30], {}, True)]
    asked = []
    for answer in _once_a_route([a for a in served if a.method == "POST" and a.route.is_api]):
        given = answer.scene.body(answer.route, "POST")
        if {"called_at", "start"} <= given.keys() or "mw" in given:
            odd = [body for body in (*stretches, *figures) if body.keys() <= given.keys()]
            asked += [(body, answer.again(body=body)) for body in odd]
    assert _failures(asked) == []


def test_no_odd_cell_breaks_a_plan_or_a_file_of_transfers(served):
    posted = {a.route.name: a for a in reversed(served) if a.method == "POST"}
    grid = posted["obligations:day_plans"]
    fields = grid.scene.bodies[grid.route.name]
    bodies = [{name: value} for name in fields for value in _odd_for(name)]
    asked = [(body, grid.again(body=body)) for body in bodies]
    for upload in (posted["api:plans-upload"], posted["api:transfers-upload"]):
        sheet = upload.scene.body(upload.route, "POST")["file"].content.decode()
        header, row = (line.split(",") for line in sheet.splitlines())
        cells = dict(zip(header, row, strict=True))
        odd = [{name: value} for name in cells for value in (*_odd_for(name), ODD_VALUES[-1])]
        odd += [
            {"start": t, "end": t.replace(" 00", " 01").replace(" 23", " 24")} for t in ODD_TIMES
        ]
        for given in odd:
            text = f"{','.join(header)}\n{','.join((cells | given).values())}\n"
            file = document("sheet.csv", content=text.encode())
            asked.append((given, upload.again(body={"file": file})))
    assert _failures(asked) == []
