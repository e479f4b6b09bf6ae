"""One chunk's products of inputs, which a task builds as seldom as its memory and its machine's cache allow."""

import math
from collections import OrderedDict
from collections.abc import Callable, Container, Hashable

import numpy as np

from pfca_common.counting.evaluator import Evaluator
from pfca_common.counting.messages import Factors
from pfca_common.encryption.residues import Residues
from pfca_common.encryption.seal import Ciphertext, scheme_for

Stack = tuple[int, tuple[Factors, ...]]  # products that lie side by side in a sum, after the place of the first
Cache = Callable[[Hashable, Callable[[], bytes]], bytes]
"""Gives the entry of this name, and builds it by this function if it is missing. May raise a `ClaimedError`."""


class ClaimedError(Exception):
    """Another core of the machine is building an entry, so it pays to do something else first."""


class Products:
    """Products in balanced trees. Once they fill `room` bytes, those that were needed longest ago are dropped.

    With a `cache`, the machine's cores share the products inside the trees.
    """

    def __init__(
        self,
        evaluator: Evaluator,
        load: Callable[[int], Ciphertext],
        leaf: Callable[[int], int],
        lowest_truncation: float = math.inf,
        room: float = math.inf,
        cache: Cache | None = None,
    ) -> None:
        self._cache, self._scheme = cache, scheme_for(evaluator.parameters)
        self._evaluator, self._load, self._leaf, self._lowest_truncation = evaluator, load, leaf, lowest_truncation
        self._built: OrderedDict[tuple[Factors, int], Ciphertext] = OrderedDict()
        self._free_primes = room / evaluator.parameters.memory_bytes(1)

    def of(self, factors: Factors, tree: Factors, level: int) -> Ciphertext:
        """The product of `factors` at this level.

        `tree` has their leaves, and says how to halve them. Without a tree they are halved in the middle.
        """
        if (factors, level) in self._built:
            self._built.move_to_end((factors, level))
            return self._built[factors, level]
        if self._cache and len(factors) > 1 and level > self._scheme.parameters.pair_level:
            product = self._scheme.from_residues(self.shared(factors, tree, level))
        else:
            product = self._build(factors, tree, level)
        self._built[factors, level] = product
        self._free_primes -= level
        while self._free_primes < 0:
            (_, dropped_level), _ = self._built.popitem(last=False)
            self._free_primes += dropped_level
        return product

    def shared(self, factors: Factors, tree: Factors, level: int) -> Residues:
        """The residues of a product, from the cache if there is one."""

        def build() -> bytes:
            return self._scheme.residues(self._build(factors, tree, level)).tobytes()

        entry = self._cache((factors, level), build) if self._cache else build()
        return np.frombuffer(entry, dtype=np.uint64).reshape(2, level, -1)

    def _build(self, factors: Factors, tree: Factors, level: int) -> Ciphertext:
        parameters = self._evaluator.parameters
        if len(factors) == 1 and level == parameters.top_level:
            return self._load(factors[0])
        if len(factors) == 1 and level >= self._lowest_truncation:
            return self._evaluator.truncate(self.of(factors, tree, parameters.top_level), level)
        if len(factors) == 1 or (factors, level + 1) in self._built:
            return self._evaluator.switch(self.of(factors, tree, level + 1))
        if not tree:
            middle = (len(factors) + 1) // 2
            halves = (self.of(half, tree, level + 1) for half in (factors[:middle], factors[middle:]))
            return self._evaluator.multiply(*halves)
        even, odd = tree[0::2], tree[1::2]
        first = tuple(factor for factor in factors if self._leaf(factor) in even)
        second = tuple(factor for factor in factors if self._leaf(factor) in odd)
        if first and second:
            return self._evaluator.multiply(self.of(first, even, level + 1), self.of(second, odd, level + 1))
        return self._build(factors, even if first else odd, level)


class Stacks:
    """The sides of listed pairs. Stacks that are `recurring` are kept, until they fill `room` bytes."""

    def __init__(self, evaluator: Evaluator, products: Products, recurring: Container[Stack], room: float) -> None:
        self._evaluator, self._products, self._recurring = evaluator, products, recurring
        self._kept: dict[Stack, Ciphertext] = {}
        self._most = room / evaluator.parameters.memory_bytes(evaluator.parameters.pair_level)

    def side(self, factors: Factors) -> Ciphertext:
        return self._products.of(factors, (), self._evaluator.parameters.pair_level)

    def stack(self, stack: Stack) -> Ciphertext | None:
        """The stack as one ciphertext, or None for the empty product, which only the first round's one pair has."""
        first, sides = stack
        if stack in self._kept or sides == ((),):
            return self._kept.get(stack)
        stacked = self._evaluator.stack(first, map(self.side, sides))
        if stack in self._recurring and len(self._kept) < self._most:
            self._kept[stack] = stacked
        return stacked
