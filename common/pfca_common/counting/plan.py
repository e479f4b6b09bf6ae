"""A plan: how a table is laid out in ciphertexts and cut into tasks.

A plan speaks of *items*, whose sets are counted, and of *rows*, which are summed. In the direction "attributes" the
items are the attributes and the rows are the objects. In the direction "objects" it is the other way round.

Items come in *columns*, and a row has one *value* in each column: one pattern of its items. In a cross table each item
is a column of two values. A count takes one *digit* from each column: 0 for any value, or else that very value.
"""

import math
from dataclasses import dataclass, field
from typing import Literal

from pfca_common.encryption.parameters import Parameters
from pfca_common.options.job_caveats import attributes_generate
from pfca_common.options.job_options import Direction
from pfca_common.text.wording import duration

Split = Literal["rows", "columns"]


@dataclass(frozen=True)
class Forecast:
    """What a minimum support leaves of one owner's guided search."""

    items: int  # the items in the round of pairs, where workers see them
    most_sets: int | None  # a bound on the counts, if it is within their limit; no layout may depend on it


@dataclass(frozen=True)
class Offer:
    """The largest bound with which bounded search would fit a table, and the time that it would take."""

    bound: int
    seconds: float

    def __str__(self) -> str:
        return (
            f"--search bounded --max-premise {self.bound} fits, and takes about {duration(self.seconds)}: it shows no "
            f"worker more than the padded shape, but finds only the concepts that {attributes_generate(self.bound)}"
        )


@dataclass(frozen=True)
class Shape:
    """All that the planner is told about a table, and so all that a plan can give away."""

    direction: Direction
    items: int
    parts: tuple[int, ...]  # padded numbers of distinct rows: one, or one for each owner of a table split by rows
    count_bound: int  # no count is larger
    lane_items: int  # the planner may make lanes of this many first columns
    column_levels: tuple[int, ...] | None = None  # `value_counts`, in a plan by digit order; None for a cross table
    split: Split | None = None  # None also in a joint job of format 1, which workers count with no checksum
    masked: bool = False  # the stored name of `has_indicator`
    min_group: int | None = None  # of a joint job; one owner's small groups are gone before there is a shape
    hides_items: bool = False  # the items are a rounded job's objects, so no output may give their number
    forecast: Forecast | None = None  # only for guided search
    bound: int | None = None  # only for bounded search: its K, the most attributes that generate a concept
    summands: int = 1  # only for bounded search: the owners of columns, whose parts of a checksum are added up

    @property
    def has_indicator(self) -> bool:
        """Whether every count has the indicator of common ids as a factor: 1 where all owners have the row's object."""
        return self.masked

    @property
    def is_cross_table(self) -> bool:
        """Whether each item counts as a column of its own, with the values no and yes."""
        return self.column_levels is None

    @property
    def value_counts(self) -> tuple[int, ...]:
        """How many values each column has. The record stores them as `column_levels`."""
        return (2,) * self.items if self.is_cross_table else self.column_levels or ()

    @property
    def combinations(self) -> int:
        return math.prod(self.value_counts)


@dataclass(frozen=True)
class Plan:
    """The parameters and layout of one job's count, as they are stored. Its counting method says what follows.

    `tile` is the number of left and right products in a task. In guided search it is the most sets in a task: first of
    three or more items, then of fewer.

    In exhaustive search the last `folded` columns are encrypted together with the weights, once for each combination of
    their digits. Folding can spare the products a whole level. A short table may get `widened` times the lanes that its
    columns need: with fewer rows in a ciphertext, summing them takes fewer keys.
    """

    search: str
    shape: Shape
    parameters: Parameters
    lanes: int
    tile: tuple[int, int]
    workers: int
    folded: int = 0
    widened: int = 1
    spare_workers: int = 0  # workers that may join later, and should then find tasks
    reorders: bool = False  # guided search sorts the sets by shared products; a job of format 2 has them as listed
    tests_premises: bool = False  # a joint job's counts or further slots give the tables of a target's premises
    further_slots: int = 0  # that an owner of rows adds to its first upload for them
    stratum_sums: int = 4  # that those slots hold of each comparison, if the job has strata
    tag_slots: int = 0  # at the end of each upload, by which the key holder tells that nobody has changed the sum
    groups: int = 0  # the stored name of `buckets`
    own_buckets: tuple[int, ...] = ()  # of those, how many each of the last columns has to itself
    offer: Offer | None = None  # if the search shows which sets are frequent, as bounded search does not
    # The next three serve only the estimates, so a key holder that does not know them signs the same plan.
    machines: int = field(default=0, compare=False)  # whose cores the workers are; 0 if no task shares its work
    cache_mb: float = field(default=0, compare=False)  # of each machine
    link_mbit: float = field(default=0, compare=False)  # the speed of the link to a pool; 0 if the broker is near

    @property
    def buckets(self) -> int:
        """Into how many buckets bounded search deals its digits."""
        return self.groups

    def link_seconds(self, size: float) -> float:
        """The time that so many bytes take between the owner and the broker."""
        return 8e-6 * size / self.link_mbit if self.link_mbit else 0

    @property
    def chunk_rows(self) -> int:
        return self.parameters.degree // self.lanes
