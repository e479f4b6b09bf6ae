"""A plan: how a table is laid out in ciphertexts and cut into tasks.

A plan speaks of *items*, whose sets are counted, and of *rows*, which are summed. In the direction "attributes" the
items are the attributes and the rows are the objects. In the direction "objects" it is the other way round.

Items come in *columns*, and a row has one *level* of each column: one pattern of its items. In a cross table each item
is a column of two levels. A count takes one *digit* from each column: 0 for any level, or else that very level.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal, NamedTuple

from pfca_common.counting.messages import Factors, Task
from pfca_common.encryption.parameters import Parameters
from pfca_common.job_options import Direction
from pfca_common.wording import counted

Search = Literal["exhaustive", "guided", "granular"]
Split = Literal["rows", "columns"]

JOINT_POINTS = 5  # of the fingerprint of a table split by columns


@dataclass(frozen=True)
class Shape:
    """All that the planner is told about a table, and so all that a plan can give away."""

    direction: Direction
    items: int
    parts: tuple[int, ...]  # padded numbers of distinct rows: one, or one for each owner of a table split by rows
    count_bound: int  # no count is larger
    lane_items: int  # the planner may make lanes of this many first columns
    column_levels: tuple[int, ...] | None = None  # None for a cross table; a plan has them in the order of its digits
    split: Split | None = None  # None also in a joint job of format 1, which workers count with no fingerprint
    masked: bool = False  # every count has one more factor, which says whether all owners have the row's object
    min_group: int | None = None  # of a joint job; one owner's small groups are gone before there is a shape

    @property
    def levels(self) -> tuple[int, ...]:
        return (2,) * self.items if self.column_levels is None else self.column_levels

    @property
    def combinations(self) -> int:
        return math.prod(self.levels)


class Roles(NamedTuple):
    """The columns by their part in exhaustive search, from the lowest digit of a count's number to the highest."""

    lanes: range
    right: range
    left: range
    fixed: range  # a task has one digit of each, as it has of each folded one
    folded: range


