"""Which cells are missing, and that they stay so on every way through pfca."""

import csv
import io
import pickle
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pfca import Context, InputError
from pfca_common.context import with_objects
from pfca_common.options.read_options import ReadOptions
from pfca_common.storage.records import decode, encode
from pfca_common.storage.stored import StoredContext
from pfca_tables.reading.formats import delimited
from pfca_tables.reading.reader import read
from tests.common.reading.statistical_writers import written
from tests.common.reading.typed_writers import KINDS, WRITERS, dta, pandas_frame, sav
from tests.promises.snapshots import FIXTURES
from tests.studies import reading

TABLE = b"id,age,ill,ward\np,30,1,a\nq,,0,b\nr,70,,\ns,50,.,a\n"
CELLS = {"age>40": "0?11", "age>60": "0?10", "ill": "10??", "ward=a": "10?1", "ward=b": "01?0"}
COLUMNS = "[columns]\nage.cuts = [40, 60]\nill = {}\nward.categories = ['a', 'b']\n"


def cells(context):
    """Each attribute's cells as 1, 0 and `?`."""
    signs = np.where(context.missing, "?", np.where(context.incidence, "1", "0"))
    return {name: "".join(column) for name, column in zip(context.attributes, signs.T, strict=True)}


def context_of(source, **options):
    return read(source, ReadOptions(**options)).context


@pytest.mark.parametrize(
    ("own", "other", "expected"),
    [
        ("1,0,", "X,,X", "10?"),
        ("yes,no,.", "X,,X", "10?"),
        ("1,0,-", "X,,X", "10?"),
        ("1,,.", "1,0,1", "1??"),
        (",,", "1,0,1", "???"),
        ("X,?,", "X,,X", "1?0"),
        ("X,,.", "1,0,1", "100"),
        ("X,.,.", ".,X,X", "100"),
        ("1,-,-", "1,0,1", "100"),
        ("1,,", "1,,1", "100"),
        ("1,,", "0,5,7", "100"),
    ],
)
def test_a_blank_is_missing_only_where_no_is_spelled_out(own, other, expected):
    rows = map(",".join, zip("pqr", own.split(","), other.split(","), strict=True))
    table = "\n".join(["id,a,b", *rows]).encode()
    assert cells(context_of(table, scale=["b=nominal"] * ("5" in other)))["a"] == expected


@pytest.mark.parametrize(
    ("columns", "expected"),
    [
        ("a = {}", "100"),
        ("a = {}\nb = {}", "1??"),
        ("a = {}\nb.cuts = [0]", "100"),
        ("a = {}\nc = { yes = [1], no = [2] }", "1??"),
        ("a = { yes = [1], no = [2] }", "1??"),
        ("a = { yes = [1], no = ['.'] }", "1?0"),
        ("a.unknown = 'category'", "1??"),
    ],
)
def test_under_a_study_the_truth_columns_that_are_read_decide(columns, expected):
    assert cells(reading("id,a,b,c\np,1,0,1\nq,,1,2\nr,.,1,1\n", f"[columns]\n{columns}").context)["a"] == expected


def test_a_wholly_blank_column_that_is_read_as_no_gets_a_notice():
    table = "id,age,died\np,30,\nq,50,\n"
    for got in (read(table.encode()), reading(table, "[columns]\nage.cuts = [40]\ndied = {}")):
        assert "column 'died' is blank in every row, which was read as no" in got.notices[0]
    assert not read(b"id,a,b\np,X,\nq,,\n").notices


@pytest.mark.parametrize(
    ("table", "options"),
    [
        (b"figs,oats\n\nkale\n", {"input_format": "baskets"}),
        (b"object,attribute\np,figs\nq,oats\n", {}),
        (b"id,tags,ill\np,a;b,1\nq,,0\n", {"scale": "tags=list"}),
        (b"@relation r\n@attribute a {t}\n@attribute b {t}\n@data\nt,?\n?,t\n", {}),
    ],
)
def test_an_item_that_is_not_listed_is_not_missing(table, options):
    got = read(table, ReadOptions(**options))
    assert not got.context.missing.any()
    assert not any("nothing but" in notice for notice in got.notices)


def test_missing_cells_survive_a_context_a_record_a_pickle_and_a_study():
    context = context_of(TABLE, scale="age=40,60")
    record = decode(encode(StoredContext.of(context)), StoredContext)
    for same in (context, context_of(context), record.context(), pickle.loads(pickle.dumps(context))):
        assert cells(same) == CELLS
    assert cells(reading(TABLE, COLUMNS).context) == cells(reading(context, COLUMNS).context) == CELLS
    assert read(context).missing_counts == {"age": 1, "ill": 2, "ward": 1}
    assert cells(with_objects(context, np.array([False, True, True, False]))) == {a: c[1:3] for a, c in CELLS.items()}


