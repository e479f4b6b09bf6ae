"""Writes small SPSS, Stata and SAS files."""

import struct
import tempfile
from pathlib import Path

import pandas as pd
import pyreadstat


def written(kind, columns, **options):
    with tempfile.TemporaryDirectory() as folder:
        getattr(pyreadstat, f"write_{kind}")(pd.DataFrame(columns), path := Path(folder, "a"), **options)
        return path.read_bytes()


def sas7bdat(columns):
    """Numeric columns in a 32-bit file with a page of metadata and a page of rows. No library here writes the format.

    A letter is one of the missing values .A to .Z, and "." is the plain one.
    """
    size, rows = 4096, list(zip(*columns.values(), strict=True))

    def listing(signature, body):
        return struct.pack("<iH6x", signature, len(body) + 8) + body + bytes(8)

    def cell(value):
        return struct.pack("<5xBH", ord(value) ^ 255, 0xFFFF) if isinstance(value, str) else struct.pack("<d", value)

    places = range(len(columns))
    parts = [
        struct.pack("<I16xII32xI", 0xF7F7F7F7, 8 * len(columns), len(rows), len(rows)).ljust(480, b"\0"),
        struct.pack("<II4x", 0xF6F6F6F6, len(columns)),
        listing(-3, "".join(name.ljust(8) for name in columns).encode()),
        listing(-1, b"".join(struct.pack("<3H2x", 0, 8 + 8 * at, len(name)) for at, name in enumerate(columns))),
        listing(-4, b"".join(struct.pack("<II2xBx", 8 * at, 8, 1) for at in places)),
    ]
    pointers = [struct.pack("<II4x", 128 + sum(map(len, parts[:at])), len(part)) for at, part in enumerate(parts)]
    header = bytearray(1024)
    header[12:40] = bytes.fromhex("c2ea8160b31411cfbd92080009c7318c181f1011 2222002222010231")
    header[70] = 20  # UTF-8
    header[196:224] = struct.pack("<III8x8s", len(header), size, 2, b"9.0401M0")
    about = (struct.pack("<16x3H2x", 0, 5, 5) + b"".join(pointers)).ljust(128, b"\0") + b"".join(parts)
    cells = struct.pack("<16x3H2x", 0x100, len(rows), 0) + b"".join(cell(value) for row in rows for value in row)
    return bytes(header) + about.ljust(size, b"\0") + cells.ljust(size, b"\0")
