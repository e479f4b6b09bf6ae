"""Reads a source as a formal context: loads its table, picks the columns, and scales them."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import compress

import numpy as np

from pfca_common.arrays import Bools, merge_rows, split_columns
from pfca_common.column_scale import ColumnScale, attributes_of, single_valued
from pfca_common.context import Context, scales_of, with_scales
from pfca_common.errors import InputError, LimitError
from pfca_common.limits import Limits
from pfca_common.reading.options import NO_NAMES, ReadOptions
from pfca_common.reading.selection import Selection, find_names, selected, shared_out
from pfca_common.reading.sources import load, source_label
from pfca_common.reading.tables.hints import count_hints, layout_hints
from pfca_common.reading.tables.object_names import made_up, told_apart
from pfca_common.reading.tables.table import Origin, Table
from pfca_common.scaling.cells import category_text
from pfca_common.scaling.column import Column, stacked
from pfca_common.scaling.inference import inferred_scales
from pfca_common.scaling.interpretation import missing_notice
from pfca_common.scaling.lists import in_order
from pfca_common.scaling.problems import Problem, Remedy
from pfca_common.scaling.scale import crosses
from pfca_common.wording import flag, listed, quoted

_DETECT_ALL = ReadOptions()
_DEFAULT_LIMITS = Limits()
_ROWS_TO_JUDGE_ALONE = 5
_ROWS_PER_COPY = 4096


@dataclass(frozen=True)
class Reading:
    """A context, and how its source was understood. The context's attributes are those of the scales, in order."""

    context: Context
    scales: tuple[ColumnScale, ...]
    notices: tuple[str, ...]
    """Guesses and repairs that the user should hear of, one printable line each."""
    named: bool
    """False if the source has no object names, so that they were made up."""
    renamed_objects: bool
    """True if some object names were repeated or blank, so that they are not all the source's own."""
    names_heading: str | None = None
    """The heading above the objects' names, if there is one."""
    findings: Mapping[str, str] = field(default_factory=dict)
    """The format and, where they apply, the encoding, delimiter, sheet, header and column of names."""


def read(
    source: object,
    options: ReadOptions = _DETECT_ALL,
    *,
    filename: str | None = None,
    limits: Limits = _DEFAULT_LIMITS,
    scales: Sequence[ColumnScale] | None = None,
    id_column: str | None = None,
    is_owner: bool = False,
) -> Reading:
    """Reads a path ("-" is standard input), bytes, a Context, or a table or baskets in memory.

    Given `scales` replace both `options.scale` and all that the source's own values would suggest. With
    `id_column`, a source that lacks that column is refused. The advice for one who `is_owner` in a joint job leaves
    the scales to the coordinator.
    """
    if scales is not None:
        options = replace(options, scale=())
    expected = frozenset(scale.column for scale in scales or ())
    lists = {scale.column: scale.categories for scale in scales or () if scale.kind == "list"}
    origin = Origin(source_label(source, filename), options, limits, expected, id_column, lists, is_owner)
    with origin.advising():
        table = load(source, filename, origin)
        origin.hints.extend(layout_hints(table, origin))
        selection = selected(table, origin, is_part=scales is not None)
        if not table.is_context and not origin.hints and (not options.scale or "*=0" in options.scale):
            asked_for = selection.requests.values() if scales is None else scales
            is_named = selection.objects is not None
            origin.hints.extend(count_hints(selection.columns, asked_for, origin, is_named=is_named))
        if scales is None:
            scales, doubts = inferred_scales(selection.columns, selection.requests)
            origin.notices.extend(doubts)
            attributes = _attributes(scales, table.rows, origin)
            if not attributes:
                _refuse_if_text(table, origin)
            incidence = _incidence(scales, selection.columns, table.rows)
            if isinstance(source, Context):
                scales = _regrouped(scales, scales_of(source))
        else:
            attributes = _attributes(scales, table.rows, origin)
            applied, columns = _matched(scales, table, selection, origin)
            incidence = _incidence(applied, columns, table.rows)
            if applied is not scales:
                _check_patterns(incidence, single_valued(scales), origin)
    origin.notices.extend(
        [*missing_notice(selection.columns), *(hint for hint in origin.hints if hint not in origin.notices)]
    )
    given = selection.objects
    objects = made_up("o", table.rows) if given is None else told_apart(given, "object", "o", origin)
    return Reading(
        with_scales(Context(objects, attributes, incidence), scales),
        tuple(scales),
        tuple(f"{origin.label}: {notice}" for notice in origin.notices),
        named=given is not None,
        renamed_objects=given is not None and objects != list(given),
        names_heading=selection.names_heading,
        findings=origin.findings,
    )