def test_missing_cells_survive_csv_whatever_the_marks():
    written = delimited.write(context_of(TABLE, scale="age=40,60"))
    assert cells(context_of(written)) == cells(reading(written, "missing = ['999']\n" + COLUMNS).context) == CELLS
    assert cells(context_of(delimited.write(Context("pq", "a", [[1], [0]], [[0], [1]])))) == {"a": "1?"}


def test_the_attribute_for_unknown_is_known_and_shows_what_is_missing():
    study = "columns.age = { cuts = [40], unknown = 'category' }"
    for source in (TABLE, b"id,age>40,age=unknown\np,0,0\nq,0,1\nr,1,0\ns,1,0\n"):
        assert cells(reading(source, study).context) == {"age>40": "0?11", "age=unknown": "0100"}


def test_a_context_checks_its_missing_cells_and_is_equal_without_them():
    context = Context("pq", "a", [[1], [0]], missing=[[0], [1]])
    assert context == Context("pq", "a", [[1], [0]])
    assert not context.missing.flags.writeable
    with pytest.raises(InputError, match="both a cross and missing"):
        Context("pq", "a", [[1], [0]], [[1], [0]])
    with pytest.raises(InputError, match="missing has shape"):
        Context("pq", "a", [[1], [0]], [[0, 1]])
    record = StoredContext.of(context)
    with pytest.raises(InputError, match="do not fit"):
        replace(record, missing=replace(record.missing, places=(3,))).context()


@pytest.mark.parametrize(
    "path", sorted(FIXTURES.glob("format-[123]/*context.pickle")), ids=lambda path: path.parent.name
)
def test_a_context_that_a_release_before_format_4_pickled_has_nothing_missing(path):
    context = pickle.loads(path.read_bytes())
    assert context.missing.shape == context.incidence.shape
    assert not context.missing.any()
    assert decode(encode(StoredContext.of(context)), StoredContext).context() == context


def text_writer(mark, delimiter):
    def write(columns):
        texts = [
            [name, *(mark if cell is None else KINDS[kind].get(cell, cell) for cell in column)]
            for name, (kind, column) in columns.items()
        ]
        csv.writer(text := io.StringIO(), delimiter=delimiter).writerows(zip(*texts, strict=True))
        return text.getvalue().encode()

    write.__name__ = f"text_{mark}"
    return write


def lists(columns):
    return {name: column for name, (_, column) in columns.items()}


def xpt(columns):
    return written("xport", pandas_frame(columns))


def por(columns):
    return written("por", pandas_frame(columns))


_PLAIN = frozenset(KINDS) - {"category"}  # in which NA is a value
ALL_WRITERS = (
    WRITERS
    | {xpt: {"double", "word"}, por: {"double"}}
    | dict.fromkeys((text_writer("", ","), text_writer("NA", "\t"), text_writer("?", ";"), lists), _PLAIN)
)


@st.composite
def tables(draw, kinds):
    """A column of each kind. Every column has its last value somewhere, which for truth values spells out a no."""
    height = draw(st.integers(2, 6))
    columns = {"ID": ("word", [f"p{row}" for row in range(height)])}
    for kind in sorted(kinds):
        values = list(KINDS[kind])
        rest = draw(st.lists(st.none() | st.sampled_from(values), min_size=height - 1, max_size=height - 1))
        columns[f"C_{kind.upper()}"] = kind, draw(st.permutations([values[-1], *rest]))  # por has only capitals
    return columns


@pytest.mark.parametrize("write", ALL_WRITERS, ids=lambda write: write.__name__)
def test_a_random_table_has_the_same_missing_cells_in_every_format(write):
    @settings(max_examples=3 if write in (sav, dta, xpt, por) else 10)  # those are read in a process of their own
    @given(tables(ALL_WRITERS[write]))
    def check(columns):
        scales = {
            name: [0.1, 5.4] if kind in ("single", "double") else "nominal"
            for name, (kind, _) in columns.items()
            if name not in ("ID", "C_TRUTH")
        }
        got = read(write(columns), ReadOptions(names="ID", scale=scales))
        assert len(got.scales) == len(columns) - 1
        expected = [
            [cell is None for cell in columns[scale.column][1]] for scale in got.scales for _ in scale.attributes
        ]
        assert got.context.missing.T.tolist() == expected
        assert cells(context_of(delimited.write(got.context))) == cells(got.context)

    check()
