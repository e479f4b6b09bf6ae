"""Decides which cells of a table are missing and which are numbers, and with what decimal mark."""

import re
from collections.abc import Sequence
from dataclasses import replace

from pfca_common.errors import InputError
from pfca_common.scaling.cells import MISSING_MARKS, PLAIN_NUMBER, Exact, number
from pfca_common.scaling.column import Column
from pfca_common.scaling.lists import Listed
from pfca_common.wording import counted, listed

_MEASURE = re.compile(r"[-+−]?[0-9][0-9.,]*\s?((?:[^\W\d]|[°/]){1,12})")
_Readings = list[tuple[float | None, float | None]]


def interpreted(
    columns: Sequence[Column], decimal: str | None, missing: Sequence[str], *, point_is_usual: bool
) -> list[Column]:
    """The columns with their numbers and missing cells filled in.

    Without `decimal`, a number such as 1,234 is read as the other numbers of its column show, or else those of the
    table. If none does, it is refused; only 1.234 passes, and only where `point_is_usual`.
    """
    marks = {"", *(missing or MISSING_MARKS)}
    readings = [_readings(column, marks, decimal) for column in columns]
    shown = [_marks_shown(column, both) for column, both in zip(columns, readings, strict=True)]
    in_table = set[str]().union(*shown)
    return [
        replace(
            column,
            numbers=_numbers(column, both, in_column or in_table, point_is_usual),
            missing=[text in marks for text in column.texts],
        )
        for column, both, in_column in zip(columns, readings, shown, strict=True)
    ]


def missing_notice(columns: Sequence[Column]) -> list[str]:
    """Says which marks were taken for missing values, since "NA" can also be Namibia."""
    found: dict[str, int] = {}
    for column in columns:
        for code, (text, missing) in enumerate(zip(column.texts, column.missing, strict=True)):
            if missing and text:
                found[text] = found.get(text, 0) + int(column.counts[code])
    if not found:
        return []
    cells = counted(sum(found.values()), "cell")
    return [f"read {listed(sorted(found))} as missing, in {cells}; --missing sets other marks, and --missing '' none"]


def _readings(column: Column, marks: set[str], decimal: str | None) -> _Readings:
    """Each text as a number with a decimal point, and with a decimal comma. A unit that all share is left off."""
    present = [text for text in column.texts if text not in marks]
    found = _MEASURE.fullmatch(present[0]) if present else None
    unit = found[1] if found and all(text.endswith(found[1]) for text in present) else ""
    return [
        (None, None)
        if text in marks or isinstance(text, Listed)
        else _both_ways(text.removesuffix(unit).rstrip() if unit else text, decimal)
        for text in column.texts
    ]


def _both_ways(text: str, decimal: str | None) -> tuple[float | None, float | None]:
    if decimal or not ("." in text or "," in text):
        value = number(text, decimal or ".")
        return value, value
    if text[-4:-3] != "." and not isinstance(text, Exact) and PLAIN_NUMBER.fullmatch(text):
        return float(text), None  # a short cut for the usual case, which has no group of three after its point
    return number(text, "."), number(text, ",")


def _is_numeric(column: Column, readings: _Readings) -> bool:
    return 2 * sum(pair != (None, None) for pair in readings) >= sum(map(bool, column.texts))


def _marks_shown(column: Column, readings: _Readings) -> set[str]:
    if not _is_numeric(column, readings):
        return set()
    return {"." if comma is None else "," for point, comma in readings if (point is None) != (comma is None)}


def _numbers(column: Column, readings: _Readings, shown: set[str], point_is_usual: bool) -> list[float | None]:
    if len(shown) != 1 and _is_numeric(column, readings):
        unclear = [
            None not in pair and pair[0] != pair[1] and (bool(shown) or "," in text or not point_is_usual)
            for text, pair in zip(column.texts, readings, strict=True)
        ]
        if any(unclear):
            raise InputError(
                f"{column.first_of(unclear)[0]} can be a fraction or a number of thousands; "
                "pass --decimal point or --decimal comma"
            )
    if shown == {","}:
        return [point if comma is None else comma for point, comma in readings]
    return [comma if point is None else point for point, comma in readings]
