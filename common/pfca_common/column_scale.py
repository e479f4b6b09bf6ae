"""A column's scale: the attributes that the column gives, and the patterns of them that its values can have."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal, get_args

import numpy as np
from numpy.typing import NDArray

from pfca_common.arrays import Bools
from pfca_common.errors import InputError
from pfca_common.wording import number_text, quoted

Kind = Literal["yes/no", "nominal", "ordinal", "interordinal", "list"]


@dataclass(frozen=True)
class ColumnScale:
    """Fixes how one column turns into attributes. A missing value has none of them.

    A nominal scale has `categories`. An ordinal or interordinal one has either rising `cuts`, for numbers, or
    `categories` from lowest to highest. A list scale has the items as its `categories`. A cell can hold any set of
    them, so it has neither levels nor patterns: `single_valued` makes a yes/no column of each item.
    """

    column: str
    kind: Kind = "yes/no"
    categories: tuple[str, ...] = ()
    cuts: tuple[float, ...] = ()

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
        return None

    @property
    def attributes(self) -> tuple[str, ...]:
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
    def level_count(self) -> int:
        """The number of `possible_patterns`."""
        attributes = len(self.attributes)
        return attributes // 2 + 2 if self.kind == "interordinal" and attributes else attributes + 1

    def patterns(self, ranks: NDArray[np.float64]) -> Bools:
        """The attributes of values, which are given as the place of their category, or as a number to cut."""
        # A missing value is NaN, for which every comparison is false.
        if self.kind == "yes/no":
            return np.asarray(ranks[:, np.newaxis] == 1)
        if self.kind == "nominal":
            return np.asarray(ranks[:, np.newaxis] == np.arange(len(self.categories)))
        steps = np.arange(len(self.categories) - 1) if self.categories else np.array(self.cuts)
        above = ranks[:, np.newaxis] > steps
        return above if self.kind == "ordinal" else np.hstack([ranks[:, np.newaxis] <= steps, above])

    def possible_patterns(self) -> Bools:
        """Each pattern that some value can have, once. The first is that of a missing value, which is empty."""
        ranks = [1] if self.kind == "yes/no" else range(len(self.categories)) or [*self.cuts, math.inf]
        patterns = self.patterns(np.array([math.nan, *ranks]))
        return patterns[np.r_[True, patterns[1:].any(axis=1)]]


def single_valued(scales: Iterable[ColumnScale]) -> tuple[ColumnScale, ...]:
    """The columns as a job counts them: those that give attributes, with each item of a list as a column of its own."""
    return tuple(
        column
        for scale in scales
        for column in (map(ColumnScale, scale.attributes) if scale.kind == "list" else [scale])
        if column.attributes
    )


def attributes_of(scales: Iterable[ColumnScale]) -> tuple[str, ...]:
    return tuple(attribute for scale in scales for attribute in scale.attributes)
