"""Workers count every combination of the digits of a few columns, in one tile for each block."""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property, lru_cache

from pfca_common.counting.blocks import Block, Tile, blocks
from pfca_common.counting.combinations import Combinations, combination_count, combination_size, combinations_by_size
from pfca_common.counting.digits import digit_inputs
from pfca_common.counting.messages import MAX_REPLY_COUNTS, Factors, Task
from pfca_common.counting.plan import Plan, Shape
from pfca_common.counting.schedule import PACKING_MS, PAIR_MS, Schedule
from pfca_common.counting.slots import in_all_lanes
from pfca_common.methods.block_check import JOINT_POINTS, BlockCheck, check_summands
from pfca_common.methods.cost import STACK_MS, encryption_ms, input_ms, product_ms, seconds
from pfca_common.methods.on_workers import MAX_COPIES, InOneRound, Work, fitting_parameters, powers_of_two
from pfca_common.options.settings import Settings
from pfca_common.sets.arrays import Bools, Ints
from pfca_common.storage.records import Bits

BUCKETS = (1, 2, 3, 4, 5, 6, 7, 8, 10, 12, 14, 16, 20, 24, 32, 48, 64)
MOST_CHOICES = 2**13  # of buckets, each of which has a checksum
FEWEST_COUNTS = 64  # for each choice of buckets, beyond the first few


