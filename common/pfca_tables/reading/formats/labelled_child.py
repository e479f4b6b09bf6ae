"""The program that reads an SPSS, Stata or SAS file for `labelled`, from standard input to a pickle on standard output.

It imports nothing of pfca, so that it starts quickly.
"""

import io
import pickle
import re
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

Reader = Callable[..., tuple[dict[str, Any], Any]]

# The display formats that may be of dates or times. pyreadstat decides which of them are.
_MAY_BE_TIME = re.compile(r"^%-?[td]|DAT|TIME|YY|YMD|MDY|8601|HHMM|TOD")
_PADDING = re.compile(r"(?:[NZ]|%0)([0-9]{1,2})(?:\.0?f?)?")  # as SPSS, SAS and Stata ask for leading zeros
_IBM_ZERO = 16.0**-65  # about 5.4e-79: what some programs make of a transport file's zero, and then write back
_COLUMNS_AT_ONCE = 250  # where a file does not count its rows, pyreadstat makes room for 100,000 in each column


class Variable(NamedTuple):
    """One column of the file. It is pickled as a plain tuple, since this module is then `__main__`."""

    name: str
    values: list[Any]
    labels: dict[Any, str]
    missing: set[Any]  # the values that the file declares missing
    is_narrow: bool  # its floats have 32 bits
    fault: str | None
    is_text: bool = False
    digits: int = 0  # up to which its display format pads a whole number with zeros


def contents(
    data: bytes, kind: str, encoding: str, objects: int, attributes: int, cells: int, size: int
) -> dict[str, Any]:
    """The file's size and, if that is within the limits, its variables."""
    read = partial(_read, data, kind, encoding=encoding or None, output_format="dict")
    as_stored = {"user_missing": True, "disable_datetime_conversion": True}
    _, about = read(metadataonly=True, **as_stored)
    rows, width, described = about.number_rows or 0, about.number_columns, about.column_names_to_labels
    row_bytes = max(1, sum(about.variable_storage_width.values()))
    most_rows = min(objects, cells // max(width - 1, 1), size // row_bytes)
    if rows > most_rows or width - 1 > attributes:
        return {"rows": rows, "width": width, "row_bytes": row_bytes}
    read = partial(read, row_limit=0 if rows > 0 else most_rows + 1)  # some files do not say how many rows there are
    if rows > 0 or width <= _COLUMNS_AT_ONCE:
        columns, about = read(**as_stored)
    else:
        columns = {}
        for start in range(0, width, _COLUMNS_AT_ONCE):
            columns |= read(usecols=about.column_names[start : start + _COLUMNS_AT_ONCE], **as_stored)[0]
        if len(columns) != width:
            raise ValueError("two columns have the same name")
    dated = [
        name
        for name, shown_as in about.original_variable_types.items()
        if _MAY_BE_TIME.search(shown_as or "") and about.readstat_variable_types[name] != "string"
    ]
    times = _times(read, dated) if dated else {}
    variables = [tuple(_variable(kind, name, list(values), about, times)) for name, values in columns.items()]
    rows = max(map(len, columns.values()), default=0)
    labels = [about.file_label, *map(described.get, columns)]
    return {"rows": rows, "width": width, "row_bytes": row_bytes, "variables": variables, "descriptions": labels}


def _read(data: bytes, kind: str, **options: Any) -> tuple[dict[str, Any], Any]:
    import pyreadstat

    reader: Reader
    if kind in ("xpt", "por"):
        # `read_xport` and `read_por` only call this function, but do not pass `user_missing` on to it.
        from pyreadstat._readstat_parser import parser_entry_point

        reader = partial(parser_entry_point, parser_format="xport" if kind == "xpt" else kind)
    else:
        reader = getattr(pyreadstat, f"read_{kind}")
    columns, about = reader(io.BytesIO(data), **options)
    return columns, about


def _times(read: Reader, names: list[str]) -> dict[str, list[Any] | None]:
    """These columns as dates and times, or None for one that has a date out of range.

    One such date makes pyreadstat give up on all columns, so they are halved until it is found.
    """
    if len(names) <= _COLUMNS_AT_ONCE:
        with suppress(OverflowError, ValueError):
            return {name: list(values) for name, values in read(usecols=names)[0].items()}
    half = len(names) // 2
    return _times(read, names[:half]) | _times(read, names[half:]) if half else {names[0]: None}


def _variable(kind: str, name: str, values: list[Any], about: Any, times: dict[str, list[Any] | None]) -> Variable:
    stored_as, labels = about.readstat_variable_types.get(name), about.variable_value_labels.get(name, {})
    ranges = [(each["lo"], each["hi"]) for each in about.missing_ranges.get(name, ())]
    if stored_as == "string":
        return Variable(name, values, labels, {low for low, _ in ranges}, False, None, is_text=True)
    mended = {value: _mended(kind, value) for value in {*values, *labels} if value is not None and value == value}
    missing = {
        right
        for value, right in mended.items()
        if isinstance(value, str) or any(low <= value <= high for low, high in ranges)
    }
    values, labels = list(map(mended.get, values)), {mended.get(code): label for code, label in labels.items()}
    if (converted := times.get(name, values)) is None:
        return Variable(name, [None] * len(values), {}, set(), False, "has a date or time that is out of range")
    if name in times:
        values = [value if value in missing else time for value, time in zip(values, converted, strict=True)]
    padding = _PADDING.fullmatch(about.original_variable_types.get(name) or "")
    return Variable(name, values, labels, missing, stored_as == "float", None, digits=int(padding[1]) if padding else 0)


def _mended(kind: str, value: float | str) -> float | str:
    """A value of a numeric column as its author wrote it. A letter is one of the missing values `.a` to `.z`."""
    if isinstance(value, str):
        return f".{value.lower()}"
    if kind == "xpt" and abs(value) <= _IBM_ZERO:
        return 0.0
    # A portable file has numbers in base 30, whose last digits come back a little off.
    return float(f"{value:.14g}") if kind == "por" and value % 1 else value


if __name__ == "__main__":
    try:
        result = contents(sys.stdin.buffer.read(), sys.argv[1], sys.argv[2], *map(int, sys.argv[3:]))
    except Exception as error:  # pyreadstat raises whatever it runs into
        result = {"error": str(error) or type(error).__name__}
        # The private function has moved, or takes other arguments.
        result["misfit"] = isinstance(error, ImportError) or str(error).startswith("parser_entry_point() ")
    pickle.dump(result, sys.stdout.buffer)
