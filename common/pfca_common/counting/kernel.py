"""The kernel: from a task and the encrypted chunks to packed, encrypted counts."""

import itertools
from collections.abc import Callable, Iterator

from pfca_common.counting.evaluator import Evaluator
from pfca_common.counting.messages import Factors, Task
from pfca_common.encryption.seal import Ciphertext

Fetch = Callable[[int, int], bytes]  # the packed ciphertext for a chunk and an input
Report = Callable[[float], None]  # called often, with the share of the task that is done
Sides = dict[Factors, Ciphertext]  # one chunk's left and right products

SIDE_WORK = 15  # a side product takes about as long as this many pair products, and so does summing an accumulator


def evaluate(task: Task, evaluator: Evaluator, fetch: Fetch, report: Report) -> bytes:
    """For each pair of the task, Σ over all rows of Π left · Π right."""
    stream = _Evaluation(task, evaluator, fetch, report).accumulators()
    return b"".join(evaluator.pack(itertools.islice(stream, evaluator.rows)) for _ in range(task.reply_ciphertexts))


class _Evaluation:
    def __init__(self, task: Task, evaluator: Evaluator, fetch: Fetch, report: Report) -> None:
        self._task, self._evaluator, self._fetch, self._report = task, evaluator, fetch, report
        self._side_count = len({*task.left, *task.right} - {()})
        self._work = task.chunks * (self._side_count * SIDE_WORK + task.size) + task.size * SIDE_WORK
        self._done = 0

    def accumulators(self) -> Iterator[Ciphertext]:
        """Yield each pair's sum over the chunks.

        Either all chunks' sides or all pairs' sums must be in memory at once. This takes whichever is smaller.
        """
        task = self._task
        holds_sides = 2 * task.chunks * self._side_count <= 3 * task.size  # in polynomials
        for total in self._pair_by_pair() if holds_sides else self._chunk_by_chunk():
            self._evaluator.relinearise(total)
            yield self._evaluator.blind(total) if task.blinded else total
            self._advance(SIDE_WORK)

    def _pair_by_pair(self) -> Iterator[Ciphertext]:
        chunks = [self._sides(chunk) for chunk in range(self._task.chunks)]
        for left, right in self._task.pairs():
            total = None
            for sides in chunks:
                total = self._evaluator.add_product(total, sides[left], sides.get(right))
            self._advance(len(chunks))
            yield total

    def _chunk_by_chunk(self) -> list[Ciphertext]:
        totals: list[Ciphertext] = [None] * self._task.size
        for chunk in range(self._task.chunks):
            sides = self._sides(chunk)
            for place, (left, right) in enumerate(self._task.pairs()):
                totals[place] = self._evaluator.add_product(totals[place], sides[left], sides.get(right))
                self._advance(1)
        return totals

    def _sides(self, chunk: int) -> Sides:
        """Build one chunk's side products. The empty product, which only a right side can be, is left out."""
        products, sides = (
            Products(self._evaluator, lambda index: self._evaluator.load(self._fetch(chunk, index)), self._task.leaf),
            {},
        )
        for side in (self._task.left, self._task.right):
            # A tile's sides are all combinations of a few columns. One tree over those lets them share the most.
            shared_tree = tuple(sorted(set(map(self._task.leaf, set().union(*side))))) if self._task.crossed else None
            for factors in side:
                if factors and factors not in sides:
                    sides[factors] = products.of(factors, shared_tree or factors, self._task.parameters.pair_level)
                    self._advance(SIDE_WORK)
        return sides

    def _advance(self, work: int) -> None:
        self._done += work
        self._report(self._done / self._work)


class Products:
    """Products of some inputs, each built once, in balanced trees."""

    def __init__(self, evaluator: Evaluator, load: Callable[[int], Ciphertext], leaf: Callable[[int], int]) -> None:
        self._evaluator, self._load, self._leaf = evaluator, load, leaf
        self._built: dict[tuple[Factors, int], Ciphertext] = {}

    def of(self, factors: Factors, tree: Factors, level: int) -> Ciphertext:
        """The product of `factors` at this level. `tree` has their leaves, and says how to halve them."""
        if (factors, level) not in self._built:
            self._built[factors, level] = self._build(factors, tree, level)
        return self._built[factors, level]

    def _build(self, factors: Factors, tree: Factors, level: int) -> Ciphertext:
        if len(factors) == 1:
            if level == self._evaluator.parameters.top_level:
                return self._load(factors[0])
            return self._evaluator.switch(self.of(factors, tree, level + 1))
        even, odd = tree[0::2], tree[1::2]
        first = tuple(factor for factor in factors if self._leaf(factor) in even)
        second = tuple(factor for factor in factors if self._leaf(factor) in odd)
        if first and second:
            return self._evaluator.multiply(self.of(first, even, level + 1), self.of(second, odd, level + 1))
        return self._build(factors, even if first else odd, level)
