"""One column of a table. Each text is kept once, so that work on texts does not grow with the rows."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import count
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from pfca_common.sets.arrays import Bools, Ints
from pfca_common.text.wording import flag, quoted
from pfca_tables.scaling.bounds import Bound
from pfca_tables.scaling.cells import cell_text

Codes = NDArray[np.integer[Any]]
Place = Callable[[int], str]
_TRUTHS = (bool, np.bool_)


@dataclass(frozen=True, eq=False)
class Column:
    """A column's cells, as codes into its distinct texts.

    Row i holds `texts[codes[i]]` and is found at `place(i)`. Every text is in use, but two may be equal.

    `numbers` and `missing` run parallel to `texts`, once `interpreted` has filled them in.
    """

    name: str
    texts: Sequence[str]
    codes: Codes
    place: Place
    numbers: Sequence[float | None] = ()
    missing: Sequence[bool] = ()
    marks: tuple[str, ...] = ()  # the usual marks of a missing value that its table has
    bounds: Mapping[int, Bound] = field(default_factory=dict)  # by the code of each text such as `<5`
    no_is_spelled: bool = False  # some truth value of its table says "no" in so many words
    fault: str | None = None  # why the source could not give its cells, which matters only if the column is read
    is_text: bool = False  # its source declares it as text, so that whole numbers in it are codes
    blank_is_no: bool = False  # by the user's word
    description: str = ""  # its label in an SPSS, Stata or SAS file

    @classmethod
    def from_codes(cls, name: str, texts: Sequence[str], codes: Codes, place: Place) -> Self:
        """A column that keeps only the `texts` that it uses."""
        if len(texts) > len(codes):
            used, codes = np.unique(codes, return_inverse=True)
            return cls(name, [texts[code] for code in used.tolist()], codes.astype(np.int32), place)
        present = np.bincount(codes, minlength=len(texts)) > 0
        kept = [texts[code] for code in np.flatnonzero(present).tolist()]
        renumbered = (np.cumsum(present) - 1).astype(np.min_scalar_type(len(kept)))
        return cls(name, kept, renumbered[codes], place)

    @classmethod
    def from_values(cls, name: str, values: Sequence[Hashable], place: Place) -> Self:
        known: defaultdict[Hashable, int] = defaultdict(count().__next__)
        codes = np.fromiter(map(known.__getitem__, truths_as_text(values)), np.int32)
        return cls(name, [cell_text(value) for value in known], codes, place)

    @cached_property
    def counts(self) -> Ints:
        """How many rows hold each text."""
        return np.bincount(self.codes, minlength=len(self.texts))

    def taken(self, rows: Ints) -> Self:
        """The column of these rows, which may repeat. It must not have been interpreted yet."""
        kept = self.from_codes(self.name, self.texts, self.codes[rows], lambda row: self.place(int(rows[row])))
        return replace(self, texts=kept.texts, codes=kept.codes, place=kept.place)

    def present(self) -> Iterator[str]:
        """The texts that do not mark a missing value."""
        return (text for text, missing in zip(self.texts, self.missing, strict=True) if not missing)

    def cells(self) -> list[str]:
        return [self.texts[code] for code in self.codes.tolist()]

    def rows_with(self, chosen: Sequence[bool]) -> Bools:
        """Spreads one flag per text over the rows."""
        return np.array(chosen, dtype=bool)[self.codes]

    def count_of(self, chosen: Sequence[bool]) -> int:
        return int(self.counts[np.array(chosen, dtype=bool)].sum())

    def missing_flags(self, *texts: str) -> str:
        """The flags that make these texts missing.

        `--missing` replaces the usual marks, so the flags name those in use too.
        """
        return " ".join(flag("missing", mark) for mark in (*texts, *self.marks))

    def first_of(self, chosen: Sequence[bool]) -> tuple[str, str]:
        """The first cell with a chosen text: a message's opening that says where and what it is, and its text."""
        row = int(self.rows_with(chosen).argmax())
        text = self.texts[self.codes[row]]
        return f"{self.place(row)}, column {quoted(self.name)}: {quoted(text)}", text


def truths_as_text(values: Sequence[Hashable]) -> Sequence[Hashable]:
    """The values with True and False as text where they mix with numbers: as dict keys, True and 1 are the same."""
    kinds = set(map(type, values))
    if kinds.isdisjoint(_TRUTHS) or kinds <= {*_TRUTHS, str, type(None)}:
        return values
    return [cell_text(value) if type(value) in _TRUTHS else value for value in values]


def stacked(parts: Sequence[Column]) -> Column:
    """The parts, one below the other."""
    first_rows = np.cumsum([0, *(len(part.codes) for part in parts)])
    first_codes = np.cumsum([0, *(len(part.texts) for part in parts)])

    def place(row: int) -> str:
        index = int(np.searchsorted(first_rows, row, side="right")) - 1
        return parts[index].place(row - int(first_rows[index]))

    placed = zip(first_codes.tolist(), parts, strict=False)
    return Column(
        parts[0].name,
        [text for part in parts for text in part.texts],
        np.concatenate([part.codes.astype(np.int32) + int(first_codes[index]) for index, part in enumerate(parts)]),
        place,
        [number for part in parts for number in part.numbers],
        [missing for part in parts for missing in part.missing],
        tuple(dict.fromkeys(mark for part in parts for mark in part.marks)),
        {first + code: bound for first, part in placed for code, bound in part.bounds.items()},
        any(part.no_is_spelled for part in parts),
        is_text=any(part.is_text for part in parts),
        blank_is_no=all(part.blank_is_no for part in parts),
        description=next((part.description for part in parts if part.description), ""),
    )
