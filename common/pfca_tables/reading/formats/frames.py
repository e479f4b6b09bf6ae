"""Tables that are in memory already: frames, series, dense and sparse arrays, lists and dicts.

None of pandas, Polars and SciPy is imported. Their objects are known by the module of their class.
"""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import islice, pairwise
from typing import Any

import numpy as np

from pfca_common.errors import InputError
from pfca_common.text.wording import clipped, counted, quoted
from pfca_tables.reading.tables import basket_signs as signs
from pfca_tables.reading.tables.baskets import baskets_from
from pfca_tables.reading.tables.header import decide_header
from pfca_tables.reading.tables.object_names import is_names_heading
from pfca_tables.reading.tables.table import Origin, Table
from pfca_tables.scaling.cells import cell_text, stated
from pfca_tables.scaling.column import Column
from pfca_tables.scaling.lists import Listed, as_lists, is_collection, moves_about

_COLLECTIONS = (list, tuple, set, frozenset, np.ndarray)
# Arrow calls its 32-bit type "float".
_NARROW: dict[str, Any] = {r"float16|halffloat": np.float16, r"float32|\bfloat\b": np.float32}


def read(source: Any, origin: Origin) -> Table:
    reader: Callable[[Any, Origin], Table]
    classes = {(kind.__module__.partition(".")[0], kind.__name__) for kind in type(source).__mro__}
    if ("pandas", "DataFrame") in classes:
        name, reader = "pandas", _pandas
    elif ("polars", "DataFrame") in classes:
        name, reader = "polars", _polars
    elif classes & {("pandas", "Series"), ("polars", "Series")}:
        name, reader = "series", _series
    elif classes & {("scipy", "spmatrix"), ("scipy", "sparray")}:
        name, reader = "sparse", _sparse
    elif isinstance(source, Mapping):
        name, reader = "dict", _dict
    elif isinstance(source, np.ndarray):
        name, reader = "array", _array
    elif isinstance(source, list | tuple):
        name, reader = "rows", _rows
    else:
        raise InputError(
            f"cannot read a {type(source).__name__}; pass a path, bytes, a Context, an array, a list of rows, "
            "a dict, or a pandas or Polars DataFrame or Series"
        )
    origin.findings["format"] = name
    return reader(source, origin)


def from_json(document: Any, origin: Origin) -> Table:
    """Lists of lists are baskets, unless they are of one length and hold what only a table does."""
    if isinstance(document, dict):
        return _dict(document, origin)
    is_table = len(set(map(len, document))) == 1 and not signs.may_be_items(_sample(document))
    if origin.options.input_format == "pairs" or (is_table and origin.options.input_format != "baskets"):
        return _rows(document, origin)
    if set(map(len, document)) == {2} and not origin.options.input_format:
        origin.hints.append("if each list gives an object and one of its items, pass --input-format pairs")
    return _baskets(document, origin)


def unreadable(name: str, rows: int, origin: Origin, error: Exception | None = None) -> Column:
    """A column of blanks, in place of one whose cells are nested.

    With an `error`, its library cannot hand its values to Python, as with dates after the year 9999.
    """
    fault = "holds lists or records, where a cell needs one value"
    if error is not None:
        fault = f"has a value that cannot be read ({clipped(str(error), 100)})"
    blanks = Column.from_codes(name, [""], np.zeros(rows, np.uint8), origin.row)
    return replace(blanks, fault=f"{origin.label}: column {quoted(name)} {fault}")


def _pandas(frame: Any, origin: Origin) -> Table:
    origin.check_grid(*frame.shape)
    labels = frame.columns
    has_header = type(labels).__name__ != "RangeIndex" or list(labels) != list(range(len(labels)))
    columns = []
    for position, label in enumerate(frame.columns):
        name = _label(label) if has_header else ""
        try:
            columns.append(_pandas_column(name, frame.iloc[:, position], origin))
        except (ValueError, OverflowError) as error:
            columns.append(unreadable(name, len(frame), origin, error))
    index = frame.index
    if index.name is not None or index.dtype.kind not in "iu":
        objects = list(map(_label, as_stored(list(index), str(index.dtype))))
        return Table(len(frame), columns, objects, _label(index.name), has_header=has_header)
    # Whole numbers without a name are mostly what is left of the default index after a filter or a sort.
    is_default = np.array_equal(index, np.arange(len(frame)))
    return Table(len(frame), columns, row_labels=None if is_default else list(map(str, index)), has_header=has_header)


def _pandas_column(name: str, series: Any, origin: Origin) -> Column:
    try:
        codes, values = series.factorize()
    except (TypeError, NotImplementedError):
        values = None
    if values is None or (series.dtype.kind == "O" and _need_each_cell(series, values)):
        cells = [None if absent else cell for cell, absent in zip(series.tolist(), series.isna(), strict=True)]
        return _listed_column(name, as_stored(cells, str(series.dtype)), origin)
    is_declared = str(series.dtype).startswith(("category", "dictionary"))
    kind = str(getattr(series.dtype, "categories", series).dtype)
    column = Column.from_codes(name, ["", *map(cell_text, as_stored(list(values), kind))], codes + 1, origin.row)
    return typed(column, is_declared, has_own_marks=bool((codes < 0).any()))


