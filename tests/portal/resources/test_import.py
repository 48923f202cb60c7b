"""The spreadsheet of resources and metering points."""

import io
from functools import partial

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.urls import reverse
from openpyxl import Workbook, load_workbook

from portal.core.imports.operations import undo_import
from portal.core.imports.plans import Outdated
from portal.core.models import Import
from portal.core.refusals import Refused
from portal.parties.models import Party
from portal.resources import tenures
from portal.resources.importing import plan_resources
from portal.resources.models import MeteringPoint, Resource, Tenure
from portal.sandbox import papers
from settlement.progress import silent
from settlement.reading.sources import Source
from tests.entry import days
from tests.market import NOW
from tests.portal.resources.registry import (
    HEADER,
    code,
    stopped_registry,
    whereabouts,
)


@pytest.fixture
def market(time_machine):
    return stopped_registry(time_machine)


both_ways = pytest.mark.parametrize("way", ["page", "api"])
DESCRIPTION = "hydro,SE1,Balance,2,1"
PUMPS = f"{HEADER}\nPumps,{code(1)},0.004,{DESCRIPTION}\nPumps,{code(2)},0.006,,,,,\n"
ROUNDED = "952000000000017000"
"""What a spreadsheet makes of 952000000000017017. Its check digit fits."""


def lines(*rows):
    return "\n".join([HEADER, *rows])


def faults(upload):
    return [(fault["row"], fault["column"]) for fault in upload.faults]


def counts(upload):
    return [(c["added"], c["replaced"], c["repeated"]) for c in upload.preview["changes"]]


def workbook(book, *rows):
    for row in rows:
        book.worksheets[0].append(row)
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


def post_file(market, way, text):
    file = SimpleUploadedFile("points.csv", text.encode())
    if way == "page":
        market.browser("Flex").post(reverse("core:new_import", args=["resources"]), {"files": file})
    else:
        market.api("Flex").post("/api/v1/imports/", {"kind": "resources", "files": file})
    return market.work_on(Import.objects.latest("pk"))


def undo(market, upload, on=0):
    return market.do("Flex", undo_import, on, import_id=upload.pk, reason="Wrong file")


@both_ways
def test_5000_points_with_three_bad_rows_name_all_three_and_store_nothing(market, way):
    market.unit("Theirs", 4_998, "Rival")
    rows = [f"Pumps {n // 500},{code(n)},0.004,{DESCRIPTION}" for n in range(5_000)]
    rows[15] = rows[15].replace(code(15), f"{code(15)[:-1]}{(int(code(15)[-1]) + 1) % 10}")
    rows[2_498] = rows[2_498].replace("0.004", "plenty")

    upload = post_file(market, way, lines(*rows))

    assert faults(upload) == [
        (17, "metering_point"),
        (2_500, "point_mw"),
        (5_000, "metering_point"),
    ]
    if way == "page":
        shown = market.browser("Flex").get(upload.get_absolute_url()).text
    else:
        shown = market.api("Flex").get(f"/api/v1/imports/{upload.pk}/").text
    assert all(words in shown for words in ("check digit", "plenty", "another BSP"))
    assert (Resource.objects.count(), MeteringPoint.objects.count()) == (1, 1)


@both_ways
def test_an_import_is_previewed_stored_and_undone(market, way):
    upload = post_file(market, way, PUMPS)
    client = market.browser("Flex") if way == "page" else market.api("Flex")
    base = upload.get_absolute_url() if way == "page" else f"/api/v1/imports/{upload.pk}/"
    assert (counts(upload), upload.preview["changes"][0]["total"]) == ([(2, 0, 0)], "0.01 MW")
    assert not Resource.objects.exists()

    client.post(base if way == "page" else f"{base}confirm/")
    assert market.work_on(upload).state == "applied"
    pumps = Resource.objects.get()
    assert (pumps.kind, pumps.up_w, pumps.tenures.get().state) == ("group", 2_000_000, "asked")
    assert [point.watts for point in pumps.points.all()] == [4_000, 6_000]

    client.post(f"{base}undo/", {"reason": "Wrong file"})
    assert (Resource.objects.count(), MeteringPoint.objects.count()) == (0, 0)
    assert "took back" in market.told("Balance")[-1]


def test_the_same_file_again_changes_nothing_even_after_its_day(market):
    dated = f"{HEADER},first_day\nPumps,{code(1)},0.004,{DESCRIPTION},{days(1)}"
    market.import_points(dated)
    told = market.told("Balance")

    again = market.import_points(dated, on=5)

    assert counts(again) == [(0, 0, 1)]
    assert (whereabouts(1), market.told("Balance")) == ([("Pumps", 1, None)], told)


