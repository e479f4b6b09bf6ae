"""Workers count every combination of the columns' digits, in tiles of left × right products.

A combination is a number in the mixed radix of the columns' levels. From the lowest digits up come the lanes, the right
side of a tile, its left side, and the task's number. A task's counts are thus one contiguous block of all counts.
"""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pfca_common.arrays import Bools, Ints
from pfca_common.counting.digits import as_digits
from pfca_common.counting.fingerprint import JOINT_POINTS
from pfca_common.counting.messages import Factors, Task
from pfca_common.counting.plan import Plan, Shape, Split
from pfca_common.counting.slots import in_all_lanes
from pfca_common.settings import Settings
from pfca_common.ways.cost import input_ms, product_ms
from pfca_common.ways.listed_sets import GUIDED_REVEALS
from pfca_common.ways.on_workers import OnWorkers, Work
from pfca_common.ways.tilings import tilings


class Roles(NamedTuple):
    """The columns by their part, from the lowest digit of a count's number to the highest."""

    lanes: range
    right: range
    left: range
    fixed: range  # a task has one digit of each, as it has of each folded one
    folded: range


class Tiles(OnWorkers):
    """First comes one input for each combination of the folded columns' digits.

    It holds weight · [the row fits those digits, and the lane's]. Each further input holds, in all lanes, whether the
    row has one level.
    """

    @classmethod
    def candidates(cls, shape: Shape, settings: Settings) -> Iterator[Plan]:
        return tilings(shape, settings.workers)

    @cached_property
    def roles(self) -> Roles:
        plan, levels, ends, end = self.plan, self.shape.levels, [], 0
        for room in (plan.lanes // plan.widened, *plan.tile[::-1]):
            while end < len(levels) - plan.folded and levels[end] <= room:
                room //= levels[end]
                end += 1
            ends.append(end)
        ends += [len(levels) - plan.folded, len(levels)]
        return Roles(*map(range, [0, *ends], ends))

    def _levels(self, columns: range) -> tuple[int, ...]:
        return self.shape.levels[columns.start : columns.stop]

    @property
    def varying_levels(self) -> tuple[int, ...]:
        """The levels of the first columns, of which a task counts all combinations."""
        return self.shape.levels[: self.roles.fixed.start]

    @property
    def lane_columns(self) -> int:
        return len(self.roles.lanes)

    @property
    def used_lanes(self) -> int:
        return math.prod(self._levels(self.roles.lanes))

    @property
    def weight_inputs(self) -> int:
        return math.prod(self._levels(self.roles.folded))

    @cached_property
    def column_inputs(self) -> dict[int, range]:
        """Those of each column that is neither in the lanes nor folded: one for each digit but 0."""
        inputs, first = {}, self.weight_inputs
        for column in range(self.roles.lanes.stop, self.roles.folded.start):
            inputs[column] = range(first, first := first + self.shape.levels[column] - 1)
        return inputs

    @property
    def inputs(self) -> int:
        return self.weight_inputs + sum(map(len, self.column_inputs.values())) + self.shape.masked

    @property
    def fingerprint_inputs(self) -> int:
        return -(-JOINT_POINTS // self.plan.lanes) if self.shape.split else 0

    def _values(self, cells: Bools | Ints, weights: Ints) -> Iterator[Bools | Ints]:
        levels, fits = self.shape.levels, weights
        for column in (*self.roles.lanes, *self.roles.folded):
            digits = np.arange(levels[column])
            fits_digit = (digits == 0) | (digits == cells[:, [column]])
            fits = (fits_digit[:, :, None] * fits[:, None, :]).reshape(len(cells), len(digits) * fits.shape[1])
        yield from np.hsplit(fits, self.weight_inputs)
        for column in self.column_inputs:
            yield from (in_all_lanes(self.plan, cells[:, [column]] == level) for level in range(1, levels[column]))

    @property
    def counts(self) -> int:
        return self.shape.combinations

    @property
    def tasks(self) -> int:
        return self.counts // math.prod(self.varying_levels)

    def task(self, number: int) -> Task:
        roles, inputs = self.roles, self.column_inputs
        *digits, folded = as_digits(number, (*self._levels(roles.fixed), self.weight_inputs))
        fixed = [inputs[column][digit - 1] for column, digit in zip(roles.fixed, digits, strict=True) if digit]
        return self.tile((folded, *fixed, *self.mask), roles.left, roles.right)  # the first holds the weights

    def tile(self, common: Factors, left: range, right: range, more_inputs: int = 0) -> Task:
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
        if self.shape.column_levels is not None:
            leaves = [0] * self.weight_inputs + [inputs.start for inputs in self.column_inputs.values() for _ in inputs]
            leaves += range(len(leaves), self.inputs + more_inputs)
        return self._task(self._products(on_left, left), self._products(on_right, right), leaves)

    def _products(self, common: Factors, columns: range) -> list[Factors]:
        products = [common]
        for column in columns:
            products += [(*factors, factor) for factor in self.column_inputs[column] for factors in products]
        return products

    def _work(self) -> Work:
        roles, level = self.roles, self.parameters.pair_level
        fixed = self.shape.masked + sum(1 - 1 / size for size in self._levels(roles.fixed))
        fetched = 1 + sum(size - 1 for size in self._levels(range(roles.right.start, roles.left.stop))) + fixed
        left = self._tree_ms(self._levels(roles.left), 1 + fixed / 2, level)
        right = self._tree_ms(self._levels(roles.right), fixed / 2, level)
        return self._tile_work(fetched, left + right)

    def _tree_ms(self, varying: tuple[int, ...], fixed: float, level: int) -> float:
        """For the products of all combinations of columns with these levels, each with the fixed inputs."""
        product = product_ms(self.parameters, level + 1)
        if len(varying) + fixed < 2:
            inputs = sum(varying) - len(varying)  # a fixed input, if there is one, multiplies each of them
            return (inputs + fixed) * input_ms(self.parameters, level) + inputs * fixed * product
        halves = sum(self._tree_ms(half, fixed / 2, level + 1) for half in (varying[0::2], varying[1::2]))
        return math.prod(varying) * product + halves

    def verification(self, split: Split | None) -> str:
        return "fingerprint" if split == self.shape.split else "consistency"

    def _length(self, time: str) -> str:
        return f"{super()._length(time)}; --search guided is often far quicker, but {GUIDED_REVEALS}"
