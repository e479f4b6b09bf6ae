"""What every format's reader takes and gives: an `Origin` in, and a `Table` of columns, not yet scaled, out."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field

import numpy as np

from pfca_common.context import MissingCells
from pfca_common.errors import InputError, LimitError
from pfca_common.options.limits import Limits
from pfca_common.options.read_options import NO_NAMES, Layout, ReadOptions
from pfca_common.sets.arrays import Bools
from pfca_common.text.wording import flag, literal
from pfca_tables.scaling.cells import Coded
from pfca_tables.scaling.column import Column
from pfca_tables.scaling.problems import CellProblem, MisfitError


@dataclass(frozen=True)
class Origin:
    """One source as it is being read: its name in messages, the user's choices, and what was found out so far."""

    label: str
    options: ReadOptions
    limits: Limits
    id_column: str | None = None
    """The heading of the column that must name the objects."""
    layout: Layout | None = None
    """The layout of the study by which the source is read."""
    is_owner: bool = False
    """The user is an owner in a joint job, whose scales only the coordinator can change."""
    expected_columns: frozenset[str] = frozenset()
    list_columns: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """The items of the columns whose fixed scale is a list."""
    hints: list[str] = field(default_factory=list)
    """Other ways to read the source. The hints end up in the notices, or in the error if this reading fails."""
    notices: list[str] = field(default_factory=list)
    findings: dict[str, str] = field(default_factory=dict)

    def error(self, message: str, line: int | None = None) -> InputError:
        return InputError(f"{self.label}{'' if line is None else f', line {line}'}: {message}")

    def option(self, name: str, value: str | int | None = None) -> str:
        """A reading option as a message names it: by its flag, or by its key where the study fixes it."""
        if key := self.layout and self.layout.fixing_key(name):
            return f"{key} in the study" if value is None else f"{key} = {literal(value)} in the study"
        spelled = f"{'no-' if value is False else ''}{name.replace('_', '-')}"
        return f"--{spelled}" if value is None or isinstance(value, bool) else flag(spelled, str(value))

    def names_option(self, heading: str, number: int) -> str:
        """The option that takes this column for the objects' names."""
        return self.option("names", number if heading in ("", NO_NAMES) else heading)

    def advice(self, name: str, value: str | int | None = None) -> str:
        """As in `pass --skip 2`, or `set skip = 2 in the study`."""
        return f"{'set' if self.layout and self.layout.fixing_key(name) else 'pass'} {self.option(name, value)}"

    def worded(self, problem: CellProblem) -> str:
        return problem.worded(is_owner=self.is_owner, has_study=self.layout is not None)

    @contextmanager
    def advising(self) -> Iterator[None]:
        """Words a `MisfitError` for the user, and adds the first hints to any error.

        An error's own advice takes this reading of the source for granted, and the hints point to other readings.
        """
        try:
            try:
                yield
            except MisfitError as misfit:
                raise InputError(self.worded(misfit.problem)) from None
        except InputError as error:
            if not self.hints:
                raise
            raise type(error)(f"{error}; but {'; '.join(self.hints[:2])}") from None

    def row(self, index: int) -> str:
        return f"{self.label}, row {index + 1}"

    def check_shape(self, objects: int, attributes: int) -> None:
        try:
            self.limits.check_shape(objects, attributes)
        except LimitError as error:
            raise LimitError(f"{self.label}: {error}") from None

    def check_grid(self, rows: int, columns: int) -> None:
        """Checks a table that may still hold its column of names."""
        self.check_shape(rows, max(columns - 1, 0))

    def check_unzipped(self, size: int) -> None:
        self.limits.check_unzipped(size, self.label)


@dataclass(frozen=True)
class Table:
    """Columns of equal length. Their names may be blank or repeated."""

    rows: int
    columns: Sequence[Column]
    objects: Sequence[str] | None = None
    """The objects' names, where the source keeps them apart from its columns."""
    objects_heading: str | None = None
    row_labels: Sequence[str] | None = None
    """Names to fall back on if no column holds any."""
    is_context: bool = False
    """Every column is an attribute already."""
    has_header: bool = True
    omits_empty_columns: bool = False
    """The source lists items, so an attribute that it does not name is one that no object has."""
    options: ReadOptions | None = None
    """What is left of the user's options, if making the table has used some up."""
    used_up: frozenset[int] = frozenset()
    """The places of the columns that gave the rows' counts, or only numbered those rows."""
    description: str = ""
    """The label of an SPSS, Stata or SAS file."""

    @property
    def headings(self) -> list[str]:
        return [column.name for column in self.columns]

    @property
    def row_names(self) -> Sequence[str] | None:
        """The objects' names, unless a column holds them."""
        return self.row_labels if self.objects is None else self.objects


def context_table(
    origin: Origin,
    objects: Sequence[str] | None,
    attributes: Sequence[str],
    crosses: Bools,
    missing: MissingCells | None = None,
) -> Table:
    columns = []
    for index, name in enumerate(attributes):
        codes = crosses[:, index].view(np.uint8)
        if missing and (mask := missing.masks[missing.places[index]]).any():
            columns.append(Column.from_codes(name, ("0", "1", Coded.of("")), np.where(mask, 2, codes), origin.row))
        else:
            make = Column if codes.any() and not codes.all() else Column.from_codes
            columns.append(make(name, ("0", "1"), codes, origin.row))
    return Table(len(crosses), columns, objects, is_context=True)
