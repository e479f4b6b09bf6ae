"""Finds the table in a grid: below its title, inside its margins, and without the empty rows."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from pfca_common.errors import InputError
from pfca_common.sets.arrays import Bools, Ints
from pfca_common.text.wording import counted, listed, quoted
from pfca_tables.reading.tables import basket_signs as signs
from pfca_tables.reading.tables.baskets import baskets_in, split_lines
from pfca_tables.reading.tables.footer import above_the_notes, ends_in_totals
from pfca_tables.reading.tables.grid import BLANK, Grid
from pfca_tables.reading.tables.header import Verdict, decide_header, has_words, judge
from pfca_tables.reading.tables.object_names import is_names_heading
from pfca_tables.reading.tables.surveys import may_be_second_header, survey_header
from pfca_tables.reading.tables.table import Origin, Table
from pfca_tables.scaling.cells import truth
from pfca_tables.scaling.column import Column

_SAMPLE_ROWS = 200


def table_in(grid: Grid, origin: Origin) -> Table:
    """The grid's table, or the table of its baskets if the user or the content says that the grid holds baskets."""
    filled = np.flatnonzero(grid.is_filled) if len(grid.lines) else grid.lines
    for fault in grid.faults.values():  # only a column of a table can be left unread
        if not len(filled) or origin.options.input_format == "baskets":
            raise InputError(fault)
    if not len(filled):
        after = f" after the lines to {origin.option('skip')}" if origin.options.skip else ""
        raise origin.error(f"no cell holds anything{after}")
    if origin.options.input_format == "baskets":
        return baskets_in(grid, origin)
    if _are_baskets(grid, filled, origin):
        origin.notices.append("read each line as a basket of items; --input-format csv reads a table")
        origin.findings["format"] = "baskets"
        return baskets_in(grid, origin)
    origin.check_grid(0, int(grid.widths.max()))
    sample = [grid.row(index) for index in filled[:_SAMPLE_ROWS]]
    may_have_title = origin.options.skip is None and not survey_header(sample)
    if may_have_title and (titles := _title_rows(sample, grid.is_sheet, origin)):
        title = next(filter(None, sample[0]))
        above = counted(int(grid.lines[filled[titles]]) - 1, "line")
        origin.notices.append(f"skipped {above} above the table, starting {quoted(title)}; --skip sets how many")
        filled, sample = filled[titles:], sample[titles:]
    survey = survey_header(sample) if origin.options.header is not False else None
    if origin.options.header_rows:
        survey = int(origin.options.header_rows), sample[0]
    elif survey:
        origin.notices.append(f"took the {survey[0]} rows from line {grid.lines[filled[0]]} for a survey's header")
    grid, filled = above_the_notes(grid, filled, survey[0] if survey else None, origin)
    first, last, further = int(filled[0]), int(filled[-1]), filled[1 : survey[0] if survey else 1]
    sample = sample[: len(filled)]

    lacks_corner = not grid.is_sheet and origin.options.header is not False and _lacks_corner(sample)
    if lacks_corner:
        origin.notices.append("the header is one cell short, so the first column was taken for the objects' names")
    width = int(grid.widths[filled].max()) if grid.is_sheet else _common_width(grid, filled, lacks_corner, origin)
    has_header = lacks_corner or bool(survey) or origin.options.header
    if has_header is None:
        try:
            has_header = decide_header(sample, int(grid.lines[first]), origin)
        except InputError:
            origin.hints.extend(signs.basket_hints(sample, origin))
            raise
    if has_header and not survey and not origin.options.input_format and may_be_second_header(sample[1:]):
        line = int(grid.lines[filled[1]])
        origin.hints.append(
            f"if line {line} is a second header, {origin.advice('header_rows', 2)}, "
            f"or for its own headings {origin.option('skip', line - 1)}"
        )
    origin.findings["header"] = f"line {grid.lines[first]}" if has_header else "none"
    headings = [""] * lacks_corner + (survey[1] if survey else sample[0]) if has_header else []
    names = (headings + [""] * width)[:width]

    # Rows of bare delimiters can be objects even at the edges; empty lines and a sheet's empty rows cannot.
    if width > 1 and not grid.is_sheet:
        full = np.flatnonzero(grid.widths == width)
        last = max(last, int(full[-1]))
        if not has_header and first == np.argmax(grid.is_filled):
            first = min(first, int(full[0]))
    matrix = grid.matrix(first, last, width, origin)
    marks_only = _holds_only_marks(grid, matrix[has_header:])
    keep = _object_rows(grid, first, last, width, marks_only, origin)
    if has_header:
        keep &= ~_repeats_of_header(matrix, sample[0], origin)
        keep[0] = keep[further - first] = False
    end = int(filled[-1]) - first
    if end > has_header and ends_in_totals(grid.texts, matrix[has_header : end + 1], grid.lines[filled[-1]], origin):
        keep[end] = False
    lines = grid.lines[first : last + 1][keep]
    columns = _columns(grid, matrix, keep, lines, names, origin)
    if has_header or not marks_only:
        columns = [column for column in columns if column.name or column.fault or any(column.texts)]
    return Table(len(lines), columns, has_header=has_header)


