import csv
import io

import openpyxl
import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.urls import reverse

from portal.core import paging
from portal.core.downloads import download, table_download
from portal.core.models import Import
from portal.core.tables import Table, shown_records
from tests.market import PRICES, VOLUMES

NAMES = [f"Party {number:02d}" for number in range(27)]


@pytest.fixture
def parties(sweden):
    for number, name in enumerate(NAMES):
        sweden.party(name, roles=["bsp" if number < 2 else "brp"])
    browser = sweden.browser()
    return lambda **query: browser.get(reverse("parties:parties"), query)


def shown(response):
    return [party.name for party in shown_records(response.context["table"])]


def csv_rows(response):
    return list(csv.reader(io.StringIO(response.content.decode("utf-8-sig"))))


def cells(response):
    sheet = openpyxl.load_workbook(io.BytesIO(response.content)).active
    return [cell for row in sheet.iter_rows() for cell in row]


def test_a_table_sorts_filters_and_pages_by_its_address(parties):
    assert shown(parties()) == NAMES[:25]
    assert shown(parties(page=2)) == shown(parties(page=99)) == NAMES[25:]
    assert shown(parties(sort="-name", page=2)) == [NAMES[1], NAMES[0]]
    assert shown(parties(role="bsp", name="y 01")) == [NAMES[1]]


def test_counting_stops_but_every_row_can_be_paged_to(parties, monkeypatch):
    monkeypatch.setattr(paging, "_ROWS_PER_PAGE", 5)
    monkeypatch.setattr(Table, "counted_rows", 15)
    assert "1–5 of 15 or more" in parties().text
    assert "11–15 of 20 or more" in (third := parties(page=3).text)
    assert 'rel="next"' in third
    assert "26–27 of 27<" in parties(page=99).text
    assert [name for page in range(1, 7) for name in shown(parties(page=page))] == NAMES
    assert len(csv_rows(parties(download="csv"))) == 1 + len(NAMES)


def test_a_download_holds_every_page_as_filtered_and_sorted(parties):
    assert [row[0] for row in csv_rows(parties(download="csv", sort="-name"))[1:]] == NAMES[::-1]
    first_column = [c.value for c in cells(parties(download="xlsx", role="bsp")) if c.column == 1]
    assert first_column[1:] == NAMES[:2]


def test_a_downloaded_amount_is_a_plain_number(sweden, run):
    browser, url = sweden.browser("Alpha"), reverse("runs:statements")
    assert "-80.00" in csv_rows(browser.get(url, {"download": "csv"}))[1]
    assert -80 in [cell.value for cell in cells(browser.get(url, {"download": "xlsx"}))]


@pytest.mark.parametrize("text", ["=1+1", "+1+1", "-1+1", "@SUM(1)", "\t=1+1"])
def test_a_formula_stays_text_in_a_download(text):
    assert csv_rows(table_download("t", "csv", [text], [[text]])) == [[f"'{text}"]] * 2
    written = cells(table_download("t", "xlsx", [text], [[text]]))
    assert [(cell.value, cell.data_type) for cell in written] == [(text, "s")] * 2


def test_a_control_character_does_not_break_a_workbook():
    written = cells(table_download("t", "xlsx", ["Name"], [["a\x07\uffffb"]]))[1].value
    assert (written[0], written[-1]) == ("a", "b")


def test_a_party_named_as_a_formula_stays_text_in_its_table(sweden):
    sweden.party("=1+1")
    response = sweden.browser().get(reverse("parties:parties"), {"download": "csv"})
    assert csv_rows(response)[1][0] == "'=1+1"


def test_markup_in_a_name_stays_text_on_every_page_that_shows_it(sweden):
    name = "<script>alert(1)</script>"
    upload = sweden.store(
        PRICES | {"<script>alert(1).csv": VOLUMES["energy"].replace("Alpha", name)}
    )
    run, party = sweden.settle(), sweden.party(name)
    statement = run.statements.get(party=party)
    lists = ("parties:parties", "core:history", "core:imports", "runs:statements")
    pages = [sweden.browser().get(reverse(page)) for page in (*lists, "positions:volume_list")]
    pages += [sweden.browser().get(r.get_absolute_url()) for r in (upload, run, party, statement)]
    pages += [sweden.browser(name).get("/")]
    for page in pages:
        assert b"<script>alert" not in page.content, page.request["PATH_INFO"]
        assert b"&lt;script&gt;alert" in page.content, page.request["PATH_INFO"]


@pytest.mark.parametrize("name", ['a"; x="b.csv', "a\r\nSet-Cookie: b.csv", "a.csv\n", "Växjö.csv"])
def test_a_file_name_cannot_break_out_of_its_header(name):
    header = download(name, b"")["Content-Disposition"]
    assert header.isascii() and header.isprintable()
    assert header.replace('\\"', "").count('"') in (0, 2)


def test_an_uploaded_page_comes_back_as_a_file_and_not_as_a_page(sweden):
    browser, file = sweden.browser(), SimpleUploadedFile('it\'s "x".html', b"<script>")
    browser.post(reverse("core:new_import", args=["market-data"]), {"files": [file]})
    upload = Import.objects.get()
    response = browser.get(reverse("core:import_file", args=[upload.pk, upload.files.get().pk]))
    assert (response.content, response["Content-Type"]) == (b"<script>", "application/octet-stream")
    assert response["Content-Disposition"].startswith("attachment;")
