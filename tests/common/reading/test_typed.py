"""A typed table is the same in every format, and the same as its plain CSV."""

import csv
import io

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pfca_common.options.read_options import ReadOptions
from pfca_tables.reading.reader import read
from tests.common.reading.readings import counts
from tests.common.reading.typed_writers import HOUR, KINDS, WRITERS, dta, sav, xls, xlsx


@st.composite
def tables(draw, kinds):
    """Every kind of column in a random order, below a column of names. No column is empty."""
    height = draw(st.integers(2, 6))
    columns = {"id": ("word", [f"p{row}" for row in range(height)])}
    for kind in draw(st.permutations(sorted(kinds))):
        values = st.sampled_from(list(KINDS[kind]))
        cells = draw(st.lists(values | st.none(), min_size=height - 1, max_size=height - 1))
        columns[f"c_{kind}"] = kind, draw(st.permutations([draw(values), *cells]))
    return columns


def plain(columns):
    texts = [[name, *(KINDS[kind].get(cell, cell) for cell in cells)] for name, (kind, cells) in columns.items()]
    csv.writer(text := io.StringIO()).writerows(zip(*texts, strict=True))
    return text.getvalue().encode()


@pytest.mark.slow
@pytest.mark.parametrize("write", WRITERS, ids=lambda write: write.__name__)
def test_a_random_table_gives_the_context_of_its_csv(write):
    @settings(max_examples=4 if write in (sav, dta) else 25)  # those two are read in a process of their own
    @given(tables(WRITERS[write]))
    def check(columns):
        scales = {
            name: [0.1, 5.4] if kind in ("single", "double") else "nominal" for name, (kind, _) in columns.items()
        }
        options = {
            "names": "id",
            "scale": {name: scale for name, scale in scales.items() if name not in ("id", "c_truth")},
        }
        expected = read(plain(columns), ReadOptions(**options, missing="", header=True)).context
        assert read(write(columns), ReadOptions(**options)).context == expected

    check()


@pytest.mark.parametrize("write", [xls, xlsx])
@pytest.mark.parametrize("shown", ["h:mm", "[mm]:ss", '[h]" days"', "[$-409]h:mm AM/PM"])
def test_a_duration_is_the_same_however_the_sheet_shows_it(write, shown):
    columns = {"id": ("word", ["p", "q"]), "t": ("duration", [26 * HOUR, HOUR])}
    assert counts(write(columns, {"duration": shown})) == {"t=01:00:00": 1, "t=26:00:00": 1}


def saved(**columns):
    pq.write_table(pa.table(columns), file := io.BytesIO())
    return file.getvalue()


DOSES = np.array([5.4, 6.4], dtype=np.float32)


@pytest.mark.parametrize(
    "source",
    [
        pd.DataFrame({"a1": pd.Series(DOSES, dtype=kind)})
        for kind in ("Float32", "category", "float32[pyarrow]", "Sparse[float32]")
    ]
    + [
        {"a1": pd.Series(DOSES)},
        {"a1": pl.Series(DOSES)},
        {"a1": DOSES},
        DOSES[:, np.newaxis],
        DOSES[:, np.newaxis].astype(np.float16),
        np.ma.masked_invalid(np.r_[DOSES, np.float32("nan")][:, np.newaxis]),
        saved(a1=pa.array(DOSES).dictionary_encode()),
        saved(a1=DOSES.astype(np.float16)),
    ],
)
def test_a_narrow_float_is_the_decimal_that_it_shows(source):
    assert counts(source, scale="a1=nominal") == {"a1=5.4": 1, "a1=6.4": 1}


@pytest.mark.parametrize(
    "source", [saved(a=pa.array([DOSES])), pl.DataFrame({"a": [DOSES.tolist()]}, schema={"a": pl.List(pl.Float32)})]
)
def test_so_is_one_in_a_list(source):
    assert counts(source) == {"a=5.4": 1, "a=6.4": 1}


@pytest.mark.parametrize("make", [dict, pd.DataFrame, lambda columns: [["a"], *zip(columns["a"])]])
@pytest.mark.parametrize("cells", [[True, 1, 2, 0, False], [1, np.True_, 2, False, 0]])
def test_true_is_not_the_number_one_in_a_column_of_both(make, cells):
    found = counts(make({"a": cells}), scale="a=nominal", names="none")
    assert found == dict.fromkeys(["a=0", "a=1", "a=2", "a=false", "a=true"], 1)


@pytest.mark.parametrize(
    ("source", "is_value"),
    [
        (saved(a=["EU", "NA"]), True),
        (pd.DataFrame({"a": ["EU", "NA", None]}), True),
        (pl.DataFrame({"a": ["EU", "NA", None]}), True),
        (b"@relation r\n@attribute a string\n@data\nEU\nNA\n", True),
        (pd.DataFrame({"a": ["EU", "NA"]}), False),
        (saved(a=["7", "NA"]), False),
        (b"a\tb\nd\td\n\tclass\nEU\t1\nNA\t0\n", False),
    ],
)
def test_a_text_is_a_value_where_the_source_has_its_own_missing_ones_and_a_note_says_which(source, is_value):
    reading = read(source, ReadOptions(scale="a=nominal"))
    assert ("a=NA" in reading.context.attributes) == is_value
    assert f"read 'NA' as {'a value' if is_value else 'missing'}" in " ".join(reading.notices)
    assert "a=NA" not in counts(source, scale="a=nominal", missing="NA")


@pytest.mark.parametrize("error", ["#REF!", "#DIV/0!", "#NAME?", "#WERT!", "Err:502"])
def test_a_spreadsheets_error_is_missing_in_its_csv_too_and_beside_other_marks(error):
    table = f"id,a\np,x y\nq,{error}\nr,nd\n".encode()
    assert counts(table, missing="nd") == {"a=x y": 1}
    assert f"a={error}" in counts(table, missing="")
