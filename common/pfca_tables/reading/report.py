"""How a table fits a study: what each column gave, which rows are left out, and every problem."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import compress
from typing import Self

import numpy as np

from pfca_common.column_scale import ColumnScale
from pfca_common.errors import InputError
from pfca_common.sets.arrays import Bools, Ints
from pfca_common.text.wording import counted, listed, quoted
from pfca_tables.scaling.cells import shown
from pfca_tables.scaling.column import Column
from pfca_tables.scaling.problems import Fault
from pfca_tables.scaling.scale import Fit

_MOST_VALUES = 20


@dataclass(frozen=True)
class ColumnReport:
    """What one column of a study gave. The counts are of the rows that are kept.

    A column that the table lacks has no heading, and has a problem.
    """

    scale: ColumnScale
    heading: str | None
    problems: tuple[str, ...]
    supports: tuple[int, ...] = ()  # one for each attribute
    missing: int = 0
    others: tuple[str, ...] = ()  # the values that only the category for other values takes, the most frequent first
    other_count: int = 0
    left_out: tuple[str, ...] = ()  # how many rows are left out, and why
    left_out_rows: int = 0
    are_fractions: bool = False  # the values look like fractions, though the study is in percent

    @classmethod
    def of(cls, fit: Fit, kept: Bools) -> Self:
        column, name = fit.column, quoted(fit.scale.column)
        counts = np.bincount(column.codes[kept], minlength=len(column.texts))
        by_count = np.argsort(-counts, kind="stable")
        excluded = listed(sorted({*map(shown, compress(column.texts, fit.excluded))}), _MOST_VALUES)
        reasons = (fit.excluded, f"{name} is {excluded}"), (left_out_texts(fit) & ~fit.excluded, f"{name} is missing")
        return cls(
            fit.scale,
            column.name,
            _problems(fit, kept, counts),
            tuple((counts @ fit.patterns).tolist()),
            int(counts[fit.missing].sum()),
            tuple(column.texts[code] for code in by_count[(fit.others & (counts > 0))[by_count]].tolist()),
            int(counts[fit.others].sum()),
            tuple(f"{column.counts[texts].sum():,} where {why}" for texts, why in reasons if texts.any()),
            int(column.counts[left_out_texts(fit)].sum()),
            bool(fit.scale.coding and fit.scale.coding.unit == "%") and _are_fractions(column),
        )


def _are_fractions(column: Column) -> bool:
    """Whether the numbers look like fractions and not like percentages. A spreadsheet keeps 45% as 0.45."""
    values = [value for value in column.numbers if value is not None]
    return bool(values) and 0 < max(values) <= 1 and not any("%" in text for text in column.texts)


def left_out_texts(fit: Fit) -> Bools:
    """The texts whose rows are left out."""
    return fit.excluded | fit.missing if fit.scale.coding and fit.scale.coding.skips_unknown else fit.excluded


def _problems(fit: Fit, kept: Bools, counts: Ints) -> tuple[str, ...]:
    """The column's problems, one for each kind of fault. A row that is left out causes no problem."""
    column, groups = fit.column, dict[Fault, list[int]]()
    for code, fault in sorted(fit.faults.items()):
        if counts[code]:
            groups.setdefault(fault, []).append(code)
    problems = []
    for fault, codes in list(groups.items())[:_MOST_VALUES]:
        row = int((np.isin(column.codes, codes) & kept).argmax())
        first = column.texts[column.codes[row]]
        rest = list(dict.fromkeys(column.texts[code] for code in codes if column.texts[code] != first))
        likewise = f", and likewise {listed(rest, _MOST_VALUES)}" if rest else ""
        rows = counted(int(counts[codes].sum()), "row")
        cell = f"{column.place(row)}, column {quoted(column.name)}: {quoted(first)}"
        problems.append(f"{cell} {fault.words}{likewise} ({rows})")
    more = len(groups) - len(problems)
    return (*problems, *[f"column {quoted(column.name)} has {more:,} more such problems"] * bool(more))


@dataclass(frozen=True)
class Report:
    """One table under a study."""

    rows: int
    kept: int
    columns: Sequence[ColumnReport]
    unread: Sequence[str]  # the headings of the table's other columns
    findings: Mapping[str, str]

    @property
    def problems(self) -> list[str]:
        return [problem for column in self.columns for problem in column.problems]

    @property
    def left_out(self) -> str:
        """How many rows are left out, and why. One row can have several of the reasons."""
        reasons = "; ".join(reason for column in self.columns for reason in column.left_out)
        return f"{self.rows - self.kept:,} of {counted(self.rows, 'row')}{': ' * bool(reasons)}{reasons}"

    def notices(self) -> list[str]:
        """The rows left out, and the signs of a site that spells a column in a way that the study does not know."""
        notices = [f"left out {self.left_out}"] * (self.kept < self.rows)
        for column in self.columns if self.kept else ():
            name = quoted(column.scale.column)
            if column.missing == self.kept and column.scale.kind not in ("yes/no", "list"):
                notices.append(f"every value of {name} is missing")
            elif column.other_count == self.kept - column.missing > 0 and column.scale.kind != "list":
                notices.append(f"no value of {name} has a spelling: {listed(column.others)}")
            elif column.are_fractions:
                notices.append(f"no value of {name} is above 1%; if 0.45 means 45%, multiply by 100")
        return notices


class UnfitError(InputError):
    """A table does not fit a study. The message has the first problems, and the report has all."""

    ADVICE = "correct the table, or agree on a study file that fits it"

    def __init__(self, report: Report, notices: Sequence[str] = ()) -> None:
        problems = report.problems
        more = [f"and {counted(len(problems) - 5, 'more problem')}"] * (len(problems) > 5)
        super().__init__("; ".join([*problems[:5], *more, self.ADVICE]))
        self.report, self.notices = report, notices

    def __reduce__(self) -> tuple[type[InputError], tuple[str]]:
        return InputError, (str(self),)
