"""A check's bound on the chance that a lie passes holds only if the counts must match at every secret point."""

from dataclasses import replace

import numpy as np
import pytest

from pfca_common.counting.slots import Rows
from pfca_common.methods import method_of
from pfca_common.options.job_options import JobOptions
from pfca_common.options.settings import Settings
from pfca_common.planning.planner import plan_table
from pfca_common.storage.records import Numbers
from tests.tables import random_context


@pytest.mark.parametrize("search", ["exhaustive", "bounded"])
def test_counts_that_match_at_all_points_but_one_are_refused(search):
    method = method_of(plan_table(random_context(9, 4), JobOptions(search=search), Settings(), 2))
    # Without a row of any weight, every true count is 0.
    checksums = method.check.checksums(Rows(np.zeros((1, 4), dtype=bool), np.zeros(1, dtype=np.int64)))
    counts = np.zeros(method.task(0).size * method.used_lanes, dtype=np.int64)
    assert method.check.matches(checksums, 0, counts)
    assert checksums.count > 1
    for point in np.eye(checksums.count, dtype=np.int64):
        assert not method.check.matches(replace(checksums, values=Numbers.of(checksums.array() + point)), 0, counts)
