"""Opens a source of any kind, and hands it to the reader of its format."""

import gzip
import io
import os
import sys
import zipfile
import zlib
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import chain
from pathlib import PurePath
from typing import IO

from pfca_common.context import Context, missing_of
from pfca_common.errors import InputError, LimitError
from pfca_common.options.limits import MB
from pfca_common.text.wording import clipped
from pfca_tables.reading.detection import binary_format, text_format
from pfca_tables.reading.formats import (
    arff,
    attribute_lists,
    cex,
    conexp_json,
    cxt,
    delimited,
    fimi,
    frames,
    labelled,
    lists,
    ods,
    orange,
    parquet,
    slf,
    xls,
    xlsx,
)
from pfca_tables.reading.formats.unread import only_member, refuse_unread
from pfca_tables.reading.shaping import first_rows, shaped
from pfca_tables.reading.tables.baskets import baskets_of
from pfca_tables.reading.tables.decoding import as_utf8, decoded
from pfca_tables.reading.tables.pairs import are_surely_pairs, for_pairs, pairs_of
from pfca_tables.reading.tables.screening import screen_json, screen_lines, screen_rows
from pfca_tables.reading.tables.table import Origin, Table, context_table

_LAYOUTS = {"baskets": baskets_of, "pairs": pairs_of}  # these layouts say what rows mean, in any format
_BINARY_READERS: dict[str, Callable[[bytes, Origin], Table]] = {
    "xlsx": xlsx.read,
    "xls": xls.read,
    "ods": ods.read,
    "parquet": parquet.read,
    **{kind: partial(labelled.read, kind) for kind in labelled.TOOLS},
}
_TEXT_READERS = {
    "csv": delimited.read,
    "tsv": delimited.read,
    "cxt": cxt.read,
    "cex": cex.read,
    "slf": slf.read,
    "dat": fimi.read,
    "json": conexp_json.read,
    "oal": attribute_lists.read_oal,
    "con": attribute_lists.read_con,
    "baskets": lists.read,
    "pairs": lists.read,
    "arff": arff.read,
    "orange": orange.read,
}


def source_label(source: object, filename: str | None = None) -> str:
    name = filename or _path(source)
    if name == "-":
        return "standard input"
    return clipped(name, 200) if name else "the input"


def load(source: object, filename: str | None, origin: Origin) -> Table:
    options, layout = origin.options, origin.options.input_format
    table = first_rows(_stored_table(source, filename, for_pairs(origin) if layout == "pairs" else origin), origin)
    is_table = options.scale or options.names or options.counts or "attribute" in origin.expected_columns
    if not (layout or is_table) and are_surely_pairs(table):
        layout = "pairs"
    if layout not in _LAYOUTS or table.is_context:
        return shaped(table, origin)
    for column in (column for column in table.columns if column.fault):  # a list has no columns to leave unread
        raise InputError(f"{column.fault}; correct it, or remove the column")
    origin.findings["format"] = layout
    origin.hints.clear()
    return shaped(_LAYOUTS[layout](table, origin), origin)


def _stored_table(source: object, filename: str | None, origin: Origin) -> Table:
    if isinstance(source, Context):
        origin.findings["format"] = "context"
        origin.check_shape(len(source.objects), len(source.attributes))
        return context_table(origin, source.objects, source.attributes, source.incidence, missing_of(source))
    path = _path(source)
    if path is not None:
        data = _file_bytes(path, origin)
    elif isinstance(source, bytes | bytearray | memoryview):
        data = bytes(source)
    else:
        return frames.read(source, origin)
    suffix = PurePath((filename or path or "").lower().removesuffix(".gz")).suffix[1:]
    data, suffix = _unpacked(data, suffix, origin)
    name = origin.options.input_format
    if name is None or name in _LAYOUTS:
        name = binary_format(data, origin) or name
    if name in _BINARY_READERS:
        refuse_unread(data, origin)
        origin.findings["format"] = name
        return _BINARY_READERS[name](data, origin)
    text = decoded(data, origin)
    del data  # a large file is not held twice while it is parsed
    if not text or (text.isspace() and name != "dat" and suffix != "dat"):
        raise origin.error("it is empty")
    origin.findings["format"] = name = name or text_format(text, suffix, origin)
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


def _unpacked(data: bytes, suffix: str, origin: Origin) -> tuple[bytes, str]:
    """The table's bytes and suffix, once a pass over the bytes has found no limit that they are sure to pass."""
    kind = "gzip" if data.startswith(b"\x1f\x8b") else "zip"
    opened: Callable[[], IO[bytes] | gzip.GzipFile]
    try:
        if kind == "gzip":
            size = origin.limits.unzipped_size(data, origin.label)
            opened = partial(gzip.GzipFile, fileobj=io.BytesIO(data))
        elif member := only_member(data, origin):
            origin.check_unzipped(size := member.file_size)  # zipfile never unpacks more than a member declares
            opened = partial(zipfile.ZipFile(io.BytesIO(data)).open, member)
            suffix = PurePath(member.filename.lower()).suffix[1:]
        else:
            _screen((data[start : start + MB] for start in range(0, len(data), MB)), suffix, origin)
            return data, suffix
        with opened() as file:
            _screen(iter(partial(file.read, MB), b""), suffix, origin)
            file.seek(0)
            return file.read(size), suffix
    except (OSError, EOFError, ValueError, NotImplementedError, zlib.error, zipfile.BadZipFile):
        raise origin.error(f"this {kind} file is damaged or cut short; make or fetch it again") from None


def _screen(blocks: Iterator[bytes], suffix: str, origin: Origin) -> None:
    origin = replace(origin, hints=[], notices=[], findings={})  # the reader finds the hints and notices again
    first, name = next(blocks, b""), origin.options.input_format
    if len(first) < min(MB, origin.limits.max_objects) or name in _BINARY_READERS:
        return
    try:
        if binary_format(first, origin):
            return
        texts = as_utf8(chain([first], blocks), origin)
        first = next(texts, b"")
        texts, head = chain([first], texts), first.decode(errors="replace").lstrip("\ufeff")
        name = name or text_format(head, suffix, origin)
        if name == "json" or (name in _LAYOUTS and lists.JSON.match(head)):
            screen_json(texts, name in _LAYOUTS or head.lstrip().startswith("["), origin)
        elif name in ("csv", "tsv"):
            screen_rows(texts, delimited.with_delimiter(head, origin)[1], origin)
        elif name == "orange" or name in _LAYOUTS:
            screen_rows(texts, None, origin)
        elif name != "cex":
            screen_lines(texts, 1000 if name == "arff" else 16, origin)  # ARFF has comments
    except LimitError:
        raise
    except (InputError, UnicodeError):
        return  # the reader, which sees the whole file, says what is wrong
