"""Recognises what people add below a table: a row of totals, or notes."""

import math
import re
from contextlib import suppress
from dataclasses import replace
from statistics import median

import numpy as np
from numpy.typing import NDArray

from pfca_common.errors import InputError
from pfca_common.sets.arrays import Ints
from pfca_common.text.wording import counted
from pfca_tables.reading.tables.grid import Grid
from pfca_tables.reading.tables.header import decide_header
from pfca_tables.reading.tables.table import Origin
from pfca_tables.scaling.cells import is_number, number, truth

NOTE = re.compile(r"(?:sources?|notes?|quelle)\s?:|\*+ ?\w", re.IGNORECASE)
_LABEL = re.compile(r"(grand )?totals?:?|sum:?|summe:?|gesamt:?|somme:?|totale:?|totaal:?", re.IGNORECASE)
_MOST_NOTES, _SAMPLE_ROWS = 30, 200


def above_the_notes(grid: Grid, filled: Ints, header_rows: int | None, origin: Origin) -> tuple[Grid, Ints]:
    """The grid and its filled rows, cut after as many as `--rows` says. Without that option, notes get a hint at it."""
    wanted = int(origin.options.rows or 0)
    if not (end := wanted or _first_note(grid, filled)):
        return grid, filled
    if header_rows is None:
        header_rows = _has_header([grid.row(row) for row in filled[: min(end, _SAMPLE_ROWS) + bool(wanted)]], origin)
    if not wanted:
        if end > header_rows:
            line, advice = grid.lines[filled[end]], origin.advice("rows", end - header_rows)
            origin.hints.append(f"if the table ends before line {line}, where notes seem to start, {advice}")
    elif len(rest := filled[end + header_rows :]):
        origin.notices.append(f"left out {counted(len(rest), 'row')} after the first {wanted:,}")
        filled = filled[: end + header_rows]
        grid = grid.only(np.arange(len(grid.lines)) <= filled[-1])
    return grid, filled


def _has_header(sample: list[list[str]], origin: Origin) -> bool:
    if origin.options.header is None:
        with suppress(InputError):  # the reader comes to the same doubt, and says it
            return decide_header(sample, 1, replace(origin, notices=[]))
    return origin.options.header is not False


def _first_note(grid: Grid, filled: Ints) -> int:
    """The place among the filled rows at which notes start, or 0.

    Notes are thinner than the table. They start with a word such as "Source:", or have prose below a blank row.
    """
    usual = median(sum(map(bool, grid.row(row))) for row in filled[:_SAMPLE_ROWS])
    start, has_prose = 0, False
    for place in range(len(filled) - 1, max(1, len(filled) - 1 - _MOST_NOTES), -1):
        cells = list(filter(None, grid.row(filled[place])))
        if 2 * len(cells) > usual:
            break
        has_prose |= any(len(cell.split()) > 2 for cell in cells)
        if NOTE.match(cells[0]) or (has_prose and filled[place] - filled[place - 1] > 1):
            start = place
    return start


def ends_in_totals(texts: list[str], body: NDArray[np.int32], line: int, origin: Origin) -> bool:
    """Whether the last row is labelled as a total and adds up. The label alone can be an object's name."""
    cells = [texts[code] for code in body[-1].tolist()]
    if not _LABEL.fullmatch(next(filter(None, cells))):
        return False
    sums = [index for index, cell in enumerate(cells) if is_number(cell) and truth(cell) is None]
    if any(_adds_up(texts, body[:, index], mark) for index in sums for mark in ".,"):
        origin.notices.append(f"skipped the totals on line {line}")
        return True
    if sums:
        origin.notices.append(f"line {line} looks like totals but does not add up, so it was kept as an object")
    return False


def _adds_up(texts: list[str], codes: NDArray[np.int32], mark: str) -> bool:
    used, counts = np.unique(codes[:-1], return_counts=True)
    amounts = (number(texts[code], mark) or float(bool(truth(texts[code]))) for code in used.tolist())
    total = sum(amount * count for amount, count in zip(amounts, counts.tolist(), strict=True))
    return math.isclose(total, number(texts[codes[-1]], mark) or math.nan, rel_tol=1e-3)
