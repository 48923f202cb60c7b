"""Prices and volumes on their way in: the preview, and what is stored after it."""

from datetime import date

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from portal.applications.applying import SERVICE_PROVIDER
from portal.core.models import Import
from portal.markets.models import Event, MarketDay, PriceSeries, RulebookTerm
from portal.markets.terms import add_rulebook
from portal.parties.models import Party
from portal.parties.operations import change_roles
from portal.positions.models import VolumeSeries
from portal.runs.models import ImportedRow
from tests import bases
from tests.bases import day_ahead, energy, regulation
from tests.entry import EntryMarket
from tests.market import DAY, NOW, PRICES, VOLUMES, Market, listed, totals

STORED = (PriceSeries, VolumeSeries, ImportedRow, Event, Party, MarketDay)
MIMER = "Period;Elområde;mFRR Upp Pris;mFRR Ner Pris\n"


def stored_counts():
    return [model.objects.count() for model in STORED]


def counts(upload):
    return [(c["added"], c["replaced"], c["repeated"]) for c in upload.preview["changes"]]


def values(market, path, **wanted):
    series = listed(market.api(), f"{path}/?day={wanted.pop('day', DAY)}")
    [found] = [each for each in series if wanted.items() <= each.items()]
    return found["values"]


def everything(market):
    return market.files(
        day_ahead(),
        regulation("up", up=60),
        energy("production", 1),
        bases.event("blackout"),
        bases.activation("mfrr_up", 4, 60, id="A"),
        bases.delivery("A", 1),
        bases.capacity_price("mfrr_up", 5),
        bases.award("mfrr_up", 4),
    )


def test_nothing_is_stored_before_the_confirmation(sweden):
    upload = sweden.preview(everything(sweden))
    assert (upload.state, any(stored_counts())) == ("ready", False)

    sweden.confirm(upload)

    assert all(stored_counts())


def test_one_bad_file_keeps_the_whole_upload_out(sweden):
    bad = {"energy.csv": "brp,zone,kind,start,end,mwh\nA,SE1,sale,2026-06-24,2026-06-25,lots\n"}

    upload = sweden.preview(everything(sweden) | bad)

    assert upload.state == "refused"
    assert [(f["file"], f["row"], f["column"]) for f in upload.faults] == [("energy.csv", 2, "mwh")]
    assert not any(stored_counts())


def test_a_repeated_import_changes_nothing(sweden):
    sweden.store(everything(sweden))
    sweden.settle()
    before = stored_counts()

    again = sweden.store(everything(sweden))

    assert {(added, replaced) for added, replaced, _repeated in counts(again)} == {(0, 0)}
    assert (stored_counts(), sweden.changed_days()) == (before, [])


def test_the_preview_counts_what_is_added_replaced_and_repeated(sweden):
    sweden.store_rows(day_ahead(50, "10:00 11:00"), energy("sale", 4, "10:00 11:00"))

    upload = sweden.preview(
        sweden.files(
            day_ahead(50, "10:00 10:15"),
            day_ahead(51, "10:15 10:45"),
            day_ahead(50, "11:00 11:45"),
            energy("sale", 3, "10:30 11:15"),
            energy("sale", "0.5", "10:30 10:45"),
        )
    )

    assert counts(upload) == [(3, 2, 1), (1, 1, 1)]
    assert upload.preview["changes"][1]["total"].startswith("3.5")
    shown = [(r["when"][-5:], r["before"], r["after"]) for r in upload.preview["replacements"]]
    assert shown == [
        ("10:15", "50.00", "51.00"),
        ("10:30", "50.00", "51.00"),
        ("10:30", "1.000000", "1.500000"),
    ]