def _need_each_cell(series: Any, values: Any) -> bool:
    """Whether to read the series cell by cell: it holds collections, or may mix True and 1, which pandas merges."""
    kinds = set(map(type, values))
    may_mix = series.dtype == object and not kinds <= {str}
    return may_mix or any(issubclass(kind, _COLLECTIONS) for kind in kinds)


def as_stored(values: list[Any], kind: str) -> list[Any]:
    """Values as their type `kind` stored them. A library widens narrow floats, which adds digits to 5.4."""
    narrow = next((each for pattern, each in _NARROW.items() if re.search(pattern, kind, re.IGNORECASE)), None)

    def restored(value: Any) -> Any:
        if isinstance(value, list):
            return list(map(restored, value))
        return narrow(value) if narrow and isinstance(value, float) else value

    return list(map(restored, values)) if narrow else values


def typed(column: Column, is_declared: bool, has_own_marks: bool = True) -> Column:
    """Decides whether the missing marks in a frame's column, such as NA, are values.

    Plain strings may come straight from a text, marks and all. So marks among them are values only beside a null.
    """
    if is_declared or has_own_marks:
        return replace(column, texts=stated(column.texts, {*column.texts} if is_declared else None))
    return column


def _series(series: Any, origin: Origin) -> Table:
    """A series of lists holds baskets, and any other is one column."""
    table = read(series.to_frame(), origin)
    column = table.columns[0]
    if not any(isinstance(text, Listed) for text in column.texts):
        return table
    lists = as_lists(column.texts)
    baskets = baskets_from([lists[code] for code in column.codes.tolist()], origin, table.row_names)
    return replace(baskets, objects_heading=table.objects_heading)


def _sparse(matrix: Any, origin: Origin) -> Table:
    _check_matrix(matrix, origin)
    stored, columns = matrix.tocsc(), []
    for start, end in pairwise(stored.indptr):
        cells = np.zeros(matrix.shape[0], stored.dtype)
        np.add.at(cells, stored.indices[start:end], stored.data[start:end])
        columns.append(array_column("", cells, origin))
    return Table(matrix.shape[0], columns, has_header=False)


def _check_matrix(matrix: Any, origin: Origin) -> None:
    if matrix.ndim != 2:
        raise origin.error(f"an array needs two dimensions, objects and attributes, but this has {matrix.ndim}")
    origin.check_grid(*matrix.shape)


def _dict(entries: Mapping[Any, Any], origin: Origin) -> Table:
    """Lists of one length are columns. Sets, and lists of several lengths, are each object's items."""
    names = list(map(_label, entries))
    values = list(map(_as_sequence, entries.values()))
    for name, value in zip(names, values, strict=True):
        if not is_collection(value):
            raise origin.error(f"{quoted(name)} needs a list of cells or a set of items, not a {type(value).__name__}")
    is_even = len(set(map(len, values))) < 2
    is_nested = any(is_collection(cell) for value in values for cell in islice(value, 1))
    are_items = not is_nested and signs.may_be_items(sample := _sample(values))
    if origin.options.input_format == "baskets" or _are_sets(values) or (are_items and not is_even):
        return _baskets(values, origin, names)
    if not is_even:
        odd = next(place for place, value in enumerate(values) if len(value) != len(values[0]))
        raise origin.error(
            f"column {quoted(names[odd])} has {counted(len(values[odd]), 'cell')}, but the first has {len(values[0])}; "
            f"if the keys are objects with their items, {origin.advice('input_format', 'baskets')}"
        )
    may_guess = are_items and not origin.options.input_format
    if may_guess and not all(signs.stands_apart(row, sample[:place]) for place, row in enumerate(sample[:50])):
        origin.hints.append("if the keys are objects with their items, pass --input-format baskets")
    height = len(values[0]) if values else 0
    origin.check_grid(height, len(values))
    return Table(height, [_listed_column(name, value, origin) for name, value in zip(names, values, strict=True)])


def _as_sequence(value: Any) -> Any:
    if hasattr(value, "to_list"):
        cells = as_stored(value.to_list(), str(value.dtype))
        return [None if type(cell).__name__ in ("NAType", "NaTType") else cell for cell in cells]
    return list(value) if isinstance(value, range) else value


def _baskets(rows: Sequence[Any], origin: Origin, objects: Sequence[str] | None = None) -> Table:
    try:
        lists = [Listed.of(sorted(row, key=str) if _are_sets([row]) else row, "") for row in rows]
    except TypeError:
        raise origin.error("a basket holds lists or records; give each item as one value") from None
    origin.findings["format"] = "baskets"
    return baskets_from(lists, origin, objects)


def _are_sets(rows: Iterable[Any]) -> bool:
    return any(isinstance(row, set | frozenset) for row in rows)


