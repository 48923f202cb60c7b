from datetime import timedelta

import pytest

from portal.core import registry
from portal.runs.operations import check_statement
from tests.market import NOW


def test_a_party_sees_its_position_and_its_statement_to_check(sweden, run):
    browser, statement = sweden.browser("Alpha"), run.statements.get(party__name="Alpha")
    home = browser.get("/").context
    assert (home["total_cents"], home["currency"]) == (-8_000, "EUR")
    assert [todo.url for todo in home["todos"]] == [statement.get_absolute_url()]
    check_statement(actor=sweden.actor("Alpha"), statement_id=statement.pk, now=NOW)
    assert browser.get("/").context["todos"] == []


def test_to_dos_come_soonest_first_on_the_page_and_in_the_api(sweden, monkeypatch):
    deadlines = {"whenever": None, "later": NOW + timedelta(days=1), "soon": NOW}
    todos = [
        registry.Todo(kind=kind, title="", consequence="", action="", url="/", deadline=deadline)
        for kind, deadline in deadlines.items()
    ]
    monkeypatch.setattr(registry, "todo_sources", [lambda actor, now: todos])
    order = ["soon", "later", "whenever"]
    assert [todo.kind for todo in sweden.browser().get("/").context["todos"]] == order
    assert [todo["kind"] for todo in sweden.api().get("/api/v1/todos/").json()["results"]] == order


@pytest.mark.parametrize("role", [None, "brp", "bsp"])
def test_the_navigation_offers_only_pages_that_open(sweden, role):
    browser = sweden.browser(role and sweden.party("Newcomer", roles=[role]).name)
    urls = [url for _title, items in browser.get("/").context["navigation"] for _item, url in items]
    assert ("/days/" in urls, "/volumes/" in urls) == (role is None, role != "bsp")
    pages = [url for url in urls if url != "/sandbox/"]  # That one needs a demo's database.
    assert {browser.get(url, follow=True).status_code for url in pages} == {200}
