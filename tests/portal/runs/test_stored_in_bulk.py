"""What is written and summed as arrays equals, byte for byte, the same done line by line."""

import json
import zlib
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from portal.runs.stored import AdjustmentPart, pack_details, unpack_details, write_block
from settlement.basis.rows import Basis, Energy, EnergyRows
from settlement.basis.write import basis_files
from settlement.billing.sums import sum_block, sum_lines
from settlement.codes import ZONES, EnergyKind
from settlement.engine import settle
from settlement.money import format_mega
from settlement.periods import format_utc
from settlement.rulebooks import get_rulebook
from settlement.writing import matrices
from settlement.writing.tables import csv_bytes
from tests import bases
from tests.settlement.random_bases import random_basis

PARTS = [AdjustmentPart("SE3", 900, 'Älv "1"', -5)]


@pytest.fixture(autouse=True, scope="module")
def _parts_that_end_within_a_party():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(matrices, "_ROWS_AT_ONCE", 7)
        yield


@pytest.mark.parametrize("key", bases.RULEBOOKS)
@settings(max_examples=3)
@given(random=st.randoms(use_true_random=True))
def test_a_statement_keeps_its_bytes_and_its_sums(key, random):
    result = settle(random_basis(random, key, days=1), get_rulebook(key))
    blocks = [replace(block, subject='Å "x"') for block in result.blocks]
    texts = [own for block in blocks for own in write_block(block)]
    sums = [own for block in blocks for own in sum_block(block)]
    assert texts

    for party in result.totals_cents():
        own = replace(result, blocks=blocks).of_party(party)
        packed = pack_details(own.single_lines, PARTS, [t for name, t in texts if name == party])
        assert packed == pack_details(own.lines(), PARTS)
        plain = json.dumps(json.loads(zlib.decompress(packed)), separators=(",", ":"))
        assert packed == zlib.compress(plain.encode(), level=3)
        assert set(unpack_details(packed, party).lines) == set(own.lines())
        summed = sum_lines(own.single_lines, [one for name, one in sums if name == party])
        assert json.dumps(summed) == json.dumps(sum_lines(own.lines()))


_ROWS = st.builds(
    Energy,
    st.sampled_from(["Älv", "alpha", "Alpha", 'A, "B"', "Alpha 2", " x\ny"]),
    st.sampled_from([ZONES[0], ZONES[-1]]),
    st.sampled_from([EnergyKind.PRODUCTION, EnergyKind.CONSUMPTION]),
    st.sampled_from([900_000_000, 1_782_295_200]),
    st.just(1_782_296_100),
    st.sampled_from([0, -1, 9_000_000, 10_000_000, -(10**15)]),
)


@given(st.lists(_ROWS, min_size=30, max_size=90))
def test_energy_is_written_in_the_order_of_its_text(rows):
    cells = ([*row[:3], *map(format_utc, row[3:5]), format_mega(row.wh)] for row in rows)
    written = basis_files(Basis(energy=EnergyRows.of(rows)))["energy.csv"]
    assert written.partition(b"\n")[2] == csv_bytes(sorted(cells))
