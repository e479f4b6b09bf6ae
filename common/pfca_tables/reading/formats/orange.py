"""Orange's tables: lines of names, types and flags above the rows, or one line of names such as `mS#name`."""

import csv
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain, islice, zip_longest

from pfca_common.text.wording import counted, flag, listed
from pfca_tables.reading.formats.delimited import csv_bytes, csv_lines
from pfca_tables.reading.tables.declared import declared_columns, is_asked_for, note_numeric_categories
from pfca_tables.reading.tables.table import Origin, Table
from pfca_tables.scaling.cells import stated, trimmed
from pfca_tables.scaling.column import Column
from pfca_tables.scaling.problems import CellProblem, Remedy

_LETTERS = {
    **dict.fromkeys(("d", "discrete", "categorical"), "d"),
    **dict.fromkeys(("c", "continuous", "n", "numeric"), "c"),
    **dict.fromkeys(("s", "string", "text"), "s"),
    **dict.fromkeys(("t", "time"), "t"),
    "basket": "b",
}
_TYPES, _TELLING_TYPES = set(_LETTERS), {"discrete", "categorical", "continuous"}
_FLAG = re.compile(r"[cimw]|class|multiclass|ignore|meta|weight|[^=]+=.*")
_PREFIX = re.compile(r"(?=[^#])([cimw]?)([CDNST]?)([cimw]?)#(\S.*)")
_WORD = re.compile(r"(?:\\ |\S)+")
_MISSING = ("?", "~", ".")
_SAMPLE_ROWS, _TOP_ROWS = 50, 10
_Rows = Iterator[tuple[int, list[str]]]


@dataclass(frozen=True)
class _Heading:
    name: str
    kind: str
    """The first letter of the type, "d" for a list of values, or empty."""
    roles: frozenset[str]
    """The first letters of the flags."""
    values: frozenset[str]
    """The values that the heading lists in place of a type."""

    @property
    def is_feature(self) -> bool:
        return self.kind not in ("s", "b") and not self.roles & {"i", "m", "w"}


def is_orange(head: str, suffix: str) -> bool:
    """Whether a text starts with Orange's header. Many a plain table is named .tab too."""
    try:
        rows = [cells for _, cells in islice(_rows(head, _delimiter(head), 0), _SAMPLE_ROWS)]
    except csv.Error:
        return False
    if _spelt_header(rows):
        return True
    if len(rows) > 2 and _are_types(rows[1], rows[0], rows[3:]) and _are_flags(rows[2], rows[0]):
        types, flags = rows[1:3]
        # Type letters can be data as well, and then they turn up again further down.
        recur = any(kind and kind == cell for row in rows[3:] for kind, cell in zip(types, row, strict=False))
        is_typed = all(types) and len(types) == len(rows[0]) and sum(map(bool, flags)) < len(types)
        if suffix == "tab":
            return any(types) and (not recur or is_typed)
        return is_typed and len(types) > 1 and len(rows) > 3 and not recur
    prefixes = [_PREFIX.fullmatch(name) for name in rows[0]] if rows else []
    if any(found and found[2] and (suffix == "tab" or found[1] or found[3]) for found in prefixes):
        return True
    return (len(prefixes) > 1 and all(prefixes)) or (suffix == "tab" and any(prefixes)) or _lacks_flags(rows)


def read(text: str, origin: Origin) -> Table:
    rows = _rows(text, origin.options.delimiter or _delimiter(text), origin.options.skipped_lines)
    try:
        top = list(islice(rows, _SAMPLE_ROWS))
        if header := _spelt_header([cells for _, cells in top]):
            if header[0]:
                lines = counted(header[0], "line")
                origin.notices.append(f"skipped {lines} above the table; {origin.option('skip')} sets how many")
            top = [top[position] for position in header] + top[header[-1] + 1 :]
        headings, size = _headings([cells for _, cells in top], origin)
        body = _padded(chain(top[size:], rows), len(headings), origin)
        columns = declared_columns([heading.name for heading in headings], body, origin)
    except csv.Error:
        raise origin.error('a quote opens a cell and does not close it; write a quote in a cell as ""') from None
    kept, aside, names = [], [], None
    may_name = not (origin.options.names or origin.id_column)
    for heading, column in zip(headings, columns, strict=True):
        if not origin.options.missing:
            column = replace(column, texts=["" if text in _MISSING else text for text in column.texts])
        if heading.kind == "d":  # Orange also takes "NA" and "nan" for missing
            column = replace(column, texts=stated(column.texts, {*column.texts} - {"NA", "nan"} | heading.values))
        if heading.is_feature or is_asked_for(heading.name, origin):
            if column.name or any(column.texts):
                kept.append(column)
            if heading.kind == "d":
                note_numeric_categories(column, origin)
        elif may_name and names is None and _can_name(heading, column):
            names = column
        else:
            aside.append(heading.name)
    if aside:
        seen = f"left out {listed(aside)}, which the header marks as no feature"
        origin.notices.append(origin.worded(CellProblem(seen, Remedy.BRING_IN, flag("scale", aside[0], "nominal"))))
    return Table(len(columns[0].codes), kept, names.cells() if names else None, names.name if names else None)


