"""Chooses each column's scale from its values, and refuses where one odd cell would change the choice."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from pfca_common.column_scale import ColumnScale
from pfca_common.errors import InputError
from pfca_common.text.wording import flag, listed, number_text, quoted
from pfca_tables.scaling.bounds import is_signed
from pfca_tables.scaling.cells import (
    DASHES,
    LETTERS,
    PLAIN_NUMBER,
    Exact,
    are_codes,
    are_letter_codes,
    category_text,
    is_number,
    truth,
    twins,
)
from pfca_tables.scaling.column import Column
from pfca_tables.scaling.cuts import UNREAD_BOUND, with_cuts
from pfca_tables.scaling.lists import Listed, as_lists, in_order, whole_options
from pfca_tables.scaling.problems import CellProblem, ColumnError
from pfca_tables.scaling.scale import not_numbers, not_truths

FEW_VALUES = 10
QUANTILES = (0.25, 0.5, 0.75)
_NUMBERED = r" ?(id|no|nr|num|number)"
_CODE_HEADING = re.compile(rf"(\b(study ?)?(site|cent(re|er))|code)({_NUMBERED})?$|\b(hospital|clinic){_NUMBERED}$")
_MEASURE_HEADING = re.compile(r"\w (to|from|of|per|at|in|on|by|since) ")  # as in "distance to centre"
_PAIR_OF_LETTER = {"t": frozenset("tf"), "f": frozenset("tf"), "n": frozenset("yn")}


def inferred_scales(
    columns: Sequence[Column], requests: Mapping[str, ColumnScale]
) -> tuple[list[ColumnScale], list[str]]:
    """A scale for each column, and notices. `requests` holds what the user asked for, by column name."""
    strays = [not_truths(column) for column in columns]
    truths = (text for column in columns for text in column.texts if truth(text) is not None)
    is_cross_table = all(map(_are_slips, columns, strays)) and any(truths)
    scales, notices = [], []
    for column, odd in zip(columns, strays, strict=True):
        if column.name in requests:
            scales.append(_completed(requests[column.name], column))
        elif any(isinstance(text, Listed) for text in column.texts):
            scales.append(ColumnScale(column.name, "list", _items(column)))
        elif not any(odd) and _letters_are_truths(column, is_cross_table):
            scales.append(ColumnScale(column.name))
        elif is_cross_table and any(odd):
            advice = f"correct it, or pass {flag('scale', column.name, 'nominal')} to make each value an attribute"
            raise ColumnError(f"{column.first_of(odd)[0]} is not a truth value; {advice}", column.name)
        else:
            scales.append(_many_valued(column))
            notices += _doubts(scales[-1], column, odd)
        if scales[-1].kind == "list":
            notices += _twin_notice(scales[-1])
            notices += [] if column.name in requests and requests[column.name].categories else _comma_notice(column)
    guessed = [(scale, column) for scale, column in zip(scales, columns, strict=True) if column.name not in requests]
    return scales, notices + _lone_letters(guessed, columns)


def _are_slips(column: Column, strays: list[bool]) -> bool:
    """Whether the cells that are no truth values are too few to make this a many-valued column."""
    count, rows = column.count_of(strays), len(column.codes)
    if are_letter_codes(column.texts) or any(isinstance(text, Listed) for text in column.texts):
        return False
    if count <= 1:
        return True
    numbers = {value for value, stray in zip(column.numbers, strays, strict=True) if stray and value is not None}
    if len(numbers) > 1:  # 0, 1, 2, 3 look like counts
        return len(numbers) <= 3 and count * 20 <= rows
    return count * 10 <= rows or (count == 2 and rows >= 4)


def _letters_are_truths(column: Column, is_cross_table: bool) -> bool:
    texts = set(column.present()) - DASHES
    words = {text.lower() for text in texts}
    if not words & LETTERS:
        return True
    if words <= {"y", "n", "yes", "no"}:
        return is_cross_table or words != {"n"}
    return words <= {"t", "f", "true", "false"} and (is_cross_table or texts == {"T", "F"})


def _many_valued(column: Column) -> ColumnScale:
    values = {value for value in column.numbers if value is not None}
    words = _words(column)
    is_measure = len(values) > FEW_VALUES or (len(values) > 1 and not all(value.is_integer() for value in values))
    if is_measure and holds_codes(column) and all(value.is_integer() for value in values):
        is_measure = False
    if is_measure and not any(words):
        return ColumnScale(column.name, "ordinal", cuts=_quantile_cuts(column))
    if is_measure and column.count_of(words) < column.counts[~np.isnan(_measures(column))].sum():
        (cell, text), nominal = column.first_of(words), flag("scale", column.name, "nominal")
        if is_signed(text):  # to call a bound missing would count the highest values as low ones
            problem = CellProblem(f"{cell} {UNREAD_BOUND.words}", UNREAD_BOUND.remedy).worded(is_owner=False)
            raise ColumnError(f"{problem}, or pass {nominal}", column.name)
        advice = f"correct it, or pass {column.missing_flags(text)} or {nominal}"
        raise ColumnError(f"{cell} is not a number, as most of the column is; {advice}", column.name)
    return ColumnScale(column.name, "nominal", categories=_categories(column))


def holds_codes(column: Column) -> bool:
    """Whether the source or the heading says that the column's whole numbers only stand for something."""
    words = re.sub(r"(?<=[a-z])(?=[A-Z])|[\W_]+", " ", column.name).lower().strip()
    return column.is_text or bool(_CODE_HEADING.search(words) and not _MEASURE_HEADING.search(words))


