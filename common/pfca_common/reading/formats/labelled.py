"""SPSS and Stata files, through the optional pyreadstat. A value that has a label is read as that label.

The library's C code can crash on a damaged file, so it runs in a process of its own.
"""

import importlib.util
import pickle
import re
import struct
import subprocess
import sys
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from pfca_common.options.limits import MB
from pfca_common.reading.formats import labelled_child
from pfca_common.reading.tables.decoding import decoded
from pfca_common.reading.tables.table import Origin, Table
from pfca_common.scaling.cells import cell_text, stated, trimmed
from pfca_common.scaling.column import Column
from pfca_common.text.wording import clipped

_SPSS = re.compile(rb"\$FL[23].{60}(?:[\x02\x03]\0\0\0|\0\0\0[\x02\x03])", re.DOTALL)
_STATA = re.compile(rb"<stata_dta>|[\x68\x69\x6c\x6e-\x73][\x01\x02]\x01\0")
_UNICODE_STATA = re.compile(rb"<stata_dta><header><release>(?!117)")
_TOOLS = {"sav": "SPSS", "dta": "Stata"}
_BLOCK_ENTRY = 24
_SECONDS, _BYTES_PER_SECOND = 60, 50_000  # far more time than a sound file takes


def labelled_format(data: bytes) -> str | None:
    return "sav" if _SPSS.match(data) else "dta" if _STATA.match(data) else None


def read(kind: str, data: bytes, origin: Origin) -> Table:
    if importlib.util.find_spec("pyreadstat") is None:
        raise origin.error(f"{_TOOLS[kind]} files need pyreadstat; run: pip install 'pfca[stats]'")
    # Stata before 14 does not record its code page. Latin-1 keeps the bytes, which are then decoded as any text is.
    is_raw = bool(origin.options.encoding) if kind == "sav" else not _UNICODE_STATA.match(data)
    origin.check_unzipped(_zipped_blocks(data) if data.startswith(b"$FL3") else 0)
    found = _contents(kind, data, "ISO-8859-1" if is_raw else "", origin)
    origin.check_grid(found["rows"], found["width"])
    origin.check_unzipped(found["rows"] * found["row_bytes"])
    columns = [
        _column(name or "", values, found["labels"].get(name, {}), name in found["narrow"], origin)
        for name, values in found["columns"].items()
    ]
    columns = _trimmed(_recoded(columns, origin) if is_raw else columns)
    columns = [
        replace(column, texts=stated(column.texts, {*column.texts} if name in found["labels"] else None))
        for name, column in zip(found["columns"], columns, strict=True)
    ]
    return Table(found["rows"], columns)


def _zipped_blocks(data: bytes) -> int:
    """The bytes that a .zsav's blocks unzip to. The file ends in a list of blocks, whose sizes pyreadstat enforces."""
    order, total = "<" if data[64] else ">", 0
    for count, start in enumerate(range(len(data) - _BLOCK_ENTRY, 0, -_BLOCK_ENTRY)):
        _, place, size, last = struct.unpack_from(f"{order}qqII", data, start)
        if (place, last) == (0, count):  # the list's own head
            return total
        total += size
    return 0  # the file is damaged, which pyreadstat will report


def _contents(kind: str, data: bytes, encoding: str, origin: Origin) -> dict[str, Any]:
    limits = origin.limits
    most = (limits.max_objects, limits.max_attributes, limits.max_cells, limits.max_unzipped_mb * MB)
    command = [sys.executable, "-P", labelled_child.__file__, kind, encoding, *map(str, most)]
    found: dict[str, Any] = {"error": "its reader gave up"}
    try:
        seconds = _SECONDS + len(data) / _BYTES_PER_SECOND
        found = pickle.loads(
            subprocess.run(command, input=data, capture_output=True, timeout=seconds, check=True).stdout
        )
    except subprocess.SubprocessError:
        pass
    if "error" in found:
        raise origin.error(
            f"this is not a readable {_TOOLS[kind]} file ({clipped(found['error'], 100)}); "
            "save it again, or pass --encoding if its text is at fault"
        )
    return found


def _column(name: str, values: Sequence[Any], labels: Mapping[Any, str], is_narrow: bool, origin: Origin) -> Column:
    """A column whose texts are not trimmed yet, since what looks like a space may be part of a character."""
    uses = Counter(labels.values())
    present = [None if value != value else value for value in values]  # no two NaNs are equal
    column = Column.from_values(name, present, origin.row)
    texts = []
    for value, text in zip(dict.fromkeys(present), column.texts, strict=True):
        label = labels.get(value)
        # pyreadstat widens 32-bit floats.
        text = cell_text(np.float32(value)) if is_narrow and isinstance(value, float) else text
        if label:
            texts.append(label if uses[label] == 1 else f"{label} ({text})")
        else:
            texts.append(value if isinstance(value, str) else text)
    return replace(column, texts=texts)


def _recoded(columns: Sequence[Column], origin: Origin) -> list[Column]:
    raw = dict.fromkeys(text for column in columns for text in (column.name, *column.texts) if not text.isascii())
    decoded("\n".join(raw).encode("latin-1", "replace"), origin)
    encoding = origin.findings["encoding"]
    right = {text: text.encode("latin-1", "replace").decode(encoding, "replace") for text in raw}
    return [
        replace(column, name=right.get(column.name, column.name), texts=[right.get(t, t) for t in column.texts])
        for column in columns
    ]


def _trimmed(columns: Sequence[Column]) -> list[Column]:
    # The text of a number is left untouched, so that it stays an `Exact`.
    return [
        replace(column, texts=[text if text == trimmed(text) else trimmed(text) for text in column.texts])
        for column in columns
    ]
