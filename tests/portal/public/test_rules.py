import tomllib
from datetime import date
from importlib.resources import files

import pytest
from django.urls import reverse

from portal.markets.terms import add_rulebook, set_parameter
from settlement.rulebooks import all_rulebooks
from tests.market import DAY, NOW, Market

CATALOGUE = tomllib.loads(files("settlement").joinpath("rules.toml").read_text("utf-8"))
KEYS = [key for topic, rules in CATALOGUE.items() if topic != "applied" for key in rules]


def listed(client, **query):
    page = client.get("/api/v1/rules/", {"limit": 1_000, **query}).json()
    return {rule["key"]: rule for rule in page["results"]}


def shown(response):
    return {
        found.rule.key: found for _topic, rules in response.context["topics"] for found in rules
    }


@pytest.mark.parametrize("book", all_rulebooks().values(), ids=lambda book: book.key)
def test_a_visitor_gets_every_rule_with_its_source_and_values(client, book):
    Market(book.key)
    query = {"tso": book.country, "day": DAY}
    rules, page = listed(client, **query), client.get(reverse("public:rules"), query)
    assert list(rules) == list(shown(page)) == KEYS
    assert [key for key in KEYS if key not in page.text or not rules[key]["article"]] == []
    assert {key: r["article"] for key, r in rules.items() if r["in_force"]} == dict(book.articles)
    values = {value["name"] for rule in rules.values() for value in rule["values"]}
    assert values == {parameter.name for parameter in book.all_parameters}


def test_the_values_are_those_of_the_chosen_day(client, sweden):
    set_parameter(actor=sweden.staff, name="afrr_markup", value=7_250_000, since=DAY, now=NOW)

    def markup(day):
        values = [v for rule in listed(client, tso="se", day=day).values() for v in rule["values"]]
        page = client.get(reverse("public:rules"), {"day": day})
        value = next(value for value in values if value["name"] == "afrr_markup")
        return value["state"], value["value"] == "7.25", "7.25" in page.text

    assert markup("2026-06-23") == ("assumed", False, False)
    assert markup("2026-06-24") == ("confirmed", True, True)


def test_the_rules_in_force_change_with_the_rulebook(client, sweden):
    add_rulebook(actor=sweden.staff, rulebook="se-2027", since=date(2027, 1, 1), now=NOW)
    days = ("2019-12-31", "2026-12-31", "2027-01-01")
    in_force = [listed(client, tso="SE", day=day)["PRICE-7"]["in_force"] for day in days]
    assert in_force == [False, False, True]


def test_the_api_needs_a_known_tso_or_a_token(client, sweden):
    assert client.get("/api/v1/rules/").status_code == 400
    assert client.get("/api/v1/rules/?tso=FI").status_code == 404
    assert listed(sweden.api())["TIME-2"]["in_force"]


def test_the_page_works_before_there_is_a_tso(client):
    assert list(shown(client.get(reverse("public:rules")))) == KEYS


def test_the_page_searches_and_downloads(client, sweden):
    url = reverse("public:rules")
    assert "MONEY-1" in shown(found := client.get(url, {"search": "rounding"}))
    assert "TIME-1" not in shown(found)
    assert len(client.get(url, {"download": "csv"}).content.splitlines()) == len(KEYS) + 1
