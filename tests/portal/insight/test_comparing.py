"""Two runs compared, down to the input that changed."""

import html
import re
from datetime import date

import pytest

from tests import bases
from tests.market import DAY, VOLUMES, Market, listed


def query(before, after, **more):
    given = {"before": before.pk, "after": after.pk, **more}
    return "?" + "&".join(f"{name}={value}" for name, value in given.items())


def inputs(api, before, after, **more):
    rows = listed(api, f"comparison/inputs/{query(before, after, **more)}")
    return [(row["file"], *row["key"], row["before"], row["after"]) for row in rows]


def follow(browser, page, label):
    link = re.search(rf'<a [^>]*href="([^"]+)"[^>]*>{label}</a>', page.text)
    return browser.get(html.unescape(link[1]))


@pytest.fixture
def corrected(sweden, run):
    """Alpha used 13 MWh and not 12, and Beta made 1.5 and not 1."""
    sweden.store({"energy": VOLUMES["energy"].replace(",12", ",13").replace(",1\n", ",1.5\n")})
    return sweden.settle()


def test_staff_see_each_partys_difference_with_the_largest_first(sweden, run, corrected):
    found = sweden.api().get(f"/api/v1/comparison/?after={corrected.pk}").json()

    assert (found["before"]["id"], found["notes"]) == (run.pk, [])
    assert [[*row.values()][1:] for row in found["charges"]] == [
        ["Alpha", "imbalance", "-80.00", "-120.00", "-40.00"],
        ["Beta", "imbalance", "40.00", "60.00", "20.00"],
    ]
    file = sweden.browser().get(f"/compare/{query(run, corrected, download='csv')}")
    assert "Alpha,Imbalance,-80.00,-120.00,-40.00" in file.text


def test_a_party_clicks_from_the_charge_to_the_line_and_the_input(sweden, run, corrected):
    browser = sweden.browser("Alpha")
    statement = browser.get(corrected.statements.get(party__name="Alpha").get_absolute_url())
    summary = follow(browser, statement, "What changed")
    lines = follow(browser, summary, "Imbalance(?=</a></td>)")
    changed = follow(browser, lines, "Inputs that changed")

    assert "-2.000000 → -3.000000 MWh" in lines.text
    assert "<h1>10:00–10:15" in follow(browser, lines, "-80.00").text
    file = browser.get(changed.wsgi_request.get_full_path() + "&download=csv")
    [row] = file.text.splitlines()[1:]
    assert row.startswith('Energy,"Alpha, SE3, Consumption",mwh,2026-06-24T10:00+02:00,')
    assert row.endswith(",12,13,MWh")
    assert [page for page in (summary, lines, changed) if "Beta" in page.text] == []


def test_a_parameter_and_a_rulebook_are_inputs(sweden, run):
    sweden.set_parameter("afrr_markup", "2.5", reason="Test")
    second = sweden.settle()
    sweden.api().post("/api/v1/rulebooks/", {"rulebook": "se-2027", "since": DAY, "reason": "Test"})

    [(file, name, _before, after)] = inputs(sweden.api("Alpha"), run, second)
    assert (file, name, after) == ("parameters", "afrr_markup", "2.5")
    assert inputs(sweden.api(), second, sweden.settle()) == [("rulebook", "se-2024", "se-2027")]


@pytest.mark.rule("PUB-2")
def test_a_rivals_new_bid_reaches_a_party_only_as_the_price_that_it_set(sweden):
    def settle(bid):
        order = bases.activation("mfrr_up", 2, bid, id="Secret", bsp="Rival", brp="Rival")
        sweden.store_rows(bases.day_ahead(50), bases.energy("consumption", 1), order)
        return sweden.settle()

    runs = settle(60), settle(70)

    assert inputs(sweden.api(), *runs) == [("activations", "Secret", "SE1", "60.00", "70.00")]
    assert inputs(sweden.api("Bravo"), *runs) == [("regulation", "SE1", "60.00", "70.00")] * 2
    rival = query(*runs, party_id=sweden.party("Rival").pk)
    for path in ("", "lines/", "inputs/"):
        assert sweden.api("Bravo").get(f"/api/v1/comparison/{path}{rival}").status_code == 404
        assert sweden.browser("Bravo").get(f"/compare/{path}{rival}").status_code == 404
    for stranger in (sweden.api("Gamma"), Market("no-2026").api()):
        assert stranger.get(f"/api/v1/comparison/{query(*runs)}").status_code == 404


def test_a_party_that_a_correction_brought_in_compares_with_nothing(sweden, run):
    sweden.store_rows(bases.energy("production", 2, brp="Late", zone="SE3"))
    asked = query(run, sweden.settle())

    [line] = listed(sweden.api("Late"), f"comparison/lines/{asked}")
    assert (line["before"], line["after"]["amount"], line["difference"]) == (None, "80.00", "80.00")
    assert "no statement" in sweden.browser("Late").get(f"/compare/{asked}").text
    assert sweden.browser("Late").get(f"/compare/lines/{asked}").status_code == 200


def test_runs_in_two_currencies_stand_side_by_side_without_a_difference():
    denmark = Market("dk-2020")
    denmark.api().post("/api/v1/rulebooks/", {"rulebook": "dk-2025", "since": "2026-06-25"})
    runs = []
    for day, price in ((24, 300), (25, 40)):
        hour = f"2026-06-{day}T10:00 2026-06-{day}T11:00"
        denmark.store_rows(bases.day_ahead(price, hour), bases.energy("consumption", 4, hour))
        runs.append(denmark.settle(date(2026, 6, day)))

    found = denmark.api("Bravo").get(f"/api/v1/comparison/{query(*runs)}").json()
    assert {row["difference"] for row in found["charges"]} == {None}
    assert "different days" in found["notes"][0] and "DKK" in found["notes"][1]
    changed = inputs(denmark.api(), *runs)
    assert ("day_ahead", "DK1", "300.00", "40.00") in changed
    assert "energy" not in {row[0] for row in changed}
    for path in ("", "lines/", "inputs/"):
        page = denmark.browser("Bravo").get(f"/compare/{path}{query(*runs)}")
        assert "Nothing is converted" in page.text and "Difference (" not in page.text


def test_what_cannot_be_compared_is_refused_at_its_field(sweden, run):
    api = sweden.api()
    answers = [
        api.get(f"/api/v1/comparison/?after={run.pk}"),
        api.get(f"/api/v1/comparison/lines/{query(run, run)}"),
        api.get(f"/api/v1/comparison/{query(run, run, befor=1)}"),
        api.get("/api/v1/comparison/"),
    ]

    fields = [answer.json()["errors"][0]["field"] for answer in answers]
    assert fields == ["before", "party_id", "befor", "after"]
    assert "first result" in sweden.browser().get(f"/compare/?after={run.pk}").text
