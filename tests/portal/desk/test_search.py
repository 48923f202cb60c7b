import unicodedata

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from portal.desk.search import Hits, find
from portal.parties.models import Party
from tests import obligations
from tests.closing import ClosingMarket
from tests.entry import EntryMarket, point_code
from tests.market import Market

ON_BOTH_DATABASES = pytest.mark.parametrize(
    "database", ["default", pytest.param("postgres", marks=pytest.mark.postgres)]
)


def found(actor, text, kind=""):
    return [hit.title for hit in Hits(find(actor, text, kind))[0:100]]


@ON_BOTH_DATABASES
def test_a_name_is_found_by_its_words_in_any_case(sweden, database):
    names = ["Påhittad Älvkraft AB", "Østlig Æventyr (Sør) AS", "100% Fiction_Power"]
    for name in names:
        sweden.party(name)
    decomposed = unicodedata.normalize("NFD", "påhittad")
    for text in ("PÅHITTAD", "älvkraft", " älv  påhitt ", "hittad", decomposed):
        assert found(sweden.staff, text) == names[:1], text
    for text in ("østlig æVENTYR", "(SØR)"):
        assert found(sweden.staff, text) == names[1:2], text
    assert found(sweden.staff, "%") == found(sweden.staff, "_") == names[2:]
    for text in ("", "  ", "älv østlig", "å.*", "ä|", "[ä", "\\ä", "ä{9}", "9" * 40, "ß→😀"):
        assert found(sweden.staff, text) == [], text


def test_the_filters_of_lists_ignore_the_case_of_nordic_letters_too(sweden):
    sweden.party("Påhittad Älvkraft AB")
    assert Party.objects.filter(name__icontains="äLV").count() == 1


@ON_BOTH_DATABASES
def test_a_company_number_is_found_however_it_is_written_and_before_approval(database):
    market = EntryMarket()
    application = market.submitted("Applying")[1]
    number = application.answers["company_number"]
    Party.objects.filter(pk=market.party("Alpha").pk).update(company_number="999 888-777")
    for text in (number, f"{number[:6]}-{number[6:]}"):
        assert found(market.staff, text) == ["Applying"]
        assert found(market.actor("Alpha"), text) == []
    assert found(market.staff, "999888777") == found(market.staff, "999.888") == ["Alpha"]
    assert found(market.staff, "888") == []


def test_a_party_finds_no_other_company_and_staff_none_of_another_tso(sweden):
    for market, name in (
        (sweden, "Alpha One"),
        (sweden, "Alpha Two"),
        (Market("no-2026"), "Alpha"),
    ):
        market.party(name)
    assert found(sweden.staff, "alpha") == ["Alpha One", "Alpha Two"]
    assert found(sweden.actor("Alpha One"), "alpha") == ["Alpha One"]


def test_a_resource_is_found_by_name_or_point_by_its_bsp_its_brp_and_staff():
    market, code = EntryMarket(), point_code()
    for name, role in (("Alpha", "bsp"), ("Rival", "bsp"), ("Balance", "brp"), ("Other", "brp")):
        market.admit(name, (role,))
    market.resource("Alpha", "Övre fallet", metering_point=code)
    market.resource("Alpha", "Nedre")
    for text in ("öVRE", code, f"{code[:9]} {code[9:]}", code[-8:]):
        finders = [
            name
            for name in (None, "Alpha", "Balance", "Rival", "Other")
            if found(market.actor(name), text) == ["Övre fallet"]
        ]
        assert finders == [None, "Alpha", "Balance"], text


def test_a_transfer_is_found_by_its_sides_and_by_its_reference_only_by_the_giver():
    market = obligations.sweden()
    transfer = market.offer("Alpha", "Beta", obligations.portion(2), reference="Night-deal")

    def finders(text):
        names = (None, "Alpha", "Beta", "Gamma")
        return [n for n in names if found(market.actor(n), text, "transfer") == [str(transfer)]]

    for text in (str(transfer.pk), f"transfer {transfer.pk}", f"#{transfer.pk}", "beta alpha"):
        assert finders(text) == [None, "Alpha", "Beta"], text
    assert finders("night-DEAL") == [None, "Alpha"]
    assert finders(f"invoice {transfer.pk}") == []


@ON_BOTH_DATABASES
def test_an_invoice_is_found_by_its_party_once_it_is_issued(database):
    market = ClosingMarket()
    week = market.drafted_week()
    assert found(market.staff, "alpha", "invoice") == ["Draft for Alpha as BRP"]
    assert found(market.actor("Alpha"), "alpha", "invoice") == []
    market.issue(week)
    invoice = market.invoice(week)
    spaced = f"{invoice.reference[:4]} {invoice.reference[4:]}".lower()
    for text in (str(invoice.number), str(invoice), invoice.reference, spaced, "alpha"):
        assert found(market.actor("Alpha"), text, "invoice") == [str(invoice)], text
        assert found(market.staff, text, "invoice")[0] == str(invoice), text
        assert str(invoice) not in found(market.actor("Beta"), text), text
    hits = market.api("Alpha").get("/api/v1/search/?q=alpha").json()["results"]
    assert [(hit["kind"], hit["id"]) for hit in hits] == [
        ("party", invoice.party_id),
        ("invoice", invoice.pk),
    ]
    browser = market.browser("Alpha")
    assert [browser.get(hit["url"], follow=True).status_code for hit in hits] == [200, 200]


def test_many_hits_are_paged_in_as_many_queries_as_one(sweden):
    browser, api = sweden.browser(), sweden.api()

    def queries():
        with CaptureQueriesContext(connection) as made:
            browser.get("/search/?q=firm")
        return len(made)

    names = [f"Firm {number:02}" for number in range(60)]
    sweden.party(names[0])
    of_one = queries()
    for name in names:
        sweden.party(name)
    assert queries() == of_one
    assert "Show all 60" in browser.get("/search/?q=firm").text
    [(_kind, _page, hits)] = browser.get("/search/?q=firm&kind=party&page=2").context["groups"]
    assert [hit.title for hit in hits] == names[50:]
    first = api.get("/api/v1/search/?q=firm&limit=40").json()
    second = api.get(first["next"]).json()
    assert [hit["title"] for hit in first["results"] + second["results"]] == names


def test_an_empty_result_says_what_this_user_can_search_for(sweden):
    page = sweden.browser("Alpha").get("/search/", {"q": "<b>nothing"}).text
    assert "matches “&lt;b&gt;nothing”" in page
    assert "payment reference" in page and "either side" not in page


@pytest.mark.parametrize(("text", "why"), [("\0", "Null characters"), ("a" * 201, "200")])
def test_a_text_that_cannot_be_searched_for_says_why(sweden, text, why):
    assert why in sweden.browser().get("/search/", {"q": text}).context["form"].errors["q"][0]
    assert why in sweden.api().get("/api/v1/search/", {"q": text}).json()["errors"][0]["detail"]


def test_the_longest_text_can_be_searched_for(sweden):
    for text in ("å" * 200, "å " * 100):
        assert sweden.api().get("/api/v1/search/", {"q": text}).json()["results"] == []
