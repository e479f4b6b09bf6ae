"""A column's scale: the attributes that the column gives, and the patterns of them that its values can have."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import date
from itertools import pairwise, zip_longest
from typing import Literal, get_args

import numpy as np
from numpy.typing import NDArray

from pfca_common.errors import InputError
from pfca_common.sets.arrays import Bools
from pfca_common.text.wording import number_text, quoted

Kind = Literal["yes/no", "nominal", "ordinal", "interordinal", "list"]
Spelling = str | float  # a number matches by value, and a text whatever its case
UNKNOWN = "unknown"
_LAST_DAY = date.max.toordinal()


@dataclass(frozen=True)
class Coding:
    """How files write a column, and which of its values are refused or leave their row out.

    `spellings` has an entry for each category, or one for no and one for yes. Without any, a category is spelled as it
    is named, and an empty entry for no or yes stands for the usual truth values.
    """

    headings: tuple[str, ...] = ()
    spellings: tuple[tuple[Spelling, ...], ...] = ()
    patterns: bool = False  # the texts among `spellings` and `exclude` are shell patterns
    yes_first: bool = False  # so that a value which matches patterns of both is a yes
    other: str | None = None
    missing: tuple[Spelling, ...] = ()
    skips_unknown: bool = False
    exclude: tuple[Spelling, ...] = ()
    range: tuple[float, float] | None = None
    unit: str | None = None
    description: str | None = None  # for the readers of a result


@dataclass(frozen=True)
class ColumnScale:
    """Fixes how one column turns into attributes. A missing value has none of them, or just one for `unknown`.

    A nominal scale has `categories`. An ordinal or interordinal one has either rising `cuts`, for numbers, or
    `categories` from lowest to highest. A list scale has the items as its `categories`. A cell can hold any set of
    them, so it has no list of values or patterns: `single_valued` makes a yes/no column of each item.
    """

    column: str
    kind: Kind = "yes/no"
    categories: tuple[str, ...] = ()
    cuts: tuple[float, ...] = ()
    unknown: bool = False
    coding: Coding | None = None
    inclusive: tuple[bool, ...] = ()  # for each cut, whether the cut itself counts as above; empty if none does
    dates: bool = False  # each cut is a day, as `date.toordinal` numbers it

    def __post_init__(self) -> None:
        object.__setattr__(self, "categories", tuple(self.categories))
        object.__setattr__(self, "cuts", tuple(map(float, self.cuts)))
        object.__setattr__(self, "inclusive", tuple(self.inclusive) if any(self.inclusive) else ())
        if fault := self._fault():
            raise InputError(f"the scale of column {quoted(self.column)} {fault}")

    def _fault(self) -> str | None:
        if self.kind not in get_args(Kind):
            return f"must be one of {', '.join(get_args(Kind))}"
        if self.kind == "yes/no" and (self.categories or self.cuts):
            return "is yes/no, which takes no categories or cut points"
        if self.cuts and (self.kind in ("nominal", "list") or self.categories):
            return "cannot have both categories and cut points"
        if "" in self.categories or len(set(self.categories)) < len(self.categories):
            return "lists an empty category, or one twice"
        if self.inclusive and len(self.inclusive) != len(self.cuts):
            return "must say of each cut point whether it is inclusive"
        if not all(map(math.isfinite, self.cuts)) or any(low >= high for low, high in pairwise(self.thresholds)):
            return "needs finite cut points that rise"
        if self.dates and not (self.cuts and all(cut.is_integer() and 1 <= cut <= _LAST_DAY for cut in self.cuts)):
            return "needs days as its cut points"
        if self.unknown and self.kind in ("nominal", "list") and UNKNOWN in self.categories:
            return f"has a category {UNKNOWN!r}, so a missing value cannot have that name"
        if self.coding and self.coding.spellings and len(self.coding.spellings) != len(self.outcomes):
            return "needs one list of spellings for each category"
        if self.coding and self.coding.other not in (None, *self.outcomes):
            return "needs one of its categories for other values"
        return None

    @property
    def outcomes(self) -> tuple[str, ...]:
        """What a value can be spelled as, by rank."""
        return ("no", "yes") if self.kind == "yes/no" else self.categories

    @property
    def headings(self) -> tuple[str, ...]:
        """The headings that the column may have in a file."""
        return (self.coding and self.coding.headings) or (self.column,)

    @property
    def thresholds(self) -> tuple[float, ...]:
        """For each cut, the greatest number that is not above it."""
        marked = zip_longest(self.cuts, self.inclusive)
        return tuple(math.nextafter(cut, -math.inf) if is_inclusive else cut for cut, is_inclusive in marked)

    @property
    def cut_texts(self) -> tuple[str, ...]:
        """What is above each cut, as in `>45`, `>=30` or `>2020-03-01`."""
        return tuple(
            (">=" if is_inclusive else ">")
            + (date.fromordinal(int(cut)).isoformat() if self.dates else number_text(cut))
            for cut, is_inclusive in zip_longest(self.cuts, self.inclusive)
        )

    @property
    def format_version(self) -> int:
        """The oldest format of records in which an older pfca would not misread this scale."""
        return 4 if self.inclusive or self.dates else 3 if self.unknown or self.coding else 1

    @property
    def attributes(self) -> tuple[str, ...]:
        return self._attributes_of_values() + (f"{self.column}={UNKNOWN}",) * self.unknown

    def _attributes_of_values(self) -> tuple[str, ...]:
        if self.kind == "yes/no":
            return (self.column,)
        if self.kind in ("nominal", "list"):
            return tuple(f"{self.column}={category}" for category in self.categories)
        if self.categories:
            below = [f"{self.column}<={category}" for category in self.categories[:-1]]
            above = [f"{self.column}>={category}" for category in self.categories[1:]]
        else:
            below = [self.column + cut.replace(">=", "<").replace(">", "<=") for cut in self.cut_texts]
            above = [self.column + cut for cut in self.cut_texts]
        return tuple(above if self.kind == "ordinal" else below + above)

    @property
    def value_count(self) -> int:
        """The number of `possible_patterns`."""
        count = len(self._attributes_of_values())
        return (count // 2 + 2 if self.kind == "interordinal" and count else count + 1) + self.unknown

    def patterns(self, ranks: NDArray[np.float64]) -> Bools:
        """The attributes of values, which are given as the place of their category, or as a number to cut."""
        patterns = self._patterns_of_values(ranks)
        return np.column_stack([patterns, np.isnan(ranks)]) if self.unknown else patterns

    def _patterns_of_values(self, ranks: NDArray[np.float64]) -> Bools:
        # A missing value is NaN, for which every comparison is false.
        if self.kind == "yes/no":
            return np.asarray(ranks[:, np.newaxis] == 1)
        if self.kind == "nominal":
            return np.asarray(ranks[:, np.newaxis] == np.arange(len(self.categories)))
        steps = np.arange(len(self.categories) - 1) if self.categories else np.array(self.thresholds)
        above = ranks[:, np.newaxis] > steps
        return above if self.kind == "ordinal" else np.hstack([ranks[:, np.newaxis] <= steps, above])

    def possible_patterns(self) -> Bools:
        """Each pattern that some value can have, once. The first is the empty one, which also pads a table."""
        ranks = [1] if self.kind == "yes/no" else range(len(self.categories)) or [*self.thresholds, math.inf]
        patterns = self.patterns(np.array([math.nan, *ranks]))
        return np.vstack([np.zeros_like(patterns[:1]), patterns[patterns.any(axis=1)]])


def single_valued(scales: Iterable[ColumnScale]) -> tuple[ColumnScale, ...]:
    """The columns as a job counts them: those with attributes, without codings, and a list's items one by one."""
    return tuple(
        replace(column, coding=None) if column.coding else column
        for scale in scales
        for column in (map(ColumnScale, scale.attributes) if scale.kind == "list" else [scale])
        if column.attributes
    )


def attributes_of(scales: Iterable[ColumnScale]) -> tuple[str, ...]:
    return tuple(attribute for scale in scales for attribute in scale.attributes)


def format_version_of(scales: Iterable[ColumnScale]) -> int:
    return max((scale.format_version for scale in scales), default=1)
