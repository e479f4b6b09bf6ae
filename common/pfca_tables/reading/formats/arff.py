"""Weka's ARFF, dense and sparse: declarations of the columns, then a row a line."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from pfca_common.errors import InputError
from pfca_common.text.wording import counted, listed, quoted
from pfca_tables.reading.tables.declared import declared_columns, note_numeric_categories
from pfca_tables.reading.tables.decoding import trimmed_lines
from pfca_tables.reading.tables.table import Origin, Table
from pfca_tables.scaling.cells import Exact, cell_text, number, stated, trimmed
from pfca_tables.scaling.column import Column

_OPENING = re.compile(r"(?:\s|[%#][^\r\n]*+)*+@(?:relation|attribute)\s", re.IGNORECASE)
_QUOTED = r"""'(?:[^'\\]|\\.)*+'|"(?:[^"\\]|\\.)*+\""""
_BEFORE_COMMENT = re.compile(rf"(?:(?<![^\s,{{])(?:{_QUOTED})|[^%]|(?<=[^\s,'\"}}])%)*+")
_ATTRIBUTE = re.compile(rf"@attribute\s+({_QUOTED}|[^\s{{]++)\s*(.+)", re.IGNORECASE)
_UP_TO_COMMA = re.compile(rf"(?:^|,)\s*+((?:[0-9]++\s++)?(?:{_QUOTED})(?=\s*+(?:,|$))|[^,]*+)")
_UP_TO_SPACE = re.compile(rf"{_QUOTED}|[^\s,]+")
_ENTRY = re.compile(r"([0-9]{1,9})\s+(.+)")
_WEIGHT = re.compile(r"[,\s]\{ ?([0-9.eE+-]{1,30}) ?\}$")
_CLOSE_WEIGHT = re.compile(r"(?<=\})\{ ?([0-9.eE+-]{1,30}) ?\}$")
_CONTROLS = {"n": "\n", "r": "\r", "t": "\t"}
_OMITTED = "\0"  # no text holds this character
_Lines = Iterator[tuple[int, str]]


@dataclass(frozen=True)
class _Declaration:
    name: str
    is_numeric: bool = False
    values: Sequence[str] = ()
    """The values of a nominal column."""


def is_arff(text: str) -> bool:
    return bool(_OPENING.match(text) and re.search(r"(?i)@attribute\s", text))


def read(text: str, origin: Origin) -> Table:
    lines = _lines(text, origin)
    declarations = _declarations(lines, origin)
    rows = _rows(lines, len(declarations), origin)
    raw = declared_columns([declaration.name for declaration in declarations], rows, origin)
    # What a sparse row leaves out is the column's first value. So Weka never lists the one value of {t}, but people
    # do, and they mean that the rest is absent.
    lists_items = any(
        len(declaration.values) == 1 and declaration.values[0] in map(_value, column.texts)
        for declaration, column in zip(declarations, raw, strict=True)
    )
    columns = [_column(*pair, lists_items, origin) for pair in zip(declarations, raw, strict=True)]
    return Table(len(columns[0].codes), columns)


def _lines(text: str, origin: Origin) -> _Lines:
    """The numbered lines that hold more than a comment."""
    skip = origin.options.skipped_lines
    for line, content in enumerate(trimmed_lines(text)[skip:], skip + 1):
        if "%" in content and (found := _BEFORE_COMMENT.match(content)):
            content = trimmed(found[0])
        if content:
            yield line, content


def _declarations(lines: _Lines, origin: Origin) -> list[_Declaration]:
    declarations, has_weights = list[_Declaration](), False
    for line, content in lines:
        if content.lower() == "@data" and declarations:
            origin.notices.extend(["left out the columns' weights, which a lattice has no use for"] * has_weights)
            return declarations
        if found := _ATTRIBUTE.fullmatch(content):
            kind = found[2]
            while kind.startswith("{") and "}" not in content and (more := next(lines, None)):
                content = more[1]
                kind += " " + content
            if weight := _WEIGHT.search(kind) or _CLOSE_WEIGHT.search(kind):
                kind, has_weights = kind[: weight.start()].rstrip(), has_weights or number(weight[1], ".") != 1
            declarations.append(_declaration(_value(found[1]), kind, line, origin))
            origin.check_grid(0, len(declarations))
        elif not content.lower().startswith(("@relation", "@input", "@output", "#")):  # KEEL adds @inputs and @outputs
            raise origin.error(f"expected @attribute NAME TYPE, or @data after them, but found {quoted(content)}", line)
    raise origin.error("this ARFF file has no @data line; add it between the @attribute lines and the rows")


