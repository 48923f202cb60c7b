"""A stored import that was a mistake is taken back."""

import pytest

from portal.core.imports.operations import undo_import
from portal.core.refusals import Conflict, Refused
from portal.markets.calendar import Calendar
from portal.runs.gather import gather_basis
from settlement.basis.write import basis_files
from tests import bases as b
from tests.market import DAY, NOW, PRICES, VOLUMES, listed, totals


def undo(market, upload, reason="Wrong file"):
    return undo_import(actor=market.staff, import_id=upload.pk, reason=reason, now=NOW)


def basis_of(market):
    return basis_files(gather_basis(Calendar(market.tso.pk), DAY))


def test_volumes_under_a_wrong_name_are_no_longer_settled_or_expected(sweden, run):
    wrong = sweden.store({"energy": VOLUMES["energy"].replace("Alpha", "Alfa")})
    assert totals(sweden.settle()) == {"Alfa": -8_000, "Alpha": -8_000, "Beta": 4_000}

    answer = sweden.browser().post(f"/imports/{wrong.pk}/undo/", {"reason": "Misspelt"})

    assert (answer.status_code, sweden.changed_days()) == (302, [str(DAY)])
    again = sweden.settle()
    assert totals(again) == totals(run)
    assert again.gaps == run.gaps
    assert listed(sweden.api("Alfa"), "statements/") == []


def test_everything_that_an_import_replaced_comes_back_and_what_it_added_goes(sweden):
    sweden.store(PRICES | VOLUMES)
    sweden.store(sweden.files(b.activation("mfrr_up", 5, 60, id="A"), b.delivery("A", 1)))
    before = basis_of(sweden)
    wrong = sweden.store(
        sweden.files(
            b.day_ahead(99, zone="SE3"),
            b.regulation("down", down=1, zone="SE3"),
            b.energy("consumption", 7, brp="Alpha", zone="SE3"),
            b.event("blackout"),
            b.activation("mfrr_up", 9, 70, id="A"),
            b.delivery("A", 2),
            b.capacity_price("afrr_up", 10),
            b.award("afrr_up", 3),
        )
    )
    assert basis_of(sweden) != before

    answer = sweden.api().post(f"/api/v1/imports/{wrong.pk}/undo/", {"reason": "Wrong day"})

    assert (answer.status_code, answer.json()["state"]) == (200, "undone")
    assert basis_of(sweden) == before
    assert undo(sweden, wrong).state == "undone"
    assert basis_of(sweden) == before


def test_a_figure_that_was_changed_again_since_is_kept(sweden):
    sweden.store(sweden.files(b.day_ahead(10)))
    wrong = sweden.store(sweden.files(b.day_ahead(20)))
    sweden.store(sweden.files(b.day_ahead(30, b.QUARTER)))

    undo(sweden, wrong)

    prices = gather_basis(Calendar(sweden.tso.pk), DAY).day_ahead
    assert [row.price_cents for row in prices] == [3_000, 1_000, 1_000, 1_000]


@pytest.mark.parametrize("later_row", [b.activation("mfrr_up", 9, 70, id="A"), b.delivery("A", 1)])
def test_imports_of_reserves_that_build_on_each_other_are_undone_in_order(sweden, later_row):
    sweden.store(PRICES)
    empty = basis_of(sweden)
    first = sweden.store(sweden.files(b.activation("mfrr_up", 5, 60, id="A")))
    later = sweden.store(sweden.files(later_row))
    both = basis_of(sweden)

    with pytest.raises(Conflict, match=f"Import {later.pk} has since built"):
        undo(sweden, first)
    assert basis_of(sweden) == both

    undo(sweden, later)
    undo(sweden, first)
    assert basis_of(sweden) == empty


def test_only_a_stored_import_is_undone_and_only_with_a_reason(sweden):
    with pytest.raises(Conflict, match="Only a stored import"):
        undo(sweden, sweden.preview(PRICES))
    with pytest.raises(Refused, match="Say why"):
        undo(sweden, sweden.store(PRICES), reason="")
