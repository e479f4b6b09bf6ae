"""Points out a table that may hold lists or counts, and names the flag that reads it so. A hint changes no reading."""

import re
from collections import Counter
from collections.abc import Collection, Iterator, Sequence

import numpy as np

from pfca_common.column_scale import ColumnScale
from pfca_common.options.read_options import possible_names
from pfca_common.text.wording import flag, quoted
from pfca_tables.reading.tables import basket_signs as signs
from pfca_tables.reading.tables.object_names import is_names_heading, is_row_index
from pfca_tables.reading.tables.pairs import ITEM_HEADING
from pfca_tables.reading.tables.table import Origin, Table
from pfca_tables.scaling.cells import MISSING_MARKS, is_number, truth
from pfca_tables.scaling.column import Column
from pfca_tables.scaling.inference import holds_codes
from pfca_tables.scaling.lists import Listed, are_bracketed, as_lists, moves_about
from pfca_tables.scaling.problems import CellProblem, Remedy

_OBJECT_HEADING = re.compile(r"order|invoice|transaction|basket|receipt|bill|member|customer|user|session|^tid$", re.I)
_ROWS_FOR_PAIRS = 50_000


def layout_hints(table: Table, origin: Origin) -> Iterator[str]:
    """Hints at baskets, pairs and columns of lists. No hint is given where the user has said what the table is."""
    options = origin.options
    if table.is_context or table.rows < 2:
        return
    settled = {request.rpartition("=")[0] for request in options.scale} | origin.list_columns.keys()
    settled |= possible_names(options.drop)
    may_guess = not (options.input_format or options.scale or origin.list_columns)
    baskets = _basket_hints(table, origin) if may_guess else []
    if may_guess and (flags := _pair_flags(table, origin)):
        yield f"if each row gives an object and one of its items, pass {flags}"
        baskets = [] if len(table.columns) == 2 and _comes_in_runs(table.columns[0]) else baskets
    yield from baskets
    for place, column in enumerate(table.columns, 1):
        is_heading_a_list = baskets and len(as_lists([column.name, *column.texts[:100]])[0].items) > 1
        is_open = settled.isdisjoint(("*", column.name, str(place), f"a{place}"))
        if is_open and not is_heading_a_list and _holds_lists(column):
            name = column.name or str(place)
            seen = f"if the cells of column {quoted(name)} list several items"
            yield origin.worded(CellProblem(seen, Remedy.SPLIT_LISTS, flag("scale", name, "list")))


def count_hints(
    columns: Sequence[Column], scales: Collection[ColumnScale], origin: Origin, *, is_named: bool
) -> Iterator[str]:
    """Hints at a table of quantities, such as a pivot table, in which any amount above 0 is meant as a cross.

    `scales` are the scales that were asked for or fixed.
    """
    names = ""
    if len(columns) > 2 and not is_named and _may_be_ids(columns[0]):
        first, *columns = columns
        names = origin.names_option(first.name if first.name != "a1" else "", 1)
        if ColumnScale(first.name, "ordinal", cuts=(0,)) in scales:
            yield f"if the first column names the objects, pass {names}"
    if any(map(holds_codes, columns)):
        return
    if len(columns) < 2 or any(scale.cuts == (0,) or scale.kind == "list" for scale in scales):
        return
    empty, above_one = 0, []
    for column in columns:
        nothing = [missing or value == 0 for value, missing in zip(column.numbers, column.missing, strict=True)]
        if any(value is None and not absent for value, absent in zip(column.numbers, nothing, strict=True)):
            return
        empty += column.count_of(nothing)
        if count := column.count_of([value is not None and value > 1 for value in column.numbers]):
            above_one.append(count / len(column.codes))
    # A few columns that are mostly above 1, among columns of 0 and 1, are measures in a table of features.
    are_measures = 4 * len(above_one) < len(columns) and any(share > 0.5 for share in above_one)
    if above_one and not are_measures and 4 * empty >= len(columns) * len(columns[0].codes):
        flags = f"--scale '*=0' {names}".rstrip()
        yield origin.worded(CellProblem("if the numbers are quantities", Remedy.CUT_AT_ZERO, flags))


def _may_be_ids(column: Column) -> bool:
    return len(column.texts) == len(column.codes) > 3 and all(map(str.isdecimal, column.texts))