def _declaration(name: str, kind: str, line: int, origin: Origin) -> _Declaration:
    if kind.startswith("{") and kind.endswith("}"):
        cells = _UP_TO_COMMA.findall(kind[1:-1])
        cells = cells if len(cells) > 1 else _UP_TO_SPACE.findall(kind[1:-1])
        return _Declaration(name, values=list(map(_value, cells)))
    if re.match(r"(?i)(?:numeric|real|integer)\b", kind):
        return _Declaration(name, is_numeric=True)
    if re.match(r"(?i)(?:string|date)\b", kind):
        return _Declaration(name)
    raise origin.error(
        f"column {quoted(name)} has the type {quoted(kind)}; only numeric, string, date and {{a,b}} are read, "
        "and a name with a space needs quotes",
        line,
    )


def _rows(lines: _Lines, width: int, origin: Origin) -> Iterator[tuple[int, list[str]]]:
    """Rows of cells, still in their quotes."""
    has_weights = False
    for line, content in lines:
        if content.endswith("}") and (weight := _WEIGHT.search(content)):
            content = content[: weight.start()].rstrip(", \t")
            has_weights |= number(weight[1], ".") != 1
        yield line, (_sparse_row if content.startswith("{") else _dense_row)(content, width, line, origin)
    if has_weights:
        origin.notices.append("left out the rows' weights, so each row counts once")


def _dense_row(content: str, width: int, line: int, origin: Origin) -> list[str]:
    cells = _UP_TO_COMMA.findall(content) if "'" in content or '"' in content else content.split(",")
    if len(cells) == width + 1 and not cells[-1]:
        cells.pop()
    if len(cells) == 1 < width:
        cells = _UP_TO_SPACE.findall(content)
    if len(cells) != width:
        raise origin.error(
            f"{counted(len(cells), 'value')}, but the file declares {counted(width, 'column')}; "
            "write ? for a missing value, and put quotes around one with a comma",
            line,
        )
    return cells


def _sparse_row(content: str, width: int, line: int, origin: Origin) -> list[str]:
    if not content.endswith("}"):
        raise origin.error("this sparse row does not end; close it with }", line)
    cells = [_OMITTED] * width
    for entry in filter(None, _UP_TO_COMMA.findall(content[1:-1])):
        found = _ENTRY.fullmatch(entry)
        if not found or int(found[1]) >= width or cells[int(found[1])] != _OMITTED:
            raise origin.error(
                f"{quoted(entry)} does not fit a sparse row; give a column's number from 0 to {width - 1}, "
                "each at most once, then a space and the value",
                line,
            )
        cells[int(found[1])] = found[2]
    return cells


def _value(cell: str) -> str:
    """A cell without its quotes and escapes. A missing cell is empty."""
    cell = trimmed(cell)
    if len(cell) > 1 and cell[0] == cell[-1] and cell[0] in "'\"":
        return trimmed(re.sub(r"\\(.)", lambda found: _CONTROLS.get(found[1], found[1]), cell[1:-1]))
    return "" if cell == "?" else cell


def _column(declaration: _Declaration, raw: Column, lists_items: bool, origin: Origin) -> Column:
    values = declaration.values
    omitted = "0" if declaration.is_numeric else values[0] if len(values) > lists_items else ""
    column = replace(raw, texts=[omitted if text == _OMITTED else _value(text) for text in raw.texts])
    if declaration.is_numeric:
        return replace(column, texts=list(map(_number_text, column.texts)))
    if values:
        known = {"", *values, " ".join(values), *origin.options.missing}
        if any(strays := [text not in known for text in column.texts]):
            seen = f"{column.first_of(strays)[0]} is not one of the declared {listed(values)}"
            raise InputError(f"{seen}; correct it, or add it to the @attribute line")
        note_numeric_categories(column, origin)
    if {value.lower() for value in values} in ({"t"}, {"t", "f"}):  # elsewhere these letters can be codes
        words = {"t": "true", "f": "false"}
        return replace(column, texts=[words.get(text.lower(), text) for text in column.texts])
    return replace(column, texts=stated(column.texts, values or None))


def _number_text(text: str) -> str:
    """ARFF's point is a decimal point in any locale. A whole number keeps all its digits."""
    value = None if text.isdecimal() else number(text, ".")
    return text if value is None else Exact(cell_text(value))
