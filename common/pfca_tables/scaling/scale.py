"""Applies a scale to a column's cells, and finds all that do not fit it.

The first of the following cases that applies to a text decides: the coding excludes it; the coding calls it missing; it
is a spelling; it is a usual mark of a missing value; the coding has a category for others; it does not fit.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from pfca_common.column_scale import Coding, ColumnScale, Spelling
from pfca_common.sets.arrays import Bools
from pfca_common.text.wording import listed, number_text, quoted
from pfca_tables.scaling.blanks import blanks, meant_as_no, missing_signs, provides_for_missing
from pfca_tables.scaling.cells import DASHES, Coded, are_codes, category_text, is_number, number, truth
from pfca_tables.scaling.column import Column
from pfca_tables.scaling.cuts import measures
from pfca_tables.scaling.lists import as_lists, pieces
from pfca_tables.scaling.problems import CellProblem, Fault, MisfitError, Remedy
from pfca_tables.scaling.spellings import Spellings
from pfca_tables.scaling.units import unit_of

_NO_NUMBER = Fault("is not a number")


@dataclass(frozen=True)
class Fit:
    """What a scale makes of each of a column's texts."""

    scale: ColumnScale
    column: Column
    patterns: Bools  # texts × attributes
    missing: Bools
    excluded: Bools
    others: Bools  # the texts that only the category for other values takes
    faults: Mapping[int, Fault]  # by the text's code

    @property
    def missing_count(self) -> int:
        return int(self.column.counts[self.missing].sum())

    def checked(self) -> "Fit":
        """Refuses the first cell that does not fit."""
        if not self.faults:
            return self
        is_faulty = [code in self.faults for code in range(len(self.column.texts))]
        cell, text = self.column.first_of(is_faulty)
        words, remedy = self.faults[int(self.column.codes[self.column.rows_with(is_faulty).argmax()])]
        raise MisfitError(CellProblem(f"{cell} {words}", remedy, self.column.missing_flags(text)))


def fit(scale: ColumnScale, column: Column) -> Fit:
    coding = scale.coding or Coding()
    if scale.kind == "list":
        return _list_fit(scale, coding, column)
    excluded, marked = _among(coding.exclude, column, coding.patterns), _among(coding.missing, column)
    if scale.kind == "yes/no" and coding.exclude and not coding.spellings:  # 0, "no" and false all say the same
        meant = {truth(each if isinstance(each, str) else number_text(each)) for each in coding.exclude} - {None}
        worded = {truth(each) for each in coding.exclude if isinstance(each, str)} - {None}  # a number is no label
        says_so = [
            not missing and _truth(text, value) in (worded if isinstance(text, Coded) else meant)
            for text, value, missing in _cells(column)
        ]
        excluded |= np.array(says_so, dtype=bool)
    ranks, others, faults = _ranks(scale, coding, column)
    ranks[marked] = np.nan
    says_no = np.zeros_like(marked)
    if scale.kind == "yes/no":
        signs = missing_signs(scale, column, ranks)
        marked |= np.array([text in signs for text in column.texts], dtype=bool)
        ranks[marked], says_no = np.nan, blanks(column) & ~marked
        if column.blank_is_no:
            says_no |= meant_as_no(column)
    faults = {code: fault for code, fault in faults.items() if not (excluded[code] or marked[code])}
    missing = np.isnan(ranks) & ~says_no
    missing[list(faults)] = False
    patterns = scale.patterns(ranks)
    patterns[list(faults)] = False
    return Fit(scale, column, patterns, missing, excluded, others & ~marked, faults)


def not_numbers(column: Column) -> list[bool]:
    return [value is None and not missing and text not in DASHES for text, value, missing in _cells(column)]


def not_truths(column: Column) -> list[bool]:
    return [not missing and _truth(text, value) is None for text, value, missing in _cells(column)]


def _cells(column: Column) -> Iterator[tuple[str, float | None, bool]]:
    return zip(column.texts, column.numbers, column.missing, strict=True)


def _truth(text: str, value: float | None) -> bool | None:
    if value is None or isinstance(text, Coded):
        return truth(text)
    return value == 1 or bool(truth(text)) if value in (0, 1) and is_number(text) else None


def _among(spellings: tuple[Spelling, ...], column: Column, are_patterns: bool = False) -> Bools:
    if not spellings:
        return np.zeros(len(column.texts), dtype=bool)
    known = Spellings([spellings], are_patterns)
    return np.array([known.rank(*cell) is not None for cell in _cells(column)], dtype=bool)


