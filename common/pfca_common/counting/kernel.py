"""The kernel: from a task and the encrypted chunks to packed, encrypted counts."""

import itertools
from collections.abc import Callable, Iterator

from pfca_common.counting.evaluator import Evaluator
from pfca_common.counting.matrix_sums import MatrixSums
from pfca_common.counting.messages import Factors, Task
from pfca_common.counting.schedule import PACKING_MS, Schedule
from pfca_common.encryption.seal import Ciphertext

Fetch = Callable[[int, int], bytes]  # the packed ciphertext for a chunk and an input
Report = Callable[[float], None]  # called often, with the share of the task that is done
Sides = dict[Factors, Ciphertext]  # one chunk's left and right products

SIDE_MS = 4  # roughly, for the share that is done


def evaluate(task: Task, evaluator: Evaluator, fetch: Fetch, report: Report) -> bytes:
    """For each pair of the task, Σ over all rows of Π left · Π right."""
    stream = _Evaluation(task, evaluator, fetch, report).accumulators()
    return b"".join(evaluator.pack(itertools.islice(stream, evaluator.rows)) for _ in range(task.reply_ciphertexts))


class _Evaluation:
    def __init__(self, task: Task, evaluator: Evaluator, fetch: Fetch, report: Report) -> None:
        self._task, self._evaluator, self._fetch, self._report = task, evaluator, fetch, report
        sides = len({*task.left, *task.right} - {()})
        self._schedule = Schedule.of(task.chunks, sides, task.size, task.crossed)
        self._work = task.chunks * sides * SIDE_MS + self._schedule.milliseconds + task.size * PACKING_MS
        self._done, self._truncates = 0.0, task.circuit.truncated

    def accumulators(self) -> Iterator[Ciphertext]:
        """Yield each pair's sum over the chunks."""
        *earlier, last = self._schedule.batches
        totals: list[Ciphertext] = []
        for chunks in earlier:
            totals = list(self._added(totals, chunks))
        for total in self._added(totals, last):
            self._evaluator.relinearise(total)
            yield self._evaluator.blind(total) if self._task.blinded else total
            self._advance(PACKING_MS)

    def _added(self, totals: list[Ciphertext], chunks: range) -> Iterator[Ciphertext]:
        """Each pair's total, if there are totals yet, with these chunks added."""
        sums = self._matrix_sums(chunks) if self._schedule.in_matrices else self._seal_sums(chunks)
        work = self._schedule.milliseconds * len(chunks) / self._task.chunks / self._task.size
        for total, term in itertools.zip_longest(totals, sums):
            yield term if total is None else self._evaluator.add(total, term)
            self._advance(work)

    def _matrix_sums(self, chunks: range) -> Iterator[Ciphertext]:
        task = self._task
        sums = MatrixSums(task.parameters, len(task.left), len(task.right), len(chunks))
        for place, sides in enumerate(map(self._sides, chunks)):
            sums.put(place, [sides[left] for left in task.left], [sides.get(right) for right in task.right])
        return iter(sums)

    def _seal_sums(self, chunks: range) -> Iterator[Ciphertext]:
        held = list(map(self._sides, chunks))
        for left, right in self._task.pairs():
            yield self._evaluator.sum_of_products((sides[left], sides.get(right)) for sides in held)

    def _sides(self, chunk: int) -> Sides:
        """Build one chunk's side products. The empty product, which only a right side can be, is left out."""
        task, evaluator, sides = self._task, self._evaluator, dict[Factors, Ciphertext]()
        products = Products(
            evaluator, lambda index: evaluator.load(self._fetch(chunk, index)), task.leaf, self._truncates
        )
        for side in (task.left, task.right):
            # A tile's sides are all combinations of a few columns. One tree over those lets them share the most.
            shared_tree = tuple(sorted(set(map(task.leaf, set().union(*side))))) if task.crossed else None
            for factors in sorted(side, key=len, reverse=True):  # the short ones are then parts that exist
                if factors and factors not in sides:
                    sides[factors] = products.of(factors, shared_tree or factors, task.parameters.pair_level)
                    self._advance(SIDE_MS)
        return sides

    def _advance(self, work: float) -> None:
        self._done += work
        self._report(self._done / self._work)


class Products:
    """Products of some inputs, each built once, in balanced trees."""

    def __init__(
        self,
        evaluator: Evaluator,
        load: Callable[[int], Ciphertext],
        leaf: Callable[[int], int],
        truncates: bool = False,
    ) -> None:
        self._evaluator, self._load, self._leaf, self._truncates = evaluator, load, leaf, truncates
        self._built: dict[tuple[Factors, int], Ciphertext] = {}

    def of(self, factors: Factors, tree: Factors, level: int) -> Ciphertext:
        """The product of `factors` at this level. `tree` has their leaves, and says how to halve them."""
        if (factors, level) not in self._built:
            self._built[factors, level] = self._build(factors, tree, level)
        return self._built[factors, level]

    def _build(self, factors: Factors, tree: Factors, level: int) -> Ciphertext:
        parameters = self._evaluator.parameters
        if len(factors) == 1 and level == parameters.top_level:
            return self._load(factors[0])
        if len(factors) == 1 and self._truncates and level > parameters.pair_level:
            return self._evaluator.truncate(self.of(factors, tree, level + 1))
        if len(factors) == 1 or (factors, level + 1) in self._built:
            return self._evaluator.switch(self.of(factors, tree, level + 1))
        even, odd = tree[0::2], tree[1::2]
        first = tuple(factor for factor in factors if self._leaf(factor) in even)
        second = tuple(factor for factor in factors if self._leaf(factor) in odd)
        if first and second:
            return self._evaluator.multiply(self.of(first, even, level + 1), self.of(second, odd, level + 1))
        return self._build(factors, even if first else odd, level)
