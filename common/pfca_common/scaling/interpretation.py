"""Decides which cells of a table are missing and which are numbers, and with what decimal mark."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import chain, compress, zip_longest

from pfca_common.column_scale import ColumnScale
from pfca_common.scaling.bounds import Bound, split_bound
from pfca_common.scaling.cells import (
    MISSING_MARKS,
    PLAIN_NUMBER,
    Coded,
    Exact,
    Stated,
    code_of,
    is_missing,
    number,
    spells_no,
    truth,
)
from pfca_common.scaling.column import Column
from pfca_common.scaling.lists import Listed
from pfca_common.scaling.problems import ColumnError
from pfca_common.scaling.units import shared_suffix, unit_of, without_unit
from pfca_common.text.wording import counted, flag, listed

_SIGN_OF_BOUND = re.compile("[<>+≤≥≦≧⩽⩾＜＞]")
_Readings = list[tuple[float | None, float | None]]


def interpreted(
    columns: Sequence[Column],
    decimal: str | None,
    missing: Sequence[str],
    *,
    point_is_usual: bool,
    scales: Sequence[ColumnScale | None] = (),
) -> list[Column]:
    """The columns with their numbers and missing cells filled in. `scales` has each column's fixed scale, if any.

    Without `decimal`, a number such as 1,234 is read as the other numbers of its column show, or else as those of the
    table show. If no number shows the decimal mark, it is refused; only 1.234 passes, and only where `point_is_usual`.
    """
    for column in (column for column in columns if column.fault):
        raise ColumnError(f"{column.fault}; correct it, or leave the column out", column.name)
    columns = [replace(column, missing=[is_missing(text, missing) for text in column.texts]) for column in columns]
    found = {text for column in columns for text in compress(column.texts, column.missing)}
    marks, fixed = (
        () if missing else tuple(sorted(found.intersection(MISSING_MARKS))),
        list(zip_longest(columns, scales)),
    )
    readings = [_readings(column, decimal, scale) for column, scale in fixed]
    numeric = [_is_numeric(column, both, scale) for (column, scale), both in zip(fixed, readings, strict=True)]
    shown = [_marks_shown(both) if is_numeric else set() for both, is_numeric in zip(readings, numeric, strict=True)]
    in_table, no_is_spelled = set[str]().union(*shown), any(map(_spells_out_no, columns))
    return [
        replace(
            column,
            numbers=_numbers(column, both, in_column or in_table, is_numeric, point_is_usual),
            marks=marks,
            bounds=_bounds(column, decimal, scale, in_column or in_table),
            no_is_spelled=no_is_spelled,
        )
        for (column, scale), both, is_numeric, in_column in zip(fixed, readings, numeric, shown, strict=True)
    ]


def missing_notice(columns: Sequence[Column]) -> list[str]:
    """Says which marks were taken for missing values and which were not, since "NA" can also be Namibia."""
    found, kept = Counter[str](), set[str]()
    for column in columns:
        for code, (text, missing) in enumerate(zip(column.texts, column.missing, strict=True)):
            if missing and text:
                found[text] += int(column.counts[code])
            elif isinstance(text, Stated) or (isinstance(text, Coded) and text in MISSING_MARKS):
                kept.add(text)
    cells, notices = counted(found.total(), "cell"), []
    if found:
        notices.append(
            f"read {listed(sorted(found))} as missing, in {cells}; --missing sets other marks, and --missing '' none"
        )
    if kept:
        flags = " ".join(flag("missing", text) for text in sorted(kept.union(found))[:12])
        notices.append(f"read {listed(sorted(kept))} as a value, as the source's types say; {flags} makes it missing")
    return notices


def _readings(column: Column, decimal: str | None, scale: ColumnScale | None) -> _Readings:
    """Each text as a number with a decimal point, and with a decimal comma.

    The unit of the column's coding is left off, and any other unit makes a text no number. Without a coding, a unit
    that all texts share is left off.
    """
    if scale and scale.coding and not _compares_numbers(scale):
        return [(None, None)] * len(column.texts)
    readings = [
        (None, None) if absent or isinstance(text, Listed) else _both_ways(digits, decimal)
        for text, digits, absent in zip(column.texts, _bare(column, scale), column.missing, strict=True)
    ]
    if scale and scale.coding:
        codes = map(code_of, column.texts)
        return [both if code is None else (code, code) for code, both in zip(codes, readings, strict=True)]
    return readings


def _bare(column: Column, scale: ColumnScale | None) -> Sequence[str]:
    """Each text without the column's unit. A text with another unit than the coding's becomes empty."""
    if scale and scale.coding:
        bare = [without_unit(text, scale.coding.unit) for text in column.texts]
        return ["" if unit_of(text) else text for text in bare]
    present = [text for text, absent in zip(column.texts, column.missing, strict=True) if not absent]
    unit = shared_suffix([split_bound(text)[1] for text in present[:1]] + present[1:])
    return [text.removesuffix(unit).rstrip() for text in column.texts] if unit else column.texts


def _bounds(column: Column, decimal: str | None, scale: ColumnScale | None, shown: set[str]) -> dict[int, Bound]:
    """The texts that give a number by a bound. A text with an unclear decimal mark or a wrong unit is a word."""
    bounds: dict[int, Bound] = {}
    if not _SIGN_OF_BOUND.search("".join(column.texts)):
        return bounds
    for code, (text, bare) in enumerate(zip(column.texts, _bare(column, scale), strict=True)):
        sign, digits = split_bound(bare)
        is_foreign = scale and scale.coding and unit_of(digits)
        if sign and not (column.missing[code] or is_foreign or isinstance(text, Listed) or code_of(text) is not None):
            point, comma = _both_ways(digits, decimal)
            numbers = (
                {point, comma} if len(shown) != 1 or None in (point, comma) else {comma if "," in shown else point}
            )
            if len(known := [each for each in numbers if each is not None]) == 1:
                bounds[code] = Bound.of(sign, known[0])
    return bounds


def _spells_out_no(column: Column) -> bool:
    present = (text for text, absent in zip(column.texts, column.missing, strict=True) if not absent)
    return all(truth(text) is not None for text in present) and any(map(spells_no, column.texts))


def _compares_numbers(scale: ColumnScale) -> bool:
    """Whether the scale compares cells as numbers. Codes that only match as text must not be refused as unclear."""
    assert scale.coding
    coding = scale.coding
    is_spelled_out = bool(coding.spellings) and (scale.kind != "yes/no" or all(coding.spellings))
    values = chain(*coding.spellings, coding.missing, coding.exclude, coding.range or ())
    return not is_spelled_out or not all(isinstance(value, str) for value in values)


def _both_ways(text: str, decimal: str | None) -> tuple[float | None, float | None]:
    if decimal or not ("." in text or "," in text):
        value = number(text, decimal or ".")
        return value, value
    if text[-4:-3] != "." and not isinstance(text, Exact) and PLAIN_NUMBER.fullmatch(text):
        return float(text), None  # a short cut for the usual case, which has no group of three after its point
    return number(text, "."), number(text, ",")


def _is_numeric(column: Column, readings: _Readings, scale: ColumnScale | None) -> bool:
    if scale and scale.coding and scale.cuts:
        return True
    return 2 * sum(pair != (None, None) for pair in readings) >= sum(map(bool, column.texts))


def _marks_shown(readings: _Readings) -> set[str]:
    return {"." if comma is None else "," for point, comma in readings if (point is None) != (comma is None)}


def _numbers(
    column: Column, readings: _Readings, shown: set[str], is_numeric: bool, point_is_usual: bool
) -> list[float | None]:
    if len(shown) != 1 and is_numeric:
        unclear = [
            None not in pair and pair[0] != pair[1] and (bool(shown) or "," in text or not point_is_usual)
            for text, pair in zip(column.texts, readings, strict=True)
        ]
        if any(unclear):
            raise ColumnError(
                f"{column.first_of(unclear)[0]} can be a fraction or a number of thousands; "
                "pass --decimal point or --decimal comma",
                column.name,
            )
    if shown == {","}:
        return [point if comma is None else comma for point, comma in readings]
    return [comma if point is None else point for point, comma in readings]
