"""Reads a table by a study: finds each of its columns under one of its headings, and leaves all others unread."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import compress

import numpy as np

from pfca_common.column_scale import ColumnScale, attributes_of
from pfca_common.sets.arrays import Bools, row_keys
from pfca_common.text.wording import counted, listed, nearest, quoted
from pfca_tables.reading.fitting import Cells, cells_of
from pfca_tables.reading.report import ColumnReport, Report, left_out_texts
from pfca_tables.reading.selection import Selection, find_names, named_selection, with_meanings
from pfca_tables.reading.tables.column_index import ColumnIndex
from pfca_tables.reading.tables.headings import Headings
from pfca_tables.reading.tables.object_names import made_up
from pfca_tables.reading.tables.table import Origin, Table
from pfca_tables.scaling.cells import folded, is_error, truth
from pfca_tables.scaling.column import Column
from pfca_tables.scaling.lists import Listed, as_lists
from pfca_tables.scaling.scale import fit, known_items


def is_scaled(table: Table, scales: Sequence[ColumnScale]) -> bool:
    """Whether the table's columns are the study's attributes, as those of `pfca convert` are.

    Only a heading such as `age>40` shows that. A yes/no column's own name could be a heading with other codes.
    """
    if table.omits_empty_columns or not set(attributes_of(scales)) <= set(table.headings):
        return False
    headings = Headings(table.headings, any_case=True)
    return any(scale.kind != "yes/no" and not headings.places(*scale.headings) for scale in scales)


def mapped(table: Table, scales: Sequence[ColumnScale], origin: Origin) -> tuple[Selection, Cells, Bools, Report]:
    """The table under a study, with the rows that are kept. Unless the report has problems, all rows have cells."""
    table = _listed(table, scales, origin) if table.omits_empty_columns else _headed(table, origin)
    headings = Headings(table.headings, any_case=True)
    places = [headings.places(*scale.headings) for scale in scales]
    origin = replace(origin, expected_columns=frozenset(table.headings[each[0]] for each in places if each))
    names_at = find_names(table := _with_names_heading(table, origin), origin)
    dropped = ColumnIndex(table.headings, origin).several((table.options or origin.options).drop, "drop", may_lack=True)
    if needed := [table.headings[each[0]] for each in places if each and each[0] in dropped]:
        raise origin.error(f"the study reads the column {listed(needed)}, so --drop cannot leave it out")
    found = [_column(scale, each, table, origin) for scale, each in zip(scales, places, strict=True)]
    present = [(scale, column) for scale, column in zip(scales, found, strict=True) if isinstance(column, Column)]
    columns = [
        replace(column, texts=as_lists(column.texts, known_items(scale))) if scale.kind == "list" else column
        for scale, column in present
    ]
    columns = with_meanings(columns, [scale for scale, _ in present], table.options or origin.options, origin)
    fits = {scale: fit(scale, column) for (scale, _), column in zip(present, columns, strict=True)}
    marks = {text for column in columns for text in compress(column.texts, column.missing) if is_error(text)}
    if errors := sorted(marks):
        origin.notices.append(f"read the spreadsheet's error {listed(errors)} as missing")
    kept = np.ones(table.rows, dtype=bool)
    for each in fits.values():
        kept &= ~left_out_texts(each)[each.column.codes]
    reports = [
        ColumnReport(scale, None, (column,)) if isinstance(column, str) else ColumnReport.of(fits[scale], kept)
        for scale, column in zip(scales, found, strict=True)
    ]
    read = {names_at, *table.used_up, *(each[0] for each in places if each)}
    unread = [heading for place, heading in enumerate(table.headings) if place not in read]
    selection = named_selection(table, names_at, columns, {}, origin)
    report = Report(table.rows, int(kept.sum()), reports, unread, origin.findings)
    return selection, cells_of(list(fits.values()), table), kept, report


def _headed(table: Table, origin: Origin) -> Table:
    """The table with headings. A table without a header gets the study's headings."""
    assert origin.layout
    if table.has_header:
        return table
    headings = origin.layout.headings or made_up("a", len(table.columns))
    if len(headings) != len(table.columns):
        raise origin.error(
            f"it has {counted(len(table.columns), 'column')}, but the study's headings name {len(headings):,}; "
            f"if it has a header of its own, {origin.advice('header', True)}"
        )
    columns = [replace(column, name=heading) for column, heading in zip(table.columns, headings, strict=True)]
    return replace(table, columns=columns, has_header=True)


def _with_names_heading(table: Table, origin: Origin) -> Table:
    """The table with its column of names headed as the study has it.

    Like all the study's headings, any case matches.
    """
    wanted = origin.id_column or origin.options.names
    if wanted is None or not (places := Headings(table.headings, any_case=True).places(wanted)):
        return table
    columns = [replace(each, name=wanted) if place == places[0] else each for place, each in enumerate(table.columns)]
    return replace(table, columns=columns)


def _listed(table: Table, scales: Sequence[ColumnScale], origin: Origin) -> Table:
    """In baskets and pairs, each plain yes/no column of the study is an item, and its one list has them all."""
    lists = [scale for scale in scales if scale.kind == "list"][:1]
    unfit = [scale for scale in scales if scale.kind != "yes/no" or (scale.coding and scale.coding.spellings)]
    if others := [scale.column for scale in unfit if scale not in lists]:
        raise origin.error(f"this lists items, but the study needs a table with the column {listed(others)}")
    dropped = ColumnIndex(table.headings, origin).several((table.options or origin.options).drop, "drop", may_lack=True)
    items = [column for place, column in enumerate(table.columns) if place not in dropped]
    names, held = [item.name for item in items], np.zeros((table.rows, len(items)), dtype=bool)
    for place, item in enumerate(items):
        held[:, place] = item.rows_with([bool(truth(text)) for text in item.texts])

    def column(scale: ColumnScale) -> Column:
        if scale.kind == "yes/no":
            is_it = [folded(name) in map(folded, scale.headings) for name in names]  # every spelling of the item
            has_it = np.asarray(held[:, is_it].any(axis=1), dtype=np.uint8)
            return Column.from_codes(scale.headings[0], "01", has_it, origin.row)
        _, first, codes = np.unique(row_keys(held), return_index=True, return_inverse=True)
        return Column(scale.headings[0], [Listed.of(compress(names, held[row])) for row in first], codes, origin.row)

    return replace(table, columns=list(map(column, scales)), options=replace(table.options or origin.options, drop=()))


def _column(scale: ColumnScale, places: list[int], table: Table, origin: Origin) -> Column | str:
    """The table's column for the scale, or the problem in finding it."""
    headings = [table.headings[place] for place in places]
    if not places:
        wanted = " or ".join(map(quoted, scale.headings))
        purpose = f", for {quoted(scale.column)}" * (scale.headings != (scale.column,))
        return f"{origin.label}: no column is headed {wanted}{purpose}{nearest(scale.headings[0], table.headings, 0.5)}"
    if list(map(folded, headings)).count(folded(headings[0])) > 1:
        return f"{origin.label}: two columns are headed {quoted(headings[0])}, so it is unclear which to read"
    if headings[1:]:
        origin.notices.append(f"read {quoted(scale.column)} from {quoted(headings[0])}, and not {listed(headings[1:])}")
    return table.columns[places[0]]
