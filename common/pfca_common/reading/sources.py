"""Opens a source of any kind, and hands it to the reader of its format."""

import gzip
import io
import os
import sys
import zlib
from pathlib import PurePath

from pfca_common.context import Context
from pfca_common.reading.detection import binary_format, text_format
from pfca_common.reading.formats import cex, conexp_json, cxt, delimited, fimi, frames, parquet, slf, xlsx
from pfca_common.reading.tables.decoding import decoded
from pfca_common.reading.tables.table import Origin, Table, context_table
from pfca_common.wording import clipped

_BINARY_READERS = {"xlsx": xlsx.read, "parquet": parquet.read}
_TEXT_READERS = {
    "csv": delimited.read,
    "tsv": delimited.read,
    "cxt": cxt.read,
    "cex": cex.read,
    "slf": slf.read,
    "dat": fimi.read,
    "json": conexp_json.read,
}


def source_label(source: object, filename: str | None) -> str:
    name = filename or _path(source)
    if name == "-":
        return "standard input"
    return clipped(name, 200) if name else "the input"


def load(source: object, filename: str | None, origin: Origin) -> Table:
    if isinstance(source, Context):
        origin.findings["format"] = "context"
        origin.check_shape(len(source.objects), len(source.attributes))
        return context_table(origin, source.objects, source.attributes, source.incidence)
    path = _path(source)
    if path is not None:
        data = _file_bytes(path, origin)
    elif isinstance(source, bytes | bytearray | memoryview):
        data = bytes(source)
    else:
        return frames.read(source, origin)
    if data.startswith(b"\x1f\x8b"):
        data = _gunzipped(data, origin)
    suffix = PurePath((filename or path or "").lower().removesuffix(".gz")).suffix[1:]
    name = origin.options.input_format or binary_format(data, origin)
    if name in _BINARY_READERS:
        origin.findings["format"] = name
        return _BINARY_READERS[name](data, origin)
    text = decoded(data, origin)
    del data  # a large file is not held twice while it is parsed
    if not text or (text.isspace() and name != "dat" and suffix != "dat"):
        raise origin.error("it is empty")
    origin.findings["format"] = name = name or text_format(text, suffix, origin)
    if name in ("cxt", "slf", "dat"):
        # These are split into lines at once. Even with blank lines between, an object takes no more than four.
        lines = max(text.count("\n"), text.count("\r"))
        objects = (lines - 2 * origin.limits.max_attributes - 16) / 4
        origin.limits.check("max_objects", objects, f"{origin.label} has {lines:,} lines")
    return _TEXT_READERS[name](text, origin)


def _path(source: object) -> str | None:
    return os.fsdecode(source) if isinstance(source, str | os.PathLike) else None


def _file_bytes(path: str, origin: Origin) -> bytes:
    try:
        if path == "-":
            return sys.stdin.buffer.read()
        with open(path, "rb") as file:
            return file.read()
    except FileNotFoundError:
        raise origin.error("no such file") from None
    except IsADirectoryError:
        raise origin.error("this is a folder; name a file in it") from None
    except OSError as error:
        raise origin.error(f"cannot be read: {error.strerror}") from None
    except ValueError:
        raise origin.error("this is not a valid path") from None


def _gunzipped(data: bytes, origin: Origin) -> bytes:
    unzipped = io.BytesIO()
    try:
        with gzip.GzipFile(fileobj=io.BytesIO(data)) as file:
            while block := file.read(2**20):
                origin.check_unzipped(unzipped.tell() + len(block))
                unzipped.write(block)
    except (OSError, EOFError, zlib.error):
        raise origin.error("this gzip file is damaged or cut short; make or fetch it again") from None
    return unzipped.getvalue()
