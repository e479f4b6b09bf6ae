"""Frames, arrays, Parquet and paths, and the options and limits that hold for every source."""

import gzip
import subprocess
import sys

import numpy as np
import pandas as pd
import polars as pl
import pytest

from pfca_common.context import Context
from pfca_common.errors import InputError, LimitError
from pfca_common.options.limits import Limits
from pfca_common.options.read_options import ReadOptions
from pfca_tables.reading.reader import read

COLUMNS = {
    "name": ["cat", "owl", "eel"],
    "furry": [True, False, None],
    "legs": [4, 2, None],
    "kg": [4.1, 0.1, float("nan")],
    "home": ["house", None, "sea"],
}
EXPECTED = Context(
    COLUMNS["name"],
    ["furry", "legs=2", "legs=4", "kg>0.1", "home=house", "home=sea"],
    [[1, 0, 1, 1, 1, 0], [0, 1, 0, 0, 0, 0], [0, 0, 0, 0, 0, 1]],
)
SOURCES = {
    "pandas": lambda: pd.DataFrame(COLUMNS),
    "pandas with an index": lambda: pd.DataFrame(COLUMNS).set_index("name"),
    "pandas with nullable types": lambda: pd.DataFrame(COLUMNS).convert_dtypes(),
    "pandas with narrow types": lambda: pd.DataFrame(COLUMNS).astype({"kg": "float32", "home": "category"}),
    "pandas after a filter": lambda: pd.DataFrame(COLUMNS, index=[9, 4, 6]),
    "Polars": lambda: pl.DataFrame(COLUMNS, schema_overrides={"kg": pl.Float32, "home": pl.Categorical}),
    "Parquet": lambda: pd.DataFrame(COLUMNS).astype({"kg": "float32", "home": "category"}).to_parquet(),
    "Parquet with an index": lambda: pd.DataFrame(COLUMNS).set_index("name").to_parquet(row_group_size=1),
    "rows": lambda: [list(COLUMNS), *zip(*COLUMNS.values(), strict=True)],
    "records": lambda: pd.DataFrame(COLUMNS).to_records(index=False),
    "a context": lambda: EXPECTED,
}


@pytest.mark.parametrize("kind", SOURCES)
def test_the_same_table_reads_the_same_from_every_kind_of_source(kind):
    for options in (ReadOptions(), ReadOptions(names="name")):
        got = read(SOURCES[kind](), options)
        assert (got.context, got.notices, got.named) == (EXPECTED, (), True)


@pytest.mark.parametrize("shape", [(0, 0), (0, 2), (2, 0), (1, 1), (3, 2)])
@pytest.mark.parametrize("wrap", [np.asarray, lambda cells: cells.astype(float), pd.DataFrame])
def test_an_array_keeps_every_row_and_column_and_gets_made_up_names(shape, wrap):
    cells = np.eye(*shape, k=1, dtype=bool)
    got = read(wrap(cells))
    assert got.context == Context([f"o{i + 1}" for i in range(shape[0])], [f"a{j + 1}" for j in range(shape[1])], cells)
    assert (got.named, got.notices) == (False, ())


def test_a_list_of_rows_keeps_its_empty_rows():
    assert read([[0, 0], [1, None], [None, None]]).context.incidence.tolist() == [[0, 0], [1, 0], [0, 0]]
    assert read([]).context == Context([], [], [])


def test_a_frames_own_whole_number_index_names_the_objects():
    assert read(pd.DataFrame({"a": [1, 0]}, index=[17, 4])).context.objects == ("17", "4")


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ([[1, 0], [1]], "row 2: 1 cell, but the first row has 2"),
        ([1, 0], "a row must be a list"),
        ([[1, 0], [0, 2], [1, 1]], "row 2, column 'a2': '2' is not a truth value"),
        (np.zeros(3), "two dimensions"),
        (pd.DataFrame({"a": [{"b": 1}, {"b": 2}]}), "column 'a' holds lists"),
        (pl.DataFrame({"a": [[[1]], [[2]]]}), "column 'a' holds lists"),
        (pd.DataFrame({"a": [{"b": 1}, {"b": 2}]}).to_parquet(), "column 'a' holds"),
        (b"PAR1\0\0PAR1", "not a readable Parquet file"),
        (gzip.compress(b"a\n1\n")[:-5], "damaged or cut short"),
        ({"a": 1}, "'a' needs a list of cells or a set of items"),
        (0.5, "cannot read a float"),
        ("no such file.csv", "no such file.csv: no such file"),
        (".", "this is a folder"),
    ],
    ids=lambda value: value if isinstance(value, str) else type(value).__name__,
)
def test_an_unusable_source_is_refused_with_the_cause(source, message):
    with pytest.raises(InputError, match=message):
        read(source)


