"""Fits a table's columns to scales: finds the column for each scale that is fixed, and makes the crosses."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import compress
from typing import NamedTuple

import numpy as np

from pfca_common.column_scale import ColumnScale, attributes_of, single_valued
from pfca_common.context import MissingCells
from pfca_common.errors import InputError, LimitError
from pfca_common.options.read_options import NO_NAMES
from pfca_common.sets.arrays import Bools, merge_rows, split_columns
from pfca_common.text.wording import flag, listed, quoted
from pfca_tables.reading.selection import Selection
from pfca_tables.reading.tables.headings import Headings
from pfca_tables.reading.tables.table import Origin, Table
from pfca_tables.scaling.column import Column
from pfca_tables.scaling.problems import CellProblem, Remedy
from pfca_tables.scaling.scale import Fit, fit

_ROWS_PER_COPY = 4096
_LONGEST_ADVICE = 400


class Cells(NamedTuple):
    """Rows × attributes: the crosses, and the cells whose value is missing, if any is."""

    incidence: Bools
    missing: MissingCells | None
    fits: Sequence[Fit] = ()

    def only(self, rows: Bools) -> "Cells":
        return Cells(self.incidence[rows], self.missing and self.missing.only(rows), self.fits)


def fixed_crosses(scales: Sequence[ColumnScale], table: Table, selection: Selection, origin: Origin) -> Cells:
    """The table's cells under fixed scales. The table must have just the columns of these scales."""
    applied, columns = _matched(scales, table, selection, origin)
    cells = crosses(applied, columns, table)
    if applied is scales:
        return cells
    _check_patterns(cells.incidence, single_valued(scales), origin)
    return cells._replace(missing=_missing_by_column(cells, scales))


def crosses(scales: Sequence[ColumnScale], columns: Sequence[Column], table: Table) -> Cells:
    return cells_of([fit(scale, column).checked() for scale, column in zip(scales, columns, strict=True)], table)


def cells_of(fits: Sequence[Fit], table: Table) -> Cells:
    """A table that lists items has no missing value: an item that it does not list is one that the object lacks."""
    incidence = np.zeros((table.rows, sum(each.patterns.shape[1] for each in fits)), dtype=bool)
    # If it were filled a column at a time, a large table would pass through the processor's cache once per column.
    for start in range(0, table.rows if fits else 0, _ROWS_PER_COPY):
        band = slice(start, start + _ROWS_PER_COPY)
        incidence[band] = np.hstack([each.patterns[each.column.codes[band]] for each in fits])
    if table.omits_empty_columns:
        return Cells(incidence, None)
    known = np.zeros(table.rows, dtype=bool)
    return Cells(incidence, MissingCells.of(mask for each in fits for mask in _by_attribute(each, known)), fits)


def _by_attribute(each: Fit, known: Bools) -> list[Bools]:
    """For each attribute, the rows that lack the column's value. `NAME=unknown` is `known` in every row."""
    mask = each.missing[each.column.codes] if each.missing.any() else known
    return [mask] * (len(each.scale.attributes) - each.scale.unknown) + [known] * each.scale.unknown


def _missing_by_column(cells: Cells, scales: Sequence[ColumnScale]) -> MissingCells | None:
    """In a source that was scaled already, `NAME=unknown` also shows that a column's value is missing."""
    if not any(scale.unknown for scale in scales):
        return cells.missing
    missing, stop = cells.missing.matrix() if cells.missing else np.zeros_like(cells.incidence), 0
    for scale in scales:
        start, stop = stop, stop + len(scale.attributes)
        if scale.unknown:
            missing[:, start : stop - 1] |= cells.incidence[:, [stop - 1]] & ~cells.incidence[:, start : stop - 1]
    return MissingCells.of(missing.T)


def refuse_if_text(table: Table, origin: Origin) -> None:
    """Refuse a text without attributes, unless it is a context file, or the CSV that `pfca convert` makes of one."""
    is_stated = table.is_context and not table.omits_empty_columns
    if "encoding" in origin.findings and not is_stated and table.headings != ["object"]:
        lists = "pass --input-format baskets or pairs if the lines list items"
        advice = f"check --delimiter, --names and --drop, or {lists}"
        raise origin.error(f"this gives no attribute at all; {'it lists no item' if table.is_context else advice}")


def regrouped(scales: Sequence[ColumnScale], earlier: Sequence[ColumnScale]) -> list[ColumnScale]:
    """Gives a column its earlier scale back if all its attributes came through.

    A context is read attribute by attribute, which loses the columns' scales.
    """
    by_first = {scale.attributes[0]: scale for scale in earlier}
    grouped, place = [], 0
    while place < len(scales):
        whole = by_first.get(scales[place].column)
        parts = list(map(ColumnScale, whole.attributes)) if whole else []
        if whole and list(scales[place : place + len(parts)]) == parts:
            grouped.append(whole)
            place += len(parts)
        else:
            grouped.append(scales[place])
            place += 1
    return grouped


