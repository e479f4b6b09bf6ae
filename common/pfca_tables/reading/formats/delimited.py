"""CSV, TSV and their kin: text with one row a line."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain, islice

import numpy as np

from pfca_common.context import Context
from pfca_common.errors import InputError
from pfca_common.options.read_options import DELIMITERS
from pfca_common.text.escaping import from_spreadsheet_safe, spreadsheet_safe
from pfca_common.text.wording import quoted
from pfca_tables.reading.tables.boundaries import table_in
from pfca_tables.reading.tables.grid import Grid
from pfca_tables.reading.tables.table import Origin, Table
from pfca_tables.scaling.cells import is_truth_or_number, trimmed

# Where two delimiters fit equally well the earlier wins: commas also turn up in numbers and in prose.
_CANDIDATES = "\t;,|"
_NO_DELIMITER = "\x1f"
_SAMPLE_LINES = 200
_LONG_LINE = 2**18
_TITLE_LINES = 5
_EXCEL_HINT = re.compile(r'"?sep=([^"\r\n])"?[,;\t]*(?=[\r\n])')
_QUOTED_CELL = re.compile(r'(?<![^\s,;|])"(?:[^"]++|"")*+"')
_NEEDS_QUOTES = re.compile(r'[\s",;|]')


class _QuotingError(Exception):
    """An error in the quotes of a row. It carries the line on which the row starts."""


def read(text: str, origin: Origin) -> Table:
    data, delimiter = with_delimiter(text, origin)
    if delimiter != _NO_DELIMITER:
        origin.findings["delimiter"] = next((word for word, sign in DELIMITERS.items() if sign == delimiter), delimiter)
    # The csv module would build a row of any width before it could be refused.
    if delimiter != " " and len(data) > _LONG_LINE and max(map(len, csv_lines(data))) > _LONG_LINE:
        origin.check_shape(0, max(line.count(delimiter) for line in csv_lines(data)))
    try:
        grid = Grid.collect(_rows(csv_lines(data), delimiter, strict=True), origin)
    except _QuotingError:
        try:
            grid = Grid.collect(_rows(csv_lines(data), delimiter, strict=False), origin)
        except _QuotingError as error:
            fault = "a quote opens a cell and does not close it, or the cell is too long"
            raise origin.error(f'{fault}; write a quote in a cell as ""', error.args[0]) from None
    return table_in(replace(grid, texts=list(map(from_spreadsheet_safe, grid.texts))), origin)


def with_delimiter(text: str, origin: Origin) -> tuple[bytes, str]:
    """The text as `csv_lines` takes it, and its delimiter, for which the text's start is enough."""
    delimiter = origin.options.delimiter or ("\t" if origin.options.input_format == "tsv" else None)
    if hint := _EXCEL_HINT.match(text):
        text, delimiter = text[hint.end() :], delimiter or hint[1]
    data, skip = csv_bytes(text), origin.options.skipped_lines
    head = "".join(line[:_LONG_LINE] for line in islice(csv_lines(data), skip, skip + _SAMPLE_LINES))
    if not delimiter and _is_one_list_column(head, origin):
        delimiter = _NO_DELIMITER
    is_baskets = origin.options.input_format == "baskets"
    return data, delimiter or (_basket_delimiter if is_baskets else _detected_delimiter)(head, origin)


def csv_bytes(text: str) -> bytes:
    """The text as `csv_lines` takes it. A StringIO would hold four bytes for every character."""
    return text.replace("\r\r\n", "\r\n").encode(errors="replace")


def csv_lines(data: bytes) -> Iterator[str]:
    return io.TextIOWrapper(io.BytesIO(data), encoding="utf-8", newline="")


def _rows(lines: Iterable[str], delimiter: str, *, strict: bool) -> Iterator[tuple[int, list[str]]]:
    """Rows with the lines that they start on.

    Unless `strict`, text may follow a closing quote, as padding does. Then no row may span lines, or a stray quote
    would swallow the rows after it.
    """
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip() + "\n" for line in lines)
    # The added line shows a quote that is left open on the text's last line.
    reader = csv.reader(chain(lines, ["\n"]), delimiter=delimiter, skipinitialspace=True, strict=strict)
    line = 1
    try:
        for cells in reader:
            if not strict and reader.line_num > line:
                raise _QuotingError(line)
            yield line, cells
            line = reader.line_num + 1
    except csv.Error:
        raise _QuotingError(line) from None