def _are_baskets(grid: Grid, filled: Ints, origin: Origin) -> bool:
    """Whether the lines are ragged in a way that only baskets are, and no option speaks of a table."""
    options = origin.options
    if grid.is_sheet or options.input_format or options.header or options.scale or options.names or origin.list_columns:
        return False
    head = np.zeros(len(grid.lines), dtype=bool)
    head[filled[: signs.SAMPLE_ROWS]] = True
    cells = grid.only(head)
    if cells.widths.max() == 1:
        used, codes = np.unique(np.r_[BLANK, cells.codes], return_inverse=True)
        cells = replace(cells, texts=[grid.texts[code] for code in used], codes=codes[1:].astype(np.int32))
        cells = split_lines(cells, origin, is_guess=True)
    if cells.widths.min() == cells.widths.max():
        return False
    return signs.are_surely_baskets([cells.row(row) for row in range(len(cells.widths))])


def _columns(
    grid: Grid, matrix: NDArray[np.int32], keep: Bools, lines: Ints, names: Sequence[str], origin: Origin
) -> list[Column]:
    opening = f"{origin.label}, {'row' if grid.is_sheet else 'line'}"
    columns = [
        Column.from_codes(name, grid.texts, matrix[:, index][keep], lambda row: f"{opening} {lines[row]}")
        for index, name in enumerate(names)
    ]
    for index, fault in grid.faults.items():
        if index >= len(columns):
            raise InputError(fault)
        columns[index] = replace(columns[index], fault=fault)
    _note_hidden(grid, lines, columns, origin)
    return columns


def _note_hidden(grid: Grid, lines: Ints, columns: Sequence[Column], origin: Origin) -> None:
    """Whoever filters a sheet or hides a part may think that the rest is the table."""
    is_hidden = np.zeros(len(lines), dtype=bool)
    for first, last in grid.hidden.rows:
        is_hidden[np.searchsorted(lines, first) : np.searchsorted(lines, last, "right")] = True
    places = {place for first, last in grid.hidden.columns for place in range(first, min(last, len(columns)) + 1)}
    names = [each.name or place for place, each in enumerate(columns, 1) if place in places and any(each.texts)]
    if count := int(is_hidden.sum()):
        rows = f"{count:,} of the rows {'is' if count == 1 else 'are'}"
        origin.notices.append(f"{rows} hidden in the sheet, and read too; delete any that should not count")
    if names and not (origin.layout or origin.options.columns):
        seen = f"column {listed(names)} is hidden in the sheet"
        origin.notices.append(f"{seen}, and is read too unless --drop leaves it out")


def _title_rows(sample: list[list[str]], is_sheet: bool, origin: Origin) -> int:
    """How many of the first rows are a title or notes: rows thinner than the table, with a header after them."""
    sizes = [sum(map(bool, row)) for row in sample]
    widths = Counter(map(len, sample))
    usual_width = 0 if is_sheet else max(widths, key=lambda width: (widths[width], width))
    margin = min(_indent(row) for row in sample)

    def is_thin(row: list[str], size: int) -> bool:
        if size == max(sizes) - 1 and _indent(row) == margin + 1:  # a header with a blank corner
            return False
        return 2 * size <= max(sizes) or len(row) < usual_width or row[0].startswith("# ")

    thin = next((index for index, row in enumerate(sample) if not is_thin(row, sizes[index])), 0)
    # The header itself can be short by its trailing delimiter, or by its corner.
    for count in (thin, thin - 1):
        if count <= 0:
            break
        verdict = judge(sample[count:], origin.expected_columns)
        are_lines_of_text = max(sizes[:count]) == 1
        stand_apart = are_lines_of_text and all(len(row) < usual_width for row in sample[:count])
        if origin.options.header is False or verdict is Verdict.DATA:
            if stand_apart and count == thin and (origin.options.header is False or sample[0][0].startswith("#")):
                return count
        elif verdict is Verdict.HEADER or (
            verdict is not Verdict.MIXED and are_lines_of_text and (stand_apart or max(sizes) > 2)
        ):
            return count
    return 0


def _indent(row: list[str]) -> int:
    return next(index for index, cell in enumerate(row) if cell)


