"""What a party is shown of a run, and what it is not."""

import io
import zipfile

import pytest
from django.urls import reverse

from tests import bases
from tests.market import Market, listed


def everything_shown(market, name, statement):
    pk, run_id = statement.pk, statement.run_id
    pages = [
        statement.get_absolute_url(),
        reverse("runs:period", args=[pk, bases.at("10:00")]),
        f"/statements/{pk}/result.zip",
    ]
    endpoints = [f"statements/{pk}/", f"statements/{pk}/lines/", f"runs/{run_id}/"]
    endpoints += [f"runs/{run_id}/result.zip", f"runs/{run_id}/basis.zip"]
    browser, api = market.browser(name), market.api(name)
    return [*map(browser.get, pages), *(api.get(f"/api/v1/{path}") for path in endpoints)]


def text_of(response):
    assert response.status_code == 200
    if "zip" not in response["Content-Type"]:
        return response.content.decode()
    with zipfile.ZipFile(io.BytesIO(response.content)) as archive:
        return "".join(archive.read(name).decode() for name in archive.namelist())


@pytest.mark.pitfall("page, API and file agree")
@pytest.mark.rule("MONEY-1")
def test_page_api_and_file_show_the_same_half_cent(sweden):
    sweden.store_rows(bases.day_ahead("40.01"), bases.energy("sale", "0.5"))
    statement = sweden.settle().statements.get()

    texts = [text_of(response) for response in everything_shown(sweden, "Bravo", statement)]

    assert ["20.01" in text for text in texts] == [True] * 5 + [False, True, False]
    [line] = listed(sweden.api("Bravo"), f"statements/{statement.pk}/lines/")
    assert (line["quantity"], line["price"], line["amount"]) == ("-0.500000", "40.01", "-20.01")
    assert line["article"]


@pytest.mark.rule("PUB-2")
@pytest.mark.parametrize("key", bases.RULEBOOKS)
def test_a_brp_is_shown_no_bid_name_or_volume_of_another_party(key):
    market = Market(key)
    market.store_rows(
        bases.day_ahead(50),
        bases.activation("mfrr_up", "7.389", "61.73", bases.HOUR, id="Secret-1", bsp="Rival"),
        bases.activation("mfrr_up", 2, 90, bases.HOUR, id="Secret-2", bsp="Rival"),
        bases.energy("consumption", "4.567", brp="Rival"),
        bases.energy("consumption", 1),
    )
    statement = market.settle().statements.get(party__name="Bravo")

    shown = "".join(map(text_of, everything_shown(market, "Bravo", statement)))

    assert [s for s in ("Rival", "Secret-", "7.389", "61.73", "4.567") if s in shown] == []


def test_another_partys_statement_and_another_tsos_run_do_not_exist(sweden, run):
    statement = run.statements.get(party__name="Alpha")

    rival = [r.status_code for r in everything_shown(sweden, "Beta", statement)]
    outsider = {r.status_code for r in everything_shown(sweden, "Gamma", statement)}
    abroad = {r.status_code for r in everything_shown(Market("no-2026"), None, statement)}

    assert (rival[:5], outsider, abroad) == ([404] * 5, {404}, {404})


def test_only_the_party_checks_its_statement_and_only_staff_start_runs(sweden, run):
    url = f"/api/v1/statements/{run.statements.get(party__name='Alpha').pk}/check/"

    assert [sweden.api(name).post(url).status_code for name in (None, "Beta", "Alpha")] == [
        403,
        404,
        200,
    ]
    assert sweden.api("Alpha").post("/api/v1/runs/", {"day": run.day}).status_code == 403
