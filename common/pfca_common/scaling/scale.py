"""A column's scale: the attributes that it gives, and which rows have them."""

import math
import unicodedata
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal, get_args

import numpy as np
from numpy.typing import NDArray

from pfca_common.arrays import Bools
from pfca_common.errors import InputError
from pfca_common.scaling.cells import DASHES, is_number, number, number_text, truth
from pfca_common.scaling.column import Column
from pfca_common.wording import flag, listed, quoted

Kind = Literal["yes/no", "nominal", "ordinal", "interordinal"]


@dataclass(frozen=True)
class ColumnScale:
    """Fixes how one column turns into attributes. A missing value has none of them.

    A nominal scale has `categories`. An ordinal or interordinal one has either rising `cuts`, for numbers, or
    `categories` from lowest to highest.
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
        if self.cuts and (self.kind == "nominal" or self.categories):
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
        if self.kind == "nominal":
            return tuple(f"{self.column}={category}" for category in self.categories)
        if self.categories:
            below = [f"{self.column}<={category}" for category in self.categories[:-1]]
            above = [f"{self.column}>={category}" for category in self.categories[1:]]
        else:
            below = [f"{self.column}<={number_text(cut)}" for cut in self.cuts]
            above = [f"{self.column}>{number_text(cut)}" for cut in self.cuts]
        return tuple(above if self.kind == "ordinal" else below + above)


def crosses(scale: ColumnScale, column: Column) -> Bools:
    """One row for each row of the column, and one column for each attribute of the scale."""
    if scale.kind == "yes/no":
        return column.rows_with(_truths(column))[:, None]
    # A missing value is NaN, for which every comparison is false.
    if scale.kind == "nominal" or scale.categories:
        levels, steps = _ranks(scale, column), np.arange(len(scale.categories), dtype=float)
        if scale.kind == "nominal":
            return np.asarray(levels[:, None] == steps)[column.codes]
        steps = steps[:-1]
    else:
        levels, steps = numbers_of(column), np.array(scale.cuts)
    above = levels[:, None] > steps
    return (above if scale.kind == "ordinal" else np.hstack([levels[:, None] <= steps, above]))[column.codes]


def numbers_of(column: Column) -> NDArray[np.float64]:
    """The number of each text, or NaN if it is missing. Any other text is refused."""
    words = not_numbers(column)
    if any(words):
        cell, text = column.first_of(words)
        raise InputError(
            f"{cell} is not a number; correct it, or pass {flag('missing', text)} if it marks a missing value"
        )
    return np.array(column.numbers, dtype=float)


def not_numbers(column: Column) -> list[bool]:
    return [
        value is None and not missing and text not in DASHES
        for text, value, missing in zip(column.texts, column.numbers, column.missing, strict=True)
    ]


def not_truths(column: Column) -> list[bool]:
    return [
        not missing and (truth(text) is None if value is None else value not in (0, 1) or not is_number(text))
        for text, value, missing in zip(column.texts, column.numbers, column.missing, strict=True)
    ]


def category_text(text: str) -> str:
    """One spelling for an accented letter, which systems compose differently."""
    return unicodedata.normalize("NFC", text)


def _truths(column: Column) -> list[bool]:
    strays = not_truths(column)
    if any(strays):
        cell, text = column.first_of(strays)
        raise InputError(
            f"{cell} is not a truth value, and the column's scale is yes/no; "
            f"correct it, or pass {flag('missing', text)} if it marks a missing value"
        )
    return [
        not missing and (value == 1 or bool(truth(text)))
        for text, value, missing in zip(column.texts, column.numbers, column.missing, strict=True)
    ]


def _ranks(scale: ColumnScale, column: Column) -> NDArray[np.float64]:
    by_text = {category_text(category): rank for rank, category in enumerate(scale.categories)}
    by_number = {number(category, "."): rank for rank, category in enumerate(scale.categories)}
    by_number.pop(None, None)
    ranks = [
        by_text.get(category_text(text), by_number.get(value))
        for text, value in zip(column.texts, column.numbers, strict=True)
    ]
    nothing = DASHES if all(map(is_number, scale.categories)) else frozenset()
    outside = [
        rank is None and not missing and text not in nothing
        for text, rank, missing in zip(column.texts, ranks, column.missing, strict=True)
    ]
    if any(outside):
        cell, text = column.first_of(outside)
        raise InputError(
            f"{cell} is not among the scale's categories ({listed(scale.categories) or 'none'}); "
            f"correct it, or pass {flag('missing', text)} if it marks a missing value"
        )
    return np.array(ranks, dtype=float)
