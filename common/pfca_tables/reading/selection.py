"""Applies the options that refer to columns: `names`, `columns`, `drop` and `scale`."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import chain

from pfca_common.column_scale import ColumnScale
from pfca_common.errors import InputError
from pfca_common.options.read_options import NO_NAMES, ReadOptions
from pfca_common.text import wording
from pfca_common.text.wording import listed, quoted
from pfca_tables.reading.tables.column_index import ColumnIndex
from pfca_tables.reading.tables.object_names import (
    UNNAMED,
    is_names_heading,
    is_row_index,
    made_up,
    names_column,
    told_apart,
)
from pfca_tables.reading.tables.table import Origin, Table
from pfca_tables.scaling.cells import category_text, trimmed
from pfca_tables.scaling.column import Column
from pfca_tables.scaling.interpretation import interpreted
from pfca_tables.scaling.lists import Listed, as_lists
from pfca_tables.scaling.requests import requested_scale

ALL_OTHERS = "*"


@dataclass(frozen=True)
class Selection:
    """The objects' names if there are any, the columns to scale, and the scales asked for by column name."""

    objects: Sequence[str] | None
    columns: list[Column]
    requests: dict[str, ColumnScale]
    names_heading: str | None
    names_column: Column | None = None


def selected(table: Table, origin: Origin, *, is_part: bool = False, scales: Sequence[ColumnScale] = ()) -> Selection:
    """Applies the options to the table's columns.

    A table that `is_part` of a joint table may lack the items that the options name, and the columns that they drop.
    """
    options = table.options or origin.options
    names_at = find_names(table, origin)
    index = ColumnIndex(column_names(table, names_at, origin), origin)

    def named(references: Sequence[str], option: str) -> set[int]:
        if not (is_part and table.omits_empty_columns):
            return index.several(references, option, may_lack=is_part and option == "drop")
        parts = {category_text(trimmed(part)) for reference in references for part in index.parts(reference)}
        return {at for at, name in enumerate(index.names) if not parts.isdisjoint((name, wording.reference(name)))}

    chosen = named(options.columns, "columns") if options.columns else set(range(len(table.columns)))
    chosen -= {*named(_own_drops(options.drop, index, origin), "drop"), names_at, *table.used_up}
    if not options.columns:
        chosen -= _leftovers_of_pandas(table, chosen, names_at, origin)
    kinds: dict[str, str] = {}
    for reference, kind in map(index.request, options.scale):
        if reference == ALL_OTHERS and index.get(reference) is None:
            kinds = dict.fromkeys((index.names[position] for position in sorted(chosen)), kind) | kinds
        elif (position := index.one(reference, "scale")) in chosen:
            kinds[index.names[position]] = kind
        else:
            raise origin.error(f"--scale names {quoted(reference)}, which is left out or names the objects")
    requests = {name: requested_scale(name, kind) for name, kind in kinds.items()}
    lists = {**origin.list_columns, **{name: each.categories for name, each in requests.items() if each.kind == "list"}}
    columns = [replace(table.columns[position], name=index.names[position]) for position in sorted(chosen)]
    columns = [
        replace(each, texts=as_lists(each.texts, lists[each.name])) if each.name in lists else each for each in columns
    ]
    given = requests | {scale.column: scale for scale in scales}
    columns = with_meanings(columns, [given.get(column.name) for column in columns], options, origin)
    return named_selection(table, names_at, columns, requests, origin)


def _own_drops(references: Sequence[str], index: ColumnIndex, origin: Origin) -> list[str]:
    """The references to drop, without any number that would drop a column of the fixed scales.

    Such a number is the heading of a column in another part.
    """
    if not origin.expected_columns:
        return list(references)
    parts = [part for given in references for part in ([given] if index.is_heading(given) else given.split(","))]
    needed = {place for place, name in enumerate(index.names) if name in origin.expected_columns}
    return [part for part in parts if index.is_heading(part) or index.get(part) not in needed]


def with_meanings(
    columns: Sequence[Column], scales: Sequence[ColumnScale | None], options: ReadOptions, origin: Origin
) -> list[Column]:
    point_is_usual = origin.findings.get("delimiter") != "semicolon"
    return interpreted(columns, options.decimal, options.missing, point_is_usual=point_is_usual, scales=scales)


def named_selection(
    table: Table, names_at: int | None, columns: list[Column], requests: dict[str, ColumnScale], origin: Origin
) -> Selection:
    if names_at is not None:
        origin.findings["names"] = f"column {names_at + 1}"
        if (names := table.columns[names_at]).fault:
            raise InputError(f"{names.fault}; correct it, or {origin.advice('names', NO_NAMES)}")
        return Selection(names.cells(), columns, requests, names.name or None, names)
    if (table.options or origin.options).names == NO_NAMES and not table.is_context:
        return Selection(None, columns, requests, None)
    return Selection(table.row_names, columns, requests, table.objects_heading or None)