@dataclass(frozen=True)
class Plan:
    """The parameters, layout and tasks of one job's count. The planner makes it, and checks its noise.

    `tile` is the number of left and right products in a task. In guided search a task has at most that many pairs.
    In exhaustive search the last `folded` columns are encrypted together with the weights, once for each combination of
    their digits. That can spare the products a whole level. A short table may get `widened` times the lanes that its
    columns need: with fewer rows in a ciphertext, summing them takes fewer keys.
    """

    search: Search
    shape: Shape
    parameters: Parameters
    lanes: int
    tile: tuple[int, int]
    workers: int
    folded: int = 0
    widened: int = 1

    @property
    def is_summed(self) -> bool:
        """Whether owners of rows count for themselves, so that ingestion only adds and no worker takes part.

        Its one task is a whole table of groups, and a chunk is one ciphertext of that.
        """
        return self.search == "exhaustive" and self.shape.split == "rows"

    @property
    def reply_lanes(self) -> int:
        """The lanes of what decision decrypts. In a sum of groups, every slot stands alone."""
        return self.parameters.degree if self.is_summed else self.lanes

    @property
    def ingestion_multiplies(self) -> bool:
        return bool(self.shape.min_group if self.is_summed else self.fingerprint_inputs)

    @property
    def fingerprint_inputs(self) -> int:
        """How many ciphertexts of each chunk an owner of columns needs for its part of the fingerprint."""
        return -(-JOINT_POINTS // self.lanes) if self.search == "exhaustive" and self.shape.split == "columns" else 0

    @property
    def roles(self) -> Roles:
        levels, sides = self.shape.levels, self.tile[::-1] if self.search == "exhaustive" else (1, 1)
        ends, end = [], 0
        for room in (self.lanes // self.widened, *sides):
            while end < len(levels) - self.folded and levels[end] <= room:
                room //= levels[end]
                end += 1
            ends.append(end)
        ends += [len(levels) - self.folded, len(levels)]
        return Roles(*map(range, [0, *ends], ends))

    def levels_of(self, columns: range) -> tuple[int, ...]:
        return self.shape.levels[columns.start : columns.stop]

    @property
    def varying_levels(self) -> tuple[int, ...]:
        """In exhaustive search, the levels of the first columns, of which a task counts all combinations."""
        return self.shape.levels[: self.roles.fixed.start]

    @property
    def used_lanes(self) -> int:
        """The lanes that hold counts. The others fill up to a power of two."""
        return self.lanes if self.search == "granular" else math.prod(self.levels_of(self.roles.lanes))

    @property
    def chunk_rows(self) -> int:
        return self.parameters.degree // self.lanes

    @property
    def part_chunks(self) -> list[int]:
        return [-(-rows // self.chunk_rows) for rows in self.shape.parts]

    @property
    def chunks(self) -> int:
        return -(-self.shape.combinations // self.parameters.degree) if self.is_summed else sum(self.part_chunks)

    @property
    def groups(self) -> int:
        """In a granular job, the ciphertexts that it takes to give every item a lane."""
        return -(-self.shape.items // self.lanes)

    @property
    def weight_inputs(self) -> int:
        """In a search, the number of first inputs, which hold the weights."""
        return math.prod(self.levels_of(self.roles.folded))

    @property
    def column_inputs(self) -> dict[int, range]:
        """In a search, the inputs of each column that is neither in the lanes nor folded: one for each digit but 0."""
        roles, levels, inputs, first = self.roles, self.shape.levels, {}, self.weight_inputs
        for column in range(roles.lanes.stop, roles.folded.start):
            inputs[column] = range(first, first := first + levels[column] - 1)
        return inputs

    @property
    def inputs(self) -> int:
        """The ciphertexts of one chunk; `slots.chunk_slots` says what they hold."""
        if self.search == "granular":
            return self.groups + self.shape.items
        if self.is_summed:
            return 1
        return self.weight_inputs + sum(map(len, self.column_inputs.values())) + self.shape.masked

    @property
    def mask(self) -> Factors:
        """The mask's input, if there is one. It is the last."""
        return (self.inputs - 1,) if self.shape.masked else ()

    @property
    def tasks(self) -> int:
        """The number of tasks. Guided search knows only those that it needs for all pairs of items."""
        if self.search == "exhaustive":
            return self.shape.combinations // math.prod(self.varying_levels)
        if self.search == "granular":
            return -(-self.groups // self.tile[0]) * -(-self.shape.items // self.tile[1])
        return -(-(1 + self.shape.items * (self.shape.items + 1) // 2) // self.tile[0])

    def task(self, left: Iterable[Factors], right: Iterable[Factors], more_inputs: int = 0) -> Task:
        leaves: list[int] = []
        if self.shape.column_levels is not None:
            leaves = [0] * self.weight_inputs + [inputs.start for inputs in self.column_inputs.values() for _ in inputs]
            leaves += range(len(leaves), self.inputs + more_inputs)
        crossed, blinded = self.search != "guided", self.search == "granular"
        return Task(
            self.parameters, self.lanes, self.chunks, tuple(left), tuple(right), crossed, blinded, tuple(leaves)
        )

    def tile_task(self, common: Factors, left: range, right: range, more_inputs: int = 0) -> Task:
        """The task of all combinations of the left and right columns' digits, each with the common factors.

        `more_inputs` is the number of inputs that follow the plan's own.
        """
        on_left, on_right = common[:1], common[:0]
        for factor in common[1:]:  # keep the two trees balanced
            if len(on_left) + len(left) <= len(on_right) + len(right):
                on_left += (factor,)
            else:
                on_right += (factor,)
        return self.task(self._products(on_left, left), self._products(on_right, right), more_inputs)

    def _products(self, common: Factors, columns: range) -> list[Factors]:
        products, inputs = [common], self.column_inputs
        for column in columns:
            products += [(*factors, factor) for factor in inputs[column] for factors in products]
        return products

    @property
    def upload_bytes(self) -> int:
        return self.chunks * self.inputs * self.parameters.ciphertext_bytes(self.parameters.top_level)

    @property
    def key_bytes(self) -> int:
        """An upper bound: one evaluation key for each level of packing and one to relinearise, half of each seeded."""
        levels = self.parameters.top_level
        return self.chunk_rows.bit_length() * levels * (levels + 1) * self.parameters.degree * 8

    @property
    def broker_bytes(self) -> int:
        return 0 if self.is_summed else self.upload_bytes + self.key_bytes

    @property
    def exposure(self) -> str:
        """What the workers can see, as a sentence."""
        if self.is_summed:
            return "nothing, since no worker takes part"
        rows = "rows" if self.shape.direction == "attributes" else "columns"
        items = f"{self.shape.items:,} {self.shape.direction}"
        if self.shape.column_levels is not None:
            sizes = sorted((size for size in self.shape.levels if size > 1), reverse=True)
            items = f"{counted(len(sizes), 'column')} of {', '.join(map(str, sizes)) or 'any'} levels in a secret order"
        shape = (
            f"ciphertexts and the padded shape: {items}, "
            f"up to {sum(self.shape.parts):,} distinct {rows}, and counts below {self.parameters.plain_modulus:,}"
        )
        if self.search == "guided":
            return f"{shape}; also the sets that are asked for, and so the lattice's shape, without names"
        return shape
