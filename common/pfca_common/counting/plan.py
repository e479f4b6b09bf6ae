"""A plan: how a table is laid out in ciphertexts and cut into tasks.

A plan speaks of *items*, whose subsets are counted, and of *rows*, which are summed. In the direction "attributes"
the items are the attributes and the rows are the objects. In the direction "objects" it is the other way round.
"""

from dataclasses import dataclass
from typing import Literal

from pfca_common.encryption.parameters import Parameters
from pfca_common.job_options import Direction

Search = Literal["exhaustive", "guided", "granular"]


@dataclass(frozen=True)
class Shape:
    """All that the planner is told about a table, and so all that a plan can give away."""

    direction: Direction
    items: int
    parts: tuple[int, ...]  # padded numbers of distinct rows: one, or one for each owner of a table split by rows
    count_bound: int  # no count is larger
    lane_items: int  # how many of the first items may share a ciphertext as lanes


@dataclass(frozen=True)
class Plan:
    """The parameters, layout and tasks of one job's count.

    Made by the planner alone, which checks it against the noise bound.

    `tile` is the number of left and right products in a task. In guided search a task has at most that many pairs.
    In exhaustive search the last `folded` items, which every task fixes, are encrypted together with the weights, once
    for each of their subsets. That can spare the products a whole level.
    """

    search: Search
    shape: Shape
    parameters: Parameters
    lanes: int
    tile: tuple[int, int]
    workers: int
    folded: int = 0

    @property
    def lane_bits(self) -> int:
        return self.lanes.bit_length() - 1

    @property
    def chunk_rows(self) -> int:
        return self.parameters.degree // self.lanes

    @property
    def part_chunks(self) -> list[int]:
        return [-(-rows // self.chunk_rows) for rows in self.shape.parts]

    @property
    def chunks(self) -> int:
        return sum(self.part_chunks)

    @property
    def groups(self) -> int:
        """In a granular job, the ciphertexts that it takes to give every item a lane."""
        return -(-self.shape.items // self.lanes)

    @property
    def inputs(self) -> int:
        """The ciphertexts of one chunk; `slots.input_slots` says what they hold."""
        if self.search == "granular":
            return self.groups + self.shape.items
        return (1 << self.folded) + self.shape.items - self.lane_bits - self.folded

    @property
    def varying_items(self) -> int:
        """In exhaustive search, a task counts all subsets of this many first items and fixes the others."""
        return (self.lanes * self.tile[0] * self.tile[1]).bit_length() - 1

    @property
    def tasks(self) -> int:
        """The number of tasks. Guided search knows only those that it needs for all pairs of items."""
        if self.search == "exhaustive":
            return 1 << (self.shape.items - self.varying_items)
        if self.search == "granular":
            return -(-self.groups // self.tile[0]) * -(-self.shape.items // self.tile[1])
        return -(-(1 + self.shape.items * (self.shape.items + 1) // 2) // self.tile[0])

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
        return self.upload_bytes + self.key_bytes

    @property
    def exposure(self) -> str:
        """What the workers can see, as a sentence."""
        rows = "rows" if self.shape.direction == "attributes" else "columns"
        shape = (
            f"ciphertexts and the padded shape: {self.shape.items:,} {self.shape.direction}, "
            f"up to {sum(self.shape.parts):,} distinct {rows}, and counts below {self.parameters.plain_modulus:,}"
        )
        if self.search == "guided":
            return f"{shape}; also the sets that are asked for, and so the lattice's shape, without names"
        return shape
