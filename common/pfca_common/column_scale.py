"""A column's scale: the attributes that the column gives, and the patterns of them that its values can have."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Literal, get_args

import numpy as np
from numpy.typing import NDArray

from pfca_common.errors import InputError
from pfca_common.sets.arrays import Bools
from pfca_common.text.wording import number_text, quoted

Kind = Literal["yes/no", "nominal", "ordinal", "interordinal", "list"]
Spelling = str | float  # a number matches by value, and a text whatever its case
UNKNOWN = "unknown"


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

    def __post_init__(self) -> None:
        object.__setattr__(self, "categories", tuple(self.categories))
        object.__setattr__(self, "cuts", tuple(map(float, self.cuts)))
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
        if not all(map(math.isfinite, self.cuts)) or any(low >= high for low, high in pairwise(self.cuts)):
            return "needs finite cut points that rise"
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
            below = [f"{self.column}<={number_text(cut)}" for cut in self.cuts]
            above = [f"{self.column}>{number_text(cut)}" for cut in self.cuts]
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
        steps = np.arange(len(self.categories) - 1) if self.categories else np.array(self.cuts)
        above = ranks[:, np.newaxis] > steps
        return above if self.kind == "ordinal" else np.hstack([ranks[:, np.newaxis] <= steps, above])

    def possible_patterns(self) -> Bools:
        """Each pattern that some value can have, once. The first is the empty one, which also pads a table."""
        ranks = [1] if self.kind == "yes/no" else range(len(self.categories)) or [*self.cuts, math.inf]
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