def _holds_lists(column: Column) -> bool:
    texts = [text for text in column.texts[: signs.SAMPLE_ROWS] if text and text not in MISSING_MARKS]
    if any(isinstance(text, Listed) for text in texts) or all(map(is_number, texts)):
        return False
    rows = [cell.items for cell in as_lists(texts, is_guess=True)]
    if not any(len(row) > 1 for row in rows):
        return False
    if are_bracketed(texts):
        return True
    counts = Counter(item for row in rows for item in row)
    recurring = sum(count for count in counts.values() if count > 1)
    if len(set(map(len, rows))) > 1:
        return 5 * recurring >= counts.total()
    return 2 * recurring >= counts.total() and moves_about(rows) >= 0.2


def _basket_hints(table: Table, origin: Origin) -> list[str]:
    if 2 * sum(_holds_truths(column) and "" not in column.texts for column in table.columns) >= len(table.columns):
        return []
    height = min(signs.SAMPLE_ROWS, 100_000 // len(table.columns))
    cells = [[column.texts[code] for code in column.codes[:height].tolist()] for column in table.columns]
    rows, headings = list(zip(*cells, strict=True)), table.headings
    if len(table.columns) == 1:
        heading, *lists = as_lists([*headings, *cells[0]])
        rows, headings = [cell.items for cell in lists], list(heading.items)
    # A frame's headings are no row, and the first basket of a text can have been taken for a header.
    is_row = "header" in origin.findings or origin.findings["format"] == "rows"
    has_header = table.has_header and is_row
    if has_header and not signs.numbers_the_places(headings, signs.without_padding(rows)):
        return signs.basket_hints([headings, *rows], origin)
    return signs.basket_hints(rows, origin, has_header, is_unheaded=is_row or not table.has_header)


def _holds_truths(column: Column) -> bool:
    return all(not text or truth(text) is not None for text in column.texts[:10])


def _pair_flags(table: Table, origin: Origin) -> str | None:
    columns = {place: column for place, column in enumerate(table.columns, 1) if not is_row_index(column)}
    many_valued = {place: column for place, column in columns.items() if not _holds_truths(column)}
    if table.rows < 4 or table.objects is not None or 2 * len(many_valued) <= len(columns):
        return None
    is_narrow = len(columns) == 2
    items = [place for place, column in many_valued.items() if ITEM_HEADING.search(column.name)]
    items += [place for place, column in many_valued.items() if len(columns) < 5 and _holds_items(column, is_narrow)]
    headed = [place for place, column in many_valued.items() if _OBJECT_HEADING.search(column.name)]
    headed += [place for place, column in many_valued.items() if is_names_heading(column.name) and place not in items]
    first = [place for place in list(columns)[:1] if is_narrow or _comes_in_runs(columns[place])]
    for name in (headed + first)[:4]:
        for item in items[:4]:
            if name != item and _are_pairs(columns[name], columns[item]):
                flags = "--input-format pairs" + ("" if table.has_header else f" {origin.option('header', False)}")
                if is_narrow and name < item:
                    return flags
                held = flag("columns", columns[item].name or str(item))
                return f"{flags} {origin.names_option(columns[name].name, name)} {held}"
    return None


def _holds_items(column: Column, may_be_numbers: bool) -> bool:
    texts = column.texts[:100]
    return not any(map(is_number, texts)) or (may_be_numbers and all(map(str.isdecimal, filter(None, texts))))


def _comes_in_runs(column: Column) -> bool:
    return int(np.count_nonzero(column.codes[1:] != column.codes[:-1])) < len(column.texts)


def _are_pairs(objects: Column, items: Column) -> bool:
    """Whether both objects and items recur, and either seldom together or under headings that say what they are."""
    one, other = (column.codes[:_ROWS_FOR_PAIRS].astype(np.int64) for column in (objects, items))
    if any(5 * column.count_of([not text for text in column.texts]) > len(column.codes) for column in (objects, items)):
        return False
    recur = 1 < len(objects.texts) <= 0.8 * len(objects.codes) and 1 < len(items.texts) < len(items.codes)
    are_headed = bool(_OBJECT_HEADING.search(objects.name) and ITEM_HEADING.search(items.name))
    return recur and (are_headed or 5 * len(np.unique(one * len(items.texts) + other)) >= 4 * len(one))
