"""Workers count every combination of the columns' digits, in tiles of left × right products.

A combination is a number in the mixed radix of the `value_counts`. From the lowest digits up come the lanes, the right
side of a tile, its left side, and the task's number. A task's counts are thus one contiguous block of all counts.

The tiles form a *grid*. Each column that a task fixes belongs to the same side in all tasks. So the tasks in a row of
the grid have the same left sides, and those in a column the same right sides.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from pfca_common.counting.digits import as_digits, digit_inputs, fit_a_table
from pfca_common.counting.messages import Factors, Task
from pfca_common.counting.plan import Plan, Shape
from pfca_common.encryption.parameters import Parameters
from pfca_common.methods.cost import input_ms, product_ms
from pfca_common.methods.on_workers import InOneRound, Work
from pfca_common.methods.tile_check import TileCheck
from pfca_common.methods.tilings import tilings
from pfca_common.options.settings import Settings
from pfca_common.sets.arrays import Bools, Ints


class Roles(NamedTuple):
    """The columns by their part, from the lowest digit of a count's number to the highest."""

    lanes: range
    right: range
    left: range
    fixed: range  # a task has one digit of each, as it has of each folded one
    folded: range


class Factoring(NamedTuple):
    """What the left sides of all tasks, or their right sides, are products of."""

    varying: range  # the columns of which a task has all digits
    fixed: list[int]  # those of which it has one
    common: list[int]  # the inputs that are in every side, where 0 stands for whichever holds the task's weights

    @property
    def leaves(self) -> int:
        return len(self.varying) + len(self.fixed) + len(self.common)


