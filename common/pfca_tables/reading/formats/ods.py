"""OpenDocument spreadsheets. Runs of equal cells and rows stay folded until the limits have been checked."""

import datetime
import io
import re
import zipfile
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field
from itertools import repeat
from typing import IO, Any

from pfca_tables.reading.formats import sheets
from pfca_tables.reading.formats.sheets import Bounds, Row, Sheet
from pfca_tables.reading.tables.boundaries import table_in
from pfca_tables.reading.tables.grid import ROWS_AROUND, Hidden
from pfca_tables.reading.tables.table import Origin, Table

_OFFICE, _STYLE, _TABLE, _TEXT = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}" for name in ("office", "style", "table", "text")
)
_CALC = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}"
_TIME = re.compile(r"(-?)P(?:([0-9]{1,8})D)?T?(?:([0-9]{1,9})H)?(?:([0-9]{1,11})M)?(?:([0-9]{1,13}(?:\.[0-9]+)?)S)?")
_MOST_COLUMNS, _MOST_ROWS, _MOST_SPACES = 2**14, 2**24, 100


@dataclass
class _Page:
    """A sheet as it is stored."""

    title: str
    is_visible: bool
    height: int = 0
    runs: list[tuple[int, int, list[tuple[int, int, Hashable]]]] = field(default_factory=list)
    """The rows that hold anything, as (start, count, cells). A cell is (start, count, value). Starts count from 0."""
    merged: list[Bounds] = field(default_factory=list)
    uncomputed: dict[int, int] = field(default_factory=dict)
    width: int = 0  # of the columns that are declared
    hidden_rows: list[tuple[int, int]] = field(default_factory=list)
    hidden_columns: list[tuple[int, int]] = field(default_factory=list)

    def rows(self) -> Iterator[Row]:
        done = 0
        for top, count, cells in self.runs:
            row: list[Hashable] = []
            for left, width, value in cells:
                row += [None] * (left - len(row)) + [value] * width
            yield from repeat((), top - done)
            yield from repeat(row, count)
            done = top + count


