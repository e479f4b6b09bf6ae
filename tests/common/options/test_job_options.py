"""A minimum support, as a number of objects or as a share."""

import numpy as np
import pytest

from pfca_common.errors import InputError
from pfca_common.options.job_options import JobOptions


@pytest.mark.parametrize(
    ("given", "objects", "least"),
    [
        (0.28, 25, 7),
        ("0.28", 25, 7),
        (np.float32(0.28), 25, 7),
        (0.29, 25, 8),
        (2 / 3, 3, 2),
        (1e-05, 10**6, 10),
        (1, 9, 1),
    ],
)
def test_a_number_below_one_is_a_share(given, objects, least):
    assert JobOptions(min_support=given).support_threshold(objects) == least


@pytest.mark.parametrize("given", [1.0, 2.5, -0.1, float("nan")])
def test_any_other_float_is_refused(given):
    with pytest.raises(InputError, match="a number of objects or a share"):
        JobOptions(min_support=given)
