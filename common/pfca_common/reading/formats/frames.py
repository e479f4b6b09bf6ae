"""Tables that are in memory already: pandas and Polars frames, NumPy arrays and lists of rows.

Neither pandas nor Polars is imported. A frame is known by the module of its class.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from pfca_common.errors import InputError
from pfca_common.reading.tables.header import decide_header
from pfca_common.reading.tables.table import Origin, Table
from pfca_common.scaling.cells import cell_text
from pfca_common.scaling.column import Column
from pfca_common.wording import counted, quoted


def read(source: Any, origin: Origin) -> Table:
    reader: Callable[[Any, Origin], Table]
    classes = {(kind.__module__.partition(".")[0], kind.__name__) for kind in type(source).__mro__}
    if ("pandas", "DataFrame") in classes:
        name, reader = "pandas", _pandas
    elif ("polars", "DataFrame") in classes:
        name, reader = "polars", _polars
    elif isinstance(source, np.ndarray):
        name, reader = "array", _array
    elif isinstance(source, list | tuple):
        name, reader = "rows", _rows
    else:
        raise InputError(
            f"cannot read a {type(source).__name__}; pass a path, bytes, a Context, an array, a list of rows, "
            "or a pandas or Polars DataFrame"
        )
    origin.findings["format"] = name
    return reader(source, origin)


def nested_error(name: str, origin: Origin) -> InputError:
    return origin.error(f"column {quoted(name)} holds lists or records; give each cell one value, or remove the column")


def _pandas(frame: Any, origin: Origin) -> Table:
    origin.check_grid(*frame.shape)
    has_header = type(frame.columns).__name__ != "RangeIndex"
    columns = []
    for position, label in enumerate(frame.columns):
        name = _label(label) if has_header else ""
        try:
            codes, values = frame.iloc[:, position].factorize()
        except (TypeError, NotImplementedError):
            raise nested_error(name, origin) from None
        plain = values.to_numpy() if values.dtype.kind == "f" else values
        columns.append(Column.from_codes(name, ["", *map(cell_text, plain)], codes + 1, origin.row))
    index = frame.index
    if index.name is not None or index.dtype.kind not in "iu":
        return Table(len(frame), columns, list(map(_label, index)), _label(index.name), has_header=has_header)
    # Whole numbers without a name are mostly what is left of the default index after a filter or a sort.
    is_default = np.array_equal(index, np.arange(len(frame)))
    return Table(len(frame), columns, row_labels=None if is_default else list(map(str, index)), has_header=has_header)


def _label(label: object) -> str:
    return " ".join(map(cell_text, label)).strip() if isinstance(label, tuple) else cell_text(label)


def _polars(frame: Any, origin: Origin) -> Table:
    origin.check_grid(*frame.shape)
    columns = []
    for series in frame.get_columns():
        if series.dtype.is_nested():
            raise nested_error(series.name, origin)
        if series.dtype.is_float():
            columns.append(array_column(cell_text(series.name), series.to_numpy(), origin))
        else:
            columns.append(_listed_column(cell_text(series.name), series.to_list(), origin))
    return Table(frame.height, columns)


def array_column(name: str, cells: Any, origin: Origin) -> Column:
    if cells.dtype.kind not in "biuf" or np.ma.is_masked(cells):
        return _listed_column(name, cells.tolist(), origin)
    values, codes = np.unique(np.asarray(cells), return_inverse=True)
    return Column.from_codes(name, list(map(cell_text, values)), codes, origin.row)


def _listed_column(name: str, cells: Any, origin: Origin) -> Column:
    try:
        return Column.from_values(name, cells, origin.row)
    except TypeError:
        raise nested_error(name, origin) from None


def _array(array: Any, origin: Origin) -> Table:
    if array.ndim == 1 and array.dtype.names:
        origin.check_grid(len(array), len(array.dtype.names))
        return Table(len(array), [array_column(name, array[name], origin) for name in array.dtype.names])
    if array.ndim != 2:
        raise origin.error(f"an array needs two dimensions, objects and attributes, but this has {array.ndim}")
    origin.check_grid(*array.shape)
    if array.dtype.kind not in "biuf" or origin.options.header:
        return _rows(array.tolist(), origin)
    cells = np.asarray(array) if isinstance(array, np.matrix) else array
    return Table(len(cells), [array_column("", column, origin) for column in cells.T], has_header=False)


def _rows(rows: Any, origin: Origin) -> Table:
    """Every row is an object, even an empty one. Only a row with words in it can be a header."""
    for index, row in enumerate(rows):
        if not isinstance(row, list | tuple | np.ndarray) or getattr(row, "ndim", 1) != 1:
            raise InputError(f"{origin.row(index)}: a row must be a list of cells, not a {type(row).__name__}")
        if len(row) != len(rows[0]):
            raise InputError(f"{origin.row(index)}: {counted(len(row), 'cell')}, but the first row has {len(rows[0])}")
    origin.check_grid(max(len(rows) - 1, 0), len(rows[0]) if rows else 0)
    has_header = origin.options.header
    if has_header is None and rows and any(isinstance(cell, str) for cell in rows[0]):
        has_header = decide_header([list(map(cell_text, row)) for row in rows[:200]], 1, origin)
    body = rows[1:] if has_header else rows
    names = [cell_text(cell) if has_header else "" for cell in rows[0]] if rows else []
    columns = [_listed_column(name, (row[index] for row in body), origin) for index, name in enumerate(names)]
    if has_header:
        columns = [replace(column, place=lambda row: origin.row(row + 1)) for column in columns]
    return Table(len(body), columns, has_header=bool(has_header))