def _ranks(scale: ColumnScale, coding: Coding, column: Column) -> tuple[NDArray[np.float64], Bools, dict[int, Fault]]:
    """Each text's number or the place of its category, with NaN for none; which are `other`; and the faults."""
    if scale.cuts or ("ordinal" in scale.kind and not scale.categories):
        (found, special), fault = measures(scale, column), _NO_NUMBER
    else:
        (found, fault), special = _recognised(scale, coding, column), {}
    ranks = np.array(found, dtype=float)
    spelled = list(chain(*coding.spellings)) or scale.categories
    is_numeric = all(not isinstance(each, str) or is_number(each) for each in spelled)
    left = [code for code in np.flatnonzero(np.isnan(ranks)).tolist() if not column.missing[code]]
    left = [code for code in left if not (is_numeric and column.texts[code] in DASHES)]
    others, faults = np.zeros(len(ranks), dtype=bool), {}
    for code in left:
        unit = unit_of(column.texts[code]) if scale.coding and column.numbers[code] is None else ""
        if code in special:
            faults[code] = special[code]
        elif unit and (coding.unit or scale.cuts):
            stated = f"the scale's is {quoted(coding.unit)}" if coding.unit else "the scale states none"
            faults[code] = Fault(f"has the unit {quoted(unit)}, but {stated}", Remedy.CONVERT)
        elif coding.other is None:
            faults[code] = fault
        else:
            ranks[code], others[code] = scale.outcomes.index(coding.other), True
    if coding.range:
        values, (low, high) = np.array(column.numbers, dtype=float), coding.range
        values[list(column.missing)] = np.nan  # a code that the file declares missing
        for code, bound in column.bounds.items():
            values[code] = min(max(low, bound.low), bound.high)  # the possible number that comes nearest to the range
        outside = Fault(f"is outside the range {number_text(float(low))} to {number_text(float(high))}")
        faults |= dict.fromkeys(np.flatnonzero((values < low) | (values > high)).tolist(), outside)
    return ranks, others, faults


def _recognised(scale: ColumnScale, coding: Coding, column: Column) -> tuple[list[float | None], Fault]:
    """The rank of each text that the scale knows, and what to say of any other text."""
    if coding.spellings:
        known = Spellings(coding.spellings[:: -1 if coding.yes_first else 1], coding.patterns)
        found = [known.rank(*cell) for cell in _cells(column)]
        ranks: list[float | None] = [1 - rank if coding.yes_first and rank is not None else rank for rank in found]
        for code, (text, value, missing) in enumerate(_cells(column)):
            usual = _truth(text, value) if scale.kind == "yes/no" and ranks[code] is None and not missing else None
            if usual is not None and not coding.spellings[usual]:
                ranks[code] = usual
        return ranks, Fault(f"is not among the spellings given for {listed(scale.outcomes)}", Remedy.ADD_CATEGORY)
    if scale.kind == "yes/no":
        fault = Fault("is not a truth value, and the column's scale is yes/no")
        return [None if missing else _truth(text, value) for text, value, missing in _cells(column)], fault
    by_text = {category_text(category): rank for rank, category in enumerate(scale.categories)}
    by_number = {number(category, "."): rank for rank, category in enumerate(scale.categories)}
    by_number.pop(None, None)
    by_number = {} if are_codes(scale.categories) else by_number
    fault = Fault(f"is not among the scale's categories ({listed(scale.categories) or 'none'})", Remedy.ADD_CATEGORY)
    return [by_text.get(category_text(text), by_number.get(value)) for text, value, _ in _cells(column)], fault


def _list_fit(scale: ColumnScale, coding: Coding, column: Column) -> Fit:
    """The fit of a column of lists.

    One excluded item leaves its row out, and a cell is missing if all its items are.
    """
    known, barred = Spellings(coding.spellings, coding.patterns), Spellings([coding.exclude], coding.patterns)
    marks = Spellings([coding.missing])
    exact = {} if coding.spellings else {category_text(item): place for place, item in enumerate(scale.categories)}

    @cache
    def meaning(item: str) -> tuple[bool, bool, int | None]:
        value = number(item, ".") if scale.coding else None
        return barred.rank(item, value) == 0, marks.rank(item, value) == 0, exact.get(item, known.rank(item, value))

    held = np.zeros((len(column.texts), len(scale.categories)), dtype=bool)
    missing, faults = np.array(column.missing, dtype=bool), dict[int, Fault]()
    excluded, others = np.zeros_like(missing), np.zeros_like(missing)
    for code, cell in enumerate(as_lists(column.texts, known_items(scale))):
        items = () if missing[code] else cell.items
        missing[code] |= bool(items) and all(meaning(item)[1] for item in items)
        for item, (is_barred, is_absent, place) in zip(items, map(meaning, items), strict=True):
            if is_barred or is_absent:
                excluded[code] |= is_barred
            elif place is not None:
                held[code, place] = True
            elif coding.other is None:
                words = f"has {quoted(item)}, which is not among the scale's items"
                faults.setdefault(code, Fault(words, Remedy.ADD_ITEM))
            elif any(meaning(piece) != (False, False, None) for piece in pieces(item)):
                faults.setdefault(code, Fault(f"has {quoted(item)}, whose items are parted unlike the column's others"))
            else:
                held[code, scale.categories.index(coding.other)] = others[code] = True
    if not provides_for_missing(scale):
        missing &= ~blanks(column)  # a blank lists nothing
    patterns = np.column_stack([held, missing]) if scale.unknown else held
    return Fit(scale, column, patterns, missing, excluded, others, faults)


def known_items(scale: ColumnScale) -> tuple[str, ...]:
    """The texts that are whole items of a list, even if they hold its separator."""
    if not (scale.coding and scale.coding.spellings):
        return scale.categories
    spellings = chain(*scale.coding.spellings, scale.coding.exclude, scale.coding.missing)
    return tuple(each if isinstance(each, str) else number_text(each) for each in spellings)
