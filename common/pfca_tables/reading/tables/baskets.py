"""Reads rows as baskets: each row is an object, and its cells are its items."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pfca_common.options.read_options import NO_NAMES
from pfca_common.sets.arrays import Bools, Ints
from pfca_common.text.wording import counted, quoted
from pfca_tables.reading.tables import basket_signs as signs
from pfca_tables.reading.tables.column_index import ColumnIndex
from pfca_tables.reading.tables.footer import NOTE
from pfca_tables.reading.tables.grid import BLANK, Grid
from pfca_tables.reading.tables.items import coded, item_table
from pfca_tables.reading.tables.object_names import is_names_heading
from pfca_tables.reading.tables.table import Origin, Table
from pfca_tables.scaling.cells import category_text, truth
from pfca_tables.scaling.column import Codes
from pfca_tables.scaling.lists import Listed, as_lists


def baskets_in(grid: Grid, origin: Origin) -> Table:
    """The baskets of a text or a sheet, which may have comments, a header and empty lines."""
    grid = split_lines(grid, origin)
    filled = np.flatnonzero(grid.is_filled)
    are_comments = (grid.row(int(row))[0].startswith(("# ", "% ")) for row in filled)
    comments = next((count for count, is_comment in enumerate(are_comments) if not is_comment), 0)
    if comments and origin.options.skip is None:
        origin.notices.append(f"skipped {counted(comments, 'line')} of comments; --skip sets how many")
        filled = filled[comments:]
    first, *rest = [grid.row(row) for row in filled[: signs.SAMPLE_ROWS]]
    line, has_header = int(grid.lines[filled[0]]), origin.options.header
    if has_header is None:
        has_header = _guessed_header(first, rest, line, origin)
    elif has_header and len(rest) > 3 and sum(map(bool, first)) == 1 and signs.stands_apart(rest[0], rest[1:]):
        advice = f"if the title goes on, {origin.advice('skip')}"
        origin.notices.append(f"took line {grid.lines[filled[1]]} for a basket; {advice}")
    origin.findings["header"] = f"line {line}" if has_header else "none"
    if NOTE.match(grid.row(filled[-1])[0]):
        origin.notices.append(f"line {grid.lines[filled[-1]]} looks like a note, but was kept as an object")
    keep = _object_rows(grid, filled[has_header:], origin)
    starts = grid.codes[grid.starts[filled]]
    if has_header and (again := [row for row in filled[starts == starts[0]][1:].tolist() if grid.row(row) == first]):
        origin.notices.append(f"skipped {counted(len(again), 'repeat')} of the header")
        keep[again] = False
    return _baskets(grid.only(keep), first if has_header else [], origin)


def baskets_from(lists: Sequence[Listed], origin: Origin, objects: Sequence[str] | None = None) -> Table:
    """The table of baskets that came as lists, so that every list is an object and no item is parted further."""
    origin.check_shape(len(lists), 0)
    headings = lists[0].items if lists and objects is None and origin.options.header else None
    grid = _grid([cell.items for cell in lists[headings is not None :]], np.arange(len(lists)) + 1)
    return _baskets(grid, headings or (), origin, objects, may_split=False)


def baskets_of(table: Table, origin: Origin) -> Table:
    """The baskets in the rows of a frame, or of a file that keeps its headings apart from its cells."""
    firsts = np.cumsum([1, *(len(column.texts) for column in table.columns)])
    texts = ["", *(text for column in table.columns for text in column.texts)]
    matrix = np.full((table.rows, max(len(table.columns), 1)), BLANK, np.int32)
    for place, column in enumerate(table.columns):
        is_blank = column.rows_with([not text for text in column.texts])
        matrix[:, place] = np.where(is_blank, BLANK, firsts[place] + column.codes)
    grid = Grid(texts, matrix.ravel(), np.full(table.rows, matrix.shape[1]), np.arange(table.rows) + 1, is_sheet=False)
    if table.objects is not None and origin.options.names == table.objects_heading:
        origin = replace(origin, options=replace(origin.options, names=None))
    baskets = _baskets(grid, table.headings, origin, table.row_names)
    return replace(baskets, objects_heading=baskets.objects_heading or table.objects_heading)


def split_lines(grid: Grid, origin: Origin, *, is_guess: bool = False) -> Grid:
    """Where each line came as one cell, as quotes or spaces make it, the grid of that cell's parts."""
    if origin.options.delimiter or np.count_nonzero(grid.codes) > np.count_nonzero(grid.codes[grid.starts]):
        return grid
    lists = as_lists(grid.texts, is_guess=is_guess)
    return _grid([lists[code].items for code in grid.codes[grid.starts].tolist()], grid.lines)


def _grid(rows: Sequence[Sequence[str]], lines: Ints) -> Grid:
    _, codes, texts = coded([[""], *(row or [""] for row in rows)])
    widths = np.array([len(row) or 1 for row in rows], np.int64)
    return Grid(texts, codes[1:].astype(np.int32), widths, lines[: len(rows)], is_sheet=False)


def _guessed_header(first: list[str], rest: list[list[str]], line: int, origin: Origin) -> bool:
    rest, cells = signs.without_padding(rest), list(filter(None, first))
    if signs.numbers_the_places(cells, rest):
        origin.notices.append(f"took line {line} for the header; if it is a basket, pass --no-header")
        return True
    is_alone = signs.stands_apart(first, rest) or is_names_heading(cells[0])
    counts_places = len(cells) > 2 and cells == list(map(str, range(len(cells))))
    if len(rest) > 1 and (is_alone or counts_places):
        origin.notices.append(
            f"took line {line}, starting {quoted(cells[0])}, for a basket; if it is a header or a title, "
            f"pass --header or {origin.option('skip')}"
        )
    return False


