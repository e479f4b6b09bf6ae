"""Gets a task's side products: from the machine's cache, or by building them from the inputs."""

import math
import time
from collections.abc import Callable, Hashable, Iterator
from functools import cached_property
from typing import NamedTuple

from pfca_common.counting.evaluator import Evaluator
from pfca_common.counting.messages import Factors, Task
from pfca_common.counting.products import Cache, ClaimedError, Products
from pfca_common.encryption.residues import Residues
from pfca_common.encryption.seal import Ciphertext, scheme_for

Fetch = Callable[[int, int], bytes]  # the packed ciphertext for a chunk and an input
Place = tuple[bool, int]  # whether a side is a right one, and its place among the left sides or the stacks

PAUSE_SECONDS = 0.02  # while other cores are building all the sides that are still missing


class Side(NamedTuple):
    """A left side of a tile in one chunk, or a stack of right sides."""

    chunk: int
    is_right: bool
    place: int
    residues: Residues | None  # None is the empty product


class Sides:
    """The side products of one task."""

    def __init__(self, task: Task, evaluator: Evaluator, fetch: Fetch, cache: Cache | None) -> None:
        self._task, self._evaluator, self._fetch = task, evaluator, fetch
        self._cache, self._scheme = cache if any(task.shares) else None, scheme_for(task.parameters)
        circuit = task.circuit
        lowest = task.parameters.pair_level + (not circuit.truncated_sides)
        self._lowest_truncation = lowest if circuit.truncated else math.inf

    def products(self, chunk: int, room: float = math.inf) -> Products:
        def load(index: int) -> Ciphertext:
            return self._evaluator.load(self._fetch(chunk, index))

        def cached(name: Hashable, build: Callable[[], bytes]) -> bytes:
            assert self._cache
            return self._cache((chunk, name), build)

        cache = cached if self._cache else None
        return Products(self._evaluator, load, self._task.leaf, self._lowest_truncation, room, cache)

    def of_tile(self, chunks: range, waiting: Callable[[], None]) -> Iterator[Side]:
        """Each side of each chunk, in the order in which they can be had.

        At first a core leaves a chunk to any core that it meets there, since the sides of a chunk share their parts.
        It then comes back, and builds whatever nobody has claimed.
        """
        missing, is_back = {chunk: dict.fromkeys(self._factors) for chunk in chunks}, False
        while any(missing.values()):
            before = sum(map(len, missing.values()))
            for chunk, places in missing.items():
                products = self.products(chunk)
                for place in list(places):
                    try:
                        side = self._side(products, place)
                    except ClaimedError:
                        if is_back:
                            continue
                        break
                    del places[place]
                    yield Side(chunk, *place, side)
            is_back = True
            if sum(map(len, missing.values())) == before:
                time.sleep(PAUSE_SECONDS)
                waiting()

    @cached_property
    def _factors(self) -> dict[Place, tuple[Factors, ...]]:
        """The products that are stacked in each side. The longest come first: the short ones are then parts of them."""
        task, stacked = self._task, self._task.stacked
        sides: dict[Place, tuple[Factors, ...]] = {(False, row): (left,) for row, left in enumerate(task.left)}
        sides |= {(True, at // stacked): task.right[at : at + stacked] for at in range(0, len(task.right), stacked)}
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
