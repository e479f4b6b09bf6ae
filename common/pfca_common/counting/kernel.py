"""The kernel: from a task and the encrypted chunks to packed, encrypted counts."""

import itertools
import math
import operator
from collections import Counter
from collections.abc import Callable, Iterator
from functools import cached_property

import numpy as np

from pfca_common.counting.evaluator import Evaluator
from pfca_common.counting.matrix_sums import MatrixSums
from pfca_common.counting.messages import Factors, Task
from pfca_common.counting.products import Products, Stack, Stacks
from pfca_common.counting.schedule import PACKING_MS, PRODUCT_BYTES, STACK_BYTES, Schedule
from pfca_common.encryption.seal import Ciphertext
from pfca_common.sets.arrays import Bools

Fetch = Callable[[int, int], bytes]  # the packed ciphertext for a chunk and an input
Report = Callable[[float], None]  # called often, with the share of the task that is done
Sides = tuple[list[Ciphertext], list[Ciphertext | None]]  # one chunk's left and right; None is the empty product

SIDE_MS = 4  # roughly, for the share that is done


def evaluate(task: Task, evaluator: Evaluator, fetch: Fetch, report: Report) -> bytes:
    """For each pair of the task, Σ over all rows of Π left · Π right."""
    stream = _Evaluation(task, evaluator, fetch, report).accumulators()
    return b"".join(evaluator.pack(itertools.islice(stream, evaluator.rows)) for _ in range(task.reply_ciphertexts))


class _Evaluation:
    def __init__(self, task: Task, evaluator: Evaluator, fetch: Fetch, report: Report) -> None:
        self._task, self._evaluator, self._fetch, self._report = task, evaluator, fetch, report
        sides = len({*task.left, *task.right} - {()}) if task.crossed else 0  # listed sides are built along the way
        held = sum(self._wanted.shape) if task.wanted else sides
        self._schedule = Schedule.of(task.chunks, held, task.sums, task.crossed)
        self._work = task.chunks * sides * SIDE_MS + self._schedule.milliseconds + task.sums * PACKING_MS
        self._done, circuit = 0.0, task.circuit
        lowest = task.parameters.pair_level + (not circuit.truncated_sides)
        self._lowest_truncation = lowest if circuit.truncated else math.inf

    def accumulators(self) -> Iterator[Ciphertext]:
        """Yield each of the task's sums over the chunks."""
        *earlier, last = self._schedule.batches
        totals: list[Ciphertext] = []
        for chunks in earlier:
            totals = list(self._added(totals, chunks))
        for total in self._added(totals, last):
            self._evaluator.relinearise(total)
            yield self._evaluator.blind(total) if self._task.blinded else total
            self._advance(PACKING_MS)

    def _added(self, totals: list[Ciphertext], chunks: range) -> Iterator[Ciphertext]:
        """Yield each sum over these chunks, added to its total from the earlier chunks if there is one."""
        crossed_sums = self._matrix_sums if self._schedule.in_matrices else self._seal_sums
        sums = crossed_sums(chunks) if self._task.crossed else self._listed_sums(chunks)
        work = self._schedule.milliseconds * len(chunks) / self._task.chunks / self._task.sums
        for total, term in itertools.zip_longest(totals, sums):
            yield term if total is None else self._evaluator.add(total, term)
            self._advance(work)

    def _matrix_sums(self, chunks: range) -> Iterator[Ciphertext]:
        sums = MatrixSums(self._task.parameters, self._wanted, len(chunks))
        for place, sides in enumerate(map(self._sides, chunks)):
            sums.put(place, *sides)
        return iter(sums)

    def _seal_sums(self, chunks: range) -> Iterator[Ciphertext]:
        held = list(map(self._sides, chunks))
        for row, column in np.argwhere(self._wanted).tolist():
            yield self._evaluator.sum_of_products((left[row], right[column]) for left, right in held)

    @cached_property
    def _wanted(self) -> Bools:
        task = self._task
        return task.wanted.array() if task.wanted else np.ones((len(task.left), len(task.right)), dtype=bool)

    def _sides(self, chunk: int) -> Sides:
        task, products, sides = self._task, self._products(chunk), dict[Factors, Ciphertext]()
        for side in (task.left, task.right):
            # A whole tile's sides are all combinations of a few columns. One tree over those lets them share the most.
            tree = () if task.wanted else tuple(sorted(set(map(task.leaf, set().union(*side)))))
            for factors in sorted(side, key=len, reverse=True):  # the short ones are then parts that exist
                if factors and factors not in sides:
                    sides[factors] = products.of(factors, tree, task.parameters.pair_level)
                    self._advance(SIDE_MS)
        rights, stacked = list(map(sides.get, task.right)), task.stacked
        stacks = [self._evaluator.stack(0, rights[first : first + stacked]) for first in range(0, len(rights), stacked)]
        return [sides[left] for left in task.left], stacks

    def _listed_sums(self, chunks: range) -> Iterator[Ciphertext]:
        """Each sum has a pair for each lane. Neighbours with one left side need one product between them."""
        uses = Counter(stack for terms in self._terms for _, stack in terms if len(stack[1]) == self._task.lanes > 1)
        recurring = {stack for stack, count in uses.items() if count > 1}
        products = (self._products(chunk, PRODUCT_BYTES / len(chunks)) for chunk in chunks)
        held = [Stacks(self._evaluator, each, recurring, STACK_BYTES / len(chunks)) for each in products]

        def factors(terms: list[tuple[Factors, Stack]]) -> Iterator[tuple[Ciphertext, Ciphertext | None]]:
            for (left, stack), sides in itertools.product(terms, held):
                yield sides.side(left), sides.stack(stack)
                self._advance(0)

        return (self._evaluator.sum_of_products(factors(terms)) for terms in self._terms)

    @cached_property
    def _terms(self) -> list[list[tuple[Factors, Stack]]]:
        """For each sum of listed pairs, its left sides, each with the stack of its right sides."""
        pairs, sums = self._task.pairs(), []
        for _ in range(self._task.sums):
            terms, place = [], 0
            for left, alike in itertools.groupby(itertools.islice(pairs, self._task.lanes), operator.itemgetter(0)):
                rights = tuple(right for _, right in alike)
                terms.append((left, (place, rights)))
                place += len(rights)
            sums.append(terms)
        return sums

    def _products(self, chunk: int, room: float = math.inf) -> Products:
        def load(index: int) -> Ciphertext:
            return self._evaluator.load(self._fetch(chunk, index))

        return Products(self._evaluator, load, self._task.leaf, self._lowest_truncation, room)

    def _advance(self, work: float) -> None:
        self._done += work
        self._report(self._done / self._work)