def _object_rows(grid: Grid, filled: Codes, origin: Origin) -> Bools:
    """A blank line between baskets is an empty basket, unless the text is double-spaced or names its objects."""
    keep = np.zeros(len(grid.lines), dtype=bool)
    keep[filled] = True
    if not len(filled):
        return keep
    last = max(filled[-1], np.flatnonzero(grid.widths > 1).max(initial=0))
    blank = filled[0] + np.flatnonzero(~keep[filled[0] : last + 1])
    if len(blank):
        rows = f"{counted(len(blank), 'blank line')}, the first on line {grid.lines[blank[0]]}"
        is_spacing = len(filled) > 2 and bool((np.diff(filled) > 1).all())
        keep[blank] = are_kept = not is_spacing and origin.options.names in (None, NO_NAMES)
        origin.notices.append(f"kept {rows}, as objects without items" if are_kept else f"skipped {rows}")
    return keep


def _baskets(
    grid: Grid, headings: Sequence[str], origin: Origin, objects: Sequence[str] | None = None, may_split: bool = True
) -> Table:
    options, height = origin.options, len(grid.widths)
    origin.check_shape(height, 0)
    rows = np.repeat(np.arange(height), grid.widths)
    places = np.arange(len(rows)) - grid.starts[rows]
    width = int(grid.widths.max(initial=1))
    index = ColumnIndex([*headings, *[""] * (width - len(headings))], origin)
    sample = signs.without_padding([grid.row(row) for row in range(min(height, signs.SAMPLE_ROWS))])
    wanted, heading = grid.codes != BLANK, None

    if (names_at := _names_place(index, sample, origin, is_named=objects is not None)) is not None:
        name_codes = np.full(height, BLANK)
        name_codes[rows[places == names_at]] = grid.codes[places == names_at]
        objects, heading = [grid.texts[code] for code in name_codes.tolist()], index.names[names_at]
        origin.findings["names"] = f"column {names_at + 1}"
        wanted &= places != names_at
    elif options.names is None and _has_sizes(sample):
        origin.notices.append("left out each row's first cell, which counts its items; --names none keeps it")
        wanted &= places != 0

    items = {category_text(grid.texts[code]) for code in np.unique(grid.codes[wanted]).tolist()}
    chosen, columns = _places_and_items(options.columns, index, items)
    dropped, drop = _places_and_items(options.drop, index, items)
    wanted &= ~np.isin(places, dropped) & (np.isin(places, chosen) if chosen else True)
    owners, codes, texts = _parted(rows[wanted], grid.codes[wanted], grid.texts, may_split and not options.delimiter)
    table = item_table(origin, height if objects is None else objects, owners, codes, texts, options.missing)
    if height > 2 and len(table.columns) > 1 and all(truth(column.name) is not None for column in table.columns):
        advice = f"leave out {origin.option('input_format')}"
        origin.notices.append(f"every item is a truth value; if this is a cross table, {advice}")
    return replace(table, objects_heading=heading, options=replace(options, columns=columns, drop=drop, missing=()))


def _has_sizes(sample: signs.Rows) -> bool:
    has_words = any(not cell.isdecimal() for row in sample for cell in row)
    return signs.start_with_sizes(sample) and (has_words or len(sample) > 20)


def _names_place(index: ColumnIndex, sample: signs.Rows, origin: Origin, *, is_named: bool) -> int | None:
    if (names := origin.options.names) is not None:
        return None if names == NO_NAMES else index.one(names, "names")
    if is_named:
        return None
    if origin.id_column is not None and origin.id_column in index.names:
        return index.names.index(origin.id_column)
    if signs.start_with_names(sample):
        first = index.names[0]
        if is_names_heading(first) or (not first and any(index.names)):
            return 0
        origin.notices.append("no two rows start alike; if the first cell names the object, pass --names 1")
    return None


def _places_and_items(
    references: Sequence[str], index: ColumnIndex, items: set[str]
) -> tuple[list[int], tuple[str, ...]]:
    """Sorts references into the places of cells and the names of items. Among numbered items, a number is an item."""
    are_numbered = all(map(str.isdecimal, items))
    places, named = [], []
    for given in references:
        for reference in [given] if category_text(given) in items else index.parts(given):
            place = index.get(reference)
            if place is None or category_text(reference) in items or (are_numbered and reference.isdecimal()):
                named.append(reference)
            else:
                places.append(place)
    return places, tuple(named)


def _parted(rows: Codes, codes: Codes, texts: Sequence[str], may_split: bool) -> tuple[Codes, Codes, Sequence[str]]:
    """The items within cells that are lists. The cells count as lists if no row has more than one cell."""
    used, inverse = np.unique(codes, return_inverse=True)
    cells = [texts[code] for code in used.tolist()]
    if may_split and np.diff(rows).all():
        cells = list(as_lists(cells))
    elif not any(isinstance(cell, Listed) for cell in cells):
        return rows, codes, texts
    lists = [cell.items if isinstance(cell, Listed) else (cell,) for cell in cells]
    owners, item_codes, items = coded(lists[code] for code in inverse.tolist())
    return rows[owners], item_codes, items
