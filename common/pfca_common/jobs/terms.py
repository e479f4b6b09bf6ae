"""The terms of a joint job: who contributes what, under which plan and key. An invitation pins their hash."""

import hashlib
import itertools
import math
import re
from collections import Counter
from dataclasses import dataclass, field, replace
from typing import ClassVar, get_args

from pfca_common.column_scale import ColumnScale, attributes_of
from pfca_common.counting.levels import Levels
from pfca_common.counting.plan import Plan, Shape
from pfca_common.errors import InputError
from pfca_common.job_options import JobOptions, whole_number
from pfca_common.jobs.job import Split
from pfca_common.planning.planner import by_values, count_bound, padded, plan_shapes
from pfca_common.planning.reach import Columns
from pfca_common.settings import Settings

MAX_OWNERS = 64


@dataclass(frozen=True)
class Owner:
    """One party of a joint job, with its scales and its bounds on rows.

    Work grows with `max_distinct_rows`, which matters only in a split by rows, and not with `max_rows`.
    """

    name: str
    scales: tuple[ColumnScale, ...]
    max_rows: int
    max_distinct_rows: int | None = None

    def __post_init__(self) -> None:
        if not re.fullmatch(r"\w[\w.-]{0,63}", self.name):
            raise InputError(f"the owner's name {self.name[:80]!r} must be up to 64 letters, digits, '.', '_' or '-'")
        object.__setattr__(self, "max_rows", whole_number(self.max_rows, "--max-rows"))
        if self.max_distinct_rows is not None:
            object.__setattr__(self, "max_distinct_rows", whole_number(self.max_distinct_rows, "--max-distinct-rows"))

    @property
    def attributes(self) -> tuple[str, ...]:
        return attributes_of(self.scales)

    @property
    def combinations(self) -> int:
        return math.prod(scale.level_count for scale in self.scales)

    @property
    def distinct_rows(self) -> int:
        return min(self.max_rows, self.max_distinct_rows or self.max_rows, self.combinations)


@dataclass(frozen=True)
class Proposal:
    """What a coordinator asks for."""

    split: Split
    owners: tuple[Owner, ...]
    options: JobOptions = field(default_factory=JobOptions)
    name: str = "joint job"

    def __post_init__(self) -> None:
        if self.split not in get_args(Split):
            raise InputError(f"a joint job is split by rows or by columns, not by {self.split!r}")
        if not 2 <= len(self.owners) <= MAX_OWNERS:
            raise InputError(f"a joint job needs 2 to {MAX_OWNERS} owners, not {len(self.owners)}")
        if len({owner.name for owner in self.owners}) < len(self.owners):
            raise InputError("two owners have the same name")
        if self.split == "rows" and len({owner.scales for owner in self.owners}) > 1:
            raise InputError("in a split by rows, all owners need the same scales")
        if twice := [name for name, count in Counter(self.attributes).items() if count > 1]:
            raise InputError(
                f"the attribute {twice[0][:80]!r} occurs twice; rename one, or pass --names if it holds ids"
            )
        if self.options.granular or self.options.direction == "objects":
            raise InputError("--granular and --direction objects need the whole table, which nobody has in a joint job")
        if self.options.pad_rows:
            raise InputError("a joint job is padded to its bounds on rows, so it takes no --pad-rows")

    @property
    def attributes(self) -> tuple[str, ...]:
        return attributes_of(self.scales)

    @property
    def scales(self) -> tuple[ColumnScale, ...]:
        """Those of the joint table's columns that give attributes."""
        owners = self.owners[:1] if self.split == "rows" else self.owners
        return tuple(scale for owner in owners for scale in owner.scales if scale.attributes)

    def columns(self) -> Columns:
        """The levels are those that the scales allow, with room for a missing value."""
        return Columns([scale.column for scale in self.scales], [scale.possible_patterns() for scale in self.scales])

    def lane_owner(self, by_values: bool) -> Owner:
        """In a split by columns, the owner whose columns make the lanes and who encrypts the weights."""
        return max(self.owners, key=lambda owner: owner.combinations if by_values else len(owner.attributes))

    def lane_columns(self, by_values: bool) -> range:
        """The places of that owner's columns among all, or without `by_values` of its attributes."""
        widths = [
            sum(bool(s.attributes) for s in each.scales) if by_values else len(each.attributes) for each in self.owners
        ]
        place = self.owners.index(self.lane_owner(by_values))
        return range(sum(widths[:place]), sum(widths[: place + 1]))

    def plan(self, settings: Settings) -> Plan:
        bounds = [owner.max_rows for owner in self.owners]
        objects = sum(bounds) if self.split == "rows" else min(bounds)
        settings.limits.check_shape(objects, len(self.attributes))
        # Owners of columns cannot merge equal rows, since none of them sees a whole row.
        parts = [owner.distinct_rows for owner in self.owners] if self.split == "rows" else [objects]
        columns, lane_items = self.columns(), len(self.lane_columns(by_values=False))
        shape = Shape("attributes", len(self.attributes), tuple(map(padded, parts)), count_bound(objects), lane_items)
        shape = by_values(shape, columns, self.lane_columns(by_values=True))
        # Owners encrypt only once, so the job cannot move to deeper parameters later.
        return plan_shapes([shape], columns, self.options, replace(settings, guided_depth=settings.guided_depth + 1))


