"""Finds the column that names the objects, and makes all names distinct."""

import re
from collections.abc import Sequence

import numpy as np

from pfca_common.text.wording import counted, listed, quoted
from pfca_tables.reading.tables.table import Origin, Table
from pfca_tables.scaling.cells import MISSING_MARKS, are_letter_codes, is_truth_or_number, truth
from pfca_tables.scaling.column import Column

_HEADING = re.compile(r"id|identifier|names?|objects?|key|index|row|row.?names?|nr\.?|no\.|#|unnamed: 0", re.IGNORECASE)
UNNAMED = re.compile(r"Unnamed: \d+(\.\d+)*")
_HEADING_END = re.compile(r".*(?:[ _.-](?i:id|name|no\.?|nr\.?)|[a-z](?:ID|Id|Name))")


def is_names_heading(heading: str) -> bool:
    return bool(_HEADING.fullmatch(heading) or _HEADING_END.fullmatch(heading))


def is_row_index(column: Column) -> bool:
    """Whether the column is the row numbers that pandas saved, under a blank or under `Unnamed: 0`."""
    is_headed = not column.name or bool(UNNAMED.fullmatch(column.name))
    return is_headed and len(column.texts) == len(column.codes) > 1 and all(map(str.isdecimal, column.texts))


def names_column(table: Table, candidates: Sequence[int], origin: Origin) -> int | None:
    """Which of the candidates holds the objects' names, if any does. A guess gets a notice."""
    columns = table.columns
    first = columns[0] if 0 in candidates else None
    if first and table.has_header and is_row_index(first):
        # Each trip through pandas puts row numbers in front, and pushes the real names to the right.
        after = next((index for index, column in enumerate(columns) if not is_row_index(column)), 0)
        heading, texts = columns[after].name, columns[after].texts
        is_key = len(set(texts)) == table.rows and not _holds_truths(columns[after])
        is_headed = UNNAMED.fullmatch(heading) or _HEADING.fullmatch(heading)
        return after if after in candidates and is_key and is_headed else 0
    if first and _is_headed_as_names(first, table.has_header):
        return 0
    many_valued = [index for index, column in enumerate(columns) if not _holds_truths(column)]
    # Look for the one column that keeps the table from being a cross table, or from fitting its fixed scales.
    odd = [index for index in many_valued if columns[index].name not in origin.expected_columns]
    odd_one = odd[0] if len(odd) == 1 < len(columns) and odd[0] in candidates else None
    if first and odd_one == 0 and _holds_names(first, in_cross_table=True):
        has_truth_word = any(len(text) > 1 and truth(text) is not None for text in first.texts[:1000])
        return _guessed(0, table, origin) if has_truth_word else 0
    for index in candidates:
        if index and index in many_valued and _is_later_names_column(columns[index], table.has_header):
            return index
    if first and (_holds_names(first, in_cross_table=False) or (len(columns) > 1 and _counts_rows(first))):
        return _guessed(0, table, origin)
    if odd_one and table.rows > 2 and _holds_names(columns[odd_one], in_cross_table=False):
        return _guessed(odd_one, table, origin)
    if first and odd_one == 0 and table.rows > 2 and len(set(first.texts)) == table.rows:
        origin.notices.append(f"if the first column names the objects, pass {origin.names_option(first.name, 1)}")
    return None


def _guessed(index: int, table: Table, origin: Origin) -> int:
    name = table.columns[index].name
    column = quoted(name) if name else index + 1
    origin.notices.append(f"took column {column} for the objects' names; --names none scales it instead")
    return index


def _is_later_names_column(column: Column, has_header: bool) -> bool:
    """Whether a column other than the first holds the names, for which it needs a fitting heading and no repeats."""
    rows = len(column.codes)
    if not has_header or len(set(column.texts)) < rows:
        return False
    if not column.name:
        return "" not in column.texts and _holds_names(column, in_cross_table=False)
    return bool(_HEADING.fullmatch(column.name)) or (rows > 2 and is_names_heading(column.name))


def _is_headed_as_names(column: Column, has_header: bool) -> bool:
    rows, distinct = len(column.codes), len(set(column.texts) - {""})
    if not has_header or (distinct < rows and _holds_truths(column)):
        return False
    if not column.name or _HEADING.fullmatch(column.name):
        return True
    # "store_id" can be a category, and "has_name" an attribute.
    return is_names_heading(column.name) and (not rows or (2 * distinct > rows and not _holds_truths(column)))


def _holds_truths(column: Column) -> bool:
    """Whether the column is one of truth values, but perhaps for a slip."""
    if are_letter_codes(column.texts):
        return False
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
    nearly_all = 10 * len(texts) >= 9 * rows or len(texts) >= max(rows - 1, 4)
    if not (2 * len(texts) > rows if in_cross_table else nearly_all):
        return False
    if are_letter_codes(texts):
        return len(texts) == rows > 2
    sample = [text for text in column.texts[:1000] if text]
    words = sum(text not in MISSING_MARKS and not is_truth_or_number(text) for text in sample)
    return 2 * words > len(sample)


def _counts_rows(column: Column) -> bool:
    """Whether the cells count up by one. With 0, 1, 2 the last can be a slip in a column of truth values."""
    if len(column.texts) != len(column.codes) or not all(text.isdecimal() and len(text) < 19 for text in column.texts):
        return False
    numbers = np.array([int(text) for text in column.texts], dtype=np.int64)[column.codes]
    return len(numbers) > 2 and numbers[-1] > 2 and bool((np.diff(numbers) == 1).all())


def made_up(prefix: str, count: int) -> list[str]:
    return [f"{prefix}{number}" for number in range(1, count + 1)]


def told_apart(names: Sequence[str], noun: str, prefix: str, origin: Origin, warning: str | None = None) -> list[str]:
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
        notice = f"numbered the repeats of the {noun} name {listed(list(repeated))}, as in {example}"
        origin.notices.append(f"{notice}; {warning}" if warning else notice)
    if blanks:
        origin.notices.append(f"named {counted(len(blanks), noun)} without a name {listed(blanks)}")
    return result