def _leftovers_of_pandas(table: Table, chosen: set[int], names_at: int | None, origin: Origin) -> set[int]:
    """The columns of row numbers, and the empty ones, that saving and loading a frame has added."""
    if table.is_context or not table.has_header:
        return set()
    asked_for = origin.expected_columns | {request.partition("=")[0] for request in origin.options.scale}
    leftovers = set()
    for position in chosen:
        column = table.columns[position]
        is_unnamed = UNNAMED.fullmatch(column.name) or (position == 0 and not column.name and names_at)
        is_empty = not (column.fault or any(column.texts))
        if is_unnamed and column.name not in asked_for and (is_empty or is_row_index(column)):
            leftovers.add(position)
    if leftovers:
        names = listed([table.columns[position].name or position + 1 for position in sorted(leftovers)])
        origin.notices.append(f"left out column {names}, which pandas added")
    return leftovers


def find_names(table: Table, origin: Origin) -> int | None:
    """The position of the column of names. A column that the user scales, selects or drops is not taken for it."""
    options = origin.options
    if origin.id_column is not None and not table.is_context:
        return _id_position(origin.id_column, table, origin)
    if table.is_context or options.names == NO_NAMES:
        return None
    index = ColumnIndex(table.headings, origin)
    if options.names is not None:
        if not table.has_header:
            index = ColumnIndex(made_up("a", len(table.columns)), origin)
        if table.objects is not None and options.names == table.objects_heading:
            return None
        return index.one(options.names, "names")
    if table.objects is not None:
        return None
    scaled = (index.request(request)[0] for request in options.scale)
    claimed = set(map(index.get, (*scaled, *chain.from_iterable(map(index.parts, options.drop))))) | table.used_up
    candidates = [
        position
        for position, column in enumerate(table.columns)
        if position not in claimed
        and not (position and column.name in origin.expected_columns)
        and not any(isinstance(text, Listed) for text in column.texts[:2])
    ]
    first = table.columns[0].name if table.columns else ""
    # A file can head its names with the name of one of its attributes.
    if first in origin.expected_columns and all(column.name != first for column in table.columns[1:]):
        candidates = [position for position in candidates if position]
    chosen = set(map(index.get, chain.from_iterable(map(index.parts, options.columns))))
    candidates = [p for p in candidates if p not in chosen or is_names_heading(table.columns[p].name)]
    return names_column(table, candidates, origin)


def _id_position(heading: str, table: Table, origin: Origin) -> int | None:
    """Where the ids are, or None if the source keeps them apart from its columns, under that heading or under none."""
    headings = [category_text(column.name) for column in table.columns]
    position = headings.index(category_text(heading)) if category_text(heading) in headings else None
    if position is None and (table.objects is None or table.objects_heading not in (heading, "")):
        raise origin.error(
            f"the column {quoted(heading)}, by which the job matches the owners' rows, is missing; "
            "export it, or give that heading to the column with the same ids"
        )
    names, unbound = origin.options.names, replace(origin, id_column=None)
    if names is not None and (names == NO_NAMES or find_names(table, unbound) != position):
        advice = f"leave out {origin.option('names')}"
        raise origin.error(f"the job matches the owners' rows by the column {quoted(heading)}; {advice}")
    return position


def shared_out(options: ReadOptions, parts: Sequence[tuple[Table, Origin]]) -> list[ReadOptions]:
    """The options for each part: a part keeps the references to its own columns.

    Each part also keeps the references to columns that no part has, so that reading it reports them.
    """
    indexes = [ColumnIndex(table.headings, origin) for table, origin in parts]

    def is_known(reference: str) -> bool:
        return any(index.get(reference) is not None for index in indexes)

    def concerns(index: ColumnIndex, reference: str) -> bool:
        return index.get(reference) is not None or not is_known(reference)

    def own(index: ColumnIndex, references: Sequence[str]) -> tuple[str, ...]:
        single = [part for given in references for part in ([given] if is_known(given) else given.split(","))]
        return tuple(reference for reference in single if concerns(index, reference))

    def column_of(request: str) -> str:
        columns = [index.request(request)[0] for index in indexes]
        return next(filter(is_known, columns), columns[0])

    return [
        replace(
            options,
            columns=own(index, options.columns) or options.columns,
            drop=own(index, options.drop),
            blank_is_no=own(index, options.blank_is_no),
            scale=tuple(request for request in options.scale if concerns(index, column_of(request))),
        )
        for index in indexes
    ]


def column_names(table: Table, names_at: int | None, origin: Origin) -> list[str]:
    given = [column.name for position, column in enumerate(table.columns) if position != names_at]
    names = told_apart(given, "column", "a", origin) if table.has_header else made_up("a", len(given))
    if names_at is not None:
        heading = table.columns[names_at].name
        names.insert(names_at, "" if heading in names else heading)
    return names
