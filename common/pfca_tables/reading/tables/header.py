"""Judges whether a table's first row names its columns, by comparing each cell with those below it."""

import enum
from collections import Counter
from itertools import pairwise, zip_longest

from pfca_tables.reading.tables.object_names import is_names_heading
from pfca_tables.reading.tables.table import Origin
from pfca_tables.scaling.cells import LETTERS, MISSING_MARKS, folded, is_number, truth


class Verdict(enum.Enum):
    HEADER = enum.auto()
    LIKELY_HEADER = enum.auto()
    UNKNOWN = enum.auto()
    DATA = enum.auto()
    MIXED = enum.auto()


def decide_header(sample: list[list[str]], line: int, origin: Origin) -> bool:
    """Whether the first row is a header. A guess gets a notice, and conflicting signs get an error."""
    if origin.layout and origin.options.input_format not in ("baskets", "pairs"):
        known = set(map(folded, {*origin.layout.headings, *origin.expected_columns}))
        if not origin.layout.headings or 2 * sum(folded(cell) in known for cell in sample[0]) > len(sample[0]):
            return True
        if judge(sample, frozenset()) is not Verdict.DATA:
            origin.notices.append(f"took line {line} for data, under the study's headings; if not, pass --header")
        return False
    verdict = judge(sample, origin.expected_columns)
    if verdict is Verdict.MIXED:
        raise origin.error("this can be a header or a row of data; pass --header or --no-header", line)
    # The first pair of a list may well be the only pair with its object and with its item, as a header would be.
    is_doubtful = verdict is Verdict.LIKELY_HEADER and origin.options.input_format == "pairs"
    if verdict is Verdict.UNKNOWN or is_doubtful:
        origin.notices.append(f"took line {line} for the header; if it is data, pass --no-header")
    if verdict is Verdict.DATA:
        origin.notices.append(f"took line {line} for data and named the columns a1, a2, …; if not, pass --header")
    return verdict is not Verdict.DATA


def judge(sample: list[list[str]], expected: frozenset[str]) -> Verdict:
    if 2 * len(expected & set(sample[0])) > len(expected):
        return Verdict.HEADER
    # A header can come again further down, where files were joined.
    rows = [sample[0], *(row for row in sample[1:] if row != sample[0] or not has_words(row))]
    columns = [column for column in zip_longest(*rows, fillvalue="") if any(column)]
    if not columns:
        return Verdict.DATA
    first = [column[0] for column in columns]
    if _has_corner(first, columns[0][1:]):
        return Verdict.HEADER
    if len(rows) == 1:
        return Verdict.DATA if all(map(_is_value, first[1:] or first)) else Verdict.LIKELY_HEADER
    votes = Counter(_vote(column[0], [cell for cell in column[1:] if cell]) for column in columns)
    header, data = votes[Verdict.HEADER], votes[Verdict.DATA]
    if header > data:
        return Verdict.UNKNOWN if all(map(_is_value, first)) or 2 * data > header else Verdict.HEADER
    if header or (data and _counts_up(columns)):
        return Verdict.MIXED
    if data:
        return Verdict.DATA if data >= votes[Verdict.LIKELY_HEADER] else Verdict.UNKNOWN
    return Verdict.LIKELY_HEADER if votes[Verdict.LIKELY_HEADER] else Verdict.UNKNOWN


def has_words(row: list[str]) -> bool:
    """Whether a row has at least two cells that are neither truth values nor numbers."""
    return sum(bool(cell) and not _is_value(cell) for cell in row) >= 2


def _is_value(cell: str) -> bool:
    return (truth(cell) is not None and cell.lower() not in LETTERS) or is_number(cell)


def _has_corner(first: list[str], below: tuple[str, ...]) -> bool:
    """Whether the first column is one of names, under a blank or a heading such as "id"."""
    if first[0]:
        return is_names_heading(first[0]) and below.count(first[0]) <= 1 and truth(first[0]) is None
    are_names = all(cell and (cell.isdecimal() or not _is_value(cell)) for cell in below)
    return are_names and len(set(below)) == len(below) and all(first[1:])


def _vote(cell: str, below: list[str]) -> Verdict:
    if cell in below or cell in MISSING_MARKS or not cell:
        return Verdict.DATA
    if not below:
        return Verdict.DATA if _is_value(cell) else Verdict.LIKELY_HEADER
    counts = Counter(other for other in below if other not in MISSING_MARKS)
    truths = [other for other in counts if truth(other) is not None]
    if truth(cell) is not None and any(_are_a_pair(cell, other) for other in truths):
        return Verdict.DATA
    if truths and len(truths) == len(counts):
        return Verdict.HEADER
    if counts and 2 * sum(count for other, count in counts.items() if _is_value(other)) >= counts.total():
        return Verdict.DATA if is_number(cell) else Verdict.HEADER
    return Verdict.LIKELY_HEADER if len(counts) < counts.total() else Verdict.UNKNOWN


def _are_a_pair(one: str, other: str) -> bool:
    """Whether two truth values belong together. An "x" above ones and zeros is a column's name."""
    return is_number(one) == is_number(other) and (len(one) == 1) == (len(other) == 1)


def _counts_up(columns: list[tuple[str, ...]]) -> bool:
    """Whether the row has numbers such as 2021, 2022, 2023 that may be the names of their columns."""
    numbered = [column for column in columns if is_number(column[0])]
    if len(numbered) < 2 or not all(column[0].isdecimal() and len(column[0]) < 10 for column in numbered):
        return False
    steps = {int(right[0]) - int(left[0]) for left, right in pairwise(numbered)}
    is_odd_one_out = sum(column[0] not in column[1:] for column in numbered) >= 2
    return len(steps) == 1 and steps.pop() in (1, 5, 10) and is_odd_one_out
