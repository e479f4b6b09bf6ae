"""What a user asks of a job. Each field of `JobOptions` is a flag, a keyword, a query parameter and a study key."""

import math
import operator
import re
from dataclasses import dataclass
from decimal import ROUND_DOWN, Decimal
from fractions import Fraction
from typing import Literal, SupportsIndex, get_args

from pfca_common.disclosure.rounding import counting_threshold, rounded
from pfca_common.errors import InputError
from pfca_common.options.declaration import option, options_of

GUIDED_RISK = "shows workers the lattice's shape, and lets a worker that cheats probe the secret key"
Direction = Literal["attributes", "objects"]
SEARCHES = ["auto", "exhaustive", "bounded", "guided", "live"]  # each but the first has a method in `METHODS`


def whole_number(given: object, name: str, most: int = 10**12, least: int = 1) -> int:
    """A positive integer, also one of NumPy's."""
    if not isinstance(given, SupportsIndex) or not least <= operator.index(given) <= most:
        raise InputError(f"{name} is {given!r:.40}, but must be a whole number from {least} to {most:,}")
    return operator.index(given)


def check_rounding(step: object, has_min_group: bool, is_granular: bool) -> int:
    if has_min_group:
        raise InputError("--round-to keeps every object, and --min-group leaves some out; use only one of them")
    if is_granular:
        raise InputError("--round-to needs every concept, and --granular gives only some; use only one of them")
    return whole_number(step, "--round-to", 10**9, least=2)


def _as_percent(support: str) -> str:
    """A share below 1 as a percentage, by its decimal digits: as floats, 0.28 × 25 is more than 7."""
    if not re.fullmatch(r"0?\.[0-9]{1,20}|[1-9](\.[0-9]{1,20})?[eE]-0?[1-9][0-9]?", support):
        return support
    step, percent = Decimal("1e-12"), Decimal(support) * 100
    return f"{max(percent.quantize(step, ROUND_DOWN), step if percent else percent).normalize():f}%"


@dataclass(frozen=True)
class JobOptions:
    """The checked options of a job.

    An idempotency key's digest lists the options in this order and leaves None out, so a new option goes last, with
    None as its default.
    """

    direction: str = option(
        "auto",
        "Count sets of attributes or of objects. Default: the cheaper.",
        choices=("auto", *get_args(Direction)),
    )
    search: str = option(
        "auto",
        "Exhaustive shows workers only the padded shape. So does bounded, at any width, but it finds only the concepts "
        "that --max-premise attributes generate. "
        f"Guided finds all, but {GUIDED_RISK}. "
        "Live is for owners of rows, who count round by round, at any width.",
        choices=SEARCHES,
    )
    min_support: str = option(
        "0",
        "Only concepts with at least this many objects, or with this share of them, as in 5% or 0.05.",
        "N|N%",
        accepts=(int | float | str, 'a number of objects, or a share such as "5%"'),
    )
    extents: bool = option(True, "Without extents, the result has supports and intents only, and no object's name.")
    pad_rows: int | None = option(
        None, "Hide the numbers of rows and of the columns' values from workers, behind N rows.", "N"
    )
    granular: bool = option(False, "Only the attribute concepts, or in the direction of objects the object concepts.")
    min_group: int | None = option(None, "Leave out the objects whose scaled row fewer than K share. Biased.", "K")
    round_to: int | None = option(
        None, "Round all counts to multiples of K, and merge concepts that differ by less.", "K"
    )
    lattice: bool | None = option(
        None, "Without the lattice, the result has a target's associations alone, which are what to publish."
    )

    def __post_init__(self) -> None:
        for each in options_of(JobOptions):
            given = getattr(self, each.name)
            if each.choices and given not in each.choices:
                raise InputError(f"--{each.name} is {given!r}, but must be one of {', '.join(each.choices)}")
            if each.kind in (bool, bool | None) and not isinstance(given, each.kind):
                raise InputError(f"{each.name} is {given!r}, but must be True or False")
        support = _as_percent(str(self.min_support).strip())
        object.__setattr__(self, "min_support", support)
        if not re.fullmatch(r"[0-9]{1,12}|([0-9]{0,2}(\.[0-9]{1,12})|[0-9]{1,2}|100(\.0+)?)%", support):
            raise InputError(f"--min-support is {support!r}, but must be a number of objects or a share such as 5%")
        if self.pad_rows is not None:
            object.__setattr__(self, "pad_rows", whole_number(self.pad_rows, "--pad-rows"))
        if self.min_group is not None:
            object.__setattr__(self, "min_group", whole_number(self.min_group, "--min-group", least=2))
        if self.round_to is not None:
            object.__setattr__(self, "round_to", check_rounding(self.round_to, bool(self.min_group), self.granular))
        if self.lattice:
            object.__setattr__(self, "lattice", None)
        if not self.has_lattice and (self.granular or self.min_group):
            raise InputError(
                "a job without a lattice needs a target's tables, so it takes no --granular or --min-group"
            )
        if self.granular and self.search != "auto":
            raise InputError("--granular compares pairs and makes no search; leave out --search")
        if self.is_bounded and self.direction == "objects":
            raise InputError("--search bounded counts sets of attributes; leave out --direction")

    @property
    def is_bounded(self) -> bool:
        return self.search == "bounded"

    @property
    def has_lattice(self) -> bool:
        return self.lattice is not False

    def check_target(self, target: str | None) -> None:
        if not (target or self.has_lattice):
            raise InputError("a job without a lattice gives only a target's associations, so it needs --target")

    @property
    def keeps_names(self) -> bool:
        """Whether the result has extents. If not, the job has no use for the objects' names."""
        return self.extents and self.has_lattice and not self.round_to

    def support_threshold(self, objects: int) -> int:
        """The minimum support of a wanted concept, in a table with this many objects."""
        objects = rounded(objects, self.round_to or 1)
        if self.min_support.endswith("%"):
            return math.ceil(Fraction(self.min_support[:-1]) * objects / 100)
        return int(self.min_support)

    def counting_threshold(self, objects: int) -> int:
        """The minimum support that a search must find. Rounding looks further down than it shows."""
        return counting_threshold(self.support_threshold(objects), self.round_to or 1)
