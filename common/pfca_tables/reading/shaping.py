"""Applies the options that say what a table's rows and blanks stand for: `rows`, `counts` and `blank_is_no`."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pfca_common.errors import InputError
from pfca_common.options.read_options import possible_names
from pfca_common.sets.arrays import Ints
from pfca_common.text.wording import counted, quoted
from pfca_tables.reading.selection import with_meanings
from pfca_tables.reading.tables.column_index import ColumnIndex
from pfca_tables.reading.tables.headings import Headings
from pfca_tables.reading.tables.object_names import is_row_index, made_up
from pfca_tables.reading.tables.table import Origin, Table
from pfca_tables.scaling.column import Column

_COUNTS_HEADING = re.compile(r"n|freq(uency)?|counts?|_freq(uency)?_?|count_star\(\)|count\(\*\)", re.IGNORECASE)
_MOST_LEVELS = 50


def first_rows(table: Table, origin: Origin) -> Table:
    """Applies `rows` in a format that declares its table. A grid is cut before its table is found."""
    wanted = int(origin.options.rows or table.rows)
    if wanted >= table.rows:
        return table
    origin.notices.append(f"left out {counted(table.rows - wanted, 'row')} after the first {wanted:,}")
    objects, labels = (names and names[:wanted] for names in (table.objects, table.row_labels))
    return replace(_taken(table, np.arange(wanted)), objects=objects, row_labels=labels)


def shaped(table: Table, origin: Origin) -> Table:
    """The table with its blanks marked, and with a row for each object that its column of counts gives."""
    options = origin.options
    if options.blank_is_no and not table.omits_empty_columns:
        index = _index(table, origin)
        names = [_heading(part, index) for reference in options.blank_is_no for part in index.parts(reference)]
        places = index.several(names, "blank_is_no", may_lack=bool(origin.expected_columns))
        columns = [replace(each, blank_is_no=place in places) for place, each in enumerate(table.columns)]
        table = replace(table, columns=columns)
    if options.counts is None:
        return table
    if table.is_context:
        option = origin.option("counts")
        raise origin.error(f"{option} needs a table with a column of counts, and this has only crosses")
    index = _index(table, origin)
    place = index.one(_heading(options.counts, index), "counts")
    rows = np.repeat(np.arange(table.rows), _counts(table.columns[place], len(table.columns), origin))
    origin.findings["counts"] = f"column {place + 1}, in {counted(table.rows, 'row')}"
    numbering = {at for at, column in enumerate(table.columns) if table.has_header and is_row_index(column)}
    return replace(_taken(table, rows), objects=None, row_labels=None, used_up=frozenset({place, *numbering}))


def counts_hints(table: Table, origin: Origin) -> Iterator[str]:
    """Points at a column that is headed as counts are, beside columns of few values whose rows all differ."""
    options = origin.options
    scaled = {request.rpartition("=")[0] for request in options.scale}
    named = {*origin.expected_columns, *possible_names(options.drop), *scaled}
    for column in (each for each in table.columns if _COUNTS_HEADING.fullmatch(each.name) and each.name not in named):
        others = [each for each in table.columns if each is not column and not is_row_index(each)]
        most = min(_MOST_LEVELS, table.rows - 1 if others[1:] else table.rows)
        are_counts = all(re.fullmatch(r"[0-9]+(\.0+)?", text) for text in column.texts) and {*column.texts} - {"0", "1"}
        if options.counts or not (are_counts and others) or any(len(each.texts) > most for each in others):
            continue
        if len(np.unique(np.column_stack([each.codes for each in others]), axis=0)) == table.rows:
            advice = origin.advice("counts", column.name)
            yield f"if column {quoted(column.name)} says how many objects each row stands for, {advice}"


def _index(table: Table, origin: Origin) -> ColumnIndex:
    given = origin.layout.headings if origin.layout else ()
    unheaded = given if len(given) == len(table.columns) else made_up("a", len(table.columns))
    return ColumnIndex(table.headings if table.has_header else unheaded, origin)


def _heading(reference: str, index: ColumnIndex) -> str:
    """Like all of a study's headings, any case matches."""
    places = Headings(index.names, any_case=index.origin.layout is not None).places(reference)
    return index.names[places[0]] if places else reference


def _counts(column: Column, width: int, origin: Origin) -> Ints:
    [column] = with_meanings([column], [None], origin.options, origin)
    if any(faulty := [value is None or value < 0 or not value.is_integer() for value in column.numbers]):
        raise InputError(f"{column.first_of(faulty)[0]} is no count, which is a whole number from 0; correct it")
    counts = [int(value or 0) for value in column.numbers]
    origin.check_grid(sum(count * rows for count, rows in zip(counts, column.counts.tolist(), strict=True)), width)
    return np.array(counts, dtype=np.int64)[column.codes]


def _taken(table: Table, rows: Ints) -> Table:
    return replace(table, rows=len(rows), columns=[column.taken(rows) for column in table.columns])