def _can_name(heading: _Heading, column: Column) -> bool:
    distinct, rows = len(set(column.texts) - {""}), len(column.codes)
    if heading.kind == "s":
        return "i" not in heading.roles and 2 * distinct > rows
    return heading.roles == {"m"} and heading.kind in ("d", "") and distinct == rows


def _delimiter(text: str) -> str:
    top = "".join(re.split(r"[\r\n]+", text[: 2**18], maxsplit=_TOP_ROWS)[:_TOP_ROWS])
    return "\t" if top.count("\t") > 2 else max("\t,;", key=top.count)


def _rows(text: str, delimiter: str, skip: int) -> _Rows:
    """Numbered rows from the first that holds anything. Empty lines stay, since the line of flags can be one."""
    lines = islice(csv_lines(csv_bytes(text)), skip, None)
    reader, has_begun = csv.reader(lines, delimiter=delimiter, strict=True), False
    for cells in reader:
        if has_begun := has_begun or any(cells):
            yield skip + reader.line_num, list(map(trimmed, cells))


def _spelt_header(rows: Sequence[Sequence[str]]) -> tuple[int, int, int] | None:
    """The positions of the names, types and flags, if whole words show them, even below a title or among blank rows."""
    filled = [position for position, row in enumerate(rows[:_TOP_ROWS]) if any(row)]
    for names, types, below in zip(filled, filled[1:], [*filled[2:], len(rows)], strict=False):
        flags = below if below < len(rows) and _are_flags(rows[below], rows[names]) else types + 1
        if flags < len(rows) and _are_flags(rows[flags], rows[names]):
            is_spelt = {"class", "meta", "ignore"} & set(rows[flags]) or _TELLING_TYPES & set(rows[types])
            if is_spelt and _are_types(rows[types], rows[names], rows[flags + 1 :]):
                return names, types, flags
    return None


def _values(kind: str) -> set[str]:
    return {word.replace("\\ ", " ") for word in _WORD.findall(kind)}


def _are_types(types: Sequence[str], names: Sequence[str], body: Sequence[Sequence[str]]) -> bool:
    """Whether each cell is blank, a type, or a list of values of which its column holds some."""
    return not any(types[len(names) :]) and all(
        not kind
        or kind in _TYPES
        or ((" " in kind or any(" " in other for other in types)) and _lists_values(kind, position, body))
        for position, kind in enumerate(types)
    )


def _lists_values(kind: str, position: int, body: Sequence[Sequence[str]]) -> bool:
    cells = {row[position] for row in body if position < len(row)} - {"", *_MISSING}
    return bool(cells & _values(kind)) or (not cells and " " in kind)


def _are_flags(flags: Sequence[str], names: Sequence[str]) -> bool:
    return not any(flags[len(names) :]) and all(
        cell.startswith("-dc ") or all(map(_FLAG.fullmatch, _WORD.findall(cell))) for cell in flags
    )


def _lacks_flags(rows: Sequence[Sequence[str]]) -> bool:
    """Whether the types are spelt out, and an editor has dropped the empty line of flags below them."""
    if len(rows) < 3 or len(rows[1]) != len(rows[0]) or not set(rows[1]) <= _TYPES:
        return False
    return bool(_TELLING_TYPES & set(rows[1])) and not any(_TYPES & set(row) for row in rows[2:])


def _headings(top: Sequence[Sequence[str]], origin: Origin) -> tuple[list[_Heading], int]:
    """The columns' headings, and how many rows they take."""
    if not top:
        raise origin.error("no cell holds anything")
    names = top[0]
    origin.check_grid(0, len(names))
    if len(top) > 1 and _are_types(top[1], names, top[3:]):
        has_flags = len(top) > 2 and _are_flags(top[2], names)
        if has_flags or set(top[1]) <= _TYPES:
            cells = zip_longest(names, top[1], top[2] if has_flags else (), fillvalue="")
            return [_heading(*three) for three in islice(cells, len(names))], 2 + has_flags
    prefixes = [_PREFIX.fullmatch(name) for name in names]
    if not any(prefixes):
        advice = origin.advice("input_format", "csv")
        raise origin.error(f"it lacks Orange's lines of types and flags below the names; {advice}")
    return [
        _heading(found[4], found[2].lower(), f"{found[1]} {found[3]}") if found else _heading(name, "", "")
        for name, found in zip(names, prefixes, strict=True)
    ], 1


def _heading(name: str, kind: str, flags: str) -> _Heading:
    letter, values = _LETTERS.get(kind, "d" if kind else ""), frozenset(() if kind in _TYPES else _values(kind))
    words = [word for word in _WORD.findall(flags) if "=" not in word and word != "multiclass"]
    return _Heading(name, letter, frozenset(() if flags.startswith("-dc ") else (word[0] for word in words)), values)


def _padded(rows: _Rows, width: int, origin: Origin) -> _Rows:
    """The rows of data. Orange takes the cells that a row lacks at its end for missing."""
    for line, cells in rows:
        if any(cells[width:]):
            message = f"{counted(len(cells), 'cell')}, but the header has {width}; remove the rest, or name the column"
            raise origin.error(message, line)
        if cells:
            yield line, (cells + [""] * width)[:width]
