"""What Parquet keeps beside plain columns: pandas' index, decimals and nanoseconds."""

import io
import subprocess
import sys
from decimal import Decimal

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from pfca_common.options.read_options import ReadOptions
from pfca_tables.reading.reader import read

MARKS = {"x": [1, 0, 1], "y": [0, 0, 1]}


def saved(table):
    file = io.BytesIO()
    pq.write_table(table, file)
    return file.getvalue()


@pytest.mark.parametrize(
    ("index", "objects"),
    [
        (pd.RangeIndex(3), ("o1", "o2", "o3")),
        (pd.RangeIndex(3, name="case"), ("0", "1", "2")),
        (pd.RangeIndex(9, 3, -2, name="case"), ("9", "7", "5")),
        (pd.RangeIndex(5, 8), ("5", "6", "7")),
        (pd.MultiIndex.from_arrays([["n", "n", "s"], [1, 2, 1]], names=["site", "case"]), ("n 1", "n 2", "s 1")),
        (pd.MultiIndex.from_arrays([["n", "n", "s"], [1, 2, 1]]), ("n 1", "n 2", "s 1")),
    ],
)
def test_a_saved_index_names_the_objects(index, objects):
    context = read(pd.DataFrame(MARKS, index).to_parquet()).context
    assert (context.objects, context.attributes) == (objects, ("x", "y"))


def test_a_level_that_the_user_names_is_a_column():
    index = pd.MultiIndex.from_arrays([["n", "n", "s"], [4, 5, 6]], names=["site", "case"])
    context = read(pd.DataFrame(MARKS, index).to_parquet(), ReadOptions(names="case")).context
    assert (context.objects, context.attributes) == (("4", "5", "6"), ("x", "y", "site=n", "site=s"))


def test_a_range_that_no_longer_fits_the_rows_is_not_used():
    got = read(saved(pa.Table.from_pandas(pd.DataFrame(MARKS, pd.RangeIndex(5, 8, name="case"))).slice(1)))
    assert got.context.objects == ("o1", "o2")
    assert "index does not fit the rows" in got.notices[0]


def test_decimals_keep_every_digit():
    ids = pa.array([Decimal(10**30 + 1), Decimal(10**30), Decimal(f"{10**30}.50")], pa.decimal128(38, 2))
    ones = pa.array([Decimal(1), Decimal(0), None], pa.decimal32(3, 2))
    context = read(saved(pa.table({"id": ids, "x": ones}))).context
    assert context.objects == ("1" + "0" * 29 + "1", "1" + "0" * 30, "1" + "0" * 30 + ".5")
    assert context.incidence.tolist() == [[True], [False], [False]]


def test_nanoseconds_are_read_without_pandas():
    types = {"at": pa.timestamp("ns"), "utc": pa.timestamp("ns", "UTC"), "t": pa.time64("ns"), "d": pa.duration("ns")}
    data = saved(pa.table({name: pa.array([1001, None], kind) for name, kind in types.items()}))
    program = (
        "import sys\n"
        "class NoPandas:\n"
        "    def find_spec(self, name, *_):\n"
        "        if name == 'pandas': raise ModuleNotFoundError(name)\n"
        "sys.meta_path.insert(0, NoPandas())\n"
        "from pfca_tables.reading.reader import ReadOptions, read\n"
        "options = ReadOptions(names='none', scale='*=nominal')\n"
        "print(*read(sys.stdin.buffer.read(), options).context.attributes, sep='\\n')"
    )
    output = subprocess.run([sys.executable, "-c", program], input=data, capture_output=True, check=True).stdout
    assert output.decode().splitlines() == [
        "at=1970-01-01 00:00:00.000001001",
        "utc=1970-01-01 00:00:00.000001001+00:00",
        "t=00:00:00.000001001",
        "d=00:00:00.000001001",
    ]
