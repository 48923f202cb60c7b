from datetime import date

import pytest

from portal.markets.models import ParameterValue, RulebookTerm
from tests import bases
from tests.market import DAY, Market, listed, totals

DAYS = ["2026-06-23", "2026-06-24", "2026-06-25"]


@pytest.fixture
def settled(sweden):
    """On each of three days Alfa earns 100.00 for aFRR that it does not keep."""
    for day in DAYS:
        when = f"{day}T10:00 {day}T11:00"
        sweden.store_rows(
            bases.day_ahead(50, when),
            bases.capacity_price("afrr_up", 100, when),
            bases.award("afrr_up", 1, when),
            bases.available("afrr_up", 0, when),
        )
        sweden.settle(date.fromisoformat(day))
    return sweden


def post(market, path, **body):
    return market.api().post(f"/api/v1/{path}", body, format="json")


def parameter(market, name, day=DAY):
    found = next(p for p in listed(market.api(), f"parameters/?day={day}") if p["name"] == name)
    return float(found["value"]), found["state"]


def test_a_past_day_keeps_its_rulebook(settled):
    post(settled, "rulebooks/", rulebook="se-2027", since=DAYS[1], reason="New terms")

    assert settled.changed_days() == DAYS[1:]
    runs = [settled.settle(date.fromisoformat(day)) for day in DAYS]
    assert [run.rulebook for run in runs] == ["se-2024", "se-2027", "se-2027"]
    assert [term["last_day"] for term in listed(settled.api(), "rulebooks/")] == [DAYS[0], None]


def test_a_value_holds_from_its_day_until_the_next(settled):
    settled.set_parameter("afrr_markup", "0.1", date(2026, 6, 25))

    settled.set_parameter("afrr_markup", "0.5", DAY, reason="Decided")

    assert settled.changed_days() == [str(DAY)]
    cents = [totals(settled.settle(date.fromisoformat(day)))["Alfa"] for day in DAYS]
    assert cents == [-1_000, -5_000, -1_000]


@pytest.mark.parametrize(
    ("path", "body"),
    [
        ("rulebooks/", {"rulebook": "se-2027"}),
        ("parameter-values/", {"name": "afrr_markup", "value": "0,5"}),
    ],
)
def test_a_change_of_settled_days_and_its_withdrawal_need_a_reason(settled, path, body):
    before = listed(settled.api(), path)
    refused = post(settled, path, since=DAYS[2], **body)
    assert (refused.status_code, refused.json()["errors"][0]["field"]) == (422, "reason")
    assert (listed(settled.api(), path), settled.changed_days()) == (before, [])

    pk = post(settled, path, since=DAYS[2], reason="Decided", **body).json()["id"]
    settled.settle(date(2026, 6, 25))

    assert post(settled, f"{path}{pk}/withdraw/").status_code == 422
    assert post(settled, f"{path}{pk}/withdraw/", reason="A mistake").status_code == 204
    assert (listed(settled.api(), path), settled.changed_days()) == (before, DAYS[2:])
    assert post(settled, path, since="2026-06-26", **body).status_code == 201


def test_a_parameter_is_assumed_until_it_is_confirmed(settled):
    assert parameter(settled, "afrr_markup") == (0.1, "assumed")
    assert "afrr_markup" in settled.settle().assumed_parameters

    settled.browser().post("/parameters/afrr_markup/confirm/", {"day": DAY})
    post(settled, "parameters/afrr_markup/confirm/", day=DAY)

    assert parameter(settled, "afrr_markup", "2020-01-01") == (0.1, "confirmed")
    assert (ParameterValue.objects.count(), settled.changed_days()) == (1, [])
    assert "afrr_markup" not in settled.settle().assumed_parameters


def test_a_second_value_for_a_day_replaces_the_first_and_keeps_it(sweden):
    for value in ("8 000", "9 000,50"):
        sweden.browser().post("/parameters/voll/", {"value": value, "since": DAY})

    assert parameter(sweden, "voll") == (9_000.5, "confirmed")
    assert parameter(sweden, "voll", DAYS[0]) == (7_869, "assumed")
    assert ParameterValue.objects.count() == 2


@pytest.mark.parametrize(
    ("name", "accepted", "refused"),
    [
        ("delivery_lower", ["0.95", "1"], ["0.9499", "1.0001"]),
        ("delivery_upper", ["1.10", "1.20"], ["1.0999", "1.2001"]),
        ("voll", ["0", "1000000"], ["-0.01", "1000000.01", "0.0001", "1e30", "much"]),
        ("shortfall_factor", [], ["1"]),
    ],
)
def test_a_value_must_lie_within_its_range(sweden, name, accepted, refused):
    def status(value):
        return post(sweden, "parameter-values/", name=name, value=value, since=DAY).status_code

    assert {status(value) for value in refused} <= {400, 422}
    assert not ParameterValue.objects.exists()
    assert [status(value) for value in accepted] == [201] * len(accepted)


@pytest.mark.parametrize(
    ("rulebook", "since"), [("no-2026", DAY), ("se-1999", DAY), ("se-2027", "2020-01-01")]
)
def test_a_foreign_rulebook_or_a_second_one_for_a_day_is_refused(sweden, rulebook, since):
    assert post(sweden, "rulebooks/", rulebook=rulebook, since=since).status_code == 422
    assert RulebookTerm.objects.count() == 1


def test_no_day_with_data_is_left_without_a_rulebook(settled):
    first = RulebookTerm.objects.get()
    post(settled, "rulebooks/", rulebook="se-2027", since="2026-06-26")

    assert post(settled, f"rulebooks/{first.pk}/withdraw/", reason="Oops").status_code == 422
    assert len(listed(settled.api(), "rulebooks/")) == 2


def test_the_first_day_needs_a_rulebook(sweden):
    def status(day):
        return sweden.api().put("/api/v1/tso/", {"name": "Grid", "first_day": day}).status_code

    assert [status("2019-12-31"), status("2020-01-01")] == [422, 200]


def test_only_the_tsos_own_staff_change_its_terms(sweden):
    value = sweden.set_parameter("voll", 8_000)
    path = f"parameter-values/{value.pk}/withdraw/"

    assert sweden.api("Alpha").post(f"/api/v1/{path}").status_code == 403
    assert post(Market("no-2026"), path).status_code == 404
    assert parameter(sweden, "voll") == (8_000, "confirmed")
