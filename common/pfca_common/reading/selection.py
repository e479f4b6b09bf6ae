"""Applies the options that refer to columns: `names`, `columns`, `drop` and `scale`."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from pfca_common.column_scale import ColumnScale
from pfca_common.reading.options import NO_NAMES, ReadOptions
from pfca_common.reading.tables.object_names import is_names_heading, made_up, names_column, told_apart
from pfca_common.reading.tables.table import Origin, Table
from pfca_common.scaling.cells import trimmed
from pfca_common.scaling.column import Column
from pfca_common.scaling.interpretation import interpreted
from pfca_common.scaling.requests import requested_scale
from pfca_common.scaling.scale import category_text
from pfca_common.wording import listed, quoted

ALL_OTHERS = "*"


@dataclass(frozen=True)
class Selection:
    """The objects' names if there are any, the columns to scale, and the scales asked for by column name."""

    objects: Sequence[str] | None
    columns: list[Column]
    requests: dict[str, ColumnScale]
    names_heading: str | None


class _Index:
    """Finds a column by its name or else by its number in the source."""

    def __init__(self, names: Sequence[str], origin: Origin) -> None:
        self.names, self.origin = names, origin
        self.positions = {str(position + 1): position for position in range(len(names))}
        self.positions |= {category_text(name): position for position, name in reversed(list(enumerate(names))) if name}

    def get(self, reference: str) -> int | None:
        return self.positions.get(category_text(reference), self.positions.get(category_text(trimmed(reference))))

    def one(self, reference: str, option: str) -> int:
        position = self.get(reference)
        if position is None:
            known = listed([name for name in self.names if name], 10) or "none"
            raise self.origin.error(f"--{option} names no column with {quoted(reference)}; the columns are {known}")
        return position

    def several(self, references: Sequence[str], option: str) -> set[int]:
        """A reference that is not a name itself can list several, with commas between."""
        return {
            self.one(part, option)
            for reference in references
            for part in ([reference] if self.get(reference) is not None else reference.split(","))
        }

    def request(self, request: str) -> tuple[str, str]:
        """Splits COLUMN=KIND. A name can hold `=` too, as can a category."""
        splits = [(request[:at], request[at + 1 :]) for at, sign in enumerate(request) if sign == "="]
        return next((split for split in reversed(splits) if self.get(split[0]) is not None), splits[0])


def selected(table: Table, origin: Origin) -> Selection:
    options = origin.options
    names_at = find_names(table, origin)
    index = _Index(_column_names(table, names_at, origin), origin)
    chosen = index.several(options.columns, "columns") if options.columns else set(range(len(table.columns)))
    chosen -= {*index.several(options.drop, "drop"), names_at}
    columns = interpreted(
        [replace(table.columns[position], name=index.names[position]) for position in sorted(chosen)],
        options.decimal,
        options.missing,
        point_is_usual=origin.findings.get("delimiter") != "semicolon",
    )
    kinds: dict[str, str] = {}
    for reference, kind in map(index.request, options.scale):
        if reference == ALL_OTHERS and index.get(reference) is None:
            kinds = dict.fromkeys((column.name for column in columns), kind) | kinds
        elif (position := index.one(reference, "scale")) in chosen:
            kinds[index.names[position]] = kind
        else:
            raise origin.error(f"--scale names {quoted(reference)}, which is left out or names the objects")
    requests = {name: requested_scale(name, kind) for name, kind in kinds.items()}
    if names_at is not None:
        origin.findings["names"] = f"column {names_at + 1}"
        return Selection(table.columns[names_at].cells(), columns, requests, table.columns[names_at].name or None)
    objects = table.objects if table.objects is not None else table.row_labels
    if options.names == NO_NAMES and not table.is_context:
        return Selection(None, columns, requests, None)
    return Selection(objects, columns, requests, table.objects_heading or None)


def find_names(table: Table, origin: Origin) -> int | None:
    """The position of the column of names. One that the user scales, selects or drops is not taken for it."""
    options = origin.options
    if origin.id_column is not None and not table.is_context:
        return _id_position(origin.id_column, table, origin)
    if table.is_context or options.names == NO_NAMES:
        return None
    index = _Index([column.name for column in table.columns], origin)
    if options.names is not None:
        if not table.has_header:
            index = _Index(made_up("a", len(table.columns)), origin)
        if table.objects is not None and options.names == table.objects_heading:
            return None
        return index.one(options.names, "names")
    if table.objects is not None:
        return None
    references = [index.request(request)[0] for request in options.scale]
    references += [part for given in options.drop for part in (given, *given.split(","))]
    claimed = {index.get(reference) for reference in references}
    candidates = [
        position
        for position, column in enumerate(table.columns)
        if position not in claimed and not (position and column.name in origin.expected_columns)
    ]
    first = table.columns[0].name if table.columns else ""
    # A file can head its names with the name of one of its attributes.
    if first in origin.expected_columns and all(column.name != first for column in table.columns[1:]):
        candidates = [position for position in candidates if position]
    chosen = {index.get(part) for given in options.columns for part in (given, *given.split(","))}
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
    unbound = replace(origin, id_column=None)
    if origin.options.names is not None and (
        origin.options.names == NO_NAMES or find_names(table, unbound) != position
    ):
        raise origin.error(f"the job matches the owners' rows by the column {quoted(heading)}; leave out --names")
    return position


def shared_out(options: ReadOptions, parts: Sequence[tuple[Table, Origin]]) -> list[ReadOptions]:
    """Each part keeps the references to its own columns, and those to nobody's, so that it reports them."""
    indexes = [_Index([column.name for column in table.columns], origin) for table, origin in parts]

    def is_known(reference: str) -> bool:
        return any(index.get(reference) is not None for index in indexes)

    def concerns(index: _Index, reference: str) -> bool:
        return index.get(reference) is not None or not is_known(reference)

    def own(index: _Index, references: Sequence[str]) -> tuple[str, ...]:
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
            scale=tuple(request for request in options.scale if concerns(index, column_of(request))),
        )
        for index in indexes
    ]


def _column_names(table: Table, names_at: int | None, origin: Origin) -> list[str]:
    given = [column.name for position, column in enumerate(table.columns) if position != names_at]
    names = told_apart(given, "column", "a", origin) if table.has_header else made_up("a", len(given))
    if names_at is not None:
        heading = table.columns[names_at].name
        names.insert(names_at, "" if heading in names else heading)
    return names