def _lacks_corner(sample: list[list[str]]) -> bool:
    """Whether the header lacks its first cell, as in a file from R, which writes no heading above its row names."""
    header, *rows = sample
    if len(header) < 2 or not all(header) or is_names_heading(header[0]) or not any(row[-1] for row in rows):
        return False
    names = [row[0] for row in rows]
    are_numbered = len(names) > 1 and names == [str(number) for number in range(1, len(names) + 1)]
    are_words = len(set(names)) == len(names) > 1 and all(name[:1].isalpha() and truth(name) is None for name in names)
    return (are_numbered or are_words) and all(len(row) == len(header) + 1 for row in rows)


def _common_width(grid: Grid, filled: Ints, lacks_corner: bool, origin: Origin) -> int:
    """The number of cells that every row has. A delimiter at the end of all rows, or of the first alone, may stay."""
    first = grid.row(filled[0])
    width, rows = len(first) + lacks_corner, filled[1:]
    widths = grid.widths[rows]
    if len(rows) and (widths == widths[0]).all():
        if widths[0] < width and not any(first[widths[0] :]):
            return int(widths[0])
        if widths[0] == width + 1 and (grid.codes[grid.starts[rows] + width] == BLANK).all():
            return width + 1
    ragged = rows[widths != width]
    if not len(ragged):
        return width
    row = grid.row(ragged[0])
    advice = "give every row the same number of cells"
    if origin.findings.get("delimiter") == "tab" and sum(map(bool, row)) == width:
        advice = f"if a run of tabs is one delimiter, {origin.advice('delimiter', 'space')}"
    elif len(ragged) == len(rows) > 1:
        advice += f", or {origin.advice('delimiter')}, or {origin.option('skip')} for lines above the table"
    elif len(row) > width:
        advice += ", and put quotes around a cell that holds the delimiter"
    sample = [grid.row(index) for index in np.flatnonzero(grid.is_filled)[: signs.SAMPLE_ROWS]]
    if hints := signs.basket_hints(sample, origin):  # filling up the rows would make a wrong table of baskets
        advice = hints[0]
    elif not origin.options.input_format and signs.may_be_ragged_baskets(sample):
        advice = f"if each row lists the items of one object, pass --input-format baskets; else {advice}"
    is_data = origin.options.header is False or (
        origin.options.header is None and judge([first, *map(grid.row, rows[:20])], frozenset()) is Verdict.DATA
    )
    is_table = origin.options.input_format or not (hints or is_data)
    if is_table and origin.findings.get("delimiter") == "tab" and _lost_last_tabs(grid, rows, width):
        origin.notices.append(
            f"read the last cells of {counted(len(ragged), 'short row')} as blank, the first on line "
            f"{grid.lines[ragged[0]]}, since editors strip the tabs at the end of a line"
        )
        return width
    raise origin.error(
        f"{counted(len(row), 'cell')}, but the {'first row' if is_data else 'header'} has {width}; {advice}",
        int(grid.lines[ragged[0]]),
    )


def _lost_last_tabs(grid: Grid, rows: Ints, width: int) -> bool:
    """Whether the rows are as an editor leaves them that strips white space from each line's end, or from the file's.

    Some row must show that the header fits, and a line of one cell is more likely a remark than a row.
    """
    widths = grid.widths[rows]
    ends_in_tab = grid.codes[grid.starts[rows] + widths - 1] == BLANK
    is_stripped = not ends_in_tab.any() or (not ends_in_tab[-1] and (widths[:-1] == width).all())
    return bool(is_stripped and widths.max() == width and widths.min() > 1)


def _holds_only_marks(grid: Grid, body: NDArray[np.int32]) -> bool:
    """Whether the grid is a table of X and blank without names, in which a blank row or column means something."""
    if not all(truth(grid.texts[code]) for code in np.unique(body[:_SAMPLE_ROWS]).tolist() if code != BLANK):
        return False
    return bool(np.array([not text or bool(truth(text)) for text in grid.texts])[body].all())


def _object_rows(grid: Grid, first: int, last: int, width: int, marks_only: bool, origin: Origin) -> Bools:
    keep = grid.is_filled[first : last + 1].copy()
    blank = ~keep if grid.is_sheet else ~keep & (grid.widths[first : last + 1] == width)
    if blank.any():
        rows = f"{counted(int(blank.sum()), 'blank row')}, the first on line {grid.lines[first + blank.argmax()]}"
        origin.notices.append(f"kept {rows}, as objects without attributes" if marks_only else f"skipped {rows}")
    return keep | blank if marks_only else keep


def _repeats_of_header(matrix: NDArray[np.int32], header: list[str], origin: Origin) -> Bools:
    repeats = np.zeros(len(matrix), dtype=bool)
    if has_words(header):
        alike = np.flatnonzero(matrix[:, -1] == matrix[0, -1])[1:]
        repeats[alike] = (matrix[alike] == matrix[0]).all(axis=1)
    if repeats.any():
        origin.notices.append(f"skipped {counted(int(repeats.sum()), 'repeat')} of the header")
    return repeats
