"""The kernel: from a task and the encrypted chunks to packed, encrypted counts."""

import itertools
from collections.abc import Callable, Iterator

from pfca_common.encryption.seal import Ciphertext
from pfca_common.messages import Factors, Task
from pfca_services.worker.evaluator import Evaluator

Fetch = Callable[[int, int], bytes]  # the packed ciphertext for a chunk and an input
Report = Callable[[float], None]  # called often, with the share of the task that is done


def evaluate(task: Task, evaluator: Evaluator, fetch: Fetch, report: Report) -> bytes:
    """For each pair of the task, Σ over all rows of Π left · Π right."""
    lefts: dict[Factors, list[Ciphertext]] = {factors: [] for factors in task.left}
    rights: dict[Factors, list[Ciphertext]] = {factors: [] for factors in task.right}
    for chunk in range(task.chunks):
        products = _Products(evaluator, lambda index, chunk=chunk: fetch(chunk, index))  # type: ignore[misc]
        for side in (lefts, rights):
            # A tile's sides are all subsets of a few inputs. One tree over those inputs lets them share the most.
            shared_tree = tuple(sorted(set().union(*side))) if task.crossed else None
            for factors in filter(None, side):
                side[factors].append(products.of(factors, shared_tree or factors, evaluator.parameters.pair_level))
                report(chunk / task.chunks / 2)

    def accumulators() -> Iterator[Ciphertext]:
        for done, (left, right) in enumerate(task.pairs()):
            accumulator = evaluator.accumulate(lefts[left], rights[right])
            yield evaluator.blind(accumulator) if task.blinded else accumulator
            report((1 + done / task.size) / 2)

    stream = accumulators()
    return b"".join(evaluator.pack(itertools.islice(stream, evaluator.rows)) for _ in range(task.reply_ciphertexts))


class _Products:
    """Products of one chunk's inputs, each built once, in balanced trees."""

    def __init__(self, evaluator: Evaluator, fetch: Callable[[int], bytes]) -> None:
        self._evaluator = evaluator
        self._fetch = fetch
        self._built: dict[tuple[Factors, int], Ciphertext] = {}

    def of(self, factors: Factors, tree: Factors, level: int) -> Ciphertext:
        """The product of `factors` at this level. They are among the leaves of `tree`, which says how to halve them."""
        if (factors, level) not in self._built:
            self._built[factors, level] = self._build(factors, tree, level)
        return self._built[factors, level]

    def _build(self, factors: Factors, tree: Factors, level: int) -> Ciphertext:
        if len(factors) == 1:
            if level == self._evaluator.parameters.top_level:
                return self._evaluator.load(self._fetch(factors[0]))
            return self._evaluator.switch(self.of(factors, tree, level + 1))
        even, odd = tree[0::2], tree[1::2]
        first = tuple(factor for factor in factors if factor in even)
        second = tuple(factor for factor in factors if factor in odd)
        if first and second:
            return self._evaluator.multiply(self.of(first, even, level + 1), self.of(second, odd, level + 1))
        return self._build(factors, even if first else odd, level)