def test_parquet_without_pyarrow_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(InputError, match=r"pfca\[parquet\]"):
        read(b"PAR1\0PAR1")


def test_reading_csv_imports_no_heavy_library():
    script = "import sys; from pfca_tables.reading.reader import read; read(b'a\\n1'); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()
    assert "pfca_tables.reading" in loaded
    assert not {"openpyxl", "defusedxml", "pyarrow", "pandas", "polars"} & set(loaded)


@pytest.mark.parametrize(
    ("source", "limits", "message"),
    [
        (gzip.compress(b"0\n" * 2**20), Limits(max_unzipped_mb=1), "PFCA_MAX_UNZIPPED_MB"),
        (b"B\n\n999999999999\n3\n\n", Limits(), "PFCA_MAX_OBJECTS"),
        (b"[Lattice]\n1\n99999999\n[Objects]\n[Attributes]\n[relation]\n", Limits(), "PFCA_MAX_ATTRIBUTES"),
        (b"B\n" + b"\n" * 99 + b"0\n0\n", Limits(max_objects=2, max_attributes=2), "102 lines"),
        (b"a," * 2**18, Limits(), "PFCA_MAX_ATTRIBUTES"),
        (b"1 2 3\n4\n", Limits(max_cells=7), "PFCA_MAX_CELLS"),
        (b"a\n1\n0\n1\n", Limits(max_objects=2), "PFCA_MAX_OBJECTS"),
        (b"a,b\n1,red\n0,red\n1,tan\n0,tan\n0,sky\n", Limits(max_attributes=3), "3 attributes, so try --drop b"),
        (np.broadcast_to(False, (10**6, 10**3)), Limits(), "PFCA_MAX_CELLS"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_source_beyond_a_limit_is_refused_with_the_setting(source, limits, message):
    with pytest.raises(LimitError, match=message):
        read(source, limits=limits)


def test_a_table_exactly_at_the_limits_is_read():
    limits = Limits(max_objects=2, max_attributes=2, max_cells=4)
    for text in (b"id,a,b\np,1,0\nq,0,1\n", b"Title,,\nid,a,b\np,1,0\n\n\nq,0,1\n"):
        assert read(text, limits=limits).context.incidence.shape == (2, 2)


def test_options_accept_what_python_users_pass():
    given = ReadOptions(columns="a", drop=["b", 3], scale={"c": "nominal", "d": [1, 2.5]}, delimiter="tab", sheet=2)
    assert given == ReadOptions(
        columns=("a",), drop=("b", "3"), scale=("c=nominal", "d=1,2.5"), delimiter="\t", sheet="2"
    )


@pytest.mark.parametrize(
    "given",
    [
        {"input_format": "doc"},
        {"encoding": "klingon"},
        {"encoding": "zip"},
        {"delimiter": ",,"},
        {"decimal": ";"},
        {"skip": -1},
        {"header": "yes"},
        {"scale": "age"},
        {"drop": [None]},
    ],
    ids=str,
)
def test_a_bad_option_is_refused_by_name(given):
    with pytest.raises(InputError, match=next(iter(given)).replace("_", " ")):
        ReadOptions(**given)


def test_a_list_column_of_parquet_gives_an_attribute_for_each_item():
    frame = pd.DataFrame({"id": ["x", "y", "z"], "items": [["figs", "rye"], ["rye"], None]})
    context = read(frame.to_parquet()).context
    assert (context.attributes, context.incidence.tolist()) == (("items=figs", "items=rye"), [[1, 1], [0, 1], [0, 0]])
