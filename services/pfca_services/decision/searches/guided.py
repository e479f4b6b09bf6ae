"""Guided search: level by level over key sets, as in Titanic (Stumme, Taouil, Bastide, Pasquier and Lakhal, 2002).

A *key* is a set whose count is below that of each of its subsets. Every closed set is the closure of a key, and any
set's count is the least count of the keys inside it. So round k counts only the sets of k items all of whose subsets
are frequent keys.
"""

import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from pfca_common.arrays import Ints
from pfca_common.counting.messages import Task
from pfca_common.counting.plan import Plan
from pfca_common.job_options import JobOptions
from pfca_common.limits import Limits
from pfca_common.records import Bits, Numbers
from pfca_common.servers.store_records import Findings
from pfca_common.ways.listed_sets import ListedSets
from pfca_services.decision.searches.base import Search

Items = tuple[int, ...]
FEWEST_PAIRS = 256  # below this, loading a task's inputs costs more than sharing it out gains
NO_BOUND = np.iinfo(np.int32).max


class TooDeepError(Exception):
    """The next round has more factors than the parameters can multiply."""


class GuidedSearch(Search):
    """Counts sets of one more item in each round.

    A task's number is the place of its first set among all the sets that the job counts.
    """

    objections_are_proof = False  # a count is checked against those of other workers

    def __init__(self, plan: Plan, options: JobOptions, limits: Limits) -> None:
        super().__init__(plan, options, limits)
        self.round = 0
        self._first = 0
        self._candidates: list[Items] = [()]
        self._parents = np.zeros((1, 0), dtype=np.int64)  # for each candidate, the key left by dropping each item
        self._key_counts = np.zeros(0, dtype=np.int64)
        # For each key X and item m, the least count seen of a set Y ∪ {m} with Y ⊆ X.
        self._extended = np.zeros((0, plan.shape.items), dtype=np.int32)
        self._closed: dict[bytes, int] = {}
        self._total = 0

    def tasks(self) -> Sequence[int]:
        stop = self._first + len(self._candidates)
        # A round counted before a restart with deeper parameters may have been cut differently.
        counted = sorted(number for number in self.counts if self._first <= number < stop)
        if sum(len(self.counts[number]) for number in counted) == len(self._candidates):
            return counted
        return range(self._first, stop, self._task_size)

    def share_of_tile(self, number: int) -> float:
        return len(self._candidates[self._span(number)]) / self.plan.tile[0]

    def task(self, number: int) -> Task:
        return ListedSets(self.plan).task(self._candidates[self._span(number)])

    def objection(self, number: int, counts: Ints) -> str | None:
        if (counts > self._upper_bounds(self._span(number))).any():
            return "a count is above that of a subset"
        return None

    def advance(self) -> bool:
        counts = np.concatenate([self.counts[number] for number in self.tasks()])
        self._first += len(counts)
        if self.round == 0:
            self._total = int(counts[0])
        self._close_keys(counts)
        self._extend(self._keep_keys(counts))
        return bool(self._candidates)

    def replay(self) -> None:
        """The last round that has counts is left open, since `advance` may find the next one too deep."""
        counted = sum(map(len, self.counts.values()))
        while counted > self._first + len(self._candidates):
            self.advance()

    def findings(self) -> Findings:
        packed = np.frombuffer(b"".join(self._closed), dtype=np.uint8)
        items = self.plan.shape.items
        sets = np.unpackbits(packed.reshape(len(self._closed), -(-items // 8)), axis=1, count=items).astype(bool)
        return Findings(Bits.of(sets), Numbers.of(np.array(list(self._closed.values()))), self._total)

    @property
    def _task_size(self) -> int:
        """A round's tasks are of one size, and their number is a multiple of the workers'."""
        sets, workers = len(self._candidates), self.plan.workers
        tasks = workers * max(1, -(-sets // (workers * self.plan.tile[0])))
        return min(self.plan.tile[0], max(FEWEST_PAIRS, -(-sets // tasks)))

    def _span(self, number: int) -> slice:
        return slice(number - self._first, number - self._first + self._task_size)

    def _upper_bounds(self, span: slice) -> Ints:
        bounds: Ints = self._key_counts[self._parents[span]].min(axis=1, initial=NO_BOUND)
        return bounds

    def _close_keys(self, counts: Ints) -> None:
        """The closure of a key has every item that would not lower its count, which this round's counts settle."""
        items = np.array(self._candidates, dtype=np.int64).reshape(self._parents.shape)
        for parent, item in zip(self._parents.T, items.T, strict=True):
            self._extended[parent, item] = np.minimum(self._extended[parent, item], counts)
        self._record_closures()
        if not counts.all() and self._threshold(self._total) == 0:  # no row has every item
            self._closed[np.packbits(np.ones(self.plan.shape.items, dtype=bool)).tobytes()] = 0

    def _record_closures(self) -> None:
        closures = np.packbits(self._extended >= self._key_counts[:, np.newaxis], axis=1)
        self._closed.update(zip((closure.tobytes() for closure in closures), self._key_counts.tolist(), strict=True))
        self._check_concepts(len(self._closed))

    def _keep_keys(self, counts: Ints) -> list[Items]:
        is_key = (counts < self._upper_bounds(slice(None))) & (counts >= max(1, self._threshold(self._total)))
        inherited = np.full((is_key.sum(), self.plan.shape.items), NO_BOUND, dtype=np.int32)
        for parent in self._parents[is_key].T:
            np.minimum(inherited, self._extended[parent], out=inherited)
        self._extended, self._key_counts = inherited, counts[is_key]
        return list(itertools.compress(self._candidates, is_key))

    def _extend(self, keys: list[Items]) -> None:
        room = self.limits.max_guided_counts - self._first
        found = list(itertools.islice(_candidates(keys, self.plan.shape.items), max(0, room) + 1))
        self._candidates = [candidate for candidate, _ in found]
        if not found:
            self._record_closures()  # no further count can change them
            return
        self._parents = np.array([parents for _, parents in found], dtype=np.int64)
        self.round = len(self._candidates[0])
        needed = self._first + len(found)
        self.limits.check("max_guided_counts", needed, f"the search needs at least {needed:,} counts")
        hours = needed / self.plan.tile[0] * ListedSets(self.plan).estimate().task_seconds / 3600
        self.limits.check("max_work_hours", hours, f"the search needs at least {hours:,.2f} hours of worker time")
        if 1 + self.plan.shape.masked + self.round > 2 * self.plan.parameters.side_factors:
            raise TooDeepError


def _candidates(keys: list[Items], items: int) -> Iterator[tuple[Items, list[int]]]:
    """The sets of one more item whose subsets are all among the sorted keys, each with those subsets' places."""
    if keys == [()]:
        yield from (((item,), [0]) for item in range(items))
        return
    places = {key: place for place, key in enumerate(keys)}
    for _, siblings in itertools.groupby(keys, key=lambda key: key[:-1]):
        for first, second in itertools.combinations(siblings, 2):
            candidate = (*first, second[-1])
            parents = [places.get(candidate[:drop] + candidate[drop + 1 :], -1) for drop in range(len(candidate))]
            if -1 not in parents:
                yield candidate, parents