def _words(column: Column) -> list[bool]:
    """The texts that are neither missing nor a number, not even by a bound."""
    return [is_word and code not in column.bounds for code, is_word in enumerate(not_numbers(column))]


def _measures(column: Column) -> NDArray[np.float64]:
    """The number of each text, or NaN. A bound stands for the possible number that is closest to it."""
    numbers = np.array(column.numbers, dtype=float)
    numbers[list(column.bounds)] = [bound.nearest for bound in column.bounds.values()]
    return numbers


def _completed(request: ColumnScale, column: Column) -> ColumnScale:
    present = set(map(category_text, column.present()))
    if "ordinal" in request.kind and not (present and present <= set(request.categories)):
        request = with_cuts(request, request.categories, in_any_order=True) or request
    if request.kind == "yes/no" or request.categories or request.cuts:
        return request
    if all(column.missing):
        example = flag("scale", column.name, f"{request.kind}:{'10,20' if 'ordinal' in request.kind else 'a,b'}")
        raise InputError(f"column {quoted(column.name)} has no values to make a scale from; list them: {example}")
    if request.kind == "list":
        return replace(request, categories=_items(column))
    if request.kind == "nominal":
        return replace(request, categories=_categories(column))
    if any(words := _words(column)):
        advice = f"list the values in order, as in {flag('scale', column.name, f'{request.kind}:low,medium,high')}"
        raise InputError(f"{column.first_of(words)[0]} is not a number, so its rank is unknown; {advice}")
    is_few = len({value for value in column.numbers if value is not None}) <= FEW_VALUES
    return replace(request, cuts=tuple(_possible_cuts(column).tolist()) if is_few else _quantile_cuts(column))


def _items(column: Column) -> tuple[str, ...]:
    cells = zip(as_lists(column.texts), column.missing, strict=True)
    return tuple(in_order(item for cell, missing in cells if not missing for item in cell.items))


def _categories(column: Column) -> tuple[str, ...]:
    """The column's values in sorted order, which does not depend on the order of the rows."""
    if any(not_numbers(column)) or all(value is None for value in column.numbers):
        return tuple(sorted(set(map(category_text, column.present()))))
    is_coded = are_codes(column.texts)

    def label(text: str, value: float) -> str:
        """The name of a category. A postcode keeps its zeros, a long code its last digits, and a measure its unit."""
        is_kept = text.isdecimal() or isinstance(text, Exact) or not is_number(text)
        return str(text) if is_kept or (is_coded and PLAIN_NUMBER.fullmatch(text)) else number_text(value)

    cells = zip(column.texts, column.numbers, strict=True)
    labelled = {(value, label(text, value)) for text, value in cells if value is not None}
    return tuple(dict.fromkeys(name for _, name in sorted(labelled)))