def test_a_partial_file_replaces_its_periods_and_the_old_version_is_kept(sweden):
    sweden.store_rows(day_ahead(50), energy("sale", 4, bases.HOUR))

    sweden.store_rows(day_ahead(60, "10:15 10:30"), energy("sale", 0, "10:15 10:30"))

    assert values(sweden, "prices")[40:44] == ["50.00", "60.00", "50.00", "50.00"]
    assert [float(mwh) for mwh in values(sweden, "volumes")[40:44]] == [1, 0, 1, 1]
    for model, first in ((PriceSeries, 5_000), (VolumeSeries, 1_000_000)):
        old, new = model.objects.order_by("version")
        assert (old.version, old.is_current, old.values[41]) == (1, False, first)
        assert (new.version, new.is_current) == (2, True)


def test_a_corrected_result_leaves_no_price_of_the_old_one(sweden):
    sweden.store_rows(day_ahead(50), energy("sale", 1), regulation("up", up=90, imbalance=90))

    sweden.store_rows(regulation("none"))

    assert totals(sweden.settle()) == {"Bravo": -5_000}


def test_an_export_of_one_direction_leaves_the_other_as_it_was(sweden):
    sweden.store_rows(regulation("down", bases.QUARTER, down=10))

    sweden.store({"mimer": MIMER + "2026-06-24 10:00;SN1;70;\n"})

    found = [
        values(sweden, "prices", column=c)[40] for c in ("direction", "up_price", "down_price")
    ]
    assert found == ["down", "70.00", "10.00"]


@pytest.mark.pitfall("a price of 0 is a price")
@pytest.mark.pitfall("the long minus")
@pytest.mark.parametrize(("text", "cents"), [("0", 0), ("−5,10", 510), ("2 454,31", -245_431)])
def test_zero_and_negative_prices_are_settled(sweden, text, cents):
    prices = f"zone;start;end;price\nSE1;2026-06-24 00:00;2026-06-25 00:00;{text}\n"
    sweden.store({"day_ahead": prices} | sweden.files(energy("sale", 1)))

    run = sweden.settle()

    assert totals(run) == {"Bravo": cents}
    assert not [gap for gap in run.gaps if gap["zone"] == "SE1" and "Day-ahead" in gap["what"]]


@pytest.mark.pitfall("a missing price stays missing")
def test_a_quarter_without_a_price_is_not_settled(sweden):
    prices = day_ahead(50, "10:00 10:15"), day_ahead(50, "10:30 11:00")
    sweden.store_rows(*prices, energy("sale", 4, bases.HOUR))

    run = sweden.settle()

    assert values(sweden, "prices")[40:43] == ["50.00", None, "50.00"]
    assert (totals(run), len(run.warnings)) == ({"Bravo": -15_000}, 1)


@pytest.mark.pitfall("hourly energy keeps its sum")
@pytest.mark.pitfall("the 25-hour day")
@pytest.mark.parametrize(
    ("day", "after", "quarters"),
    [("2026-03-29", "2026-03-30", 92), ("2026-10-25", "2026-10-26", 100)],
)
def test_a_days_energy_is_split_over_all_its_quarters(sweden, day, after, quarters):
    when = f"{day}T00:00 {after}T00:00"
    sweden.store_rows(day_ahead(1, when), energy("sale", "100.000001", when))

    split = values(sweden, "volumes", day=day)

    assert (len(split), sum(map(bases.mega, split))) == (quarters, 100_000_001)


@pytest.mark.pitfall("a contradiction names both rows")
def test_two_prices_for_one_quarter_are_refused(sweden):
    upload = sweden.preview(sweden.files(day_ahead(50), day_ahead(51, "10:30 10:45")))

    [fault] = upload.faults
    assert (upload.state, fault["row"], "row 2" in fault["message"]) == ("refused", 3, True)


def test_new_parties_are_registered_only_with_express_consent(sweden):
    upload = sweden.preview(sweden.files(bases.activation("mfrr_up", 1, 60)))
    url = f"/api/v1/imports/{upload.pk}/confirm/"
    assert sweden.api().post(url).status_code == 422

    sweden.confirm(upload)

    roles = {party.name: (party.is_bsp, party.is_brp) for party in Party.objects.all()}
    assert roles == {"Alfa": (True, False), "Bravo": (False, True)}


