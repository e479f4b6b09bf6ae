"""Exhaustive search, the paper's Algorithms 1 and 2: count every combination of digits, then test maximality."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from pfca_common.arrays import Ints
from pfca_common.counting.digits import counts_from_groups, groups_from_counts
from pfca_common.counting.fingerprint import Fingerprints
from pfca_common.counting.levels import Levels
from pfca_common.counting.messages import Task
from pfca_common.counting.plan import Plan
from pfca_common.errors import JobError
from pfca_common.job_options import JobOptions
from pfca_common.limits import Limits
from pfca_common.records import Bits, Numbers
from pfca_common.servers.store_records import Findings
from pfca_common.small_groups import nothing_remains
from pfca_common.ways.tiles import Tiles
from pfca_services.decision.searches.base import Search
from pfca_services.decision.searches.maximality import closed_sets


class ExhaustiveSearch(Search):
    """Counts everything in one round. Without fingerprints, the counts need only be those of some table."""

    def __init__(
        self,
        plan: Plan,
        options: JobOptions,
        limits: Limits,
        levels: Levels,
        fingerprints: Callable[[], Fingerprints] | None,
    ) -> None:
        super().__init__(plan, options, limits)
        self._levels, self._fingerprints = levels, fingerprints

    def tasks(self) -> Sequence[int]:
        return range(Tiles(self.plan).tasks)

    def task(self, number: int) -> Task:
        return Tiles(self.plan).task(number)

    def objection(self, number: int, counts: Ints) -> str | None:
        levels = Tiles(self.plan).varying_levels
        if not self._fingerprints:
            return None if fit_a_table(counts, levels) else "its counts fit no table"
        return None if self._fingerprints().match(number, counts, levels) else "its counts do not match the fingerprint"

    def findings(self) -> Findings:
        counts: Any = np.concatenate([self.counts[number] for number in sorted(self.counts)], dtype=np.int32)
        if not self._fingerprints and not fit_a_table(counts, self.plan.shape.levels):
            raise JobError("the workers' counts together fit no table, so one of them counted wrongly")
        if min_group := self.plan.shape.min_group:  # in a split by rows they are gone already
            groups = groups_from_counts(counts, self.plan.shape.levels)
            groups[groups < min_group] = 0
            counts = counts_from_groups(groups, self.plan.shape.levels).astype(np.int32)
            if not counts[0]:
                raise JobError(nothing_remains(min_group))
        total = int(counts[0])
        sets, supports = closed_sets(counts, self._levels.patterns(), self._threshold(total), self._check_concepts)
        return Findings(Bits.of(sets), Numbers.of(supports), total)


def fit_a_table(counts: Ints, levels: Sequence[int]) -> bool:
    """Whether inclusion and exclusion gives no combination of levels a negative number of rows."""
    return bool(groups_from_counts(counts, levels).min() >= 0)
