"""Finds the column that names the objects, and makes all names distinct."""

import re
from collections.abc import Sequence

import numpy as np

from pfca_common.formats.table import Origin, Table
from pfca_common.scaling.cells import MISSING_MARKS, is_number, truth
from pfca_common.scaling.column import Column
from pfca_common.scaling.wording import counted, flag, listed, quoted

_HEADING = re.compile(r"id|identifier|names?|objects?|key|index|row|row.?names?|nr\.?|no\.|#|unnamed: 0", re.IGNORECASE)
_HEADING_END = re.compile(r".*(?:[ _.-](?i:id|name|no\.?|nr\.?)|[a-z](?:ID|Id|Name))")


def is_names_heading(heading: str) -> bool:
    return bool(_HEADING.fullmatch(heading) or _HEADING_END.fullmatch(heading))


def names_column(table: Table, candidates: Sequence[int], origin: Origin) -> int | None:
    """Which of the candidates holds the objects' names, if any does. A guess gets a notice."""
    if candidates and candidates[0] == 0:
        first = table.columns[0]
        if _is_headed_as_names(first, table.has_header):
            return 0
        in_cross_table = len(table.columns) > 1 and all(map(_holds_truths, table.columns[1:]))
        if _holds_names(first, in_cross_table) and in_cross_table:
            return 0
        headed = _headed_column(table, candidates[1:])
        if headed is not None:
            return headed
        if _holds_names(first, in_cross_table) or (len(table.columns) > 1 and _counts_rows(first)):
            column = f"column {quoted(first.name)}" if first.name else "the first column"
            origin.notices.append(f"took {column} for the objects' names; --names none scales it like the others")
            return 0
        if in_cross_table and table.rows > 2 and len(set(first.texts)) == table.rows:
            origin.notices.append(f"if the first column names the objects, pass {flag('names', first.name or '1')}")
    return _headed_column(table, [index for index in candidates if index])


def _headed_column(table: Table, candidates: Sequence[int]) -> int | None:
    for index in candidates:
        column = table.columns[index]
        is_headed = is_names_heading(column.name) and len(set(column.texts)) == table.rows
        if is_headed and (_HEADING.fullmatch(column.name) or table.rows > 2) and not _holds_truths(column):
            return index
    return None


def _is_headed_as_names(column: Column, has_header: bool) -> bool:
    rows, distinct = len(column.codes), len(set(column.texts) - {""})
    if not has_header or (distinct < rows and _holds_truths(column)):
        return False
    if not column.name or _HEADING.fullmatch(column.name):
        return True
    # "store_id" can be a category, and "has_name" an attribute.
    return (
        is_names_heading(column.name) and (2 * distinct > rows or not rows) and (not rows or not _holds_truths(column))
    )


def _holds_truths(column: Column) -> bool:
    """Whether the column is one of truth values, but perhaps for a slip."""
    strays = set()
    for text in column.texts:
        if text and text not in MISSING_MARKS and truth(text) is None:
            strays.add(text)
            if len(strays) > 1:
                return False
    count = column.count_of([text in strays for text in column.texts])
    return count == 0 or (count == 1 and any(text and text not in strays for text in column.texts))


def _holds_names(column: Column, in_cross_table: bool) -> bool:
    """Whether the cells are words, and nearly all different."""
    rows, texts = len(column.codes), set(column.texts) - {""}
    if not (2 * len(texts) > rows if in_cross_table else 10 * len(texts) >= 9 * rows or len(texts) >= max(rows - 1, 4)):
        return False
    sample = [text for text in column.texts[:1000] if text]
    return 2 * sum(truth(text) is None and text not in MISSING_MARKS and not is_number(text) for text in sample) > len(
        sample
    )


def _counts_rows(column: Column) -> bool:
    """Whether the cells count up by one. With 0, 1, 2 the last can be a slip in a column of truth values."""
    if len(column.texts) != len(column.codes) or not all(text.isdecimal() and len(text) < 19 for text in column.texts):
        return False
    numbers = np.array([int(text) for text in column.texts], dtype=np.int64)[column.codes]
    return len(numbers) > 2 and numbers[-1] > 2 and bool((np.diff(numbers) == 1).all())


def made_up(prefix: str, count: int) -> list[str]:
    return [f"{prefix}{number}" for number in range(1, count + 1)]


def told_apart(names: Sequence[str], noun: str, prefix: str, origin: Origin) -> list[str]:
    """The names, with blank ones made up from their position and repeats numbered: frog, frog (2)."""
    taken = set(names)
    if len(taken) == len(names) and "" not in taken:
        return list(names)
    seen = {""}
    uses: dict[str, int] = {}
    result, repeated, blanks = [], {}, []
    for position, given in enumerate(names, 1):
        name = stem = given or f"{prefix}{position}"
        if given in seen:
            while name in taken:
                uses[stem] = uses.get(stem, 1) + 1
                name = f"{stem} ({uses[stem]})"
            taken.add(name)
            if given:
                repeated[given] = name
            else:
                blanks.append(name)
        seen.add(given)
        result.append(name)
    if repeated:
        example = quoted(next(iter(repeated.values())))
        origin.notices.append(f"numbered the repeats of the {noun} name {listed(list(repeated))}, as in {example}")
    if blanks:
        origin.notices.append(f"named {counted(len(blanks), noun)} without a name {listed(blanks)}")
    return result
