"""The kernel: from a task and the encrypted chunks to packed, encrypted counts."""

import itertools
import math
import operator
import time
from collections import Counter
from collections.abc import Callable, Hashable, Iterator
from functools import cached_property

import numpy as np

from pfca_common.counting.evaluator import Evaluator
from pfca_common.counting.matrix_sums import MatrixSums
from pfca_common.counting.messages import Factors, Task
from pfca_common.counting.products import Cache, ClaimedError, Products, Stack, Stacks
from pfca_common.counting.schedule import PACKING_MS, PRODUCT_BYTES, STACK_BYTES, Schedule
from pfca_common.encryption.residues import Residues
from pfca_common.encryption.seal import Ciphertext, scheme_for
from pfca_common.sets.arrays import Bools

Fetch = Callable[[int, int], bytes]  # the packed ciphertext for a chunk and an input
Report = Callable[[float], None]  # called often, with the share of the task that is done
Place = tuple[bool, int]  # whether a side is a right one, and its place among the left sides or the stacks

SIDE_MS = 4  # roughly, for the share that is done
PAUSE_SECONDS = 0.02  # while other cores are building all the sides that are still missing


def evaluate(task: Task, evaluator: Evaluator, fetch: Fetch, report: Report, cache: Cache | None = None) -> bytes:
    """For each pair of the task, Σ over all rows of Π left · Π right."""
    stream = _Evaluation(task, evaluator, fetch, report, cache).accumulators()
    return b"".join(evaluator.pack(itertools.islice(stream, evaluator.rows)) for _ in range(task.reply_ciphertexts))


class _Evaluation:
    def __init__(self, task: Task, evaluator: Evaluator, fetch: Fetch, report: Report, cache: Cache | None) -> None:
        self._task, self._evaluator, self._fetch, self._report = task, evaluator, fetch, report
        self._cache, self._scheme = cache if any(task.shares) else None, scheme_for(task.parameters)
        left, right = self._wanted.shape if task.crossed else (0, 0)  # listed sides are built along the way
        self._schedule = Schedule.of(task.parameters, task.chunks, (left, right), task.sums)
        self._work = task.chunks * (left + right) * SIDE_MS + self._schedule.milliseconds + task.sums * PACKING_MS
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
        for chunk, place, side in self._sides(chunks):
            sums.put(chunk - chunks.start, *place, side)
        return iter(sums)

    def _seal_sums(self, chunks: range) -> Iterator[Ciphertext]:
        held = {
            (chunk, *place): None if side is None else self._scheme.from_residues(side)
            for chunk, place, side in self._sides(chunks)
        }
        for row, column in np.argwhere(self._wanted).tolist():
            yield self._evaluator.sum_of_products((held[each, False, row], held[each, True, column]) for each in chunks)

    @cached_property
    def _wanted(self) -> Bools:
        task = self._task
        return task.wanted.array() if task.wanted else np.ones((len(task.left), len(task.right)), dtype=bool)

    def _sides(self, chunks: range) -> Iterator[tuple[int, Place, Residues | None]]:
        """Each side of each chunk, in the order in which they can be had. None is the empty product.

        At first a core leaves a chunk to any core that it meets there, since the sides of a chunk share their parts.
        It then comes back, and builds whatever nobody has claimed.
        """
        missing, is_back = {chunk: dict.fromkeys(self._factors) for chunk in chunks}, False
        while any(missing.values()):
            before = self._done
            for chunk, places in missing.items():
                products = self._products(chunk)
                for place in list(places):
                    try:
                        side = self._side(products, place)
                    except ClaimedError:
                        if is_back:
                            continue
                        break
                    del places[place]
                    yield chunk, place, side
                    self._advance(SIDE_MS)
            is_back = True
            if self._done == before:
                time.sleep(PAUSE_SECONDS)
                self._advance(0)

    @cached_property
    def _factors(self) -> dict[Place, tuple[Factors, ...]]:
        """The products that are stacked in each side. The longest come first: the short ones are then parts of them."""
        task, stacked = self._task, self._task.stacked
        sides: dict[Place, tuple[Factors, ...]] = {(False, row): (left,) for row, left in enumerate(task.left)}
        sides |= {(True, column): task.right[column * stacked :][:stacked] for column in range(self._wanted.shape[1])}
        return dict(sorted(sides.items(), key=lambda side: -len(side[1][0])))

    @cached_property
    def _trees(self) -> tuple[Factors, ...]:
        """A whole tile's sides are all combinations of a few columns. One tree over those lets them share the most."""
        task = self._task
        own = (tuple(sorted({task.leaf(each) for side in sides for each in side})) for sides in (task.left, task.right))
        return ((), ()) if task.wanted else task.trees or tuple(own)

    def _side(self, products: Products, place: Place) -> Residues | None:
        stack, tree, level = self._factors[place], self._trees[place[0]], self._task.parameters.pair_level
        if not stack[0]:
            return None
        if not self._task.shares[place[0]]:
            sides = (products.of(factors, tree, level) for factors in stack)
        elif len(stack) == 1:
            return products.shared(stack[0], tree, level)
        else:
            sides = (self._scheme.from_residues(products.shared(factors, tree, level)) for factors in stack)
        return self._scheme.residues(self._evaluator.stack(0, sides))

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

        def cached(name: Hashable, build: Callable[[], bytes]) -> bytes:
            assert self._cache
            return self._cache((chunk, name), build)

        cache = cached if self._cache else None
        return Products(self._evaluator, load, self._task.leaf, self._lowest_truncation, room, cache)

    def _advance(self, work: float) -> None:
        self._done += work
        self._report(self._done / self._work)