def _sample(rows: Sequence[Any]) -> list[list[str]]:
    first = rows[: signs.SAMPLE_ROWS]
    return signs.without_padding([list(map(cell_text, islice(row, signs.SAMPLE_ROWS))) for row in first])


def _are_baskets(rows: Sequence[Any]) -> bool:
    """Whether ragged rows are baskets, and not a table with a fault: one under a header, or with columns of its own."""
    sample = _sample(rows)
    if not signs.may_be_items(sample):
        return False
    first, *rest = sample
    fits_first = 2 * sum(len(row) == len(first) for row in rest) >= max(len(rest), 2)
    if signs.stands_apart(first, rest) and (fits_first or is_names_heading(first[0])):
        return moves_about(rest) > 0.3 and not is_names_heading(first[0])
    return len(sample) < 5 or signs.are_uneven(sample) or moves_about(sample) > 0


def _label(label: object) -> str:
    return " ".join(map(cell_text, label)).strip() if isinstance(label, tuple) else cell_text(label)


def _polars(frame: Any, origin: Origin) -> Table:
    origin.check_grid(*frame.shape)
    columns = []
    for series in frame.get_columns():
        if series.dtype.is_float():
            columns.append(array_column(cell_text(series.name), series.to_numpy(), origin))
        else:
            column = _listed_column(cell_text(series.name), as_stored(series.to_list(), str(series.dtype)), origin)
            is_declared = str(series.dtype).startswith(("Categorical", "Enum"))
            columns.append(typed(column, is_declared, bool(series.null_count())))
    return Table(frame.height, columns)


def array_column(name: str, cells: Any, origin: Origin) -> Column:
    if cells.dtype.kind not in "biuf" or np.ma.is_masked(cells):
        return _listed_column(name, _as_list(cells), origin)
    values, codes = np.unique(np.asarray(cells), return_inverse=True)
    return Column.from_codes(name, list(map(cell_text, values)), codes, origin.row)


def _as_list(array: Any) -> list[Any]:
    """The array as a list. Times in nanoseconds become microseconds, or NumPy would give them as plain numbers."""
    is_fine = array.dtype.kind in "mM" and np.datetime_data(array.dtype)[0] == "ns"
    return as_stored((array.astype(f"{array.dtype.kind}8[us]") if is_fine else array).tolist(), str(array.dtype))


def _listed_column(name: str, cells: Sequence[Any], origin: Origin) -> Column:
    try:
        if not any(issubclass(kind, _COLLECTIONS) for kind in set(map(type, cells))):
            return Column.from_values(name, cells, origin.row)
        lists = [Listed.of(cell) if is_collection(cell) else Listed.of([cell], cell_text(cell)) for cell in cells]
    except TypeError:
        return unreadable(name, len(cells), origin)
    return Column(name, lists, np.arange(len(lists)), origin.row)


def _array(array: Any, origin: Origin) -> Table:
    if array.ndim == 1 and array.dtype.names:
        origin.check_grid(len(array), len(array.dtype.names))
        return Table(len(array), [array_column(name, array[name], origin) for name in array.dtype.names])
    if array.ndim == 1 and len(array) and all(map(is_collection, array)):
        return _rows(list(array), origin)
    _check_matrix(array, origin)
    if array.dtype.kind not in "biuf" or origin.options.header:
        return _rows(_as_list(array), origin)
    cells = np.asarray(array) if isinstance(array, np.matrix) else array
    return Table(len(cells), [array_column("", column, origin) for column in cells.T], has_header=False)


def _rows(rows: Any, origin: Origin) -> Table:
    """Every row is an object, even an empty one. Only a row with words in it can be a header."""
    for index, row in enumerate(rows):
        if not is_collection(row):
            raise InputError(f"{origin.row(index)}: a row must be a list of cells, not a {type(row).__name__}")
    odd = next((index for index, row in enumerate(rows) if len(row) != len(rows[0])), None)
    layout = origin.options.input_format
    may_guess = odd and not layout and not origin.options.header
    if layout == "baskets" or _are_sets(rows) or (may_guess and _are_baskets(rows)):
        return _baskets(rows, origin)
    if odd:
        advice = f"if each row lists items, {origin.advice('input_format', 'baskets')}"
        raise InputError(
            f"{origin.row(odd)}: {counted(len(rows[odd]), 'cell')}, but the first row has {len(rows[0])}; "
            + (signs.basket_hints(_sample(rows), origin) or [advice])[0]
        )
    origin.check_grid(max(len(rows) - 1, 0), len(rows[0]) if rows else 0)
    has_header = origin.options.header
    if has_header is None and rows and any(isinstance(cell, str) for cell in rows[0]):
        has_header = decide_header([list(map(cell_text, row)) for row in rows[:200]], 1, origin)
    body = rows[1:] if has_header else rows
    names = [cell_text(cell) if has_header else "" for cell in rows[0]] if rows else []
    columns = [_listed_column(name, [row[index] for row in body], origin) for index, name in enumerate(names)]
    if has_header:
        columns = [replace(column, place=lambda row: origin.row(row + 1)) for column in columns]
    return Table(len(body), columns, has_header=bool(has_header))