def _possible_cuts(column: Column) -> NDArray[np.float64]:
    """The numbers that the column names, that have a value above them, and that all its bounds decide."""
    measures, bounds = _measures(column), column.bounds.values()
    named = np.unique([*(value for value in column.numbers if value is not None), *(each.number for each in bounds)])
    is_possible = named < np.nanmax(measures, initial=-np.inf)
    for bound in bounds:
        is_possible &= (bound.low > named) | (bound.high <= named)
    if bounds and not is_possible.any():
        cell = column.first_of([code in column.bounds for code in range(len(column.texts))])[0]
        advice = f"{flag('scale', column.name, 'nominal')} makes each text an attribute"
        seen = f"{cell} is a bound, and no cut is decided by all bounds of the column"
        raise ColumnError(f"{seen}; {advice}", column.name)
    cuts: NDArray[np.float64] = named[is_possible]
    return cuts


def _quantile_cuts(column: Column) -> tuple[float, ...]:
    """The quartiles, moved where need be so that no attribute is empty and every bound decides them."""
    values, possible = _measures(column)[column.codes], _possible_cuts(column)
    quartiles = np.quantile(values[~np.isnan(values)], QUANTILES, method="inverted_cdf")
    return tuple(np.unique(np.clip(quartiles, possible[0], possible[-1])).tolist())


def _doubts(scale: ColumnScale, column: Column, strays: list[bool]) -> list[str]:
    """Notices about a nominal scale that the user may not have meant."""
    name, categories, rows = quoted(column.name), scale.categories, len(column.codes)
    if not categories:
        return []
    if len(categories) > FEW_VALUES and 2 * len(categories) > rows:
        seen = f"column {name} has {len(categories):,} values in {rows:,} rows, and each became an attribute"
        return [f"{seen}; {flag('drop', column.name)} leaves it out"]
    truths = [text for text in categories if truth(text) is not None and (len(text) > 1 or text.isdecimal())]
    others = [text for text in categories if text not in truths]
    mostly_truths = column.count_of(strays) < column.count_of([text in truths for text in column.texts])
    has_both_words = len({truth(text) for text in truths if text.isalpha()}) == 2
    is_mixed = has_both_words or (mostly_truths and (any(not_numbers(column)) or _are_slips(column, strays)))
    if truths and others and is_mixed:
        return [f"column {name} holds {listed(others)} among truth values, so each of its values became an attribute"]
    return _twin_notice(scale)


def _lone_letters(guessed: Sequence[tuple[ColumnScale, Column]], columns: Sequence[Column]) -> list[str]:
    """Notices for columns of nothing but F, T or N, unless the table uses such letters as truth values elsewhere."""
    held = {column: _few_texts(column) for column in columns}
    lowered = Counter(frozenset(map(str.lower, texts)) for texts in held.values())
    notices = []
    for scale, column in guessed:
        letter = min(held[column]) if len(held[column]) == 1 else ""
        pair = _PAIR_OF_LETTER.get(letter.lower())
        is_tick = letter.lower() == "t" and (lowered[frozenset("t")] > 1 or any(column.missing))
        if pair and scale.kind != "list" and not lowered[pair] and not is_tick:
            ways = {"yes/no": f"as {str(truth(letter)).lower()}", "nominal": "as a category, such as a sex"}
            other = "nominal" if scale.kind == "yes/no" else "yes/no"
            notices.append(
                f"column {quoted(column.name)} holds nothing but {quoted(letter)}, which was read {ways[scale.kind]}; "
                f"{flag('scale', column.name, other)} reads it {ways[other]}"
            )
    return notices


def _few_texts(column: Column) -> set[str]:
    """The column's first few values, which are enough to tell whether it has only one or two."""
    return set(islice((text for text in column.present() if text not in DASHES), 100))


def _comma_notice(column: Column) -> list[str]:
    cells = [cell for cell, missing in zip(as_lists(column.texts), column.missing, strict=True) if not missing]
    options, parts = whole_options(cells), {item for cell in cells for item in cell.items}
    if not (joined := [option for option in options if option not in parts]):
        return []
    items = ",".join('"' + each.replace('"', '""') + '"' if re.search('[,"]', each) else each for each in options)
    in_words = "--scale with a list of all items, and that one in quotes"
    remedy = flag("scale", column.name, f"list:{items}") if len(items) < 1000 else in_words
    seen = f"in column {quoted(column.name)}, the parts of {listed(joined)} always stand together"
    return [f"{seen}; if that is one item, pass {remedy}"]


def _twin_notice(scale: ColumnScale) -> list[str]:
    both = twins(scale.categories)
    return [f"column {quoted(scale.column)} has {both}, which became two attributes"] if both else []