def test_a_name_in_another_spelling_is_refused_and_a_near_one_is_pointed_out(sweden):
    sweden.party("Norrvind AB")

    respelt = sweden.preview(sweden.files(energy("sale", 1, brp="NORRVIND ab")))
    misspelt = sweden.preview(sweden.files(energy("sale", 1, brp="Norvind AB")))

    assert (respelt.state, "Norrvind AB" in respelt.faults[0]["message"]) == ("refused", True)
    assert "Norrvind AB" in misspelt.preview["to_accept"][0]


def test_foreign_zones_are_left_out_with_a_warning(sweden):
    foreign = day_ahead(9, zone="NO1"), energy("sale", 1, brp="Fjord", zone="NO2")

    upload = sweden.store_rows(day_ahead(50), *foreign)

    assert list(PriceSeries.objects.values_list("zone", flat=True)) == ["SE1"]
    assert not Party.objects.exists()
    assert all(zone in str(upload.warnings) for zone in ("NO1", "NO2"))
    assert sweden.preview(sweden.files(*foreign)).state == "refused"


@pytest.mark.parametrize(
    "row",
    [day_ahead(), energy("sale", 1), bases.award("fcr_n", 1), bases.event("blackout")],
    ids=["price", "volume", "award", "event"],
)
def test_a_day_without_a_rulebook_is_refused(row):
    market = Market("se-2024", since=date(2026, 6, 25))

    upload = market.preview(market.files(row))

    assert (upload.state, "2026-06-24" in upload.faults[0]["message"]) == ("refused", True)


def test_a_tso_without_any_rulebook_is_told_so(sweden):
    RulebookTerm.objects.all().delete()

    assert sweden.preview(PRICES).state == "refused"


def test_a_bad_cell_in_a_file_in_the_old_currency_is_named():
    denmark = Market("dk-2020")
    add_rulebook(actor=denmark.staff, rulebook="dk-2025", since=date(2025, 3, 19), now=NOW)
    file = "zone,start,end,price (DKK/MWh)\nDK1,2024-01-01,2024-01-02,{}\n"

    assert denmark.preview({"day_ahead": file.format(300)}).state == "ready"
    assert [f["row"] for f in denmark.preview({"day_ahead": file.format("x")}).faults] == [2]


def test_a_change_after_the_preview_asks_for_a_new_confirmation(sweden):
    upload = sweden.preview(sweden.files(day_ahead(60)))
    sweden.store_rows(day_ahead(50))

    assert sweden.confirm(upload).state == "ready"
    assert (counts(upload), values(sweden, "prices")[40]) == ([(0, 4, 0)], "50.00")

    assert sweden.confirm(upload).state == "applied"
    assert values(sweden, "prices")[40] == "60.00"


def test_an_unrelated_change_after_the_preview_does_not(sweden):
    upload = sweden.preview(sweden.files(energy("sale", 1)))
    sweden.store_rows(day_ahead(50), energy("purchase", 1))

    assert sweden.confirm(upload).state == "applied"


def test_a_role_withdrawn_after_the_preview_is_not_given_back_unasked(sweden):
    party = sweden.party("Bravo")
    upload = sweden.preview(sweden.files(energy("sale", 1)))
    change_roles(actor=sweden.staff, party_id=party.pk, roles=["bsp"], now=NOW)

    assert sweden.confirm(upload).state == "ready"
    assert not Party.objects.get().is_brp


def test_a_change_of_currency_after_the_preview_asks_again():
    denmark = Market("dk-2020")
    upload = denmark.preview(denmark.files(day_ahead(300)))
    add_rulebook(actor=denmark.staff, rulebook="dk-2025", since=DAY, now=NOW)

    assert denmark.confirm(upload).state == "ready"


CENTURY = [f"{year}-01-01T00:00 {year + 1}-01-01T00:00" for year in range(2020, 2099)]
ZONES = ("SE1", "SE2", "SE3", "SE4")


