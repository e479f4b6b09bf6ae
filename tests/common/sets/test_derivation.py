import itertools

import numpy as np
import pytest

from pfca_common.sets import derivation
from pfca_common.sets.derivation import Derivation, rows_having


@pytest.mark.parametrize(("rows", "columns"), [(0, 3), (5, 0), (64, 9), (65, 9), (3000, 4), (3000, 70)])
def test_counts_are_those_of_a_plain_search(rows, columns, monkeypatch):
    monkeypatch.setattr(derivation, "BLOCK_WORDS", 100)
    generator = np.random.default_rng(rows)
    table, sets = generator.random((rows, columns)) < 0.7, generator.random((50, columns)) < 3 / (columns + 1)
    having = (table >= sets[:, np.newaxis]).all(axis=2)
    assert np.array_equal(rows_having(sets, table), having)
    assert np.array_equal(Derivation(table).counts(sets), having.sum(axis=1))
    assert np.array_equal(Derivation(table).extended_counts(sets), having.astype(int) @ table)


@pytest.mark.parametrize("rows", [0, 64, 3000])
@pytest.mark.parametrize("size", [1, 3])
def test_listed_sets_are_counted_as_by_a_plain_search(rows, size, monkeypatch):
    monkeypatch.setattr(derivation, "CACHED_WORDS", 100)
    table, sets = (
        np.random.default_rng(rows).random((rows, 9)) < 0.7,
        np.array([*itertools.combinations(range(9), size)]),
    )
    assert np.array_equal(Derivation(table).listed_counts(sets), table[:, sets].all(axis=2).sum(axis=0))
