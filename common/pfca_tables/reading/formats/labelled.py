"""SPSS, Stata and SAS files, through the optional pyreadstat. A labelled or declared missing value becomes `Coded`.

The library's C code can crash on a damaged file, so it runs in a process of its own.
"""

import importlib.util
import pickle
import re
import struct
import subprocess
import sys
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from pfca_common.options.limits import MB
from pfca_common.text.wording import clipped, quoted
from pfca_tables.reading.formats import labelled_child
from pfca_tables.reading.formats.labelled_child import Variable
from pfca_tables.reading.tables.decoding import decoded
from pfca_tables.reading.tables.table import Origin, Table
from pfca_tables.scaling.cells import Coded, cell_text, stated, trimmed
from pfca_tables.scaling.column import Column

TOOLS = {"sav": "SPSS", "por": "SPSS", "dta": "Stata", "xpt": "SAS", "sas7bdat": "SAS"}
_OPENINGS = {
    "sav": re.compile(rb"\$FL[23].{60}(?:[\x02\x03]\0\0\0|\0\0\0[\x02\x03])", re.DOTALL),
    "por": re.compile(rb"(?=.{0,200}SPSS PORT FILE).{200,500}SPSSPORT", re.DOTALL),
    "dta": re.compile(rb"<stata_dta>|[\x68\x69\x6c\x6e-\x73][\x01\x02]\x01\0"),
    "xpt": re.compile(rb"HEADER RECORD\*{7}LIB(?:RARY|V8  ) HEADER RECORD"),
    "sas7bdat": re.compile(rb"\0{12}\xc2\xea\x81\x60"),
}
_UNICODE_STATA = re.compile(rb"<stata_dta><header><release>(?!117)")
_XPT_MEMBER = re.compile(rb"HEADER RECORD\*{7}MEMB(?:ER|V8)  HEADER RECORD")
_XPT_RECORD = 80
_BLOCK_ENTRY = 24
_SECONDS, _BYTES_PER_SECOND = 60, 50_000  # far more time than a sound file takes


def labelled_format(data: bytes) -> str | None:
    return next((kind for kind, opening in _OPENINGS.items() if opening.match(data)), None)


def read(kind: str, data: bytes, origin: Origin) -> Table:
    if importlib.util.find_spec("pyreadstat") is None:
        raise origin.error(f"{TOOLS[kind]} files need pyreadstat; run: pip install 'pfca[stats]'")
    if kind == "xpt":
        _check_transport(data, origin)
    is_raw = _is_raw(kind, data, origin)
    origin.check_unzipped(_zipped_blocks(data) if data.startswith(b"$FL3") else 0)
    found = _contents(kind, data, "ISO-8859-1" if is_raw else "", origin)
    origin.check_grid(found["rows"], found["width"])
    origin.check_unzipped(found["rows"] * found["row_bytes"])
    variables = [Variable(*each) for each in found["variables"]]
    columns = [_column(variable, origin) for variable in variables]
    decode = _decoder(columns, origin) if is_raw else str
    about, *labels = (trimmed(decode(label or "")) for label in found["descriptions"])
    finished = [_finished(*each, decode, origin) for each in zip(columns, variables, labels, strict=True)]
    return Table(found["rows"], finished, description=about)


def _is_raw(kind: str, data: bytes, origin: Origin) -> bool:
    """Whether to read the file's texts as Latin-1, which keeps their bytes, and then decode them as any text is.

    Stata before 14 and SAS transport files do not record their code page. A portable file has its own table of signs.
    """
    if kind in ("sav", "sas7bdat"):
        return bool(origin.options.encoding)
    return kind == "xpt" or (kind == "dta" and not _UNICODE_STATA.match(data))


def _check_transport(data: bytes, origin: Origin) -> None:
    """Refuses what pyreadstat would misread: it takes a second data set for rows, and any end for the last row's."""
    if (members := sum(found.start() % _XPT_RECORD == 0 for found in _XPT_MEMBER.finditer(data))) > 1:
        raise origin.error(f"this SAS transport file holds {members:,} data sets; export each to a file of its own")
    if members and len(data) % _XPT_RECORD:
        raise origin.error("this SAS transport file is cut short, or was copied as text; fetch it again")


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
    if found.get("misfit"):
        raise origin.error(
            f"the installed pyreadstat does not work with this pfca ({clipped(found['error'], 100)}); "
            "run: pip install 'pyreadstat>=1.3.8,<1.4'"
        )
    if "error" in found:
        raise origin.error(
            f"this is not a readable {TOOLS[kind]} file ({clipped(found['error'], 100)}); "
            f"save it again, or {origin.advice('encoding')} if its text is at fault"
        )
    return found


def _column(variable: Variable, origin: Origin) -> Column:
    """A column whose texts are not trimmed yet, since what looks like a space may be part of a character."""
    uses = Counter(variable.labels.values())
    present = [None if value != value else value for value in variable.values]  # no two NaNs are equal
    column = Column.from_values(variable.name or "", present, origin.row)
    texts: list[str] = []
    for value, text in zip(dict.fromkeys(present), column.texts, strict=True):
        if variable.is_narrow and isinstance(value, float):
            text = cell_text(np.float32(value))  # pyreadstat widens 32-bit floats
        text = text.zfill(variable.digits) if variable.digits and text.isdecimal() else text
        label = "" if value is None else variable.labels.get(value, "")
        if label or value in variable.missing:
            shown = "" if value in variable.missing else label if uses[label] == 1 else f"{label} ({text})"
            texts.append(Coded.of(shown, value if isinstance(value, str) else float(text), label))
        else:
            texts.append(value if isinstance(value, str) else text)
    return replace(column, texts=texts, is_text=variable.is_text)


def _decoder(columns: Sequence[Column], origin: Origin) -> Callable[[str], str]:
    """The function that decodes a text which was read as Latin-1, by the encoding that all the texts show."""
    raw = dict.fromkeys(text for column in columns for text in (column.name, *column.texts) if not text.isascii())
    decoded("\n".join(raw).encode("latin-1", "replace"), origin)
    encoding = origin.findings["encoding"]
    if not raw and not origin.options.encoding:  # only labels of columns and of missing values can show the encoding
        return _decoded_label
    return lambda text: text if text.isascii() else text.encode("latin-1", "replace").decode(encoding, "replace")


def _decoded_label(text: str) -> str:
    try:
        return text.encode("latin-1").decode()
    except UnicodeError:
        return text


def _finished(column: Column, variable: Variable, label: str, decode: Callable[[str], str], origin: Origin) -> Column:
    """The column with its texts decoded and trimmed, and with its fault."""

    def plain(text: str) -> str:
        right = trimmed(decode(text))
        return text if right == text else right  # the text of a number is left untouched, so that it stays an `Exact`

    def cell(text: str) -> str:
        if not isinstance(text, Coded):
            return plain(text)
        return Coded.of(plain(text), plain(text.code) if isinstance(text.code, str) else text.code, plain(text.label))

    name, texts = decode(column.name), list(map(cell, column.texts))
    fault = variable.fault and f"{origin.label}: column {quoted(name)} {variable.fault}"
    cells = stated(texts, {*texts} if variable.labels else None)
    return replace(column, name=name, texts=cells, fault=fault, description=label)
