"""What a coordinator proposes for a joint job: the owners, their scales and bounds, and how they are joined."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Literal, get_args

from pfca_common.associations.premises import Premises
from pfca_common.associations.slots import slot_count
from pfca_common.column_scale import ColumnScale, attributes_of, single_valued
from pfca_common.counting.plan import Plan, Split
from pfca_common.counting.values import possible_values
from pfca_common.errors import InputError
from pfca_common.jobs.public_keys import check_key
from pfca_common.options.job_options import JobOptions, whole_number
from pfca_common.options.limits import Limits
from pfca_common.options.purpose import Purpose, leaves_out
from pfca_common.options.question import Question
from pfca_common.options.read_options import Layout
from pfca_common.planning.planner import HIDES_RARE_ROWS, LIVE_NEEDS_ROWS
from pfca_common.planning.reach import Columns
from pfca_common.text.wording import counted, listed

MAX_OWNERS = 64
UNTITLED = "joint job"

Ids = Literal["same", "common"]


def check_holders_key(text: str) -> None:
    check_key(text, "the key holder", "its decision service logs")


@dataclass(frozen=True)
class Owner:
    """One party of a joint job, with its scales and its bounds on rows.

    `max_distinct_rows` matters only for guided search in a split by rows, whose work grows with it.
    """

    name: str
    scales: tuple[ColumnScale, ...]
    max_rows: int
    max_distinct_rows: int | None = None
    id_column: str | None = None  # in a split by columns, the heading of its ids
    id_column_is_binding: bool = False  # the coordinator named it, so the owner cannot name another
    key: str | None = None  # the public key that verifies the owner's signatures

    def __post_init__(self) -> None:
        if not re.fullmatch(r"\w[\w.-]{0,63}", self.name):
            raise InputError(f"the owner's name {self.name[:80]!r} must be up to 64 letters, digits, '.', '_' or '-'")
        if self.key is not None:
            check_key(self.key, self.name, "`pfca keygen` printed")
        object.__setattr__(self, "max_rows", whole_number(self.max_rows, "--max-rows"))
        if self.max_distinct_rows is not None:
            object.__setattr__(self, "max_distinct_rows", whole_number(self.max_distinct_rows, "--max-distinct-rows"))

    @property
    def attributes(self) -> tuple[str, ...]:
        return attributes_of(self.scales)

    @property
    def combinations(self) -> int:
        return math.prod(scale.value_count for scale in single_valued(self.scales))

    @property
    def distinct_rows(self) -> int:
        return min(self.max_rows, self.max_distinct_rows or self.max_rows, self.combinations)


@dataclass(frozen=True)
class Proposal:
    """What a coordinator asks for."""

    split: Split
    owners: tuple[Owner, ...]
    options: JobOptions = field(default_factory=JobOptions)
    name: str = UNTITLED
    ids: Ids = "same"
    min_owners: int | None = None
    layout: Layout | None = None  # if the terms are a study's
    question: Question = field(default_factory=Question)
    key_holder: str | None = None  # the public key that verifies the key holder's signature
    min_rows: int | None = None  # that each owner must have
    description: str | None = None

    def __post_init__(self) -> None:
        if self.split not in get_args(Split):
            raise InputError(f"a joint job is split by rows or by columns, not by {self.split!r}")
        if not 2 <= len(self.owners) <= MAX_OWNERS:
            raise InputError(f"a joint job needs 2 to {MAX_OWNERS} owners, not {len(self.owners)}")
        if len(set(self.names)) < len(self.owners):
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
        if self.options.min_group and (search := self.options.search) in ("bounded", "guided", "live"):
            raise InputError(f"--min-group needs exhaustive search in a joint job, since {search} {HIDES_RARE_ROWS}")
        if self.options.search == "live" and self.split != "rows":
            raise InputError(LIVE_NEEDS_ROWS)
        if self.options.is_bounded:
            object.__setattr__(self, "question", replace(self.question, max_premise=self.question.bound))
        self.question.check(self.scales)
        self.options.check_target(self.question.target)
        if self.split == "columns" and self.options.search == "guided" and not self.options.has_lattice:
            raise InputError("a job without a lattice needs a target's tables, which guided search does not count")
        if self.min_rows is not None:
            object.__setattr__(self, "min_rows", whole_number(self.min_rows, "min_rows"))
        if self.question.stratify and self.split == "columns":
            raise InputError("--stratify needs whole rows, which no owner of columns has; leave it out")
        self._check_joining()
        self._check_keys()

    def check_rows(self, rows: int, table: str) -> None:
        if rows < (self.min_rows or 0):
            raise InputError(
                f"{table} would contribute {counted(rows, 'row')}, but the study asks each owner for at least "
                f"{self.min_rows:,} (min_rows), so nothing was sent"
            )

    def _check_keys(self) -> None:
        if self.key_holder is not None:
            check_holders_key(self.key_holder)
        if not self.has_keys:
            return
        if keyless := [owner.name for owner in self.owners if owner.key is None]:
            raise InputError(f"either all owners have a key or none, and {listed(keyless)} has none")
        if len({owner.key for owner in self.owners}) < len(self.owners):
            raise InputError("two owners have the same key, but each must make its own")
        if self.is_masked and self.options.search == "guided" and self.options.has_lattice:
            raise InputError(
                "owners with keys mask their counts, which guided search on workers cannot; use live search"
            )

    @property
    def has_keys(self) -> bool:
        return any(owner.key for owner in self.owners)

    @property
    def is_masked(self) -> bool:
        """Whether each upload is random alone, and only the sum of all has a meaning."""
        return self.has_keys and self.split == "rows"

    @property
    def masks_sum(self) -> bool:
        """Whether the sum is random too, until the key holder takes off masks that it shares with the owners.

        With `--min-group`, ingestion must compute on the bare sum.
        """
        return self.is_masked and self.key_holder is not None and not self.options.min_group

    def _check_joining(self) -> None:
        if self.ids not in get_args(Ids):
            raise InputError(f"--ids is {self.ids!r}, but must be same or common")
        if self.ids == "common" and self.split == "rows":
            raise InputError("--ids common matches objects across owners, so it needs --join columns")
        if self.split == "columns" and self.ids == "same" and self.purpose and self.purpose.left_out:
            raise InputError(
                "an owner of columns who leaves rows out has other objects than the rest; use --ids common"
            )
        if self.min_owners is None:
            return
        if self.split == "columns":
            raise InputError("--min-owners needs --join rows, since a table split by columns needs every owner")
        object.__setattr__(self, "min_owners", whole_number(self.min_owners, "--min-owners"))
        if not 2 <= self.min_owners <= len(self.owners):
            raise InputError(f"--min-owners is {self.min_owners}, but must be from 2 to the {len(self.owners)} owners")

    @property
    def purpose(self) -> Purpose | None:
        if self.layout is None and self.question == Question():
            return None
        return Purpose.of(
            None if self.name == UNTITLED else self.name, self.question, self.given_scales, self.description
        )

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(owner.name for owner in self.owners)

    def max_rows_of(self, owner: Owner) -> int:
        same = self.split == "columns" and self.ids == "same"
        return min(each.max_rows for each in self.owners) if same else owner.max_rows

    @property
    def attributes(self) -> tuple[str, ...]:
        return attributes_of(self.scales)

    @property
    def given_scales(self) -> tuple[ColumnScale, ...]:
        """The scales of all the joint table's columns, in the form by which the owners read their files."""
        owners = self.owners[:1] if self.split == "rows" else self.owners
        return tuple(scale for owner in owners for scale in owner.scales)

    @property
    def scales(self) -> tuple[ColumnScale, ...]:
        return single_valued(self.given_scales)

    def columns(self, tells_missing: bool = False) -> Columns:
        """The values that the scales allow. A column whose study skips missing values never needs one for them."""
        patterns = [
            possible_values(scale, tells_missing and not (given.coding and given.coding.skips_unknown))
            for given in self.given_scales
            for scale in single_valued([given])
        ]
        return Columns([scale.column for scale in self.scales], patterns)

    def columns_in(self, plan: Plan) -> Columns:
        return self.columns(tells_missing=plan.tests_premises and self.split == "columns")

    def premises(self, order: Sequence[int] = ()) -> Premises:
        return Premises.of(self.scales, self.question, order, is_stratified=bool(self.question.stratify))

    def further_slots(self, limits: Limits, sums: int) -> int:
        """How many slots an owner of rows needs for the tables of the target's premises."""
        premises = self.premises()
        return slot_count(premises, premises.by_size(limits), sum(map(leaves_out, self.given_scales)), sums)

    @property
    def may_test_premises(self) -> bool:
        """With `--min-group`, the premises' tables would show the small groups that the job is to hide."""
        return bool(self.question.target) and not self.options.min_group

    def lane_owner(self, by_values: bool) -> Owner:
        """In a split by columns, the owner whose columns make the lanes and who encrypts the weights."""
        return max(self.owners, key=lambda owner: owner.combinations if by_values else len(owner.attributes))

    def lane_columns(self, by_values: bool) -> range:
        """The places of the lane owner's columns among all columns, or without `by_values` of its attributes."""
        widths = [len(single_valued(each.scales)) if by_values else len(each.attributes) for each in self.owners]
        place = self.owners.index(self.lane_owner(by_values))
        return range(sum(widths[:place]), sum(widths[: place + 1]))

    def as_live(self) -> "Proposal | None":
        """This proposal with live search, if the choice of search is left to pfca and live search is possible."""
        is_open = self.split == "rows" and self.options.search == "auto" and not self.options.min_group
        is_open &= self.options.has_lattice
        return replace(self, options=replace(self.options, search="live")) if is_open else None
