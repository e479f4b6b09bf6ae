"""Masks cancel between two parties, and none is used twice. Tags add up, and show any change."""

import numpy as np
import pytest

from pfca_common.jobs.masks import TAG_SLOTS, masked, tagged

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


def counts(seed, modulus=MODULUS):
    """Three chunks of ten slots, which are full but for the place of the tag."""
    return np.r_[np.random.default_rng(seed).integers(modulus, size=30 - TAG_SLOTS), [0] * TAG_SLOTS]


def with_tag(slots, key=KEY, pin="pin", round=1, modulus=MODULUS):
    return np.concatenate(list(tagged(np.split(slots, 3), key, pin, round, modulus)))


@pytest.mark.parametrize("modulus", [MODULUS, 2**31 - 1])
def test_the_owners_tags_add_up_to_the_tag_of_their_sum_and_leave_the_counts_alone(modulus):
    parts = [counts(seed, modulus) for seed in range(3)]
    total = sum(with_tag(each, modulus=modulus) for each in parts) % modulus
    assert np.array_equal(total, with_tag(sum(parts) % modulus, modulus=modulus))
    assert np.array_equal(total[:-TAG_SLOTS], sum(parts)[:-TAG_SLOTS] % modulus)


def test_each_slot_of_each_chunk_has_four_factors_of_its_own_in_the_tag():
    """With equal factors, the service could move a count from one slot to another."""
    factors = [with_tag(unit, modulus=2**31 - 1)[-TAG_SLOTS:] for unit in np.eye(30, dtype=np.int64)[:-TAG_SLOTS]]
    assert len(np.unique(factors)) == 4 * 26


@pytest.mark.parametrize("change", [{"key": b"K" * 32}, {"pin": "nip"}, {"round": 2}])
def test_each_key_job_and_round_has_a_tag_of_its_own(change):
    assert (with_tag(counts(0), **change) != with_tag(counts(0)))[-TAG_SLOTS:].all()
