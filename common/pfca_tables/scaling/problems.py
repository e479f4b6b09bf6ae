"""The problems that other scales would settle. The advice depends on who reads it, so they are passed on as data."""

import enum
from dataclasses import dataclass
from typing import NamedTuple

from pfca_common.errors import InputError

_REOPEN = "the coordinator must open the job with"
_CORRECT = "correct it, or pass {flags} if it marks a missing value"


class Remedy(enum.Enum):
    """A way out of a problem, in two wordings: for a user who may pass --scale, and for an owner, who may not.

    Under a study nobody may, so `_UNDER_A_STUDY` has a third wording for each remedy that speaks of --scale.
    """

    SPLIT_LISTS = "pass {flags}", _REOPEN + " {flags}"
    CUT_AT_ZERO = "pass {flags} to make any above 0 a cross", _REOPEN + " {flags} to make any above 0 a cross"
    MAKE_NOMINAL = "{flags} makes each an attribute", _REOPEN + " {flags} to make each an attribute"
    BRING_IN = "{flags} brings one in", _REOPEN + " {flags} to bring one in"
    ALLOW_VALUE = _CORRECT, f"if it is a real value, {_REOPEN} a scale for it; else {_CORRECT}"
    ADD_CATEGORY = f"add it to --scale, {_CORRECT}", f"unless it is a slip, {_REOPEN} that category"
    CONVERT = ("convert the column, so that all owners have the same unit",) * 2
    MOVE_CUT = "choose cuts that it decides, with --scale", f"{_REOPEN} cuts that it decides"
    WRITE_BOUND = ("write its sign before a number like the column's others, as in <5",) * 2
    WRITE_ISO_DATES = ("write the dates as in 2020-03-01",) * 2
    ADD_ITEM = "add it to --scale, or correct it", f"unless it is a slip, {_REOPEN} that item"
    ADD_OR_DROP_ITEM = (
        "correct it, or {flags} leaves it out",
        f"unless it is a slip, {_REOPEN} that item, or {{flags}} leaves it out",
    )


_UNDER_A_STUDY = {
    Remedy.SPLIT_LISTS: "give the column its items in the study",
    Remedy.CUT_AT_ZERO: "set cuts = [0] in the study to make any above 0 a cross",
    Remedy.MAKE_NOMINAL: "categories in the study make each an attribute",
    Remedy.BRING_IN: "a section under [columns] in the study brings one in",
    Remedy.ADD_CATEGORY: f"add it to the study's categories, {_CORRECT}",
    Remedy.MOVE_CUT: "choose cuts in the study that it decides",
    Remedy.ADD_ITEM: "add it to the study's items, or correct it",
}


@dataclass(frozen=True)
class CellProblem:
    """A problem with a cell: what was seen, or is supposed with "if", its remedy, and the flags for the remedy."""

    seen: str
    remedy: Remedy
    flags: str = ""

    def worded(self, *, is_owner: bool, has_study: bool = False) -> str:
        is_supposed = self.remedy in (Remedy.SPLIT_LISTS, Remedy.CUT_AT_ZERO)
        advice = (has_study and _UNDER_A_STUDY.get(self.remedy)) or self.remedy.value[is_owner]
        return f"{self.seen}{',' if is_supposed else ';'} {advice.format(flags=self.flags)}"


class MisfitError(InputError):
    """A cell does not fit its scale. The code that knows who the user is words the advice."""

    def __init__(self, problem: CellProblem) -> None:
        super().__init__(problem.seen)
        self.problem = problem


class Fault(NamedTuple):
    """What is wrong with a text, as the rest of a sentence about it."""

    words: str
    remedy: Remedy = Remedy.ALLOW_VALUE


class ColumnError(InputError):
    """One column cannot be read, whatever the others hold. `column` is its name."""

    def __init__(self, message: str, column: str = "") -> None:
        super().__init__(message)
        self.column = column
