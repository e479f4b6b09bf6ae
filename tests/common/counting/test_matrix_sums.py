"""The matrix products must give the very residues that SEAL gives."""

from dataclasses import replace

import numpy as np
import pytest

from pfca_common.counting import matrix_sums
from pfca_common.counting.matrix_sums import MatrixSums
from pfca_common.counting.messages import Task
from pfca_common.counting.schedule import MOST_CHUNKS, Schedule
from pfca_common.encryption.noise import Circuit
from pfca_common.encryption.parameters import choose_parameters
from tests.inline import Roles

ONE_PRIME = choose_parameters(8192, 100, Circuit(side_depth=1, chunks=1, lanes=4))
TWO_PRIMES = choose_parameters(16384, 10**7, Circuit(side_depth=1, chunks=100, lanes=4))


def check(parameters, lefts, rights):
    """Each is a list of chunks, which are lists of sides."""
    roles = Roles(parameters, parameters.degree)
    sums = MatrixSums(parameters, np.ones((len(lefts[0]), len(rights[0])), dtype=bool), len(lefts))
    for is_right, chunks in ((False, lefts), (True, rights)):
        for chunk, place in np.ndindex(len(chunks), len(chunks[0])):
            sums.put(chunk, is_right, place, chunks[chunk][place])
    lefts, rights = (
        [[None if side is None else roles.scheme.from_residues(side) for side in chunk] for chunk in chunks]
        for chunks in (lefts, rights)
    )
    seals = (
        roles.evaluator.sum_of_products(zip(left, right, strict=True))
        for left in zip(*lefts, strict=True)
        for right in zip(*rights, strict=True)
    )
    for ours, theirs in zip(sums, seals, strict=True):
        assert np.array_equal(roles.scheme.residues(ours), roles.scheme.residues(theirs))


@pytest.mark.parametrize(("parameters", "primes"), [(ONE_PRIME, 1), (TWO_PRIMES, 2)])
def test_random_residues_in_uneven_blocks(parameters, primes, monkeypatch):
    assert parameters.pair_level == primes
    monkeypatch.setattr(matrix_sums, "block_pairs", lambda pairs: 7)
    generator, below = np.random.default_rng(0), np.array(parameters.primes[:primes])[:, np.newaxis]

    def sides(count):
        return list(generator.integers(0, below, (count, 2, primes, parameters.degree)).astype(np.uint64))

    check(parameters, [sides(5) for _ in range(3)], [[None, *sides(2)] for _ in range(3)])


def test_the_most_chunks_of_the_residues_that_give_the_largest_sums():
    prime = ONE_PRIME.primes[0]
    edges = [0, 1, prime // 2, prime // 2 + 1, prime - 1, 2**29, 2**29 - 1, 2**59 - 2**29, 2**59 - 2**29 - 1]
    digits = [0x0FFF_7FFF_7FFF_7FFF, 0x0FFE_7FFF_7FFF_8000, 0x0FFF_8000_8000_8000]
    # The lefts whose parts are all large, and of one sign.
    drawn = np.random.default_rng(0).integers(0, prime, 10**6)
    parts = matrix_sums._parts(drawn[np.newaxis].copy(), prime)[0, :, :, :3].sum(axis=2)
    values = np.array([*edges, *digits, *drawn[parts.argmax(axis=1)], *drawn[parts.argmin(axis=1)]], dtype=np.uint64)
    left, right = (np.resize(each, (2, 1, 8192)) for each in np.meshgrid(values, values))
    check(ONE_PRIME, [[left]] * MOST_CHUNKS, [[right]] * MOST_CHUNKS)


def test_every_schedule_gives_the_same_reply(monkeypatch):
    roles, generator = Roles(ONE_PRIME, 4), np.random.default_rng(0)
    inputs = {place: roles.encryptor.encrypt(generator.integers(0, 2, 8192)) for place in np.ndindex(5, 4)}
    task = Task(ONE_PRIME, 4, 5, ((0,), (0, 1)), ((), (2,), (2, 3)), crossed=True)
    chosen, replies = Schedule.of(ONE_PRIME, 5, (2, 3), 6), set()
    for batch, in_matrices in [(5, False), (1, False), (5, True), (2, True)]:
        schedule = replace(chosen, batch=batch, in_matrices=in_matrices)
        monkeypatch.setattr(Schedule, "of", lambda *_, schedule=schedule: schedule)
        replies.add(roles.reply(task, inputs))
    assert len(replies) == 1


@pytest.mark.parametrize("chunks", [1, 2, MOST_CHUNKS, MOST_CHUNKS + 1, 1000])
@pytest.mark.parametrize("side", [1, 16, 128, 1024])
def test_a_schedule_takes_each_chunk_once_and_keeps_matrix_sums_exact(chunks, side):
    schedule = Schedule.of(ONE_PRIME, chunks, (side, side), side * side)
    assert [chunk for batch in schedule.batches for chunk in batch] == list(range(chunks))
    assert not schedule.in_matrices or schedule.batch <= MOST_CHUNKS
    assert not Schedule.of(ONE_PRIME, chunks, (0, 0), side).in_matrices
