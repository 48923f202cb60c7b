import pytest
from django.urls import reverse

from portal.sandbox import papers
from settlement.entry.identifiers import Identifier

DETAILS = papers.details("NO", 7) | {"metering_point": papers.gs1(7, 18)}


def typed(browser, kind, text, country="NO"):
    form = {"field": text, "other": "x", "country": country}
    url = reverse("core:check_code", args=[kind])
    return browser.post(url, form, headers={"HX-Trigger-Name": "field"})


@pytest.mark.parametrize("kind", [kind.value for kind in Identifier])
def test_a_code_is_judged_as_it_is_typed_and_the_api_agrees(sweden, kind):
    browser, api, good = sweden.browser("Alpha"), sweden.api("Alpha"), DETAILS[kind]

    def checked(code):
        return api.post("/api/v1/code-checks/", {"kind": kind, "code": code, "country": "NO"})

    assert "Well formed" in typed(browser, kind, f" {good.lower()} ").text
    assert checked(good.lower()).json()["code"] == good
    for bad in (good[:5], "<b>%s", "²" * len(good)):
        answer = typed(browser, kind, bad).text
        assert "is-bad" in answer and "<b>" not in answer
        assert checked(bad).status_code == 422
    assert "is-bad" in typed(browser, kind, "9" * 5_000).text


def test_a_company_number_is_judged_by_the_country_in_the_same_form(sweden):
    answer = typed(sweden.browser(), "company_number", DETAILS["company_number"], country="SE")
    assert "is-bad" in answer.text


def test_an_empty_field_gets_no_verdict_and_an_unknown_kind_no_answer(sweden):
    assert typed(sweden.browser(), "iban", " ").text.strip() == ""
    assert typed(sweden.browser(), "passport", "1").status_code == 404
