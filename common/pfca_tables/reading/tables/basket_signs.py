"""Judges from some rows of cells whether they are baskets, in which a cell's place means nothing."""

import re
from collections import Counter
from collections.abc import Sequence

from pfca_tables.reading.tables.object_names import is_names_heading
from pfca_tables.reading.tables.table import Origin
from pfca_tables.scaling.cells import MISSING_MARKS, is_number, truth
from pfca_tables.scaling.lists import moves_about

Rows = Sequence[Sequence[str]]
SAMPLE_ROWS = 1000
_NUMBERED = re.compile(r"(\D*)(\d{1,9})")
_CLOCK = re.compile(r"\d:\d")


def without_padding(rows: Rows) -> list[list[str]]:
    """The rows that hold anything, without the blanks and missing marks at their ends."""
    cut = []
    for row in rows:
        cells = ["" if cell in MISSING_MARKS else cell for cell in row]
        while cells and not cells[-1]:
            cells.pop()
        cut.append(cells)
    return list(filter(None, cut))


def may_be_items(rows: Rows) -> bool:
    """Whether the cells can be items: no measures or truth values, and few gaps or repeats within a row."""
    cells = Counter(cell for row in rows for cell in row if cell)
    numbers = ("0", "1") if any(cell.isdecimal() and truth(cell) is None for cell in cells) else ()
    truths = sum(count for cell, count in cells.items() if truth(cell) is not None and cell not in numbers)
    fractional = (cell for cell in cells if not cell.isdecimal() and (is_number(cell) or _CLOCK.search(cell)))
    measures = sum(cells[cell] for cell in fractional)
    faulty = sum("" in row or len(set(row)) < len(row) for row in rows)
    return 2 * truths < cells.total() and 10 * measures < cells.total() and 4 * faulty <= len(rows)


def are_uneven(rows: Rows) -> bool:
    """Whether the rows differ in length by more than a slip or two would explain."""
    odd = len(rows) - max(Counter(map(len, rows)).values(), default=0)
    return odd > 1 and 10 * odd >= len(rows)


def numbers_the_places(row: Sequence[str], rows: Rows) -> bool:
    """Whether the row is a header such as `Item 1, Item 2` or pandas' `0, 1, 2`, perhaps after a heading for names."""
    found = [_NUMBERED.fullmatch(cell) for cell in row]
    numbered = [match for match in found[bool(found) and not found[0] :] if match]
    if len(numbered) < max(2, len(row) - 1) or len({match[1] for match in numbered}) > 1:
        return False
    first = int(numbered[0][2])
    counts_up = first < 2 and [int(match[2]) for match in numbered] == list(range(first, first + len(numbered)))
    below = {cell for other in rows for cell in other[1:]}
    is_widest = bool(rows) and len(row) >= max(map(len, rows))
    return counts_up and is_widest and below.isdisjoint(match[0] for match in numbered)


def stands_apart(row: Sequence[str], rows: Rows) -> bool:
    """Whether no cell of the row comes again, as with a header or a title."""
    return set(filter(None, row)).isdisjoint(cell for other in rows for cell in other)


def start_with_names(rows: Rows) -> bool:
    """Whether the first cells all differ and stand nowhere else, or count the rows."""
    first = [row[0] for row in rows]
    later = Counter(cell for row in rows for cell in row[1:])
    if len(rows) < 3 or len(set(first)) < len(first) or not later:
        return False
    counts_rows = len(rows) > 4 and any(first == list(map(str, range(n, n + len(rows)))) for n in (0, 1))
    return counts_rows or (later.keys().isdisjoint(first) and len(later) < later.total())


def start_with_sizes(rows: Rows) -> bool:
    """Whether each row begins with the number of its items."""
    return len(set(map(len, rows))) > 1 and all(row[0] == str(sum(map(bool, row[1:]))) for row in rows)


def _basket_options(rows: Rows, has_header: bool | None = None, is_unheaded: bool = False) -> dict[str, int] | None:
    """The further options that these rows need, if they look like baskets. `has_header`: a header came before."""
    rows = without_padding(rows)
    if len(rows) < 2:
        return None
    if has_header is None:
        has_header = stands_apart(rows[0], rows[1:]) or is_names_heading(rows[0][0])
        rows = rows[has_header:]
    has_sizes = start_with_sizes(rows)
    has_names = not has_sizes and start_with_names(rows)
    items = [row[has_names or has_sizes :] for row in rows]
    if not may_be_items(items):
        return None
    share = moves_about(items)
    are_numbers = all(cell.isdecimal() for row in items for cell in row)
    least = (0 if is_unheaded else 0.1) if are_uneven(items) else 0.5 if are_numbers else 0.3
    needed = ({"header": True} if has_header else {}) | ({"names": 1} if has_names else {})
    return None if share < least else needed


def basket_hints(rows: Rows, origin: Origin, has_header: bool | None = None, *, is_unheaded: bool = False) -> list[str]:
    """The advice for rows that look like baskets. If no heading gives a column a meaning, padding is sign enough."""
    if (needed := _basket_options(rows, has_header, is_unheaded)) is None:
        return []
    first, *rest = without_padding(rows)
    is_header = has_header or is_names_heading(first[0]) or numbers_the_places(first, rest)
    advice = " ".join([origin.advice("input_format", "baskets"), *(origin.option(*each) for each in needed.items())])
    if "header" in needed and not is_header:
        advice += f" (without {origin.option('header', True)} if the first is a basket too)"
    return [f"if each row lists the items of one object, {advice}"]


def may_be_ragged_baskets(rows: Rows) -> bool:
    """Whether nothing rules out that ragged rows are baskets, as a header above several rows would."""
    items = [list(filter(None, row)) for row in rows]
    return may_be_items(items) and (len(rows) < 4 or not stands_apart(rows[0], rows[1:]))


def are_surely_baskets(rows: Rows) -> bool:
    """Whether ragged rows can be nothing else: they have no header and no names, and no fixed places or length."""
    rows = without_padding(rows)
    has_no_usual_length = 2 * max(Counter(map(len, rows)).values(), default=0) <= len(rows)  # a table would have one
    if _basket_options(rows, is_unheaded=has_no_usual_length) != {} or not are_uneven(rows):
        return False
    # With at most two numbers to a line, the comma can be a decimal mark.
    return max(map(len, rows)) > 2 or not all(cell.isdecimal() for row in rows for cell in row)