def is_ods(data: bytes) -> bool:
    """Whether a zip file is in the OpenDocument format. Not every writer puts the media type first, as it should."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            return bool({"content.xml", "META-INF/manifest.xml"} & set(archive.namelist()))
    except (zipfile.BadZipFile, ValueError, NotImplementedError):
        return b"opendocument.spreadsheet" in data[:200]


def read(data: bytes, origin: Origin) -> Table:
    with sheets.refusing_damage("ods", origin), zipfile.ZipFile(io.BytesIO(data)) as archive:
        origin.check_unzipped(archive.getinfo("content.xml").file_size)
        with archive.open("content.xml") as content:
            sheets.screen_sheet(content, b"table-row", origin)
            content.seek(0)
            pages = _pages(content)
    choices = [Sheet(page.title, page.is_visible, page.rows) for page in pages]
    position = sheets.chosen_sheet(choices, origin)
    page = pages[position]
    height = sum(count for _, count, _ in page.runs) - origin.options.skipped_lines
    width = max((sum(count for _, count, _ in cells) for _, _, cells in page.runs), default=0)
    origin.check_grid(max(height - ROWS_AROUND, 0), width)
    hidden = Hidden(page.hidden_rows, page.hidden_columns)
    return table_in(sheets.sheet_grid(choices[position], page.merged, page.uncomputed, hidden, origin), origin)


def _pages(content: IO[bytes]) -> list[_Page]:
    from defusedxml.ElementTree import iterparse

    pages: list[_Page] = []
    hidden_styles, depth, is_spreadsheet = set(), 0, False
    for event, element in iterparse(content, ("start", "end")):
        if element.tag == f"{_TABLE}table":
            depth += 1 if event == "start" else -1
            if event == "start" and depth == 1:
                is_visible = element.get(f"{_TABLE}style-name") not in hidden_styles
                pages.append(_Page(element.get(f"{_TABLE}name", ""), is_visible))
        elif event == "start":
            is_spreadsheet |= element.tag == f"{_OFFICE}spreadsheet"
        elif element.tag == f"{_TABLE}table-row" and depth == 1:
            _add_row(pages[-1], element)
            element.clear()
        elif element.tag == f"{_TABLE}table-column" and depth == 1:
            page, count = pages[-1], _count(element, "number-columns-repeated")
            page.hidden_columns += _if_hidden(element, page.width, count)
            page.width += count
        elif element.tag == f"{_STYLE}style" and any(part.get(f"{_TABLE}display") == "false" for part in element):
            hidden_styles.add(element.get(f"{_STYLE}name", ""))
    if not is_spreadsheet:
        raise ValueError("it is another kind of document")
    return [page for page in pages if not re.match(r"'\w+:/.*'#", page.title)]  # copies of other files' sheets


def _add_row(page: _Page, row: Any) -> None:
    top, count, left, cells = page.height, _count(row, "number-rows-repeated"), 0, []
    for cell in row:
        width = _count(cell, "number-columns-repeated")
        if cell.tag == f"{_TABLE}table-cell":  # the others are covered by a merged cell
            if cell.get(f"{_TABLE}formula") and not cell.get(f"{_OFFICE}value-type") and not len(cell):
                for column in range(min(left + 1, _MOST_COLUMNS), min(left + width, _MOST_COLUMNS) + 1):
                    page.uncomputed.setdefault(column, top + 1)
            if (value := _value(cell)) is not None:
                across, down = _count(cell, "number-columns-spanned"), _count(cell, "number-rows-spanned")
                if left + max(width, across) > _MOST_COLUMNS or top + count > _MOST_ROWS:
                    raise ValueError("it has more cells than a sheet can")
                cells.append((left, width, value))
                if across * down > 1:
                    page.merged.append((left + 1, top + 1, left + across, top + down))
        left += width
    if cells:
        page.runs.append((top, count, cells))
    page.hidden_rows += _if_hidden(row, top, count)
    page.height += count


def _if_hidden(element: Any, before: int, count: int) -> list[tuple[int, int]]:
    is_hidden = element.get(f"{_TABLE}visibility") in ("collapse", "filter") and before < _MOST_ROWS
    return [(before + 1, min(before + count, _MOST_ROWS))] if is_hidden else []


def _count(element: Any, attribute: str) -> int:
    return max(int(element.get(_TABLE + attribute, 1)), 1)


def _value(cell: Any) -> Hashable:
    kind = cell.get(f"{_OFFICE}value-type")
    if cell.get(f"{_CALC}value-type") == "error":
        return sheets.error_text("".join(_paragraphs(cell)))
    if kind in ("float", "percentage", "currency") and (text := cell.get(f"{_OFFICE}value")):
        if not text.isdecimal():
            return float(text)
        shown = "".join(_paragraphs(cell))  # with the leading zeros of the cell's format
        return shown if shown != text and shown == text.zfill(len(shown)) else int(text)
    if kind == "boolean" and (text := cell.get(f"{_OFFICE}boolean-value")):
        return text.lower() in ("true", "1")
    if kind == "date" and (text := cell.get(f"{_OFFICE}date-value")):
        return datetime.datetime.fromisoformat(text)
    if kind == "time" and (found := _TIME.fullmatch(cell.get(f"{_OFFICE}time-value", ""))):
        parts = zip(found.groups()[1:], (86400, 3600, 60, 1), strict=True)
        seconds = sum(float(part or 0) * size for part, size in parts)
        return sheets.duration(-seconds if found[1] else seconds)
    return cell.get(f"{_OFFICE}string-value") or "\n".join(_paragraphs(cell)) or None


def _paragraphs(element: Any) -> Iterator[str]:
    """A cell's paragraphs and headings as text, also within lists and sections, but not of comments or drawings."""
    for part in element:
        if part.tag in (f"{_TEXT}p", f"{_TEXT}h"):
            yield _text(part)
        elif part.tag.startswith(_TEXT):
            yield from _paragraphs(part)


def _text(element: Any) -> str:
    if not element.tag.startswith(_TEXT) or element.tag == f"{_TEXT}note":
        return ""
    if element.tag == f"{_TEXT}s":
        return " " * min(int(element.get(f"{_TEXT}c", 1)), _MOST_SPACES)
    own: str = {f"{_TEXT}tab": "\t", f"{_TEXT}line-break": "\n"}.get(element.tag, element.text or "")
    return own + "".join(_text(part) + (part.tail or "") for part in element)
