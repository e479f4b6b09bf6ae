"""The program that reads an SPSS or Stata file for `labelled`, from standard input to a pickle on standard output.

It imports nothing of pfca, so that it starts quickly.
"""

import io
import pickle
import sys
from typing import Any


def contents(
    data: bytes, kind: str, encoding: str, objects: int, attributes: int, cells: int, size: int
) -> dict[str, Any]:
    """The file's size and, if that is within the limits, its columns, their value labels, and which have 32 bits."""
    import pyreadstat

    reader: Any = pyreadstat.read_sav if kind == "sav" else pyreadstat.read_dta
    options = {"output_format": "dict", "encoding": encoding or None}
    _, about = reader(io.BytesIO(data), metadataonly=True, **options)
    rows, width = about.number_rows or 0, about.number_columns
    row_bytes = max(1, sum(about.variable_storage_width.values()))
    most_rows = min(objects, cells // max(width - 1, 1), size // row_bytes)
    if rows > most_rows or width - 1 > attributes:
        return {"rows": rows, "width": width, "row_bytes": row_bytes}
    # Some writers do not say how many rows there are.
    columns, about = reader(io.BytesIO(data), row_limit=0 if rows > 0 else most_rows + 1, **options)
    columns = {name: list(values) for name, values in columns.items()}
    rows = max(map(len, columns.values()), default=0)
    narrow = {name for name, kind in about.readstat_variable_types.items() if kind == "float"}
    shape = {"rows": rows, "width": width, "row_bytes": row_bytes}
    return {**shape, "columns": columns, "labels": about.variable_value_labels, "narrow": narrow}


if __name__ == "__main__":
    try:
        result = contents(sys.stdin.buffer.read(), sys.argv[1], sys.argv[2], *map(int, sys.argv[3:]))
    except Exception as error:  # pyreadstat raises whatever it runs into
        result = {"error": str(error) or type(error).__name__}
    pickle.dump(result, sys.stdout.buffer)
