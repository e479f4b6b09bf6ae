"""Parquet files, through the optional pyarrow. An index that pandas saved gives the objects' names."""

import re
from collections.abc import Sequence
from datetime import timedelta
from decimal import Decimal
from typing import Any

import numpy as np

from pfca_common.errors import InputError
from pfca_common.text.wording import clipped
from pfca_tables.reading.formats.frames import array_column, as_stored, typed, unreadable
from pfca_tables.reading.tables.declared import is_asked_for
from pfca_tables.reading.tables.table import Origin, Table
from pfca_tables.scaling.cells import Exact, cell_text
from pfca_tables.scaling.column import Column

_UNNAMED_LEVEL = re.compile(r"__index_level_[0-9]+__")
_SECONDS = re.compile(r"(:[0-9]{2}:[0-9]{2})(?:\.([0-9]{6}))?")


def read(data: bytes, origin: Origin) -> Table:
    try:
        import pyarrow
        import pyarrow.parquet
    except ImportError:
        raise origin.error("Parquet needs pyarrow; run: pip install 'pfca[parquet]'") from None
    try:
        metadata = pyarrow.parquet.read_metadata(pyarrow.BufferReader(data))
        groups = [metadata.row_group(index) for index in range(metadata.num_row_groups)]
        origin.check_grid(max(metadata.num_rows, sum(group.num_rows for group in groups)), metadata.num_columns)
        origin.check_unzipped(sum(group.total_byte_size for group in groups))
        # Read as dictionaries, a long text that fills a column is still held only once.
        file = pyarrow.parquet.ParquetFile(pyarrow.BufferReader(data), read_dictionary=range(metadata.num_columns))
        kinds = pyarrow.parquet.read_schema(pyarrow.BufferReader(data)).types
        return _table(file.read(use_threads=False), list(map(pyarrow.types.is_dictionary, kinds)), origin)
    except MemoryError:
        raise  # Arrow's MemoryError is also an ArrowException, but the file is not at fault
    except (pyarrow.ArrowException, OSError, ValueError, OverflowError) as error:
        cause = clipped(str(error), 100)
        raise origin.error(f"this is not a readable Parquet file ({cause}); write it again") from None


def _table(stored: Any, are_declared: Sequence[bool], origin: Origin) -> Table:
    stored.validate(full=True)
    rows, names = stored.num_rows, stored.column_names
    columns = [_column(cell_text(name), cells, origin) for name, cells in zip(names, stored.columns, strict=True)]
    columns = list(map(typed, columns, are_declared))
    match stored.schema.pandas_metadata:
        case {"index_columns": [{"start": int(start), "stop": int(stop), "step": int(step)} as index]}:
            # A tool that filters or splits the rows copies this record, which then describes other rows.
            if step and len(numbers := range(start, stop, step)) == rows:
                if index.get("name") is not None:
                    return Table(rows, columns, list(map(str, numbers)), cell_text(index["name"]))
                return Table(rows, columns, row_labels=None if numbers == range(rows) else list(map(str, numbers)))
            if index.get("name") is not None:
                origin.notices.append("the saved pandas index does not fit the rows, so it does not name the objects")
        case {"index_columns": [*levels]} if levels and all(level in names for level in levels):
            return _indexed(stored, columns, [names.index(level) for level in levels], origin)
    return Table(rows, columns)


def _indexed(stored: Any, columns: Sequence[Column], levels: Sequence[int], origin: Origin) -> Table:
    """The table with its objects named by the index, whose levels are the columns at these positions."""
    headings = ["" if _UNNAMED_LEVEL.fullmatch(columns[at].name) else columns[at].name for at in levels]
    if len(levels) > 1 and any(is_asked_for(heading, origin) for heading in headings):
        return Table(stored.num_rows, [column for column in columns if not _UNNAMED_LEVEL.fullmatch(column.name)])
    for fault in filter(None, (columns[at].fault for at in levels)):
        raise InputError(f"{fault}; correct it, or save the table without its index")
    labels = [" ".join(parts).strip() for parts in zip(*(columns[at].cells() for at in levels), strict=True)]
    others = [column for position, column in enumerate(columns) if position not in levels]
    if headings == [""] and str(stored.schema.types[levels[0]]).startswith(("int", "uint")):
        return Table(stored.num_rows, others, row_labels=labels)
    return Table(stored.num_rows, others, labels, headings[0] if len(levels) == 1 else "")


def _column(name: str, chunks: Any, origin: Origin) -> Column:
    try:
        return _converted(name, chunks, origin)
    except (ValueError, OverflowError, NotImplementedError) as error:  # Arrow's errors are of these kinds too
        return unreadable(name, len(chunks), origin, error)


def _converted(name: str, chunks: Any, origin: Origin) -> Column:
    import pyarrow

    if pyarrow.types.is_list(chunks.type) or pyarrow.types.is_large_list(chunks.type):
        lists = as_stored(chunks.to_pylist(), str(chunks.type.value_type))
        return array_column(name, np.fromiter(lists, dtype=object, count=len(chunks)), origin)
    if pyarrow.types.is_nested(chunks.type):
        return unreadable(name, len(chunks), origin)
    if pyarrow.types.is_floating(chunks.type):
        return array_column(name, chunks.to_numpy(), origin)
    if pyarrow.types.is_decimal(chunks.type) and chunks.type.bit_width < 128:  # too narrow for dictionary encoding
        chunks = chunks.cast(pyarrow.decimal128(chunks.type.precision, chunks.type.scale))
    encoded = chunks.combine_chunks().dictionary_encode()
    texts = [*_texts(encoded.dictionary), ""]
    codes = encoded.indices.cast("int64").fill_null(len(texts) - 1).to_numpy()
    return Column.from_codes(name, texts, codes, origin.row)


def _texts(values: Any) -> list[str]:
    if getattr(values.type, "unit", None) == "ns":
        return _nanosecond_texts(values)
    return [
        _decimal_text(value) if isinstance(value, Decimal) else cell_text(value)
        for value in as_stored(values.to_pylist(), str(values.type))
    ]


def _decimal_text(value: Decimal) -> str:
    """Every digit of the number, of which a float would keep only sixteen."""
    text = format(value, "f")
    return Exact(text.rstrip("0").removesuffix(".") if "." in text else text)


def _nanosecond_texts(values: Any) -> list[str]:
    """The times as text. Python's times end at microseconds, so the last three digits are put in afterwards."""
    import pyarrow

    if pyarrow.types.is_timestamp(values.type):
        coarser = pyarrow.timestamp("us", values.type.tz)
    else:
        coarser = pyarrow.time64("us") if pyarrow.types.is_time(values.type) else pyarrow.duration("us")
    micros, rests = np.divmod(values.cast("int64").to_numpy(), 1000)
    times = pyarrow.array(micros).cast(coarser).to_pylist()
    return list(map(_with_nanoseconds, times, rests.tolist()))


def _with_nanoseconds(time: object, rest: int) -> str:
    if not rest:
        return cell_text(time)
    text = cell_text(time) if isinstance(time, timedelta) else str(time)
    return _SECONDS.sub(lambda found: f"{found[1]}.{found[2] or '000000'}{rest:03}", text, count=1)