def shared_scales(
    sources: Iterable[object], options: ReadOptions = _DETECT_ALL, limits: Limits = _DEFAULT_LIMITS
) -> tuple[ColumnScale, ...]:
    """The scales that sources with the same columns would get if they were stacked, in the order of the first."""
    parts, sources = [], list(sources)
    for source in sources:
        origin = Origin(source_label(source, None), options, limits)
        with origin.advising():
            parts.append((load(source, None, origin), origin))
    if not parts:
        raise InputError("scales need at least one table to be taken from")
    options = replace(options, names=options.names or _shared_names_heading(parts))
    selections = [selected(table, replace(origin, options=options), is_part=True) for table, origin in parts]
    crossed = [each for (table, _), each in zip(parts, selections, strict=True) if not table.omits_empty_columns]
    if crossed:
        names = [column.name for column in crossed[0].columns]
    else:
        names = in_order(column.name for selection in selections for column in selection.columns)
    aligned = [
        _columns_named(names, table, selection, origin, f"that {parts[0][1].label} has")
        for (table, origin), selection in zip(parts, selections, strict=True)
    ]
    scales, _ = inferred_scales([stacked(pieces) for pieces in zip(*aligned, strict=True)], selections[0].requests)
    earlier = {scales_of(source) if isinstance(source, Context) else () for source in sources}
    if len(earlier) == 1:
        scales = _regrouped(scales, earlier.pop())
    if not _attributes(scales, sum(table.rows for table, _ in parts), parts[0][1]):
        _refuse_if_text(*parts[0])
    return tuple(scales)


def options_by_part(
    sources: Sequence[object], options: ReadOptions, limits: Limits = _DEFAULT_LIMITS
) -> list[ReadOptions]:
    """For sources that hold different columns of one table: each gets the options that refer to its own columns."""
    if not (options.columns or options.drop or options.scale):
        return [options] * len(sources)
    origins = [Origin(source_label(source, None), options, limits) for source in sources]
    tables = [load(source, None, origin) for source, origin in zip(sources, origins, strict=True)]
    return shared_out(options, list(zip(tables, origins, strict=True)))


def _shared_names_heading(parts: Sequence[tuple[Table, Origin]]) -> str | None:
    """Which column holds names, judged on all rows: in a small part, any column of words can look like names."""
    first, origin = parts[0]
    by_name = [{column.name: column for column in table.columns} for table, _ in parts]
    for (table, _), columns in zip(parts, by_name, strict=True):
        is_alike = columns.keys() == by_name[0].keys() and len(columns) == len(table.columns)
        if not is_alike or table.objects is not None or not table.has_header:
            return None
    # Owners may number their objects alike. Repeats across the parts must not turn their names into attributes.
    if min(table.rows for table, _ in parts) >= _ROWS_TO_JUDGE_ALONE:
        places = [(table, find_names(table, its_origin)) for table, its_origin in parts]
        headings = {None if place is None else table.columns[place].name for table, place in places}
        if len(headings) == 1 and None not in headings:
            return headings.pop() or None
    columns_in_all = [stacked([columns[name] for columns in by_name]) for name in by_name[0]]
    position = find_names(replace(first, rows=sum(table.rows for table, _ in parts), columns=columns_in_all), origin)
    return NO_NAMES if position is None else first.columns[position].name or None


def _refuse_if_text(table: Table, origin: Origin) -> None:
    """Refuse a text without attributes, unless it is a context file, or the CSV that `pfca convert` makes of one."""
    is_stated = table.is_context and not table.omits_empty_columns
    if "encoding" in origin.findings and not is_stated and table.headings != ["object"]:
        advice = (
            "check --delimiter, --names and --drop, or pass --input-format baskets or pairs if the lines list items"
        )
        raise origin.error(f"this gives no attribute at all; {'it lists no item' if table.is_context else advice}")