@pytest.mark.parametrize(
    "rows",
    [
        [day_ahead(1, year, zone=zone) for year in CENTURY for zone in ZONES],
        [energy("sale", 1, year, brp=f"B{n}") for year in CENTURY for n in range(8)],
        [bases.available("fcr_n", 1, year) for year in CENTURY],
        [bases.activation("mfrr_up", 1, 1, year) for year in CENTURY for _ in range(20)],
        [energy("sale", 600_000), energy("sale", 600_000)],
        [energy("sale", 1, brp=f"Party {n}") for n in range(501)],
        [day_ahead(1, "0026-06-24T10:00+00:00 0026-06-24T11:00+00:00")],
        [day_ahead(1, "9026-06-24T10:00 9026-06-24T11:00")],
    ],
    ids=["prices", "volumes", "reports", "activations", "sum", "parties", "early", "late"],
)
def test_absurd_uploads_are_refused_with_a_reason(sweden, rows):
    assert sweden.preview(sweden.files(*rows)).state == "refused"


@pytest.mark.parametrize("day", [date(1990, 1, 2), date(2100, 12, 30)])
def test_the_first_and_last_years_that_are_read_can_be_settled(day):
    market, when = Market(since=date(1990, 1, 1)), f"{day}T10:00 {day}T11:00"
    market.store_rows(day_ahead(50, when), energy("sale", 4, when))

    assert totals(market.settle(day)) == {"Bravo": -20_000}


def test_the_largest_volumes_at_the_largest_price_fit_a_statement(sweden):
    when, mwh = "00:00 2026-06-25T00:00", 96 * 10**6
    kinds = ("production", "purchase", "grid_area_imbalance")
    sweden.store_rows(
        *(day_ahead(10**6, when, zone=zone) for zone in ZONES),
        *(energy(kind, mwh, when, zone=zone) for zone in ZONES for kind in kinds),
    )

    run = sweden.settle()

    assert totals(run) == {"Bravo": 12 * mwh * 10**8}
    assert sweden.api("Bravo").get(f"/api/v1/runs/{run.pk}/basis.zip").status_code == 200


@pytest.mark.parametrize("door", ["page", "api"])
def test_an_upload_is_checked_and_stored_by_the_worker(
    sweden, door, django_capture_on_commit_callbacks
):
    files = [SimpleUploadedFile(f"{n}.csv", t.encode()) for n, t in (PRICES | VOLUMES).items()]
    client, new, confirm = {
        "page": (sweden.browser(), "/imports/new/market-data/", "/imports/{}/"),
        "api": (sweden.api(), "/api/v1/imports/", "/api/v1/imports/{}/confirm/"),
    }[door]

    with django_capture_on_commit_callbacks(execute=True):
        client.post(new, {"files": files})
    with django_capture_on_commit_callbacks(execute=True):
        client.post(confirm.format(Import.objects.get(state="ready").pk), {"accept": "true"})

    assert totals(sweden.settle()) == {"Alpha": -8_000, "Beta": 4_000}


@pytest.mark.parametrize("signed_up_as", ["Alpha", "ALPHA"])
@pytest.mark.parametrize("purpose", ["brp", SERVICE_PROVIDER])
def test_a_name_in_a_file_gives_no_role_to_a_company_that_has_only_signed_up(signed_up_as, purpose):
    market = EntryMarket()
    applicant = market.applicant(signed_up_as, purpose)[0]
    upload = market.preview(PRICES | VOLUMES)
    assert upload.state == "refused"
    assert [fault["message"] for fault in upload.faults] == [
        f"“{signed_up_as}” has signed up, but is not admitted. Admit it, or rename it."
    ]
    assert not Party.objects.get(pk=applicant.party_id).is_admitted


def test_a_company_that_signs_up_after_the_preview_gets_no_role_by_its_confirmation():
    market = EntryMarket()
    upload = market.preview(PRICES | VOLUMES)
    market.applicant("Alpha", "brp")
    assert market.confirm(upload).state == "refused"
    assert [(party.name, party.is_admitted) for party in Party.objects.all()] == [("Alpha", False)]
    assert not VolumeSeries.objects.exists()
