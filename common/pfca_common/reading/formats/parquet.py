"""Parquet files, through the optional pyarrow. An index that pandas saved gives the objects' names."""

from typing import Any

from pfca_common.reading.formats.frames import array_column, nested_error
from pfca_common.reading.tables.table import Origin, Table
from pfca_common.scaling.cells import cell_text
from pfca_common.scaling.column import Column
from pfca_common.wording import clipped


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
        return _table(file.read(use_threads=False), origin)
    except (pyarrow.ArrowException, OSError, ValueError, OverflowError) as error:
        raise origin.error(
            f"this is not a readable Parquet file ({clipped(str(error), 100)}); write it again"
        ) from None


def _table(stored: Any, origin: Origin) -> Table:
    stored.validate(full=True)
    columns = [
        _column(cell_text(name), cells, origin) for name, cells in zip(stored.column_names, stored.columns, strict=True)
    ]
    match stored.schema.pandas_metadata:
        case {"index_columns": [str(name)]} if name in stored.column_names:
            position = stored.column_names.index(name)
            labels = columns.pop(position).cells()
            if name == "__index_level_0__" and str(stored.schema.types[position]).startswith("int"):
                return Table(stored.num_rows, columns, row_labels=labels)
            return Table(stored.num_rows, columns, labels, name)
    return Table(stored.num_rows, columns)


def _column(name: str, chunks: Any, origin: Origin) -> Column:
    import pyarrow

    if pyarrow.types.is_nested(chunks.type):
        raise nested_error(name, origin)
    if pyarrow.types.is_floating(chunks.type):
        return array_column(name, chunks.to_numpy(), origin)
    encoded = chunks.combine_chunks().dictionary_encode()
    texts = [*map(cell_text, encoded.dictionary.to_pylist()), ""]
    codes = encoded.indices.cast("int64").fill_null(len(texts) - 1).to_numpy()
    return Column.from_codes(name, texts, codes, origin.row)