def _regrouped(scales: Sequence[ColumnScale], earlier: Sequence[ColumnScale]) -> list[ColumnScale]:
    """A context is read attribute by attribute. Those of a column that came through whole get its scale back."""
    by_first = {scale.attributes[0]: scale for scale in earlier}
    regrouped, place = [], 0
    while place < len(scales):
        whole = by_first.get(scales[place].column)
        parts = list(map(ColumnScale, whole.attributes)) if whole else []
        if whole and list(scales[place : place + len(parts)]) == parts:
            regrouped.append(whole)
            place += len(parts)
        else:
            regrouped.append(scales[place])
            place += 1
    return regrouped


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
    return scales, _columns_named([scale.column for scale in scales], table, selection, origin, "of the fixed scales")


def _check_patterns(incidence: Bools, scales: Sequence[ColumnScale], origin: Origin) -> None:
    """Refuse a source that was scaled already, if a row has attributes of a column that no value gives together."""
    for scale, block in zip(scales, split_columns(incidence, [len(each.attributes) for each in scales]), strict=True):
        possible = {pattern.tobytes() for pattern in scale.possible_patterns()}
        for pattern in merge_rows(block)[0]:
            if pattern.tobytes() not in possible:
                row = int((block == pattern).all(axis=1).argmax())
                held = listed(list(compress(scale.attributes, pattern)))
                raise InputError(f"{origin.row(row)}: no value of column {quoted(scale.column)} gives just {held}")


def _columns_named(
    names: Sequence[str], table: Table, selection: Selection, origin: Origin, whose: str
) -> list[Column]:
    exact = {column.name: column for column in selection.columns}
    composed = {category_text(name): column for name, column in exact.items()}
    found = {name: exact.get(name) or composed.get(category_text(name)) for name in names}
    absent = [name for name, column in found.items() if column is None]
    used = set(found.values())
    extra = [column.name for column in selection.columns if column not in used]
    if absent and not table.omits_empty_columns:
        advice = f"rename one of {listed(extra)}, or add it" if extra else "add it, with blanks for unknown values"
        raise origin.error(f"the column {listed(absent)} {whose} is missing; {advice}")
    if extra and table.omits_empty_columns:
        seen = f"the item {listed(extra)} is not one {whose}"
        raise origin.error(origin.worded(Problem(seen, Remedy.ADD_OR_DROP_ITEM, flag("drop", extra[0]))))
    if extra:
        raise origin.error(
            f"the column {listed(extra)} is not one {whose}; "
            f"pass {flag('drop', extra[0])}, or {flag('names', extra[0])} if it names the objects"
        )
    empty = Column("", [""], np.zeros(table.rows, np.uint8), origin.row, [None], [True])
    return [found[name] or replace(empty, name=name) for name in names]


def _attributes(scales: Sequence[ColumnScale], rows: int, origin: Origin) -> tuple[str, ...]:
    """The scales' attributes, checked against the limits before any cell is scaled."""
    attributes = attributes_of(scales)
    try:
        origin.check_shape(rows, len(attributes))
    except LimitError as error:
        widest = max(scales, key=lambda scale: len(scale.attributes), default=None)
        if widest is None or len(widest.attributes) <= 1 or rows > origin.limits.max_objects:
            raise
        advice = f"column {quoted(widest.column)} gives {len(widest.attributes):,} attributes"
        raise LimitError(f"{error}; {advice}, so try {flag('drop', widest.column)}") from None
    if twice := [name for name, count in Counter(attributes).items() if count > 1]:
        raise origin.error(f"two columns give the attribute {quoted(twice[0])}; rename one, or --drop it")
    return attributes


def _incidence(scales: Sequence[ColumnScale], columns: Sequence[Column], rows: int) -> Bools:
    blocks = [crosses(scale, column) for scale, column in zip(scales, columns, strict=True)]
    incidence = np.zeros((rows, sum(block.shape[1] for block in blocks)), dtype=bool)
    # Filled a column at a time, a large table would pass through the processor's cache once for each.
    for start in range(0, rows if blocks else 0, _ROWS_PER_COPY):
        band = slice(start, start + _ROWS_PER_COPY)
        incidence[band] = np.hstack([block[band] for block in blocks])
    return incidence
