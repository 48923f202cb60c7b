from dataclasses import replace
from datetime import timedelta

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from portal.applications.dossier import IN_ORDER
from portal.collateral.operations import register_deposit
from portal.core import registry
from portal.core.access import Right
from tests.market import NOW, listed
from tests.portal.applications.cases import Case, browser_of, todo_kinds


def on_the_page(market, query=""):
    table = market.browser().get(f"/queue/?{query}").context["table"]
    return [row.record.party for row in table.rows]


def in_the_api(market, query=""):
    return [case["party"] for case in listed(market.api(), f"queue/?{query}")]


def register_cash(market, name):
    market.admit(name, ["brp"])
    given = {"role": "brp", "kind": "cash", "amount_cents": 100, "reference": "More"}
    register_deposit(actor=market.actor(name), now=NOW, **given)


@pytest.mark.rule("QUAL-4")
def test_forty_applications_stand_by_deadline_at_the_cost_of_one(denmark):
    def sent(age_days):
        then = NOW - timedelta(days=age_days)
        return Case(denmark, f"Aged {age_days}", now=then).send(then)

    def query_count():
        browser = denmark.browser()
        browser.get("/queue/")
        with CaptureQueriesContext(connection) as queries:
            browser.get("/queue/")
        return len(queries)

    # Complete, so its 56 days end between the 28 of those that are 11 and 12 days old.
    sent(40).check(IN_ORDER)
    for_one = query_count()
    for age_days in (n * 7 % 40 for n in range(40) if n * 7 % 40 != 12):
        sent(age_days)

    order = [f"Aged {n}" for n in (*range(39, 12, -1), 40, *range(11, -1, -1))]
    assert on_the_page(denmark) == in_the_api(denmark) == order
    assert query_count() == for_one
    (todo,) = [t for t in registry.todos_of(denmark.staff, NOW) if t.kind == "queue.application"]
    assert todo.title == "Aged 39: Check the BSP application"
    assert (todo.url, "39 more" in todo.consequence) == ("/queue/?kind=application", True)


@pytest.mark.parametrize("shown", [on_the_page, in_the_api])
def test_the_queue_is_narrowed_by_kind_company_and_taker(sweden, norway, shown):
    register_cash(sweden, "Payer")
    Case(sweden, "Älv").send().take()
    Case(sweden, "Berg").send()
    Case(sweden, "Draft")
    Case(sweden, "Returned").send().ask()
    Case(norway, "Abroad").send()
    expected = {
        "kind=&party=&taken=": ["Älv", "Berg", "Payer"],
        "kind=collateral": ["Payer"],
        "party=äL": ["Älv"],
        "taken=mine": ["Älv"],
        "taken=nobodys&kind=application": ["Berg"],
    }
    assert {query: shown(sweden, query) for query in expected} == expected


def test_a_to_do_goes_to_those_with_the_right_to_do_it(sweden):
    register_cash(sweden, "Payer")
    Case(sweden, "Sent").send()
    drafter = Case(sweden, "Draft").actor

    def own(actor, *rights):
        kinds = todo_kinds(replace(actor, rights=frozenset({Right.VIEW, *rights})))
        return [kind for kind in kinds if kind.startswith(("queue", "standing", "agreement"))]

    assert own(sweden.staff) == own(drafter, Right.FINANCE, Right.RESOURCES, Right.TRADE) == []
    assert own(sweden.staff, Right.RESOURCES) == ["queue.application"]
    assert own(sweden.staff, Right.FINANCE) == ["queue.collateral"]
    assert own(sweden.staff, Right.ADMINISTER) == ["agreement_text.missing"]
    assert own(drafter, Right.ADMINISTER) == ["standing.agreement"]


def test_an_applicants_home_says_where_it_stands_and_when_an_answer_is_due(sweden):
    home = browser_of(Case(sweden).send().actor).get("/")
    assert "BSP: May not bid" in home.text
    assert "missing by Thu 23 Jul 24:00" in home.text
