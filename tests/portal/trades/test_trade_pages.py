"""Trades in the browser, by file and through the API."""

import io
import zipfile

import pytest
from lxml import html

from portal.trades.models import Trade
from tests.market import DAY, listed
from tests.portal.trades.dealing import AUTUMN, main_text, moment, upload

pytestmark = pytest.mark.rule("POS-2")
HEAD = "counterparty,zone,kind,start,end,mwh\n"


def test_a_new_trade_is_typed_into_a_grid_of_the_long_day(market):
    browser = market.browser("Alpha")
    url = f"/trades/grid/?day={AUTUMN}&zone=NO1&other_id={market.party('Beta').pk}"
    page = html.fromstring(browser.get(url).content)
    assert len(page.xpath("//td/input[not(@readonly)]")) == 100
    assert not Trade.objects.exists()

    typed = {"seen_version": 0, "own.8": "1,5", "own.12": "−2", "other.8": "9"}
    saved = browser.post(url, typed, follow=True)
    assert saved.request["PATH_INFO"] == market.side("Alpha").get_absolute_url()
    assert "02:00 CEST–02:15 CEST: buys 1.5 MWh" in main_text(saved)
    assert market.counted("Beta") == [-1.5, 2]

    stale = browser.post(url, typed | {"own.8": "3"})
    assert "changed after you looked" in main_text(stale)
    assert market.counted("Beta") == [-1.5, 2]


def test_the_page_explains_each_quarter_and_accepts_in_one_action(market, time_machine):
    market.report("Alpha", "Beta", 5, 5, 5, 5)
    market.report("Beta", "Alpha", -5, -3, 2)
    time_machine.move_to(moment("09:15"), tick=False)
    browser = market.browser("Beta")
    shown = browser.get(market.side("Beta").get_absolute_url())
    for words in (
        "10:00–10:15: sells 5 MWh Closed The reports match.",
        "The sizes differ, so the smaller counts. Beta: sells 3 MWh. Alpha: buys 5 MWh.",
        "10:30–10:45: 0 MWh Reports differ Both sides say that they buy",
        "Only the counterparty has reported, so its report stands. Beta: no report.",
    ):
        assert words in main_text(shown)
    page = html.fromstring(shown.content)
    assert page.xpath("//td[@class='is-doubted']/input/@name") == ["own.41", "own.42", "own.43"]
    assert page.xpath("//input[@name='own.40']/@readonly")

    [form] = page.xpath("//form[contains(@action, 'accept')]")
    accepted = browser.post(form.action, dict(form.fields), follow=True)
    assert "figures are accepted" in main_text(accepted)
    assert market.side("Alpha").state == "matched"


def test_staff_correct_in_the_grid_with_a_reason(market, time_machine):
    market.report("Alpha", "Beta", 5)
    time_machine.move_to(moment("2026-06-26T12:00"), tick=False)
    url, typed = market.side("Beta").get_absolute_url(), {"seen_version": 0, "own.40": "-4"}
    assert market.browser("Beta").post(url, typed).status_code == 403
    assert market.browser().post(url, typed).status_code == 200
    assert market.browser().post(url, typed | {"reason": "By telephone"}).status_code == 302
    assert market.counted("Alpha") == [4]


def test_a_trade_is_reported_read_and_accepted_through_the_api(market):
    alpha, beta = market.api("Alpha"), market.api("Beta")
    body = {"other_id": market.party("Beta").pk, "zone": "NO1", "kind": "sale"}
    body |= {"start": "2026-06-24 10:00", "end": "2026-06-24 10:30", "quarter_mwh": ["1.5", 2]}
    assert alpha.post("/api/v1/trades/", body, format="json").status_code == 201
    for more, status in (
        ({"quarter_mwh": [1, 2, 3]}, 422),
        ({"quarter_mwh": 1}, 409),
        ({"quarter_mwh": 1, "seen_version": 0}, 409),
        ({"quarter_mwh": [1, 2], "seen_version": 1}, 201),
    ):
        assert alpha.post("/api/v1/trades/", body | more, format="json").status_code == status

    [side] = listed(beta, "trades/?state=asked")
    assert side["quarters"][0] == {
        "start": "2026-06-24T08:00:00Z",
        "own_mwh": None,
        "counterparty_mwh": "1.000000",
        "counted_mwh": "1.000000",
        "outcome": "only_other",
    }
    accepted = beta.post(f"/api/v1/trades/{side['id']}/accept/", {}, format="json").json()
    assert (accepted["state"], accepted["bought_mwh"]) == ("matched", "3.000000")
    versions = [(one["version"], one["mwh"][40]) for one in listed(alpha, "trade-reports/")]
    assert versions == [(2, "-1.000000"), (1, "-1.500000")]


def test_a_file_is_taken_whole_or_not_at_all(market):
    api, good = market.api("Alpha"), "beta,NO1,purchase,2026-06-24 10:00,2026-06-24 11:00,10\n"
    for row, words in (
        ("Nobody,NO1,sale,2026-06-24 10:00,2026-06-24 11:00,1", "row 3"),
        ("Beta,NO1,sale,2026-06-24 10:45,2026-06-24 11:00,1", "in an earlier row too"),
        ("Gamma,NO1,sale,2026-06-23 10:30,2026-06-23 11:00,1", "closed"),
    ):
        assert words in upload(api, "trades", f"{HEAD}{good}{row}\n").json()["detail"]
    assert not Trade.objects.exists()
    assert upload(api, "trades", HEAD + good).status_code == 200
    assert market.counted("Alpha") == [2.5] * 4
    assert upload(api, "trades", HEAD + good.replace(",10\n", ",8\n")).status_code == 409
    upload(api, "trades", HEAD + good.replace(",10\n", ",8\n"), replace=True)
    assert market.counted("Alpha") == [2] * 4


@pytest.mark.parametrize("extension", ["csv", "xlsx"])
def test_a_downloaded_report_can_be_sent_again_without_effect(market, extension):
    [trade] = market.report("Alpha", "Beta", 1.234, -2, 0, 4, 5, start="2026-10-25T02:00+02:00")
    file = market.browser("Alpha").get(trade.get_absolute_url(), {"download": extension}).content
    [again] = upload(market.api("Alpha"), "trades", file, f"a.{extension}").json()["results"]
    assert (again["id"], again["version"]) == (trade.pk, 1)


@pytest.mark.rule("PUB-2")
def test_a_third_party_learns_nothing_and_no_basis_names_a_counterparty(market):
    market.price(DAY)
    [trade] = market.report("Alpha", "Beta", 5)
    browser, api = market.browser("Gamma"), market.api("Gamma")
    assert listed(api, "trades/") == listed(api, "trade-reports/") == []
    for name in ("Gamma", "Beta"):
        assert market.browser(name).get(trade.get_absolute_url()).status_code == 404
        assert market.api(name).post(f"/api/v1/trades/{trade.pk}/withdraw/").status_code == 404
    query = f"day={DAY}&zone=NO1&party_id={trade.party_id}&other_id={trade.counterparty_id}"
    assert "Nothing is reported" in main_text(browser.get(f"/trades/grid/?{query}"))
    assert "Alpha" not in main_text(browser.get("/history/"))

    basis = market.api("Alpha").get(f"/api/v1/runs/{market.settle().pk}/basis.zip").content
    energy = zipfile.ZipFile(io.BytesIO(basis)).read("energy.csv")
    assert b"Alpha,NO1,purchase" in energy and b"Beta" not in energy
