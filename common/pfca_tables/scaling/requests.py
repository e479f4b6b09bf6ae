"""Parses the KIND of `--scale COLUMN=KIND`."""

import csv
from typing import cast, get_args

from pfca_common.column_scale import ColumnScale, Kind
from pfca_common.errors import InputError
from pfca_common.text.wording import flag, quoted
from pfca_tables.scaling.cells import number, trimmed
from pfca_tables.scaling.cuts import seen_from_above, with_cuts


def requested_scale(column: str, request: str) -> ColumnScale:
    """The scale that a request such as `nominal`, `ordinal:low,high` or `30,50` asks for.

    If the request lists no categories or cut points, the column's values are still to supply them.
    """
    word, _, values = request.partition(":")
    word = trimmed(word).lower()
    if word not in get_args(Kind):
        if scale := with_cuts(ColumnScale(column, "ordinal"), _items(request), in_any_order=True):
            return scale
        if above := ",".join(seen_from_above(_items(request))):
            raise InputError(f"cuts are written by what lies above them, here as {flag('scale', column, above)}")
        raise InputError(
            f"--scale for column {quoted(column)}: {quoted(request)} is not a kind; "
            "use yes/no, nominal, ordinal, interordinal, list, or cut points such as 30,50 or >=30 or 2020-03-01"
        )
    kind, items = cast(Kind, word), _items(values)
    # Other cuts, such as `>=30` and dates, may be a column's categories too. Only its cells can tell.
    if kind not in ("nominal", "list") and all(number(item, ".") is not None for item in items):
        return with_cuts(ColumnScale(column, kind), items, in_any_order=True) or ColumnScale(column, kind)
    return ColumnScale(column, kind, categories=items)


def _items(values: str) -> tuple[str, ...]:
    try:
        return tuple(map(trimmed, next(csv.reader([values], skipinitialspace=True))))
    except csv.Error:
        raise InputError(f"--scale takes values on one line with commas between them, not {quoted(values)}") from None
