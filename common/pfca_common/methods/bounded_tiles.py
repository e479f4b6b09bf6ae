"""Workers count every combination of the digits of a few columns, in one tile for each block."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property, lru_cache

from pfca_common.counting.blocks import Block, Dealing, Tile, dealing_of
from pfca_common.counting.combinations import Combinations, combination_count, combination_size, combinations_by_size
from pfca_common.counting.digits import digit_inputs
from pfca_common.counting.messages import MAX_REPLY_COUNTS, Factors, Task
from pfca_common.counting.plan import Plan, Shape
from pfca_common.counting.schedule import PACKING_MS, PAIR_MS, Schedule
from pfca_common.counting.slots import in_all_lanes
from pfca_common.errors import LimitError
from pfca_common.methods.block_check import JOINT_POINTS, BlockCheck, check_summands
from pfca_common.methods.cost import STACK_MS, encryption_ms, input_ms, product_ms, seconds
from pfca_common.methods.on_workers import MAX_COPIES, InOneRound, Work, fitting_parameters, powers_of_two
from pfca_common.options.settings import Settings
from pfca_common.sets.arrays import Bools, Ints
from pfca_common.storage.records import Bits

BUCKETS = (1, 2, 3, 4, 5, 6, 7, 8, 10, 12, 14, 16, 20, 24, 32, 48, 64)
MOST_CHOICES = 2**13  # of buckets, each of which has a checksum
FEWEST_COUNTS = 64  # for each choice of buckets, beyond the first few
MOSTLY_IDLE = 0.25  # below this share of possible combinations, columns may get buckets of their own
LARGE_COLUMNS = (64, 16, 4)  # the least values of such a column
OWN_DIGITS = (512, 128, 32, 8, 5, 3)  # the most in such a bucket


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
        dealings = [
            (dealing, tile)
            for dealing in _dealings(shape)
            if math.prod(tile := _tile(dealing)) + tile[0] <= MAX_REPLY_COUNTS
        ]
        if not dealings:
            raise LimitError(
                f"bounded search cannot cut these counts into {MOST_CHOICES:,} tasks of {MAX_REPLY_COUNTS:,} products "
                "or fewer; lower --max-premise, or use fewer columns or values"
            )
        for lanes in powers_of_two(MAX_COPIES):
            for parameters in fitting_parameters(shape, lanes, size + _has_factor(shape), False, lanes, summands):
                for dealing, (left, right) in dealings:
                    if left * (right + lanes) <= MAX_REPLY_COUNTS:
                        plan = Plan("bounded", shape, parameters, lanes, (left, right), settings.workers)
                        yield replace(plan, groups=dealing.buckets, own_buckets=dealing.own)

    @property
    def copies(self) -> int:
        return self.plan.lanes

    @cached_property
    def column_inputs(self) -> dict[int, range]:
        return digit_inputs(self.shape.value_counts, range(len(self.shape.value_counts)), first=1)

    @cached_property
    def inputs(self) -> int:
        return 1 + sum(map(len, self.column_inputs.values())) + _has_factor(self.shape)

    def _values(self, cells: Bools | Ints, weights: Ints) -> Iterator[Bools | Ints]:
        yield in_all_lanes(self.plan, weights > 0)
        yield from self._digit_values(cells * (weights > 0))
        if not self.shape.split:
            yield in_all_lanes(self.plan, weights)

    @property
    def counts(self) -> int:
        return combination_count(self.shape)

    @cached_property
    def _dealing(self) -> Dealing:
        return dealing_of(self.shape, self.plan.buckets - sum(self.plan.own_buckets), self.plan.own_buckets)

    @property
    def tasks(self) -> int:
        return self._dealing.forms.total()

    @cached_property
    def tile(self) -> Callable[[int], Tile]:
        """The tile of a task, by its number."""
        dealing, combinations, lanes = self._dealing, Combinations(self.shape), self.plan.lanes
        return lru_cache(maxsize=4)(lambda number: Tile(combinations, dealing.bucket_of, dealing.blocks[number], lanes))

    def task(self, number: int) -> Task:
        tile, common = self.tile(number), (self.inputs - 1,) * _has_factor(self.shape)
        task = self._task(_factors(tile.left, ()), _factors(tile.right, common))
        return replace(task, wanted=Bits.of(tile.sums), shares=(self._uses[0] > 1, self._uses[1] > 1))

    @property
    def check(self) -> BlockCheck:
        return BlockCheck(self.plan, self.inputs, self._dealing, lambda number: self.tile(number))

    def task_seconds(self, number: int) -> float:
        return self._seconds(self._block_work(self._dealing.blocks[number]))

    def _works(self) -> list[tuple[int, Work]]:
        return [(count, self._block_work(form)) for form, count in self._dealing.forms.items()]

    def _block_work(self, block: Block) -> Work:
        parameters, lanes, level = self.parameters, self.plan.lanes, self.parameters.pair_level
        left, right, counts = self._sizes(block)
        stacks = math.ceil(right / lanes)
        fetched = sum(self._dealing.digits[bucket] for bucket in {*block.first, *block.last}) + _has_factor(self.shape)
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
        size, left = self._dealing.size, (self._dealing.size + 1) // 2
        return left, size - left, size

    def _sizes(self, block: Block) -> list[float]:
        """About how many left sides, right sides and counts it has. A shared bucket has a like share of its columns."""
        sizes = block.sizes(self._dealing.digits)
        return [max(1.0, size * self._possible[places]) for size, places in zip(sizes, self._places, strict=True)]

    @cached_property
    def _distinct(self) -> list[int]:
        """How many distinct left sides, and right sides, there can be."""
        return [sum(combinations_by_size(self.shape.value_counts, places)) for places in self._places[:2]]

    @cached_property
    def _uses(self) -> list[int]:
        """About how many tasks have each left side, and each right side. Blocks that share buckets share sides."""
        forms = [(count, self._sizes(form)) for form, count in self._dealing.forms.items()]
        totals = (sum(count * sizes[hand] for count, sizes in forms) for hand in range(2))
        return [min(self.tasks, round(total / each)) for total, each in zip(totals, self._distinct, strict=True)]

    @property
    def shared_sides(self) -> int:
        return sum(sides for sides, uses in zip(self._distinct, self._uses, strict=True) if uses > 1)

    @cached_property
    def _possible(self) -> list[float]:
        """Buckets of a column's own leave few contradictions."""
        return [1.0] * (self._dealing.size + 1) if self.plan.own_buckets else _possible(self.shape)

    def _checksum_seconds(self) -> float:
        """The owners encrypt their parts side by side. Ingestion then adds the parts up, and multiplies the sums."""
        if not self.shape.split:
            return 0
        parameters, buckets, size = self.parameters, self.plan.buckets, combination_size(self.shape)
        choices = self._dealing.choices
        sides = min(choices, math.comb(buckets + self._places[0] - 1, self._places[0]))
        parts = buckets * (encryption_ms(parameters) + self.shape.summands * 1.0)
        products = (size // 2) * sides * product_ms(parameters, parameters.pair_level + 1) + choices * PAIR_MS
        return JOINT_POINTS * seconds(parameters, self.chunks * (parts + products) + choices * PACKING_MS)


def _has_factor(shape: Shape) -> bool:
    """Whether all counts have a common factor. Owners of columns merge no rows, so their weights are just 1."""
    return shape.has_indicator or not shape.split


def _possible(shape: Shape) -> list[float]:
    """For each size, the share of the sets of so many digits that have no two of one column."""
    totals = combinations_by_size(shape.value_counts, combination_size(shape))
    return [total / max(1, math.comb(totals[1], size)) for size, total in enumerate(totals)]


def _dealings(shape: Shape) -> Iterator[Dealing]:
    """The ways to deal the digits that are worth weighing. The shape's columns rise by their values."""
    most_choices = min(MOST_CHOICES, combination_size(shape) + 1 + combination_count(shape) // FEWEST_COUNTS)
    owns: list[tuple[int, ...]] = [()]
    for least in LARGE_COLUMNS if _possible(shape)[-1] < MOSTLY_IDLE else ():
        widths = [count - 1 for count in shape.value_counts if count >= least]
        owns += [tuple(-(-width // most) for width in widths) for most in OWN_DIGITS]
    for own in dict.fromkeys(owns):
        digits = 1 + sum(count - 1 for count in shape.value_counts[: len(shape.value_counts) - len(own)])
        for shared in BUCKETS[:4] if own else BUCKETS:
            if shared <= max(1, digits // 2) and (dealing := dealing_of(shape, shared, own)).choices <= most_choices:
                yield dealing


def _tile(dealing: Dealing) -> tuple[int, int]:
    """The most left and right sides of a task."""
    digits = list(map(math.ceil, dealing.digits))
    sides = (form.sizes(digits) for form in dealing.forms)
    return max(((math.ceil(left), math.ceil(right)) for left, right, _ in sides), key=math.prod)


def _factors(sides: Ints, common: Factors) -> Iterator[Factors]:
    """The inputs of each side. Any other digit implies the 0, and so does the common factor."""
    return ((*common, *filter(None, digits)) or (0,) for digits in sides.tolist())