class Tiles(InOneRound):
    """First comes one input for each combination of the folded columns' digits.

    Each of these inputs holds weight · [the row fits those digits, and the lane's]. Each further input holds, in all
    lanes, whether the row has one value of one column.
    """

    counts_values = True

    @classmethod
    def candidates(cls, shape: Shape, settings: Settings) -> Iterator[Plan]:
        return tilings(shape, settings.workers)

    @cached_property
    def roles(self) -> Roles:
        plan, value_counts, ends, end = self.plan, self.shape.value_counts, [], 0
        for room in (plan.lanes // plan.widened, *plan.tile[::-1]):
            while end < len(value_counts) - plan.folded and value_counts[end] <= room:
                room //= value_counts[end]
                end += 1
            ends.append(end)
        ends += [len(value_counts) - plan.folded, len(value_counts)]
        return Roles(*map(range, [0, *ends], ends))

    def _value_counts(self, columns: range) -> tuple[int, ...]:
        return self.shape.value_counts[columns.start : columns.stop]

    @property
    def varying_value_counts(self) -> tuple[int, ...]:
        """The value counts of the first columns, of which a task counts all combinations."""
        return self.shape.value_counts[: self.roles.fixed.start]

    @property
    def lane_columns(self) -> int:
        return len(self.roles.lanes)

    @property
    def used_lanes(self) -> int:
        return math.prod(self._value_counts(self.roles.lanes))

    @cached_property
    def weight_inputs(self) -> int:
        return math.prod(self._value_counts(self.roles.folded))

    @cached_property
    def column_inputs(self) -> dict[int, range]:
        """The inputs of each column that is neither in the lanes nor folded: one for each digit but 0."""
        columns = range(self.roles.lanes.stop, self.roles.folded.start)
        return digit_inputs(self.shape.value_counts, columns, self.weight_inputs)

    @cached_property
    def inputs(self) -> int:
        return self.weight_inputs + sum(map(len, self.column_inputs.values())) + self.shape.has_indicator

    @property
    def check(self) -> TileCheck:
        return TileCheck(self.plan, self.inputs, self.varying_value_counts, self._over_fixed_digits)

    def _over_fixed_digits(self, parts: range) -> Task:
        fixed, half = self.roles.fixed, (len(self.roles.fixed) + 1) // 2
        left, right = Factoring(fixed[half:], [], [parts[0]]), Factoring(fixed[:half], [], [])
        for factor in (*parts[1:], *self.indicator):
            min(left, right, key=lambda side: side.leaves).common.append(factor)
        sides = (self._products(tuple(side.common), side.varying) for side in (left, right))
        return self._task(next(sides), next(sides), self._leaves(self.inputs + len(parts)))

    def fits_a_table(self, counts: Ints) -> bool:
        return fit_a_table(counts, self.varying_value_counts)

    def _values(self, cells: Bools | Ints, weights: Ints) -> Iterator[Bools | Ints]:
        value_counts, fits = self.shape.value_counts, weights
        for column in (*self.roles.lanes, *self.roles.folded):
            digits = np.arange(value_counts[column])
            fits_digit = (digits == 0) | (digits == cells[:, [column]])
            fits = (fits_digit[:, :, None] * fits[:, None, :]).reshape(len(cells), len(digits) * fits.shape[1])
        yield from np.hsplit(fits, self.weight_inputs)
        yield from self._digit_values(cells)

    @property
    def counts(self) -> int:
        return self.shape.combinations

    @cached_property
    def tasks(self) -> int:
        return self.counts // math.prod(self.varying_value_counts)

    @cached_property
    def _grid(self) -> tuple[Factoring, Factoring]:
        """Left and right. A fixed column goes where there are fewer products so far, unless the tree there is full."""
        roles, most = self.roles, self.parameters.side_factors
        left, right = Factoring(roles.left, [], [0]), Factoring(roles.right, [], [])
        min(left, right, key=lambda side: side.leaves).common.extend(self.indicator)
        for column in roles.fixed:
            min(right, left, key=lambda side: (side.leaves >= most, self._distinct(side))).fixed.append(column)
        return left, right

    def _distinct(self, side: Factoring) -> int:
        """How many distinct products all tasks have on this side."""
        weights, value_counts = self.weight_inputs if 0 in side.common else 1, self.shape.value_counts
        return weights * math.prod(value_counts[column] for column in (*side.varying, *side.fixed))

    def _uses(self, side: Factoring) -> int:
        """How many tasks have each of those products."""
        return self.tasks * math.prod(self._value_counts(side.varying)) // self._distinct(side)

    @cached_property
    def shared_sides(self) -> int:
        return sum(self._distinct(side) for side in self._grid if self._uses(side) > 1)

    def task(self, number: int) -> Task:
        inputs, (left, right) = self.column_inputs, self._grid
        *digits, weights = as_digits(number, (*self._value_counts(self.roles.fixed), self.weight_inputs))
        digit_of = dict(zip(self.roles.fixed, digits, strict=True))

        def products(side: Factoring) -> list[Factors]:
            fixed = (inputs[column][digit_of[column] - 1] for column in side.fixed if digit_of[column])
            return self._products((*(factor or weights for factor in side.common), *fixed), side.varying)

        def tree(side: Factoring) -> Factors:
            return (*side.common, *(inputs[column].start for column in (*side.varying, *side.fixed)))

        task = self._task(products(left), products(right), self._leaves(self.inputs))
        return replace(task, shares=(self._uses(left) > 1, self._uses(right) > 1), trees=(tree(left), tree(right)))

    def _leaves(self, inputs: int) -> list[int]:
        """For each of so many inputs, the first input of its column. The inputs with the weights are one column."""
        if self.shape.is_cross_table and self.weight_inputs == 1:
            return []
        leaves = [0] * self.weight_inputs + [own.start for own in self.column_inputs.values() for _ in own]
        return [*leaves, *range(len(leaves), inputs)]

    def _products(self, common: Factors, columns: range) -> list[Factors]:
        products = [common]
        for column in columns:
            products += [(*factors, factor) for factor in self.column_inputs[column] for factors in products]
        return products

    def _works(self) -> list[tuple[int, Work]]:
        roles = self.roles
        fixed = self.shape.has_indicator + sum(1 - 1 / each for each in self._value_counts(roles.fixed))
        fetched = 1 + sum(each - 1 for each in self._value_counts(range(roles.right.start, roles.left.stop))) + fixed
        return [(self.tasks, self._tile_work(fetched, sum(map(self._products_ms, self._grid))))]

    def _products_ms(self, side: Factoring) -> float:
        """What a task spends on this side of one chunk: alone, or if that is less, with its machine's cache."""
        level, varying = self.parameters.pair_level, self._value_counts(side.varying)
        fixed = tuple(self.shape.value_counts[column] for column in side.fixed)
        alone = _tree_ms(self.parameters, varying, len(side.common) + sum(1 - 1 / each for each in fixed), level)
        if not self.shared_sides:
            return alone
        product = product_ms(self.parameters, level + 1)
        tree = _tree_ms(self.parameters, varying + fixed, len(side.common), level)
        parts = tree - math.prod(varying + fixed) * product
        whole = math.prod(varying) * self._side_ms(product, self._uses(side))
        return min(alone, whole + max(0, parts) * self._built(self.tasks))


@lru_cache(maxsize=4096)
def _tree_ms(parameters: Parameters, varying: tuple[int, ...], fixed: float, level: int) -> float:
    """The time for the products of all combinations of columns with these value counts, with the fixed inputs."""
    product = product_ms(parameters, level + 1)
    if len(varying) + fixed < 2:
        inputs = sum(varying) - len(varying)  # a fixed input, if there is one, multiplies each of them
        return (inputs + fixed) * input_ms(parameters, level) + inputs * fixed * product
    halves = sum(_tree_ms(parameters, half, fixed / 2, level + 1) for half in (varying[0::2], varying[1::2]))
    return math.prod(varying) * product + halves
