"""Tables that are parts of one: the scales that they share, where they disagree, and which options concern which."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations, compress

from pfca_common.column_scale import Coding, ColumnScale
from pfca_common.context import Context, scales_of
from pfca_common.errors import InputError
from pfca_common.options.limits import Limits
from pfca_common.options.read_options import NO_NAMES, ReadOptions
from pfca_common.text.wording import listed, quoted
from pfca_tables.reading.fitting import checked_attributes, columns_named, refuse_if_text, regrouped
from pfca_tables.reading.selection import column_names, find_names, selected, shared_out
from pfca_tables.reading.sources import load, source_label
from pfca_tables.reading.tables.column_index import ColumnIndex
from pfca_tables.reading.tables.object_names import made_up
from pfca_tables.reading.tables.table import Origin, Table
from pfca_tables.scaling.column import Column, stacked
from pfca_tables.scaling.inference import FEW_VALUES, inferred_scales
from pfca_tables.scaling.lists import in_order
from pfca_tables.scaling.problems import ColumnError
from pfca_tables.scaling.scale import fit
from pfca_tables.scaling.units import units_of

_DETECT_ALL = ReadOptions()
_DEFAULT_LIMITS = Limits()
_ROWS_TO_JUDGE_ALONE = 5


@dataclass(frozen=True)
class Stack:
    """Tables with the same columns, one below the other."""

    scales: tuple[ColumnScale, ...]
    columns: list[Column]  # one for each scale, unless a source was scaled already
    tables: list[Table]
    is_named: bool
    headings: list[str]  # of the first table's columns, which are made up if it has none
    findings: Mapping[str, str]  # of the first table
    notices: list[str]
    unreadable: dict[str, str]  # by column, why it was left out


def shared_scales(
    sources: Iterable[object],
    options: ReadOptions = _DETECT_ALL,
    limits: Limits = _DEFAULT_LIMITS,
    notify: Callable[[str], object] = len,
) -> tuple[ColumnScale, ...]:
    """The scales that sources with the same columns would get if they were stacked, in the order of the first."""
    whole = stack(sources, options, limits)
    for notice in whole.notices:
        notify(notice)
    return whole.scales


def stack(sources: Iterable[object], options: ReadOptions, limits: Limits, skips_faults: bool = False) -> Stack:
    """With `skips_faults`, a column that cannot be read is left out, unless `--scale` asks for it."""
    parts, sources = [], list(sources)
    for source in sources:
        origin = Origin(source_label(source), options, limits)
        with origin.advising():
            parts.append((load(source, None, origin), origin))
    if not parts:
        raise InputError("scales need at least one table to be taken from")
    drops, unreadable = _drops(parts, options), dict[str, str]()
    options = replace(options, names=options.names or _shared_names_heading(parts))
    with parts[0][1].advising():
        while True:
            try:
                return _stacked(sources, parts, options, [(*drop, *unreadable) for drop in drops], unreadable)
            except ColumnError as error:
                is_asked_for = any(request.startswith(f"{error.column}=") for request in options.scale)
                if not skips_faults or is_asked_for or error.column in unreadable:
                    raise
                unreadable[error.column] = str(error)


def _stacked(
    sources: Sequence[object],
    parts: Sequence[tuple[Table, Origin]],
    options: ReadOptions,
    drops: Sequence[tuple[str, ...]],
    unreadable: dict[str, str],
) -> Stack:
    selections = [
        selected(table, replace(origin, options=replace(options, drop=drop)), is_part=True)
        for (table, origin), drop in zip(parts, drops, strict=True)
    ]
    crossed = [each for (table, _), each in zip(parts, selections, strict=True) if not table.omits_empty_columns]
    if crossed:
        names = [column.name for column in crossed[0].columns]
    else:
        names = in_order(column.name for selection in selections for column in selection.columns)
    labels = [origin.label for _, origin in parts]
    aligned = [
        columns_named(names, table, selection, origin, f"that {labels[0]} has", may_drop=True)
        for (table, origin), selection in zip(parts, selections, strict=True)
    ]
    pieces = list(zip(*aligned, strict=True))
    columns = list(map(stacked, pieces))
    scales, notices = inferred_scales(columns, selections[0].requests)
    scales = [_with_unit(scale, each, labels) for scale, each in zip(scales, pieces, strict=True)]
    notices += [notice for scale, each in zip(scales, pieces, strict=True) for notice in _unshared(scale, each, labels)]
    earlier = {scales_of(source) if isinstance(source, Context) else () for source in sources}
    if len(earlier) == 1:
        scales = regrouped(scales, earlier.pop())
    if not checked_attributes(scales, sum(table.rows for table, _ in parts), parts[0][1]):
        refuse_if_text(*parts[0])
    tables, (first, origin) = [table for table, _ in parts], parts[0]
    headings = column_names(first, find_names(first, replace(origin, options=options)), origin)
    return Stack(
        tuple(scales),
        columns,
        tables,
        selections[0].objects is not None,
        headings,
        origin.findings,
        notices,
        unreadable,
    )


def _drops(parts: Sequence[tuple[Table, Origin]], options: ReadOptions) -> list[tuple[str, ...]]:
    """The columns that each part is to drop.

    Some part must have each column to drop, and one part's heading is never taken for another's column number.
    """
    if not options.drop or any(table.omits_empty_columns for table, _ in parts):
        return [options.drop] * len(parts)
    headings = [table.headings if table.has_header else made_up("a", len(table.columns)) for table, _ in parts]
    widest = max(headings, key=len)
    whole = ColumnIndex([*widest, *(name for own in headings for name in own if name not in widest)], parts[0][1])
    whole.several(options.drop, "drop")
    given, indexes = (
        [part for each in options.drop for part in whole.parts(each)],
        [ColumnIndex(own, whole.origin) for own in headings],
    )
    return [tuple(each for each in given if own.is_heading(each) or not whole.is_heading(each)) for own in indexes]


def _with_unit(scale: ColumnScale, pieces: Sequence[Column], labels: Sequence[str]) -> ColumnScale:
    """The scale with the unit of its column's numbers, since cut points hold for one unit only."""
    found: dict[str, tuple[str, str]] = {}
    for piece, label in zip(pieces, labels, strict=True) if scale.cuts else ():
        if len(units := units_of(compress(piece.texts, (value is not None for value in piece.numbers)))) == 1:
            found.setdefault(units[0].casefold(), (units[0], label))
    if len(found) > 1:
        both = " and ".join(f"{quoted(unit)} in {label}" for unit, label in list(found.values())[:2])
        advice = "convert one, so that all have the same"
        raise ColumnError(f"column {quoted(scale.column)} has the unit {both}; {advice}", scale.column)
    return replace(scale, coding=Coding(unit=found.popitem()[1][0])) if found else scale


def _unshared(scale: ColumnScale, pieces: Sequence[Column], labels: Sequence[str]) -> Iterator[str]:
    """Notices for sites that may code the same few values differently: each has a value that the other lacks."""
    if scale.kind != "nominal" or len(scale.categories) > FEW_VALUES:
        return
    held = [set(compress(scale.categories, map(any, fit(scale, piece).patterns.T))) for piece in pieces]
    for (one, label), (other, other_label) in combinations(zip(held, labels, strict=True), 2):
        if one - other and other - one:
            yield (
                f"in column {quoted(scale.column)}, {label} has {listed(sorted(one - other))} and {other_label} has "
                f"{listed(sorted(other - one))}, which the other lacks; if they code it differently, map both in a "
                "study file, which `pfca draft` starts"
            )
            return


def options_by_part(
    sources: Sequence[object], options: ReadOptions, limits: Limits = _DEFAULT_LIMITS
) -> list[ReadOptions]:
    """For sources that hold different columns of one table: each gets the options that refer to its own columns."""
    if not (options.columns or options.drop or options.scale or options.blank_is_no):
        return [options] * len(sources)
    origins = [Origin(source_label(source), replace(options, blank_is_no=()), limits) for source in sources]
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
