"""A search over minimal generators, size by size, as in Titanic (Stumme, Taouil, Bastide, Pasquier and Lakhal, 2002).

A *minimal generator* is a set whose count is below that of each of its proper subsets. Every closed set is the closure
of a minimal generator, and any set's count is the least count of the minimal generators inside it. So round k counts
only the sets of k items all of whose subsets are frequent minimal generators. Below, "generator" means a minimal one.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np

from pfca_common.counting.plan import Shape
from pfca_common.errors import LimitError, OutgrownError
from pfca_common.options.job_options import JobOptions
from pfca_common.options.limits import Limits
from pfca_common.servers.store_records import Findings
from pfca_common.sets.arrays import Bools, Ints
from pfca_common.storage.records import Bits, Numbers
from pfca_common.text.wording import counted
from pfca_services.decision.finders.base import Finder

ABOVE_A_SUBSET = "a count is above that of a subset"
NO_BOUND = np.iinfo(np.int32).max
NEARLY_ALL = 0.9


class MinimalGenerators(Finder):
    """Says which sets to count next, and finds the closed ones. From size 2 on it holds only the frequent items."""

    def __init__(self, shape: Shape, options: JobOptions, limits: Limits) -> None:
        super().__init__(shape, options, limits)
        self.counted = self.total = self._least = 0
        self._common_items: tuple[int, ...] = ()  # the items that nearly every row has, the most common first
        self._items = np.arange(shape.items)
        self._sets = np.zeros((1, 0), dtype=np.int32)  # sorted, and by their places in `_items`
        self._parents = np.zeros((1, 0), dtype=np.int32)  # for each set, the generator left by dropping each item
        self._generator_counts = np.zeros(0, dtype=np.int64)
        # For each generator X and item m, the least count seen of a set Y ∪ {m} with Y ⊆ X.
        self._extended = np.zeros((0, shape.items), dtype=np.int32)
        self._closed: dict[bytes, int] = {}
        self._has_bottom = False

    def __len__(self) -> int:
        return len(self._sets)

    @property
    def size(self) -> int:
        return int(self._sets.shape[1])

    def sets(self) -> Ints:
        """The sets of the present size, with a row of rising items for each."""
        return self._items[self._sets]

    def upper_bounds(self, places: Ints | slice = slice(None)) -> Ints:
        bounds: Ints = self._generator_counts[self._parents[places]].min(axis=1, initial=NO_BOUND)
        return bounds

    def advance(self, counts: Ints, check_cells: Callable[[int], None] = lambda cells: None) -> bool:
        """Take the counts of the present size, and go to the next size. False if there is none.

        `check_cells` hears how many numbers the next size needs, before they take up memory.
        """
        self.counted += len(counts)
        if self.size == 0:
            self.total, self._least = int(counts[0]), self._threshold(int(counts[0]))
        self._has_bottom |= self._least == 0 and not counts.all()  # no row has every item
        if self.size == 1:
            counts = self._keep_frequent_items(counts)
        for parent, item in zip(self._parents.T, self._sets.T, strict=True):
            self._extended[parent, item] = np.minimum(self._extended[parent, item], counts)
        self._record_closures()
        is_generator = (counts < self.upper_bounds()) & (counts >= max(1, self._least))
        check_cells(int(is_generator.sum()) * len(self._items))
        self._extend(is_generator, counts)
        if not len(self):
            self._record_closures()  # no further count can change them
        return bool(len(self))

    def findings(self) -> Findings:
        packed = np.frombuffer(b"".join(self._closed), dtype=np.uint8).reshape(-1, len(self._items) // 8 + 1)
        sets = np.ones((len(packed) + self._has_bottom, self.shape.items), dtype=bool)
        sets[: len(packed)] = False
        sets[: len(packed), self._items] = np.unpackbits(packed, axis=1, count=len(self._items))
        counts = np.array([*self._closed.values(), *[0] * self._has_bottom], dtype=np.int64)
        return Findings(Bits.of(sets), Numbers.of(counts), self.total)

    @contextmanager
    def advising(self) -> Iterator[None]:
        """Say what to change if a limit is passed. A minimum support prunes only sets of attributes."""
        try:
            yield
        except LimitError as error:
            if self.shape.direction != "attributes":
                raise
            common = self._common_items
            way_out = f"leave out the {counted(len(common), 'attribute')} that nearly every object has"
            raise OutgrownError(
                f"{error}; use a higher --min-support, or {way_out if common else 'fewer columns'}", common
            ) from None

    def _keep_frequent_items(self, counts: Ints) -> Ints:
        by_count = np.argsort(-counts, kind="stable")
        by_count = by_count[counts[by_count] < self.total]  # an item in all rows is in no generator, so is free
        self._common_items = tuple(by_count[counts[by_count] >= NEARLY_ALL * self.total].tolist())
        self._items = np.flatnonzero(counts >= max(1, self._least))
        self._extended, self._parents = self._extended[:, self._items], self._parents[self._items]
        self._sets = np.arange(len(self._items), dtype=np.int32)[:, np.newaxis]
        return counts[self._items]

    def _record_closures(self) -> None:
        """The closure of a generator has every item that would not lower its count."""
        closures = np.zeros((len(self._generator_counts), len(self._items) // 8 + 1), dtype=np.uint8)
        keeps_count = self._extended >= self._generator_counts[:, None]
        closures[:, : -(-len(self._items) // 8)] = np.packbits(keeps_count, axis=1)
        spelt = closures.view(f"V{closures.shape[1]}").ravel().tolist()
        self._closed.update(zip(spelt, self._generator_counts.tolist(), strict=True))
        self._check_concepts(len(self._closed) + self._has_bottom)

    def _extend(self, is_generator: Bools, counts: Ints) -> None:
        """A generator and a later item make a set of the next size, if each parent makes a generator with the item."""
        generators, parents, width = self._sets[is_generator], self._parents[is_generator], len(self._items)
        children = np.full(self._extended.shape, -1, dtype=np.int32)
        extends = np.ones((len(generators), width), dtype=bool)
        inherited = np.full((len(generators), width), NO_BOUND, np.int32)
        if self.size:
            children[parents[:, -1], generators[:, -1]] = np.arange(len(generators))
            extends = np.arange(width) > generators[:, -1:]
        has_child = children >= 0
        for parent in parents.T:
            extends &= has_child[parent]
            np.minimum(inherited, self._extended[parent], out=inherited)
        needed = self.counted + int(np.count_nonzero(extends))
        self.limits.check("max_guided_counts", needed, f"the search needs at least {needed:,} counts")
        generator, item = (each.astype(np.int32) for each in np.nonzero(extends))
        self._sets = np.column_stack([generators[generator], item])
        self._parents = np.column_stack([children[parents[generator], item[:, np.newaxis]], generator])
        self._extended, self._generator_counts = inherited, counts[is_generator]
