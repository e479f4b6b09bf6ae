"""Parses the KIND of `--scale COLUMN=KIND`."""

import csv
from typing import cast, get_args

from pfca_common.column_scale import ColumnScale, Kind
from pfca_common.errors import InputError
from pfca_common.scaling.cells import number, trimmed
from pfca_common.text.wording import quoted


def requested_scale(column: str, request: str) -> ColumnScale:
    """The scale that a request such as `nominal`, `ordinal:low,high` or `30,50` asks for.

    If the request lists no categories or cut points, the column's values are still to supply them.
    """
    word, _, values = request.partition(":")
    word = trimmed(word).lower()
    if word not in get_args(Kind):
        cuts = _cut_points(_items(request))
        if not cuts:
            raise InputError(
                f"--scale for column {quoted(column)}: {quoted(request)} is not a kind; "
                "use yes/no, nominal, ordinal, interordinal, list, or cut points such as 30,50"
            )
        return ColumnScale(column, "ordinal", cuts=cuts)
    kind, items = cast(Kind, word), _items(values)
    if kind not in ("nominal", "list") and (cuts := _cut_points(items)):
        return ColumnScale(column, kind, cuts=cuts)
    return ColumnScale(column, kind, categories=items)


def _items(values: str) -> tuple[str, ...]:
    try:
        return tuple(map(trimmed, next(csv.reader([values], skipinitialspace=True))))
    except csv.Error:
        raise InputError(f"--scale takes values on one line with commas between them, not {quoted(values)}") from None


def _cut_points(items: tuple[str, ...]) -> tuple[float, ...]:
    cuts = [cut for item in items if (cut := number(item, ".")) is not None]
    return tuple(sorted(set(cuts))) if len(cuts) == len(items) else ()
