"""Exhaustive search, the paper's Algorithms 1 and 2: count every subset of the items, then test maximality.

A subset is the number whose bit i says whether it has item i. From the lowest bits up come the lanes, the right side
of a tile, its left side, and the task's number. A task's counts are thus one contiguous block of all counts.
"""

from collections.abc import Callable

import numpy as np

from pfca_common.arrays import Bools, Ints
from pfca_common.counting.fingerprint import Fingerprints
from pfca_common.counting.messages import Factors, Task
from pfca_common.counting.plan import Plan
from pfca_common.errors import JobError
from pfca_common.job_options import JobOptions
from pfca_common.limits import Limits
from pfca_common.records import Bits, Numbers
from pfca_common.servers.store import Findings
from pfca_services.decision.searches.base import Search


class ExhaustiveSearch(Search):
    """Counts everything in one round."""

    def __init__(
        self, plan: Plan, options: JobOptions, limits: Limits, fingerprints: Callable[[], Fingerprints] | None
    ) -> None:
        """A joint job has no fingerprints, since nobody has its whole table."""
        super().__init__(plan, options, limits)
        self._fingerprints = fingerprints

    def task(self, number: int) -> Task:
        left_bits, right_bits = (size.bit_length() - 1 for size in self.plan.tile)
        first = 1 << self.plan.folded
        right_inputs = range(first, first + right_bits)
        left_inputs = range(right_inputs.stop, right_inputs.stop + left_bits)
        fixed_inputs = range(left_inputs.stop, self.plan.inputs)
        left_fixed: Factors = (number >> len(fixed_inputs),)  # the weights, with this task's folded items
        right_fixed: Factors = ()
        for index in _subset(fixed_inputs, number):  # keep the two trees balanced
            if len(left_fixed) + left_bits <= len(right_fixed) + right_bits:
                left_fixed += (index,)
            else:
                right_fixed += (index,)
        return self._task(
            [left_fixed + _subset(left_inputs, bits) for bits in range(1 << left_bits)],
            [right_fixed + _subset(right_inputs, bits) for bits in range(1 << right_bits)],
        )

    def objection(self, number: int, counts: Ints) -> str | None:
        if self._fingerprints:
            return None if self._fingerprints().match(number, counts) else "its counts do not match the fingerprint"
        return None if fit_a_table(counts) else "its counts fit no table"

    def findings(self) -> Findings:
        counts = np.concatenate([self.counts[number] for number in self.tasks()])
        if not self._fingerprints and not fit_a_table(counts):
            raise JobError("the workers' counts together fit no table, so one of them counted wrongly")
        closed = np.flatnonzero(are_closed(counts) & (counts >= self._threshold(int(counts[0]))))
        self._check_concepts(len(closed))
        sets = (closed[:, np.newaxis] >> np.arange(self.plan.shape.items) & 1).astype(bool)
        return Findings(Bits.of(sets), Numbers.of(counts[closed]), int(counts[0]))


def are_closed(counts: Ints) -> Bools:
    """The maximality test: a set is closed exactly when every added item lowers its count."""
    closed = np.ones(len(counts), dtype=bool)
    for bit in range(len(counts).bit_length() - 1):
        halves = counts.reshape(-1, 2, 1 << bit)
        closed.reshape(-1, 2, 1 << bit)[:, 0] &= halves[:, 1] < halves[:, 0]
    return closed


def fit_a_table(counts: Ints) -> bool:
    """Inclusion and exclusion gives the number of rows equal to each subset. In a real table none is negative."""
    rows = counts.copy()
    for bit in range(len(counts).bit_length() - 1):
        halves = rows.reshape(-1, 2, 1 << bit)
        halves[:, 0] -= halves[:, 1]
    return bool(rows.min() >= 0)


def _subset(inputs: range, bits: int) -> Factors:
    return tuple(index for place, index in enumerate(inputs) if bits >> place & 1)
