"""To an owner, the list of a round's sets is hostile input."""

import numpy as np
import pytest

from pfca_common.counting.rounds import Round
from pfca_common.errors import JobError, LimitError
from pfca_common.options.limits import Limits


@pytest.mark.parametrize(
    ("width", "sets"), [(5, [[0, 1], [0, 4], [3, 4]]), (300, [[0, 255], [0, 256], [1, 2], [256, 299]])]
)
def test_a_sorted_list_comes_through(width, sets):
    assert Round.of(np.array(sets), width).sets(width, Limits()).tolist() == sets


@pytest.mark.parametrize(
    ("number", "items"),
    [
        (0, []),
        (-1, [0]),
        (6, range(6)),
        (2, [0, 1, 2]),
        (2, [0, 5]),
        (2, [1, 1]),
        (2, [2, 1]),
        (2, [0, 2, 0, 1]),
        (2, [0, 1, 0, 1]),
    ],
)
def test_any_other_list_is_refused(number, items):
    with pytest.raises(JobError, match="so nothing was counted"):
        Round(number, bytes(items)).sets(5, Limits())


def test_a_list_past_the_owners_own_limit_is_refused():
    with pytest.raises(LimitError, match=r"round 1 asks for 5 counts.*PFCA_MAX_GUIDED_COUNTS"):
        Round.first(5).sets(5, Limits(max_guided_counts=4))
