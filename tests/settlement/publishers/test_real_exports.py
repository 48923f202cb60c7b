from functools import cache
from operator import attrgetter

import pytest

from settlement.basis.read import read_basis
from settlement.reading.sources import sources_at
from tests.shared_files import shared

REGULATION = ("up_cents", "down_cents", "afrr_up_cents", "afrr_down_cents")


@cache
def basis(path):
    return read_basis(sources_at(shared(path))).basis


def by_period(rows, *fields):
    return {(row.zone, row.start, row.end): attrgetter(*fields)(row) for row in rows}


@pytest.mark.parametrize(
    ("export", "case"),
    [
        ("esett/esett_imbalance_prices_20260624.csv", "se-2024/real-2026-06-24"),
        ("esett/imbalance_SE3_2024.csv", "se-2024/real-se3-2024-10"),
        ("energinet/ImbalancePrice.csv", "dk-2025/real-dk1-2025-04"),
    ],
)
def test_imbalance_exports_agree_with_the_cases(export, case):
    published, clean = basis(f"public/market/{export}"), basis(f"cases/{case}/basis")
    for name, fields in (("day_ahead", ["price_cents"]), ("regulation", REGULATION)):
        found, expected = (by_period(getattr(each, name), *fields) for each in (published, clean))
        assert expected.items() <= found.items()
    directions = by_period(published.regulation, "direction")
    for period, direction in by_period(clean.regulation, "direction").items():
        assert (directions[period] or "none") == direction


def test_the_swedish_exports_agree_with_their_case():
    mimer, clean = basis("public/market/mimer"), basis("cases/se-2024/real-2026-06-24/basis")
    assert set(mimer.capacity_prices) == set(clean.capacity_prices)
    assert by_period(mimer.regulation, *REGULATION) == by_period(clean.regulation, *REGULATION)
    day_ahead = set(basis("public/market/svk").day_ahead)
    assert (len(day_ahead), len(day_ahead & set(clean.day_ahead))) == (380, 380)


@pytest.mark.parametrize("folder", ["elprisetjustnu", "regelleistung"])
def test_exports_with_no_use_are_named(folder):
    reading = read_basis(sources_at(shared(f"public/market/{folder}")))
    assert all(f"This is {folder}" in warning.message for warning in reading.warnings)


def test_each_entsoe_sample_gives_one_price_per_quarter():
    for source in sources_at(shared("public/cim/entsoe")):
        rows = read_basis([source]).basis.day_ahead
        quarters = [start for row in rows for start in range(row.start, row.end, 900)]
        assert len(quarters) == len(set(quarters)) > 0
