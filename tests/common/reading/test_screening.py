"""Limits apply while a file streams, and refuse nothing that is within them."""

import gzip
import io
import json
import tracemalloc
import zipfile

import openpyxl
import pytest

from pfca_common.errors import LimitError
from pfca_common.options.limits import MB, Limits
from pfca_common.options.read_options import ReadOptions
from pfca_tables.reading.reader import read
from pfca_tables.reading.tables.screening import screen_json
from pfca_tables.reading.tables.table import Origin

LIMITS = Limits(max_objects=100_000, max_cells=1_000_000, max_unzipped_mb=50)


def repeated(head, unit, megabytes=40, encoding="utf-8"):
    block = (unit * (MB // len(unit.encode(encoding)))).encode(encoding)
    return gzip.compress(head.encode(encoding)) + gzip.compress(block) * megabytes


def tall_workbook(rows):
    plain, tall = io.BytesIO(), io.BytesIO()
    openpyxl.Workbook().save(plain)
    with zipfile.ZipFile(plain) as source, zipfile.ZipFile(tall, "w", zipfile.ZIP_DEFLATED) as target:
        for name in source.namelist():
            part = b"<worksheet><sheetData>" + b"<row><c><v>1</v></c></row>" * rows if "sheet1" in name else None
            target.writestr(name, part or source.read(name))
    return tall.getvalue()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("make", "setting"),
    [
        (lambda: repeated('{"objects":[', "[],"), "OBJECTS"),
        (lambda: repeated('{"context": {"objects": ["a"], "attributes": [', "1,"), "ATTRIBUTES"),
        (lambda: repeated("[", '["a"],'), "OBJECTS"),
        (lambda: repeated("a,b\n", "1,0\n"), "OBJECTS"),
        (lambda: repeated("a,b\r", '"1","0"\r'), "OBJECTS"),
        (lambda: repeated("a,b\n", "1,0\n", encoding="utf-16-le"), "OBJECTS"),
        (lambda: repeated("", "1;" * 499 + "0\n"), "CELLS"),
        (lambda: repeated("", "1 2\n3\n"), "OBJECTS"),
        (lambda: repeated("@relation r\n@attribute a real\n@data\n", "1\n"), "OBJECTS"),
        (lambda: repeated("", "a", 60), "UNZIPPED_MB"),
        (lambda: tall_workbook(1_300_000), "OBJECTS"),
    ],
)
def test_a_file_past_a_limit_is_refused_without_being_held(make, setting):
    data = make()
    tracemalloc.start()
    try:
        with pytest.raises(LimitError, match=f"PFCA_MAX_{setting}"):
            read(data, limits=LIMITS)
        assert tracemalloc.get_traced_memory()[1] < 25 * MB
    finally:
        tracemalloc.stop()


def test_line_breaks_and_delimiters_in_quotes_do_not_count():
    text = "id,a\n" + "".join(f'"{row}' + ",x\n" * 2000 + 'y",1\n' for row in range(3))
    limits = Limits(max_objects=3, max_attributes=1)
    assert read(text.encode(), ReadOptions(names="id"), limits=limits).context.incidence.shape == (3, 1)


@pytest.mark.parametrize("size", [17, 18, 19, 23, 1000])
def test_json_entries_are_counted_wherever_the_blocks_end(size):
    names = ['a,"b', "c\\", "],[", [1, 2], '\\",']
    text = json.dumps({"incidence": [[1, 2]] * 9, "objects": names, "attributes": ["x", "y"]}).encode()
    blocks = [text[start : start + size] for start in range(0, len(text), size)]
    screen_json(blocks, False, Origin("t", ReadOptions(), Limits(max_objects=4, max_attributes=1)))
    with pytest.raises(LimitError, match="4 objects"):
        screen_json(blocks, False, Origin("t", ReadOptions(), Limits(max_objects=3)))
