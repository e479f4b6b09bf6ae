"""The cells of a text table or a sheet as they stand, before anything is known of titles, headers or names."""

from array import array
from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import count
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from pfca_common.sets.arrays import Ints
from pfca_tables.reading.tables.table import Origin
from pfca_tables.scaling.cells import cell_text

BLANK = 0
ROWS_AROUND = 1000  # room for titles and empty rows in the early checks; the exact check comes later
_CELLS_PER_BATCH, _CELLS_PER_CHECK = 2**12, 2**18


class Hidden(NamedTuple):
    """The rows and the columns that a sheet does not show, as runs from a first to a last one, counted from 1."""

    rows: Sequence[tuple[int, int]] = ()
    columns: Sequence[tuple[int, int]] = ()


@dataclass(frozen=True, eq=False)
class Grid:
    """Rows of any width, at least 1, laid end to end in `codes`. A code is an index into `texts`."""

    texts: list[str]
    codes: NDArray[np.int32]
    widths: Ints
    lines: Ints
    is_sheet: bool
    """A sheet leaves out the blank cells at the end of a row, so its rows are never ragged."""
    faults: Mapping[int, str] = field(default_factory=dict)
    """By column, from 0: why its cells are not what the source means."""
    hidden: Hidden = field(default_factory=Hidden)

    @classmethod
    def collect(cls, rows: Iterable[tuple[int, Sequence[Hashable]]], origin: Origin, *, is_sheet: bool = False) -> Self:
        """Builds a grid from rows with their line numbers, and stops early where the table is sure to pass a limit."""
        known: defaultdict[Hashable, int] = defaultdict(count(1).__next__, {"": BLANK})
        codes, widths, lines, waiting = array("i"), array("q"), array("q"), list[Hashable]()
        skip, next_check = origin.options.skipped_lines, _CELLS_PER_CHECK

        def code_waiting() -> None:  # far quicker than row by row
            codes.frombytes(np.fromiter(map(known.__getitem__, waiting), np.intc, len(waiting)).tobytes())
            waiting.clear()

        for line, cells in rows:
            if line > skip:
                waiting.extend(cells or ("",))
                widths.append(len(cells) or 1)
                lines.append(line)
                if len(waiting) > _CELLS_PER_BATCH:
                    code_waiting()
                if len(codes) > next_check:
                    origin.check_grid(max(len(lines) - ROWS_AROUND, 0), len(codes) // len(lines))
                    next_check = len(codes) + _CELLS_PER_CHECK
        code_waiting()
        texts = [cell_text(value) for value in known]
        flat = np.asarray(codes, dtype=np.int32)
        if texts.count("") > 1:
            flat[np.array([not text for text in texts])[flat]] = BLANK
        return cls(texts, flat, np.asarray(widths), np.asarray(lines), is_sheet)

    @cached_property
    def starts(self) -> Ints:
        return np.cumsum(self.widths) - self.widths

    @cached_property
    def is_filled(self) -> NDArray[np.bool_]:
        """Whether each row has a cell that is not blank."""
        return np.logical_or.reduceat(self.codes != BLANK, self.starts)

    def row(self, index: int) -> list[str]:
        start = self.starts[index]
        return [self.texts[code] for code in self.codes[start : start + self.widths[index]].tolist()]

    def only(self, kept: NDArray[np.bool_]) -> Self:
        """The grid of only the `kept` rows."""
        codes = self.codes[np.repeat(kept, self.widths)]
        return replace(self, codes=codes, widths=self.widths[kept], lines=self.lines[kept])

    def matrix(self, first: int, last: int, width: int, origin: Origin) -> NDArray[np.int32]:
        """The rows from `first` to `last`, padded or cut to one width."""
        widths = self.widths[first : last + 1]
        codes = self.codes[self.starts[first] : self.starts[last] + widths[-1]]
        if (widths == width).all():
            return codes.reshape(-1, width)
        origin.check_grid(max(len(widths) - ROWS_AROUND, 0), width)
        matrix = np.full((len(widths), width), BLANK, np.int32)
        for column in range(width):
            rows = np.flatnonzero(widths > column)
            matrix[rows, column] = self.codes[self.starts[first + rows] + column]
        return matrix
