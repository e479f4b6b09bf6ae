"""Reads a long table as pairs: each row gives an object and one of its items."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pfca_common.options.read_options import NO_NAMES
from pfca_common.text.wording import counted, listed, quoted
from pfca_tables.reading.tables.column_index import ColumnIndex
from pfca_tables.reading.tables.items import item_table
from pfca_tables.reading.tables.object_names import is_row_index, made_up
from pfca_tables.reading.tables.table import Origin, Table
from pfca_tables.scaling.cells import DASHES, is_missing, truth, twins
from pfca_tables.scaling.column import Codes, Column

ITEM_HEADING = re.compile(r"item|product|article|attribute|description|sku|tag|stock.?code", re.IGNORECASE)
_OBJECTS_TO_COMPARE = 100_000


def for_pairs(origin: Origin) -> Origin:
    """The origin by which to load the long table, whose rows are limited as crosses and not as objects."""
    limits = origin.limits
    return replace(origin, limits=replace(limits, max_objects=max(limits.max_objects, limits.max_cells)))


def are_surely_pairs(table: Table) -> bool:
    """Whether the header says so: `object,attribute`."""
    headings = [column.name.lower().removesuffix("s") for column in table.columns]
    return headings == ["object", "attribute"] and any(text and truth(text) is None for text in table.columns[1].texts)


def pairs_of(table: Table, origin: Origin) -> Table:
    options, columns = origin.options, list(table.columns)
    if table.objects is not None:
        columns.append(Column.from_values(table.objects_heading or "", table.objects, origin.row))
    index = ColumnIndex([each.name for each in columns] if table.has_header else made_up("a", len(columns)), origin)
    drop = [part for given in options.drop for part in index.parts(given)]
    dropped = {index.get(part) for part in drop}
    left = [place for place in range(len(columns)) if place not in dropped]
    if table.objects is not None:
        left.sort(key=lambda place: place < len(table.columns))
    if len(left) > 2:
        left = [place for place in left if not is_row_index(columns[place])]
    names, item = _roles(index, left, origin)

    objects, rows = _objects([columns[place] for place in names], options.missing)
    if both := twins(objects[:_OBJECTS_TO_COMPARE]):
        origin.notices.append(f"it has {both}, which became two objects")
    codes = columns[item].codes
    if (nameless := rows < 0).any():
        origin.notices.append(
            f"skipped {counted(int(nameless.sum()), 'row')} without an object, the first at "
            f"{columns[item].place(int(nameless.argmax())).rpartition(', ')[2]}; fill in any that mean 'as above'"
        )
        rows, codes = rows[~nameless], codes[~nameless]
    for place in set(left) - {*names, item}:
        if {truth(text) for text in columns[place].texts[:10] if text} == {True, False}:
            origin.notices.append(f"every row counts as a pair, whatever column {quoted(index.names[place])} says")
    origin.findings["names"] = "column " + " and ".join(str(place + 1) for place in names)
    return replace(
        item_table(origin, objects, rows, codes, columns[item].texts, options.missing),
        objects_heading=",".join(columns[place].name for place in names) if table.has_header else None,
        options=replace(options, columns=(), missing=(), drop=tuple(part for part in drop if index.get(part) is None)),
    )


def _roles(index: ColumnIndex, left: list[int], origin: Origin) -> tuple[list[int], int]:
    """The columns that name the object, and the one that holds the items."""
    options = origin.options
    if options.names == NO_NAMES:
        raise origin.error(f"pairs need a column that names the objects; leave out {origin.option('names', NO_NAMES)}")
    names = [index.one(part, "names") for part in index.parts(options.names)] if options.names is not None else []
    items = sorted(index.several(options.columns, "columns") - set(names))
    if len(items) > 1 or (options.columns and not items):
        item, name = origin.option("columns"), origin.option("names")
        raise origin.error(f"with pairs, {item} takes the one column of the items, and {name} those of the object")
    left = [place for place in left if place not in (*names, *items)]
    if not names and not items and len(left) == 2:
        if [bool(ITEM_HEADING.match(index.names[place])) for place in left] == [True, False]:
            swap = origin.names_option(first := index.names[left[0]], left[0] + 1)
            origin.notices.append(f"took column {quoted(first)} for the items; {swap} swaps the two")
            left.reverse()
        return left[:1], left[1]
    if len(left) == 1 and bool(names) != bool(items):
        return names or left, (items or left)[0]
    if names and items:
        return names, items[0]
    if len(left) < 2:
        advice = f"if the cells run together, {origin.advice('delimiter')}"
        raise origin.error(f"pairs need two columns, for the object and the item; {advice}")
    wanted = ["--names for the object"] * (not names) + ["--columns for the item"] * (not items)
    among = listed([index.names[place] or place + 1 for place in left], 10)
    raise origin.error(f"it is not clear which columns make a pair; pass {' and '.join(wanted)}, out of {among}")


def _objects(columns: Sequence[Column], marks: Sequence[str]) -> tuple[list[str], Codes]:
    """The objects' names in the order of their first rows, and each row's object, or -1 if it names none."""
    keys = np.zeros(len(columns[0].codes), np.int64)
    nameless = np.zeros(len(keys), dtype=bool)
    for number, column in enumerate(columns):
        merged = np.arange(len(column.texts))
        if len(set(column.texts)) < len(column.texts):
            known: dict[str, int] = {}
            merged = np.array([known.setdefault(text, code) for code, text in enumerate(column.texts)])
        keys = keys * len(column.texts) + merged[column.codes]
        if number:
            keys = np.unique(keys, return_inverse=True)[1]
        nameless |= column.rows_with([text in DASHES or is_missing(text, marks) for text in column.texts])
    named = np.flatnonzero(~nameless)
    firsts = np.full(int(keys.max(initial=0)) + 1, len(keys))
    np.minimum.at(firsts, keys[named], named)
    first_rows = np.sort(firsts[firsts < len(keys)])
    numbers = np.full(len(firsts), -1, np.int32)
    numbers[keys[first_rows]] = np.arange(len(first_rows))
    parts = [[column.texts[code] for code in column.codes[first_rows].tolist()] for column in columns]
    return list(map(" ".join, zip(*parts, strict=True))), numbers[keys]
