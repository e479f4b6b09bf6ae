"""Applies a scale to a column's cells, and refuses those that do not fit it."""

import numpy as np
from numpy.typing import NDArray

from pfca_common.arrays import Bools
from pfca_common.column_scale import ColumnScale
from pfca_common.errors import InputError
from pfca_common.scaling.cells import DASHES, category_text, is_number, number, truth
from pfca_common.scaling.column import Column
from pfca_common.scaling.lists import as_lists
from pfca_common.wording import flag, listed, quoted

UNKNOWN_ITEM = "unless it is a slip, the coordinator must open the job with that item"


def crosses(scale: ColumnScale, column: Column, is_fixed: bool = False) -> Bools:
    """One row for each row of the column, and one column for each attribute of the scale.

    A scale `is_fixed` if it is a joint job's, which the reader of the column cannot change.
    """
    if scale.kind == "list":
        return _item_crosses(scale, column, is_fixed)[column.codes]
    if scale.kind == "yes/no":
        ranks = np.array(_truths(column, is_fixed), dtype=float)
    else:
        ranks = (
            _ranks(scale, column, is_fixed)
            if scale.kind == "nominal" or scale.categories
            else numbers_of(column, is_fixed)
        )
    return scale.patterns(ranks)[column.codes]


def numbers_of(column: Column, is_fixed: bool = False) -> NDArray[np.float64]:
    """The number of each text, or NaN if it is missing. Any other text is refused."""
    words = not_numbers(column)
    if any(words):
        cell, text = column.first_of(words)
        raise InputError(f"{cell} is not a number; {_advice(text, is_fixed)}")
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


def _truths(column: Column, is_fixed: bool) -> list[bool]:
    strays = not_truths(column)
    if any(strays):
        cell, text = column.first_of(strays)
        raise InputError(f"{cell} is not a truth value, and the column's scale is yes/no; {_advice(text, is_fixed)}")
    return [
        not missing and (value == 1 or bool(truth(text)))
        for text, value, missing in zip(column.texts, column.numbers, column.missing, strict=True)
    ]


def _ranks(scale: ColumnScale, column: Column, is_fixed: bool) -> NDArray[np.float64]:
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
        problem = f"{cell} is not among the scale's categories ({listed(scale.categories) or 'none'})"
        if is_fixed:
            raise InputError(f"{problem}; unless it is a slip, the coordinator must open the job with that category")
        raise InputError(f"{problem}; add it to --scale, {_advice(text, is_fixed)}")
    return np.array(ranks, dtype=float)


def _item_crosses(scale: ColumnScale, column: Column, is_fixed: bool) -> Bools:
    """The items of each of the column's texts."""
    places = {category_text(item): place for place, item in enumerate(scale.categories)}
    held = np.zeros((len(column.texts), len(places)), dtype=bool)
    for code, cell in enumerate(as_lists(column.texts, scale.categories)):
        for item in () if column.missing[code] else cell.items:
            if item not in places:
                opening, _ = column.first_of([other == code for other in range(len(column.texts))])
                advice = UNKNOWN_ITEM if is_fixed else "add it to --scale, or correct it"
                raise InputError(f"{opening} has {quoted(item)}, which is not among the scale's items; {advice}")
            held[code, places[item]] = True
    return held


def _advice(text: str, is_fixed: bool) -> str:
    advice = f"correct it, or pass {flag('missing', text)} if it marks a missing value"
    return (
        f"if it is a real value, the coordinator must open the job with a scale for it; else {advice}"
        if is_fixed
        else advice
    )
