"""Decides which cells of a table are missing and which are numbers, and with what decimal mark."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import chain, compress, zip_longest

from pfca_common.column_scale import ColumnScale
from pfca_common.text.wording import counted, flag, listed
from pfca_tables.scaling.blanks import spells_out_no
from pfca_tables.scaling.bounds import Bound, signed, split_bound
from pfca_tables.scaling.cells import MISSING_MARKS, PLAIN_NUMBER, Coded, Exact, Stated, code_of, is_missing, number
from pfca_tables.scaling.column import Column
from pfca_tables.scaling.lists import Listed
from pfca_tables.scaling.problems import ColumnError
from pfca_tables.scaling.units import shared_suffix, unit_of, without_unit

_Readings = list[tuple[float | None, float | None]]


def interpreted(
    columns: Sequence[Column],
    decimal: str | None,
    missing: Sequence[str],
    *,
    point_is_usual: bool,
    scales: Sequence[ColumnScale | None] = (),
) -> list[Column]:
    """The columns with their numbers and missing cells filled in. `scales` has each column's given scale, if any.

    Without `decimal`, a number such as 1,234 is read as the other numbers of its column show, or else as those of the
    table show. If no number shows the decimal mark, it is refused; only 1.234 passes, and only where `point_is_usual`.
    """
    if faulty := next((column for column in columns if column.fault), None):
        raise ColumnError(f"{faulty.fault}; correct it, or leave the column out", faulty.name)
    columns = [replace(column, missing=[is_missing(text, missing) for text in column.texts]) for column in columns]
    found = {text for column in columns for text in compress(column.texts, column.missing)}
    marks = () if missing else tuple(sorted(found.intersection(MISSING_MARKS)))
    fixed = list(zip_longest(columns, scales))
    read = [_readings(column, decimal, scale) for column, scale in fixed]
    numeric = [_is_numeric(column, *each, scale) for (column, scale), each in zip(fixed, read, strict=True)]
    shown = [_marks_shown(both) if is_numeric else set() for (both, _), is_numeric in zip(read, numeric, strict=True)]
    in_table, no_is_spelled = set[str]().union(*shown), any(spells_out_no(column, scale) for column, scale in fixed)
    result = []
    for column, (both, signs), is_numeric, in_column in zip(columns, read, numeric, shown, strict=True):
        numbers, bounds = _numbers(column, both, in_column or in_table, is_numeric, point_is_usual), {}
        for code, sign in signs.items():
            if (value := numbers[code]) is not None:
                numbers[code], bounds[code] = None, Bound.of(sign, value)
        result.append(replace(column, numbers=numbers, marks=marks, bounds=bounds, no_is_spelled=no_is_spelled))
    return result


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
        seen = f"read {listed(sorted(found))} as missing, in {cells}"
        notices.append(f"{seen}; --missing sets other marks, and --missing '' none")
    if kept:
        flags = " ".join(flag("missing", text) for text in sorted(kept.union(found))[:12])
        notices.append(f"read {listed(sorted(kept))} as a value, as the source's types say; {flags} makes it missing")
    return notices


def _readings(column: Column, decimal: str | None, scale: ColumnScale | None) -> tuple[_Readings, dict[int, str]]:
    """Each text as a number with a decimal point and with a decimal comma, and the sign of each bound by its code.

    The unit of the column's coding is left off, and any other unit makes a text no number. Without a coding, a unit
    that all texts share is left off.
    """
    coding = scale.coding if scale else None
    if scale and coding and not _compares_numbers(scale):
        return [(None, None)] * len(column.texts), {}
    if coding:
        bare = [without_unit(text, coding.unit) for text in column.texts]
    else:
        present = list(column.present())
        unit = shared_suffix([split_bound(text)[1] for text in present[:1]] + present[1:])
        bare = [text.removesuffix(unit).rstrip() for text in column.texts] if unit else list(column.texts)
    signs = {}
    for code in signed(bare):
        if code_of(column.texts[code]) is None:  # a label such as "90+" has its code for a number
            signs[code], bare[code] = split_bound(bare[code])
    unread = set(filter(unit_of, bare)) if coding else set()
    readings = [
        (None, None) if absent or digits in unread or isinstance(text, Listed) else _both_ways(digits, decimal)
        for text, digits, absent in zip(column.texts, bare, column.missing, strict=True)
    ]
    if coding:
        codes = map(code_of, column.texts)
        readings = [both if code is None else (code, code) for code, both in zip(codes, readings, strict=True)]
    return readings, signs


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


def _is_numeric(column: Column, readings: _Readings, signs: dict[int, str], scale: ColumnScale | None) -> bool:
    """Whether a column is cut, or else holds mostly numbers. Bounds may be categories, so they do not count."""
    if scale and scale.cuts and (scale.coding or signs):
        return True
    numbers = sum(pair != (None, None) for pair in readings) - sum(readings[code] != (None, None) for code in signs)
    return 2 * numbers >= sum(map(bool, column.texts)) - len(signs) and (numbers > 0 or not signs)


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
            seen = f"{column.first_of(unclear)[0]} can be a fraction or a number of thousands"
            raise ColumnError(f"{seen}; pass --decimal point or --decimal comma", column.name)
    if shown == {","}:
        return [point if comma is None else comma for point, comma in readings]
    return [comma if point is None else point for point, comma in readings]
