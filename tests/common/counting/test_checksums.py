import itertools
import math

import numpy as np
import pytest

from pfca_common.counting.checksums import Checksums
from pfca_common.counting.slots import Rows


def table(value_counts):
    """Rows, and the count of every combination of digits by looking at each row."""
    generator = np.random.default_rng(0)
    rows = Rows(generator.integers(0, value_counts, (300, len(value_counts))), generator.integers(1, 9, 300))
    combinations = [np.array(digits[::-1]) for digits in itertools.product(*map(range, value_counts[::-1]))]
    return rows, np.array(
        [rows.weights[((each == 0) | (each == rows.cells)).all(axis=1)].sum() for each in combinations]
    )


@pytest.mark.parametrize("value_counts", [(2,) * 7, (1, 5, 2, 3, 2, 1, 4)])
@pytest.mark.parametrize("varying", [0, 4, 7])
def test_true_counts_match_and_any_single_change_does_not(value_counts, varying):
    rows, all_counts = table(value_counts)
    checksums, own = Checksums.of(rows, value_counts, varying), value_counts[:varying]
    for task, counts in enumerate(all_counts.reshape(-1, math.prod(own))):
        assert checksums.match(task, counts, own)
        for change in np.eye(len(counts), dtype=np.int64):
            assert not checksums.match(task, counts + change, own)


def test_counts_that_keep_their_sum_but_change_places_do_not_match():
    rows, counts = table((3, 4, 2))
    assert not Checksums.of(rows, (3, 4, 2), 3).match(0, counts[::-1], (3, 4, 2))


def test_the_points_are_fresh_for_each_job():
    rows, _ = table((3, 4))
    assert Checksums.of(rows, (3, 4), 2).points != Checksums.of(rows, (3, 4), 2).points
