"""What is not read: a format that is only named, and a faulty column that nobody asks for."""

import gzip
import io
import pickle
import sqlite3
import tarfile
import zipfile

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet
import pytest

from pfca_common.errors import InputError
from pfca_common.options.read_options import ReadOptions
from pfca_tables.reading.reader import read
from tests.common.reading.typed_writers import xlsx
from tests.studies import rows


def saved(write):
    write(file := io.BytesIO())
    return file.getvalue()


def zipped(*names):
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        for name in names:
            archive.writestr(name, "")
    return file.getvalue()


def database():
    (connection := sqlite3.connect(":memory:")).execute("create table t (a)")
    data = connection.serialize()
    connection.close()
    return data


UNREAD = {
    ".rds file": gzip.compress(b"X\n\0\0\0\3\0\4\2\2"),
    ".RData file": gzip.compress(b"RDX3\nX\n\0\0\0\3"),
    "SAS catalog": bytes(12) + b"\xc2\xea\x81\x63\xb3\x14",
    "CPORT": b"**COMPRESSED** " * 5,
    "Feather": saved(pd.DataFrame({"a": [1]}).to_feather),
    "SQLite": database(),
    "Access": b"\0\1\0\0Standard ACE DB\0",
    "dBase": b"\x03\x7c\x02\x1d\2\0\0\0\x41\0\2\0" + bytes(20),
    "HDF5": b"\x89HDF\r\n\x1a\n\0",
    "MATLAB": b"MATLAB 5.0 MAT-file, Platform",
    "pickle": pickle.dumps([1]),
    "NumPy array": saved(lambda file: np.save(file, [1])),
    "NumPy archive": saved(lambda file: np.savez(file, [1])),
    "7z": b"7z\xbc\xaf\x27\x1c\0\4",
    "tar archive": tarfile.TarInfo("a.csv").tobuf(),
    "Word document;": zipped("[Content_Types].xml", "word/document.xml"),
    "a Word": b"\xd0\xcf\x11\xe0" + "WordDocument\0".encode("utf-16-le"),
    ".xlsb": zipped("[Content_Types].xml", "xl/workbook.bin"),
}


@pytest.mark.parametrize("name", UNREAD)
def test_a_format_that_is_not_read_is_named(name):
    for options in (ReadOptions(), ReadOptions(input_format="xlsx")):
        with pytest.raises(InputError, match=name):
            read(UNREAD[name], options)


@pytest.mark.parametrize("heading", ["FEA1", "ARROW1", "MATLAB", "X", "RDX2", "SQLite format 3", "SPSSPORT"])
def test_a_heading_is_not_taken_for_a_format(heading):
    assert read(f"{heading}\n1\n0\n".encode(), ReadOptions(header=True)).context.attributes == (heading,)


def parquet(odd):
    return saved(lambda file: pyarrow.parquet.write_table(pa.table({"odd": odd, "a": [1, 0]}), file))


@pytest.mark.parametrize(
    ("source", "fault"),
    [
        (lambda: parquet([{"x": 1}, {"x": 2}]), "'odd' holds lists or records"),
        (lambda: parquet(pa.array([0, 10**8], pa.date32())), "'odd' has a value that cannot be read"),
        (lambda: pd.DataFrame({"odd": [{"x": 1}, {}], "a": [1, 0]}), "'odd' holds lists or records"),
        (lambda: xlsx({"odd": ("word", ["=1+1", "=2"]), "a": ("count", [1, 0])}), "A2 .* never computed"),
    ],
)
def test_a_faulty_column_is_refused_only_if_it_is_read(source, fault):
    for options in ({}, {"names": "odd"}, {"input_format": "baskets"}, {"input_format": "pairs"}):
        with pytest.raises(InputError, match=f"{fault}|basket holds lists"):
            read(source(), ReadOptions(**options))
    assert read(source(), ReadOptions(drop="odd")).context.incidence.tolist() == [[True], [False]]
    assert rows(source(), "[columns.a]") == ["a", ""]
