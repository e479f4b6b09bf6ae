"""Applies a scale to a column's cells, and refuses those that do not fit it."""

import numpy as np
from numpy.typing import NDArray

from pfca_common.arrays import Bools
from pfca_common.column_scale import ColumnScale
from pfca_common.scaling.cells import DASHES, category_text, is_number, number, truth
from pfca_common.scaling.column import Column
from pfca_common.scaling.lists import as_lists
from pfca_common.scaling.problems import MisfitError, Problem, Remedy
from pfca_common.wording import flag, listed, quoted


def crosses(scale: ColumnScale, column: Column) -> Bools:
    """One row for each row of the column, and one column for each attribute of the scale."""
    if scale.kind == "list":
        return _item_crosses(scale, column)[column.codes]
    if scale.kind == "yes/no":
        ranks = np.array(_truths(column), dtype=float)
    else:
        ranks = _ranks(scale, column) if scale.kind == "nominal" or scale.categories else numbers_of(column)
    return scale.patterns(ranks)[column.codes]


def numbers_of(column: Column) -> NDArray[np.float64]:
    """The number of each text, or NaN if it is missing. Any other text is refused."""
    _refuse_any(not_numbers(column), column, "is not a number", Remedy.ALLOW_VALUE)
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


def _truths(column: Column) -> list[bool]:
    _refuse_any(
        not_truths(column), column, "is not a truth value, and the column's scale is yes/no", Remedy.ALLOW_VALUE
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
    fault = f"is not among the scale's categories ({listed(scale.categories) or 'none'})"
    _refuse_any(outside, column, fault, Remedy.ADD_CATEGORY)
    return np.array(ranks, dtype=float)


def _item_crosses(scale: ColumnScale, column: Column) -> Bools:
    """The items of each of the column's texts."""
    places = {category_text(item): place for place, item in enumerate(scale.categories)}
    held = np.zeros((len(column.texts), len(places)), dtype=bool)
    for code, cell in enumerate(as_lists(column.texts, scale.categories)):
        for item in () if column.missing[code] else cell.items:
            if item not in places:
                opening, _ = column.first_of([other == code for other in range(len(column.texts))])
                seen = f"{opening} has {quoted(item)}, which is not among the scale's items"
                raise MisfitError(Problem(seen, Remedy.ADD_ITEM))
            held[code, places[item]] = True
    return held


def _refuse_any(misfits: list[bool], column: Column, fault: str, remedy: Remedy) -> None:
    if any(misfits):
        cell, text = column.first_of(misfits)
        raise MisfitError(Problem(f"{cell} {fault}", remedy, flag("missing", text)))
