import numpy as np
import pytest

from pfca_common.counting.fingerprint import Fingerprints
from pfca_common.counting.slots import Rows, as_numbers
from tests.tables import random_context

CELLS = random_context(300, 7).incidence
SUPPORTS = np.array([(as_numbers(CELLS) & subset == subset).sum() for subset in range(2**7)])


@pytest.mark.parametrize("varying", [0, 4, 7])
def test_true_counts_match_and_any_single_change_does_not(varying):
    fingerprints = Fingerprints.of(Rows.merged(CELLS), varying)
    for task, counts in enumerate(SUPPORTS.reshape(-1, 2**varying)):
        assert fingerprints.match(task, counts)
        assert not any(fingerprints.match(task, counts + change) for change in np.eye(len(counts), dtype=np.int64))


def test_counts_that_keep_their_sum_but_change_places_do_not_match():
    assert not Fingerprints.of(Rows.merged(CELLS), 7).match(0, SUPPORTS[::-1])


def test_the_points_are_fresh_for_each_job():
    assert Fingerprints.of(Rows.merged(CELLS), 4).points != Fingerprints.of(Rows.merged(CELLS), 4).points
