"""Workers count every combination of the columns' digits, in tiles of left × right products.

A combination is a number in the mixed radix of the `value_counts`. From the lowest digits up come the lanes, the right
side of a tile, its left side, and the task's number. A task's counts are thus one contiguous block of all counts.
"""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pfca_common.counting.digits import as_digits, digit_inputs, fit_a_table
from pfca_common.counting.messages import Factors, Task
from pfca_common.counting.plan import Plan, Shape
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

    @property
    def weight_inputs(self) -> int:
        return math.prod(self._value_counts(self.roles.folded))

    @cached_property
    def column_inputs(self) -> dict[int, range]:
        """The inputs of each column that is neither in the lanes nor folded: one for each digit but 0."""
        columns = range(self.roles.lanes.stop, self.roles.folded.start)
        return digit_inputs(self.shape.value_counts, columns, self.weight_inputs)

    @property
    def inputs(self) -> int:
        return self.weight_inputs + sum(map(len, self.column_inputs.values())) + self.shape.has_indicator

    @property
    def check(self) -> TileCheck:
        return TileCheck(self.plan, self.inputs, self.varying_value_counts, self._over_fixed_digits)

    def _over_fixed_digits(self, parts: range) -> Task:
        fixed, half = self.roles.fixed, (len(self.roles.fixed) + 1) // 2
        return self._tile((*parts, *self.indicator), fixed[half:], fixed[:half], more_inputs=len(parts))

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

    @property
    def tasks(self) -> int:
        return self.counts // math.prod(self.varying_value_counts)

    def task(self, number: int) -> Task:
        roles, inputs = self.roles, self.column_inputs
        *digits, folded = as_digits(number, (*self._value_counts(roles.fixed), self.weight_inputs))
        fixed = [inputs[column][digit - 1] for column, digit in zip(roles.fixed, digits, strict=True) if digit]
        return self._tile((folded, *fixed, *self.indicator), roles.left, roles.right)  # the first holds the weights

    def _tile(self, common: Factors, left: range, right: range, more_inputs: int = 0) -> Task:
        """The task of all combinations of the left and right columns' digits, each with the common factors.

        `more_inputs` is the number of inputs that follow the plan's own.
        """
        on_left, on_right = common[:1], common[:0]
        for factor in common[1:]:  # keep the two trees balanced
            if len(on_left) + len(left) <= len(on_right) + len(right):
                on_left += (factor,)
            else:
                on_right += (factor,)
        leaves: list[int] = []
        if not self.shape.is_cross_table:
            leaves = [0] * self.weight_inputs + [inputs.start for inputs in self.column_inputs.values() for _ in inputs]
            leaves += range(len(leaves), self.inputs + more_inputs)
        return self._task(self._products(on_left, left), self._products(on_right, right), leaves)

    def _products(self, common: Factors, columns: range) -> list[Factors]:
        products = [common]
        for column in columns:
            products += [(*factors, factor) for factor in self.column_inputs[column] for factors in products]
        return products

    def _works(self) -> list[tuple[int, Work]]:
        roles, level = self.roles, self.parameters.pair_level
        fixed = self.shape.has_indicator + sum(1 - 1 / each for each in self._value_counts(roles.fixed))
        fetched = 1 + sum(each - 1 for each in self._value_counts(range(roles.right.start, roles.left.stop))) + fixed
        left = self._tree_ms(self._value_counts(roles.left), 1 + fixed / 2, level)
        right = self._tree_ms(self._value_counts(roles.right), fixed / 2, level)
        return [(self.tasks, self._tile_work(fetched, left + right))]

    def _tree_ms(self, varying: tuple[int, ...], fixed: float, level: int) -> float:
        """The time for the products of all combinations of columns with these value counts, with the fixed inputs."""
        product = product_ms(self.parameters, level + 1)
        if len(varying) + fixed < 2:
            inputs = sum(varying) - len(varying)  # a fixed input, if there is one, multiplies each of them
            return (inputs + fixed) * input_ms(self.parameters, level) + inputs * fixed * product
        halves = sum(self._tree_ms(half, fixed / 2, level + 1) for half in (varying[0::2], varying[1::2]))
        return math.prod(varying) * product + halves