def _is_one_list_column(head: str, origin: Origin) -> bool:
    """Whether the first line is just the heading of a column of lists, whose separators then part no cells."""
    heading = trimmed(re.split(r"[\r\n]", head, maxsplit=1)[0]).strip('"')
    return heading in origin.list_columns or any(each.startswith(f"{heading}=list") for each in origin.options.scale)


def _unquoted_lines(head: str) -> list[str]:
    return [line for line in re.split(r"[\r\n]", _QUOTED_CELL.sub("cell", head)) if trimmed(line)]


def _basket_delimiter(head: str, origin: Origin) -> str:
    """The first candidate delimiter that is nearly as common as any other, since baskets need not split evenly."""
    lines = _unquoted_lines(head)
    counts = {sign: sum(sign in line for line in lines) for sign in "\t;|,"}
    found = [sign for sign, count in counts.items() if count and 2 * count >= max(counts.values())]
    if len(found) > 1:
        first, second = map(quoted, found[:2])
        origin.notices.append(f"parted the items at {first}; if {second} parts them, pass --delimiter")
    if found:
        return found[0]
    if 2 * sum(" " in trimmed(line) for line in lines) < len(lines) or not lines:
        return ","
    origin.notices.append("parted the items at spaces; if each line is one item, pass --delimiter comma")
    return " "


def _detected_delimiter(head: str, origin: Origin) -> str:
    lines = _unquoted_lines(head)

    def fit(delimiter: str) -> int:
        """How many lines the delimiter splits, and how many of them alike.

        The fit is 0 unless most split, a title aside.
        """
        widths = Counter(line.count(delimiter) for line in lines if delimiter in line)
        titles = _TITLE_LINES if widths.total() > 1 and delimiter in lines[-1] else 0
        return max(widths.values()) + widths.total() if widths and 2 * widths.total() >= len(lines) - titles else 0

    best = max(_CANDIDATES, key=fit)
    if fit(best):
        return best
    # Spaces also part the words of one column, so they count only between numbers and truth values.
    rows = [line.split() for line in lines]
    if origin.options.input_format == "pairs" and rows and all(len(row) == 2 for row in rows[1:]):
        return " "
    cells = [cell for row in rows[1:] or rows for cell in row[1:]]
    values = sum(map(is_truth_or_number, cells))
    return " " if 2 * values > len(cells) and len(rows[0]) > 1 else ","


def write(context: Context) -> bytes:
    """Ones and zeros, under a header. The byte-order mark, where names need one, is how Excel knows UTF-8.

    A missing value is blank, whatever marks a reader sets. Where no cell is 0, a blank would be a no, so it is `?`.
    """
    cells = np.full((len(context.objects), 2 * len(context.attributes)), ord(","), np.uint8)
    cells[:, 1::2] = np.where(context.missing, np.uint8(ord("?")), context.incidence + np.uint8(ord("0")))
    header = b",".join(map(_cell, ("object", *context.attributes)))
    left_out = b"?" if (cells == ord("0")).any() else b""
    rows = (row.tobytes().translate(None, left_out) for row in cells)
    lines = (_cell(name) + row for name, row in zip(context.objects, rows, strict=True))
    data = b"\n".join(chain([header], lines, [b""]))
    return data if data.isascii() else "\ufeff".encode() + data


def _cell(name: str) -> bytes:
    if not name or name != trimmed(name) or re.search("[\0\ud800-\udfff]|\r\r\n", name):
        raise InputError(f"the name {quoted(name)} would not read back from CSV; rename it")
    cell = spreadsheet_safe(name)
    # Every possible delimiter is quoted, or a spreadsheet in another locale could cut a formula out of the name.
    return ('"' + cell.replace('"', '""') + '"' if _NEEDS_QUOTES.search(cell) else cell).encode()