def test_a_new_size_replaces_the_old_from_its_day_and_undoing_restores_it(market):
    first = market.import_points(PUMPS)

    second = market.import_points(PUMPS.replace("0.006", "0.007"), on=3)

    assert counts(second) == [(0, 1, 1)]
    assert whereabouts(2) == [("Pumps", 0, 2), ("Pumps", 3, None)]
    with pytest.raises(Refused, match="changed or used"):
        undo(market, first)
    undo(market, second)
    assert whereabouts(2) == [("Pumps", 0, None)]


def test_a_day_is_never_moved_without_being_asked_for(market):
    mill = market.unit(point=None, start=5)
    market.add(mill, 1, 10)

    market.import_points(f"resource,metering_point,point_mw\nMill,{code(1)},1\nMill,{code(2)},1")
    early = market.upload(f"resource,metering_point,first_day\nMill,{code(3)},{days(4)}")

    assert whereabouts(1) + whereabouts(2) == [("Mill", 10, None), ("Mill", 5, None)]
    assert faults(early) == [(2, "first_day")]


def test_points_that_have_counted_in_an_approved_resource_cannot_be_undone(market):
    market.prequalify(market.unit(), "mfrr_up")
    upload = market.import_points(f"resource,metering_point\nMill,{code(2)}")

    with pytest.raises(Refused, match="changed or used"):
        undo(market, upload, on=1)
    assert undo(market, upload).state == "undone"


def test_an_outdated_preview_is_shown_again_or_refused(market):
    ours, theirs = market.upload(PUMPS), market.upload(PUMPS, "Rival")
    market.import_points(PUMPS.rsplit("Pumps", 1)[0])

    market.apply_upload(ours)
    market.apply_upload(theirs, "Rival")

    assert (ours.state, ours.was_outdated, counts(ours)) == ("ready", True, [(1, 0, 1)])
    assert faults(theirs) == [(2, "metering_point")]
    assert MeteringPoint.objects.count() == 1


@pytest.mark.parametrize(
    ("row", "column", "words"),
    [
        (f"New,{code(3)},,,SE1,Balance,1,1", "technology", "is new"),
        (f"New,{code(3)},,hydro,NO1,Balance,1,1", "zone", "Use SE1, SE2, SE3 or SE4"),
        (f"New,{code(3)},,hydro,SE1,.,1,1", "brp", "not a BRP here"),
        (f"New,{code(3)},,hydro,SE1,Rival,1,1", "brp", "not a BRP here"),
        (f"New,{code(3)},,hydro,SE1,Balance,0,0", "up_mw", "more than 0"),
        (f"New,{code(1)},,hydro,SE1,Other,1,1", "metering_point", "another BRP"),
        (f"Pumps,{code(3)},,,SE2,,,", "zone", "differs from"),
        (f"Pumps,{code(1)},0.005,,,,,", "metering_point", "other values"),
        (f"Mill,{code(3)},,wind,,,,", "technology", "another value"),
    ],
)
def test_a_bad_row_is_named_also_beside_one_that_cannot_be_read(market, row, column, words):
    market.unit(point=None)
    unreadable = f"Fans,{code(8)},,steam,SE1,Balance,1,1\nFans,{code(9)},,,,,,"

    upload = market.upload(f"{PUMPS}{row}\n{unreadable}")

    assert faults(upload) == [(4, column), (5, "technology")]
    assert words in upload.faults[0]["message"]


@pytest.mark.pitfall("malformed is not unregistered")
def test_a_brps_code_is_found_or_malformed_or_not_registered(market):
    known, unknown = papers.gs1(1, 13), papers.gs1(2, 13)
    Party.objects.filter(name="Other").update(market_code=known)
    malformed = f"{unknown[:-1]}{(int(unknown[-1]) + 1) % 10}"
    brps = [known, f"{known[:3]}-{known[3:]}", unknown, malformed]

    upload = market.upload(
        lines(*(f"U{n},{code(n)},,hydro,SE1,{b},1,1" for n, b in enumerate(brps)))
    )

    assert faults(upload) == [(4, "brp"), (5, "brp")]
    assert "well-formed" in upload.faults[0]["message"]
    assert "check digit" in upload.faults[1]["message"]


def test_the_preview_names_shared_points_and_a_point_filled_down_is_refused(market):
    rows = [f"Unit {n},{code(1)},,{DESCRIPTION}" for n in range(101)]

    assert code(1) in market.upload(lines(*rows[:2])).preview["consequences"][-1]
    assert faults(market.upload(lines(*rows))) == [(102, "metering_point")]


