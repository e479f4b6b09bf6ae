"""The kernel: from a task and the encrypted chunks to packed, encrypted counts."""

import itertools
import operator
from collections import Counter
from collections.abc import Callable, Iterator
from functools import cached_property

import numpy as np

from pfca_common.counting.evaluator import Evaluator
from pfca_common.counting.matrix_sums import MatrixSums
from pfca_common.counting.messages import Factors, Task
from pfca_common.counting.products import Cache, Stack, Stacks
from pfca_common.counting.schedule import PACKING_MS, PRODUCT_BYTES, STACK_BYTES, Schedule
from pfca_common.counting.sides import Fetch, Side, Sides
from pfca_common.encryption.seal import Ciphertext, scheme_for
from pfca_common.sets.arrays import Bools

Report = Callable[[float], None]  # called often, with the share of the task that is done

SIDE_MS = 4  # roughly, for the share that is done


def evaluate(task: Task, evaluator: Evaluator, fetch: Fetch, report: Report, cache: Cache | None = None) -> bytes:
    """For each pair of the task, Σ over all rows of Π left · Π right."""
    stream = _Evaluation(task, evaluator, fetch, report, cache).accumulators()
    return b"".join(evaluator.pack(itertools.islice(stream, evaluator.rows)) for _ in range(task.reply_ciphertexts))


class _Evaluation:
    def __init__(self, task: Task, evaluator: Evaluator, fetch: Fetch, report: Report, cache: Cache | None) -> None:
        self._task, self._evaluator, self._report = task, evaluator, report
        self._sides, self._scheme = Sides(task, evaluator, fetch, cache), scheme_for(task.parameters)
        left, right = self._wanted.shape if task.crossed else (0, 0)  # listed sides are built along the way
        self._schedule = Schedule.of(task.parameters, task.chunks, (left, right), task.sums)
        self._work = task.chunks * (left + right) * SIDE_MS + self._schedule.milliseconds + task.sums * PACKING_MS
        self._done = 0.0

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
        for chunk, is_right, place, residues in self._tile_sides(chunks):
            sums.put(chunk - chunks.start, is_right, place, residues)
        return iter(sums)

    def _seal_sums(self, chunks: range) -> Iterator[Ciphertext]:
        held = {
            (chunk, is_right, place): None if residues is None else self._scheme.from_residues(residues)
            for chunk, is_right, place, residues in self._tile_sides(chunks)
        }
        for row, column in np.argwhere(self._wanted).tolist():
            yield self._evaluator.sum_of_products((held[each, False, row], held[each, True, column]) for each in chunks)

    @cached_property
    def _wanted(self) -> Bools:
        task = self._task
        return task.wanted.array() if task.wanted else np.ones((len(task.left), len(task.right)), dtype=bool)

    def _tile_sides(self, chunks: range) -> Iterator[Side]:
        for side in self._sides.of_tile(chunks, waiting=lambda: self._advance(0)):
            yield side
            self._advance(SIDE_MS)

    def _listed_sums(self, chunks: range) -> Iterator[Ciphertext]:
        """Each sum has a pair for each lane. Neighbours with one left side need one product between them."""
        uses = Counter(stack for terms in self._terms for _, stack in terms if len(stack[1]) == self._task.lanes > 1)
        recurring = {stack for stack, count in uses.items() if count > 1}
        products = (self._sides.products(chunk, PRODUCT_BYTES / len(chunks)) for chunk in chunks)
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

    def _advance(self, work: float) -> None:
        self._done += work
        self._report(self._done / self._work)
