"""Corrections of activations, reports and awards, and the days that they reach."""

from datetime import date, timedelta

import pytest

from portal.markets.calendar import Calendar
from portal.markets.terms import add_rulebook
from portal.parties.models import Party
from portal.runs.gather import gather_basis
from portal.runs.models import ImportedRow
from tests import bases
from tests.bases import activation, award, capacity_price, day_ahead, delivery
from tests.market import DAY, NOW, Market, totals


def gathered(market, day=DAY):
    return gather_basis(Calendar(market.tso.pk), day)


def test_an_award_replaces_only_its_hours_and_the_old_one_is_kept(sweden):
    sweden.store_rows(day_ahead(), capacity_price("mfrr_up", 10, "10:00 12:00"))
    sweden.store_rows(award("mfrr_up", 5, "10:00 12:00"))

    upload = sweden.store_rows(award("mfrr_up", 2, "10:00 11:00"))

    assert sorted(row.w for row in gathered(sweden).awards) == [2_000_000, 5_000_000]
    assert ImportedRow.objects.exclude(superseded_at=None).count() == 1
    [shown] = upload.preview["replacements"]
    assert (shown["before"], shown["after"]) == ("5.000000", "2.000000")
    assert totals(sweden.settle()) == {"Alfa": 2_000}


def test_an_id_is_corrected_at_its_own_time_and_refused_at_another(sweden):
    sweden.store_rows(activation("mfrr_up", 5, 60, id="A"))

    sweden.store_rows(activation("mfrr_up", 6, 60, "10:00 10:30", id="A"))
    elsewhere = sweden.preview(sweden.files(activation("mfrr_up", 7, 60, "10:30 10:45", id="A")))

    assert (elsewhere.state, elsewhere.faults[0]["column"]) == ("refused", "id")
    assert [row.w for row in gathered(sweden).activations] == [6_000_000]


def test_an_id_cannot_be_repeated_under_the_next_rulebook(sweden):
    add_rulebook(actor=sweden.staff, rulebook="se-2027", since=DAY, now=NOW)
    before = activation("mfrr_up", 5, 60, "2026-06-23T10:00 2026-06-23T11:00", id="A")

    upload = sweden.preview(sweden.files(before, activation("mfrr_up", 5, 60, id="A")))

    assert upload.state == "refused"


def test_a_correction_that_reads_alike_is_still_stored(sweden):
    sweden.store_rows(activation("mfrr_up", 5, 60, id="A", bsp="Nord Vind", brp="Kraft"))

    sweden.store_rows(activation("mfrr_up", 5, 60, id="A", bsp="Nord", brp="Vind Kraft"))

    assert [row.bsp for row in gathered(sweden).activations] == ["Nord"]


def test_reports_that_come_a_day_at_a_time_add_up(sweden):
    ordered = activation("mfrr_up", 4, 60, "2026-06-23T23:45 00:15", id="A")
    sweden.store_rows(ordered, delivery("A", 1, "2026-06-23T23:45 00:00"))

    sweden.store_rows(delivery("A", 2, "00:00 00:15"))
    sweden.store_rows(delivery("A", 3, "00:00 00:15"))

    assert [row.wh for row in gathered(sweden).deliveries] == [1_000_000, 3_000_000]


@pytest.mark.parametrize(
    ("parts", "state"),
    [
        (["10:00 10:30", "10:30 11:00"], "ready"),
        (["10:00 10:45"], "refused"),
        (["10:15 11:00"], "refused"),
        (["10:00 10:15", "10:30 11:00"], "refused"),
    ],
)
def test_a_report_is_replaced_whole_or_not_at_all(sweden, parts, state):
    sweden.store_rows(
        activation("mfrr_up", 4, 60, bases.HOUR, id="A"), delivery("A", 4, bases.HOUR)
    )

    assert sweden.preview(sweden.files(*(delivery("A", 1, when) for when in parts))).state == state


def test_a_report_for_an_unknown_activation_is_refused(sweden):
    upload = sweden.preview(sweden.files(delivery("A", 1)))

    assert (upload.state, upload.faults[0]["column"]) == ("refused", "activation")


def test_a_name_abroad_is_neither_registered_nor_taken_for_one_of_ours(sweden):
    sweden.store_rows(day_ahead(50), bases.energy("sale", 1))
    abroad = activation("mfrr_up", 4, 90, id="A", bsp="BRAVO", brp="BRAVO", zone="FI")
    sweden.store_rows(abroad, delivery("A", 1, brp="BRAVO"))

    run = sweden.settle()

    assert (totals(run), Party.objects.count()) == ({"Bravo": -9_000}, 1)
    assert sweden.api("Bravo").get(f"/api/v1/runs/{run.pk}/basis.zip").status_code == 200


def test_bids_in_kroner_are_never_settled_as_euros():
    denmark = Market("dk-2020")
    denmark.store_rows(day_ahead(300), activation("mfrr_up", 1, 450, bases.HOUR, id="A"))
    add_rulebook(actor=denmark.staff, rulebook="dk-2025", since=DAY, now=NOW)
    denmark.store_rows(day_ahead(40))
    assert denmark.settle().state == "refused"

    denmark.store_rows(activation("mfrr_up", 1, 450, bases.HOUR, id="A"))

    assert totals(denmark.settle())["Alfa"] == 45_000


@pytest.fixture
def norway():
    """23 June to 1 July are settled."""
    market = Market("no-2026")
    days = [date(2026, 6, 23) + timedelta(days=n) for n in range(9)]
    market.store_rows(
        *(day_ahead(50, f"{day}T10:00 {day}T10:15") for day in days),
        activation("mfrr_up", 4, 60, id="A"),
        delivery("A", 1, "2026-06-26T10:00 2026-06-26T10:15"),
    )
    for day in days:
        market.settle(day)
    return market


WEEK = list(range(24, 31))


@pytest.mark.parametrize(
    ("row", "days"),
    [
        (day_ahead(51, "23:45 2026-06-25T00:00"), [24]),
        (bases.energy("sale", 1, "23:45 2026-06-25T00:15"), [24, 25]),
        (activation("mfrr_up", 1, 60, "00:04:59 00:15"), [23, 24]),
        (activation("mfrr_up", 1, 60, "00:05 23:55"), [24]),
        (activation("mfrr_up", 1, 60, "23:45 23:55:01"), [24, 25]),
        (activation("mfrr_down", 4, 60, id="A"), [24, 26]),
        (delivery("A", 2, "2026-06-26T10:00 2026-06-26T10:15"), [24, 26]),
        (capacity_price("mfrr_up", 1), [24]),
        (capacity_price("mfrr_d_up", 1), WEEK),
        (award("mfrr_d_up", 1), WEEK),
    ],
    ids=lambda value: type(value).__name__,
)
def test_exactly_the_days_that_an_import_reaches_become_changed(norway, row, days):
    upload = norway.store_rows(row)

    assert norway.changed_days() == [f"2026-06-{day}" for day in days]
    assert upload.preview["consequences"][0].startswith(f"{len(days)} ")