@dataclass(frozen=True)
class Terms:
    """All that an owner agrees to, and needs in order to encrypt."""

    format_version: ClassVar[int] = 2

    job: str
    proposal: Proposal
    plan: Plan
    order: tuple[int, ...] = field(repr=False)  # each item's position among the proposal's attributes
    public_key: bytes = field(repr=False)
    levels: Levels | None = None  # if the plan counts a column's values

    def owner(self, name: str) -> Owner:
        for owner in self.proposal.owners:
            if owner.name == name:
                return owner
        raise InputError(f"job {self.job} has no owner {name[:80]!r}")

    def chunks(self, owner: Owner) -> range:
        """The chunks that the owner has a share in."""
        if self.proposal.split == "columns":
            return range(self.plan.chunks)
        place = self.proposal.owners.index(owner)
        return range(sum(self.plan.part_chunks[:place]), sum(self.plan.part_chunks[: place + 1]))

    def inputs(self, owner: Owner) -> list[int]:
        """The inputs of each such chunk that the owner encrypts. Its upload is these, chunk by chunk."""
        if self.proposal.split == "rows":
            return list(range(self.plan.inputs))
        weights = [0] if owner == self.proposal.lane_owner(by_values=self.levels is not None) else []
        own = self.own_columns(owner)
        return weights + [
            index for column, inputs in self.plan.column_inputs.items() if column in own for index in inputs
        ]

    def own_columns(self, owner: Owner) -> set[int]:
        """The places in the plan of the owner's columns."""
        own, attributes = set(owner.attributes), self.proposal.attributes
        widths = [column.columns for column in self.levels.columns] if self.levels else [1] * len(attributes)
        starts = itertools.accumulate(widths[:-1], initial=0) if widths else ()
        return {column for column, start in enumerate(starts) if attributes[self.order[start]] in own}

    @property
    def input_bytes(self) -> int:
        return self.plan.parameters.ciphertext_bytes(self.plan.parameters.top_level)

    def upload_bytes(self, owner: Owner) -> int:
        return len(self.chunks(owner)) * len(self.inputs(owner)) * self.input_bytes


@dataclass(frozen=True)
class Opened:
    """The answer to a proposal: all that the invitations need from the service."""

    job: str
    pin: str
    key_fingerprint: str
    tokens: dict[str, str] = field(repr=False)  # by owner


def pin(terms: bytes) -> str:
    return hashlib.sha256(terms).hexdigest()
