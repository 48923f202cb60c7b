from collections import Counter

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from settlement.basis.read import read_basis
from settlement.basis.write import basis_files
from settlement.reading.sources import Source
from settlement.rulebooks import get_rulebook
from tests import bases as b
from tests.settlement.random_bases import random_basis


def test_only_files_with_rows_are_written_and_in_the_clean_form():
    basis = b.basis("se-2024", b.day_ahead("-5.1"), b.energy("sale", "1.5"), voll=8_000)

    assert basis_files(basis) == {
        "parameters.csv": b"name,value\nvoll,8000\n",
        "day_ahead.csv": b"zone,start,end,price\nSE1,2026-06-24T08:00Z,2026-06-24T09:00Z,-5.10\n",
        "energy.csv": b"brp,zone,kind,start,end,mwh\n"
        b"Bravo,SE1,sale,2026-06-24T08:00Z,2026-06-24T08:15Z,1.500000\n",
    }


@pytest.mark.parametrize("key", b.RULEBOOKS)
@settings(max_examples=3)
@given(random=st.randoms(use_true_random=True))
def test_a_basis_is_written_alike_in_any_order_and_reads_back_unchanged(key, random):
    basis = random_basis(random, key, days=1)
    shuffled = b.rows_of(basis)
    random.shuffle(shuffled)

    written = basis_files(basis)
    sources = [Source.of_bytes(name, data) for name, data in written.items()]
    read = read_basis(sources, currency=get_rulebook(key).currency).basis

    assert basis_files(b.basis(key, *shuffled, **basis.parameters)) == written
    assert set(b.rows_of(read)) == set(shuffled)
    assert Counter(read.awards) == Counter(basis.awards)
    assert Counter(read.energy) == Counter(basis.energy)
    assert read.parameters == basis.parameters
