"""Masks cancel between two parties, and none is used twice."""

import numpy as np
import pytest

from pfca_common.jobs.masks import masked

MODULUS, KEY = 65537, b"k" * 32


def mask(name="north", other="south", key=KEY, round=1, sets="some sets", chunks=1):
    zeros = [np.zeros(100, dtype=np.int64)] * chunks
    return list(masked(zeros, name, {other: key}, round, sets, MODULUS))[-1]


def test_the_masks_of_two_parties_cancel():
    assert mask().any()
    assert not ((mask() + mask("south", "north")) % MODULUS).any()


@pytest.mark.parametrize("change", [{"key": b"K" * 32}, {"round": 2}, {"sets": "other sets"}, {"chunks": 2}])
def test_each_key_round_list_of_sets_and_chunk_has_a_mask_of_its_own(change):
    """The difference of two uploads under one mask is the difference of their counts."""
    assert (mask(**change) != mask()).all()
