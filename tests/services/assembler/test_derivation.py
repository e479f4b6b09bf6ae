import numpy as np
import pytest

from pfca_services.assembler import derivation
from pfca_services.assembler.derivation import Derivation, rows_having


@pytest.mark.parametrize(("rows", "columns"), [(0, 3), (5, 0), (64, 9), (65, 9), (3000, 4), (3000, 70)])
def test_counts_are_those_of_a_plain_search(rows, columns, monkeypatch):
    monkeypatch.setattr(derivation, "BLOCK_WORDS", 100)
    generator = np.random.default_rng(rows)
    table, sets = generator.random((rows, columns)) < 0.7, generator.random((50, columns)) < 3 / (columns + 1)
    having = (table >= sets[:, np.newaxis]).all(axis=2)
    assert np.array_equal(rows_having(sets, table), having)
    assert np.array_equal(Derivation(table).counts(sets), having.sum(axis=1))
    assert np.array_equal(Derivation(table).extended_counts(sets), having.astype(int) @ table)