class BoundedTiles(InOneRound):
    """Input d holds whether the row has the digit d, and so input 0 whether it is a row and not padding.

    A last input is a factor of every count, where there is one: one owner's weights, or the indicator of common ids.
    Every lane has a copy of the same rows, so that one sum can stack a count for each lane.
    """

    counts_values = True
    reply_lanes = used_lanes = 1

    @classmethod
    def candidates(cls, shape: Shape, settings: Settings) -> Iterator[Plan]:
        if not shape.is_cross_table:  # whose columns they are must not show in the tasks
            shape = replace(shape, column_levels=tuple(sorted(shape.value_counts)))
        size, summands = combination_size(shape), check_summands(shape.summands) if shape.split else 1
        most_choices = min(MOST_CHOICES, size + 1 + combination_count(shape) // FEWEST_COUNTS)
        sensible = [
            buckets
            for buckets in BUCKETS
            if buckets <= max(1, _digits(shape) // 2) and math.comb(buckets + size - 1, size) <= most_choices
        ]
        for lanes in powers_of_two(MAX_COPIES):
            for parameters in fitting_parameters(shape, lanes, size + _has_factor(shape), False, lanes, summands):
                for buckets in sensible:
                    most = math.ceil(_digits(shape) / buckets)
                    sides = [tuple(map(math.ceil, form.sizes(most)[:2])) for form in _forms(buckets, size)]
                    left, right = max(sides, key=math.prod)
                    if left * (right + lanes) <= MAX_REPLY_COUNTS:
                        yield Plan("bounded", shape, parameters, lanes, (left, right), settings.workers, groups=buckets)

    @property
    def copies(self) -> int:
        return self.plan.lanes

    @cached_property
    def column_inputs(self) -> dict[int, range]:
        return digit_inputs(self.shape.value_counts, range(len(self.shape.value_counts)), first=1)

    @cached_property
    def inputs(self) -> int:
        return _digits(self.shape) + _has_factor(self.shape)

    def _values(self, cells: Bools | Ints, weights: Ints) -> Iterator[Bools | Ints]:
        yield in_all_lanes(self.plan, weights > 0)
        yield from self._digit_values(cells * (weights > 0))
        if not self.shape.split:
            yield in_all_lanes(self.plan, weights)

    @property
    def counts(self) -> int:
        return combination_count(self.shape)

    @cached_property
    def _blocks(self) -> Sequence[Block]:
        return blocks(self.plan.buckets, combination_size(self.shape))

    @property
    def tasks(self) -> int:
        return len(self._blocks)

    @cached_property
    def tile(self) -> Callable[[int], Tile]:
        """The tile of a task, by its number."""
        plan, combinations = self.plan, Combinations(self.shape)
        return lru_cache(maxsize=4)(lambda number: Tile(combinations, plan.buckets, self._blocks[number], plan.lanes))

    def task(self, number: int) -> Task:
        tile, common = self.tile(number), (self.inputs - 1,) * _has_factor(self.shape)
        task = self._task(_factors(tile.left, ()), _factors(tile.right, common))
        return replace(task, wanted=Bits.of(tile.sums), shares=(self._uses[0] > 1, self._uses[1] > 1))

    @property
    def check(self) -> BlockCheck:
        return BlockCheck(self.plan, self.inputs, self._blocks, lambda number: self.tile(number))

    def task_seconds(self, number: int) -> float:
        return self._seconds(self._block_work(self._blocks[number].form))

    def _works(self) -> list[tuple[int, Work]]:
        forms = _forms(self.plan.buckets, combination_size(self.shape))
        return [(count, self._block_work(form)) for form, count in forms.items()]

    def _block_work(self, block: Block) -> Work:
        parameters, lanes, level = self.parameters, self.plan.lanes, self.parameters.pair_level
        left, right, counts = self._sizes(block)
        stacks, buckets = math.ceil(right / lanes), len({*block.first, *block.last})
        fetched = _digits(self.shape) / self.plan.buckets * buckets + _has_factor(self.shape)
        sums = min(left * stacks, counts / lanes + left * (1 - 1 / lanes) / 2)
        loading = fetched * input_ms(parameters, level) * self._built(self._uses[1])
        side_ms = loading + right * STACK_MS * level * (lanes > 1)
        side_factors = self._places[0], self._places[1] + _has_factor(self.shape)
        for sides, factors, uses in zip((left, right), side_factors, self._uses, strict=True):
            halves = sides ** (1 / 2) * product_ms(parameters, level + 2) * (factors > 2) * self._built(uses)
            side_ms += sides * self._side_ms(product_ms(parameters, level + 1) * (factors > 1), uses) + halves
        held = (left + right) * parameters.memory_bytes(level) + 2 * fetched * parameters.memory_bytes(level + 1)
        schedule = Schedule.of(parameters, self.chunks, (round(left), stacks), math.ceil(sums))
        return Work(schedule, fetched, side_ms, round(held))

    @cached_property
    def _places(self) -> tuple[int, int, int]:
        """The digits of a left side, of a right side and of a count."""
        size, left = combination_size(self.shape), self._blocks[0].left_places
        return left, size - left, size

    def _sizes(self, block: Block) -> list[float]:
        """About how many left sides, right sides and counts it has. Each bucket has a like share of every column."""
        sizes = block.sizes(_digits(self.shape) / self.plan.buckets)
        return [max(1.0, size * self._possible[places]) for size, places in zip(sizes, self._places, strict=True)]

    @cached_property
    def _distinct(self) -> list[int]:
        """How many distinct left sides, and right sides, there can be."""
        return [sum(combinations_by_size(self.shape.value_counts, places)) for places in self._places[:2]]

    @cached_property
    def _uses(self) -> list[int]:
        """About how many tasks have each left side, and each right side. Blocks that share buckets share sides."""
        forms = [(count, self._sizes(form)) for form, count in _forms(self.plan.buckets, self._places[2]).items()]
        totals = (sum(count * sizes[hand] for count, sizes in forms) for hand in range(2))
        return [min(self.tasks, round(total / each)) for total, each in zip(totals, self._distinct, strict=True)]

    @property
    def shared_sides(self) -> int:
        return sum(sides for sides, uses in zip(self._distinct, self._uses, strict=True) if uses > 1)

    @cached_property
    def _possible(self) -> list[float]:
        """For each size, the share of the sets of so many digits that have no two of one column."""
        totals = combinations_by_size(self.shape.value_counts, combination_size(self.shape))
        return [total / max(1, math.comb(totals[1], size)) for size, total in enumerate(totals)]

    def _checksum_seconds(self) -> float:
        """The owners encrypt their parts side by side. Ingestion then adds the parts up, and multiplies the sums."""
        if not self.shape.split:
            return 0
        parameters, buckets, size = self.parameters, self.plan.buckets, combination_size(self.shape)
        choices, sides = (math.comb(buckets + places - 1, places) for places in (size, (size + 1) // 2))
        parts = buckets * (encryption_ms(parameters) + self.shape.summands * 1.0)
        products = (size // 2) * sides * product_ms(parameters, parameters.pair_level + 1) + choices * PAIR_MS
        return JOINT_POINTS * seconds(parameters, self.chunks * (parts + products) + choices * PACKING_MS)


def _digits(shape: Shape) -> int:
    """How many digits the columns have, with one 0 for them all."""
    return 1 + combinations_by_size(shape.value_counts, 1)[1]


def _has_factor(shape: Shape) -> bool:
    """Whether all counts have a common factor. Owners of columns merge no rows, so their weights are just 1."""
    return shape.has_indicator or not shape.split


@lru_cache(maxsize=128)
def _forms(buckets: int, size: int) -> Counter[Block]:
    return Counter(block.form for block in blocks(buckets, size))


def _factors(sides: Ints, common: Factors) -> Iterator[Factors]:
    """The inputs of each side. Any other digit implies the 0, and so does the common factor."""
    return ((*common, *filter(None, digits)) or (0,) for digits in sides.tolist())