def test_the_template_filled_in_is_read_also_where_a_name_says_total(market):
    book = load_workbook(
        io.BytesIO(market.browser("Flex").get(reverse("resources:template")).content)
    )
    described = ["group", "Gas turbine", "SE3", "balance", 2.5, 0, None, "Works", "no"]
    rows = [["Total works", code(1), 0.5, None, *described]]
    rows += [["Total works", code(n), 0.25, *[None] * 10] for n in (2, 3, 4)]

    market.import_points(workbook(book, *rows), name="resources.xlsx")

    works = Resource.objects.get()
    assert (works.technology, works.up_w, works.plant) == ("gas_turbine", 2_500_000, "Works")
    assert [point.watts for point in works.points.all()] == [500_000, *[250_000] * 3]


@pytest.mark.parametrize("number", [int(ROUNDED), float(ROUNDED), int(code(1))])
def test_an_id_stored_as_a_number_is_refused(market, number):
    market.unit(point=None)
    content = workbook(Workbook(), ["resource", "gsrn"], ["Mill", code(2)], ["Mill", number])

    upload = market.upload(content, name="points.xlsx")

    assert faults(upload) == [(3, "metering_point")]
    assert "lost its last digits" in upload.faults[0]["message"]


@pytest.mark.parametrize(
    "ids",
    [
        (ROUNDED, "952000000000020000"),
        ("952 000 000 000 013 000", "952 000 000 000 014 000"),
        ("9.52E+17", "9.52000000000013E+17"),
        (f"{float(code(1)):.0f}", f"{float(code(2)):.0f}"),
    ],
)
def test_a_rounded_column_is_refused_whether_or_not_its_check_digits_fit(market, ids):
    upload = market.upload(lines(*(f"Pumps,{text},,{DESCRIPTION}" for text in ids)))

    assert faults(upload) == [(2, "metering_point"), (3, "metering_point")]
    assert all("lost its last digits" in fault["message"] for fault in upload.faults)


@pytest.mark.parametrize("others", [PUMPS, f"{HEADER}\n"], ids=["among others", "alone"])
def test_a_lone_id_that_looks_rounded_is_stored_only_on_its_authors_word(market, others):
    upload = market.upload(f"{others}Fans,{ROUNDED},,{DESCRIPTION}")
    marked = market.upload(f"{others}Fans,{ROUNDED[:-1]}-0,,{DESCRIPTION}")

    answer = market.api("Flex").post(f"/api/v1/imports/{upload.pk}/confirm/")

    assert (answer.status_code, ROUNDED in answer.json()["detail"]) == (422, True)
    assert (marked.state, marked.preview["to_accept"]) == ("ready", [])
    assert market.apply_upload(upload).state == "applied"


@pytest.mark.rule("RES-1")
def test_a_point_that_is_taken_between_planning_and_storing_is_not_stored(market):
    upload = market.upload(PUMPS)
    plan = plan_resources(upload, [Source.of_bytes("points.csv", PUMPS.encode())], silent, NOW)
    market.unit("Theirs", 2, "Rival")

    with pytest.raises(Outdated):
        plan.store(NOW)

    assert MeteringPoint.objects.count() == 1


def test_too_many_rows_or_none_are_refused(market, settings):
    settings.KVART_RESOURCE_ROWS = 1

    assert "in parts" in market.upload(PUMPS).faults[0]["message"]
    assert "no metering point" in market.upload(lines()).faults[0]["message"]


def test_5000_units_are_imported_confirmed_and_listed_in_few_queries(market):
    def queries(act):
        """SQLite splits one bulk insert into many statements, so those count once a table."""
        with CaptureQueriesContext(connection) as captured:
            act()
        statements = [query["sql"] for query in captured]
        inserts = [sql.split()[2] for sql in statements if sql.startswith("INSERT")]
        assert len(inserts) < 500
        return len(statements) - len(inserts) + len(set(inserts))

    def measure(numbers):
        text = lines(*(f"Unit {n},{code(n)},,{DESCRIPTION}" for n in numbers))
        given = {"bsp_id": market.ids["Flex"], "up_to_id": 10**9}
        return [
            queries(partial(market.import_points, text)),
            queries(partial(market.do, "Balance", tenures.confirm_all_tenures, **given)),
            *(queries(partial(browser.get, reverse(f"resources:{name}"))) for name in names),
        ]

    browser, names = market.browser("Balance"), ("resources", "metering_points", "tenures")
    browser.get(reverse("resources:resources"))

    few, many = measure(range(10)), measure(range(10, 5_000))

    assert many[0] <= few[0] + 5
    assert many[1:] == few[1:]
    assert Tenure.objects.confirmed().count() == 5_000
    assert "4990 resources" in market.told("Flex")[-1]