def _matched(
    scales: Sequence[ColumnScale], table: Table, selection: Selection, origin: Origin
) -> tuple[Sequence[ColumnScale], list[Column]]:
    """The scales to apply, and the column for each. A source may have been scaled with them already."""
    attributes = attributes_of(scales)
    if {column.name for column in selection.columns} == set(attributes) != origin.expected_columns:
        scales = [ColumnScale(attribute) for attribute in attributes]
    elif table.omits_empty_columns and len(scales) == 1 and scales[0].kind == "list":
        scales = [ColumnScale(item) for item in scales[0].categories]
    elif table.omits_empty_columns and (other := [scale.column for scale in scales if scale.kind != "yes/no"]):
        raise origin.error(f"this lists items, but the fixed scales need a table with the column {listed(other)}")
    return scales, columns_named([scale.column for scale in scales], table, selection, origin, "of the fixed scales")


def _check_patterns(incidence: Bools, scales: Sequence[ColumnScale], origin: Origin) -> None:
    """Refuse a source that was scaled already, if a row has attributes of a column that no value gives together."""
    for scale, block in zip(scales, split_columns(incidence, [len(each.attributes) for each in scales]), strict=True):
        possible = {pattern.tobytes() for pattern in scale.possible_patterns()}
        for pattern in merge_rows(block)[0]:
            if pattern.tobytes() not in possible:
                row = int((block == pattern).all(axis=1).argmax())
                held = listed(list(compress(scale.attributes, pattern)))
                raise InputError(f"{origin.row(row)}: no value of column {quoted(scale.column)} gives just {held}")


def columns_named(
    names: Sequence[str], table: Table, selection: Selection, origin: Origin, whose: str, may_drop: bool = False
) -> list[Column]:
    """The columns with these names. If one is absent and the user `may_drop` it, the error's advice says so."""
    headings = Headings([column.name for column in selection.columns], any_case=False)
    found: dict[str, Column | None] = {}
    for name in names:
        alike = [selection.columns[place] for place in reversed(headings.places(name))]
        found[name] = min(alike, key=lambda column: column.name != name, default=None)
    absent = [name for name, column in found.items() if column is None]
    used = set(found.values())
    extra = [column.name for column in selection.columns if column not in used]
    if absent and not table.omits_empty_columns:
        advice = f"rename one of {listed(extra)}, or add it" if extra else "add it, with blanks for unknown values"
        or_drop = f", or pass {dropping(absent + extra)}" * may_drop
        raise origin.error(f"the column {listed(absent)} {whose} is missing; {advice}{or_drop}")
    if extra and table.omits_empty_columns:
        seen = f"the item {listed(extra)} is not one {whose}"
        raise origin.error(origin.worded(CellProblem(seen, Remedy.ADD_OR_DROP_ITEM, dropping(extra))))
    if extra:
        may_name = selection.objects is None and extra[0] != NO_NAMES
        or_names = f", or {flag('names', extra[0])} if it names the objects" if may_name else ""
        raise origin.error(f"the column {listed(extra)} is not one {whose}; pass {dropping(extra)}{or_names}")
    empty = Column("", [""], np.zeros(table.rows, np.uint8), origin.row, [None], [True])
    return [found[name] or replace(empty, name=name) for name in names]


def dropping(names: Sequence[str]) -> str:
    flags = " ".join(flag("drop", name) for name in names[:_LONGEST_ADVICE])
    return flags if len(flags) < _LONGEST_ADVICE else "--drop for each"


def checked_attributes(scales: Sequence[ColumnScale], rows: int, origin: Origin) -> tuple[str, ...]:
    """The scales' attributes, checked against the limits before any cell is scaled."""
    attributes = attributes_of(scales)
    try:
        origin.check_shape(rows, len(attributes))
    except LimitError as error:
        widest = max(scales, key=lambda scale: len(scale.attributes), default=None)
        if widest is None or len(widest.attributes) <= 1 or rows > origin.limits.max_objects:
            raise
        advice = f"column {quoted(widest.column)} gives {len(widest.attributes):,} attributes"
        way_out = "give it fewer in the study" if origin.layout else f"try {flag('drop', widest.column)}"
        raise LimitError(f"{error}; {advice}, so {way_out}") from None
    if twice := [name for name, count in Counter(attributes).items() if count > 1]:
        raise origin.error(f"two columns give the attribute {quoted(twice[0])}; rename one, or --drop it")
    return attributes
