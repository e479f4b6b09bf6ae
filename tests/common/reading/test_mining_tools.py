"""Weka's ARFF and Orange's tables."""

import pytest

from pfca_common.context import Context
from pfca_common.errors import InputError, LimitError
from pfca_common.options.limits import Limits
from pfca_common.options.read_options import ReadOptions
from pfca_tables.reading.reader import read

TWO = "@relation r\n@attribute a {0,1}\n@attribute b {x,y}\n@data\n"


def reading(text, filename=None, **options):
    return read(text.encode(), ReadOptions(**options), filename=filename)


def intents(text, filename=None, **options):
    context = reading(text, filename, **options).context
    return [[name for name, has in zip(context.attributes, row, strict=True) if has] for row in context.incidence]


def test_arff_may_have_comments_quotes_escapes_and_any_case():
    text = (
        "% pets\n\n@RELATION 'my pets'\n@ATTRIBUTE name STRING\n"
        "@Attribute\t'coat colour'{ 'red, dark',\n \"50% grey\", 'it\\'s'} % seen\n@attribute kg REAL\n@DATA\n%\n"
        "cat, 'red, dark', 1.250 % heavy\n'barn owl',\"50% grey\",?\nrex\t'it\\'s'\t2.5\n"
    )
    assert reading(text).context.objects == ("cat", "barn owl", "rex")
    assert intents(text, decimal="comma") == [
        ["coat colour=red, dark"],
        ["coat colour=50% grey"],
        ["coat colour=it's", "kg>1.25"],
    ]


def test_wekas_baskets_are_yes_or_no_beside_other_columns():
    text = "@relation r\n@attribute tea { t}\n@attribute total {low,mid,high}\n@data\nt,low\n?,high\n?,?\n?,mid\n"
    assert intents(text) == [["tea", "total=low"], ["total=high"], [], ["total=mid"]]


def test_a_sparse_row_leaves_out_zeros_and_first_values():
    text = "@relation r\n@attribute n numeric\n@attribute c {red,'sky, blue'}\n@data\n{0 1}\n{}\n{1 'sky, blue'}\n{1 ?}"
    assert intents(text) == [["n", "c=red"], ["c=red"], ["c=sky, blue"], []]


@pytest.mark.parametrize("rows", ["{0 t}\n{1 t}\n{0 t, 1 t}", "{1 ?}\n{0 ?}\n{}"], ids=["by hand", "by Weka"])
def test_sparse_baskets_list_either_what_is_there_or_what_is_missing(rows):
    assert intents("@relation r\n@attribute a {t}\n@attribute b {t}\n@data\n" + rows) == [["a"], ["b"], ["a", "b"]]


def test_weights_and_numeric_categories_get_a_notice():
    got = reading("@relation r\n@attribute a {0.5,1.5}\n@data\n0.5, {3}\n{0 1.5}, {2}\n")
    assert got.notices == (
        "the input: left out the rows' weights, so each row counts once",
        "the input: the categories of column 'a' were read as numbers; --scale a=nominal makes each an attribute",
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TWO + "1,x\n1\n", "line 6: 1 value, but the file declares 2 columns"),
        (TWO + "1,z\n", "line 5, column 'b': 'z' is not one of the declared 'x', 'y'"),
        (TWO + "{2 1}\n", "line 5: '2 1' does not fit a sparse row"),
        (TWO + "{0 1\n", "line 5: this sparse row does not end"),
        (TWO.removesuffix("@data\n"), "no @data line"),
        ("@relation r\n@attribute bag relational\n", "line 2: column 'bag' has the type 'relational'"),
        ("a\tb\nd\td\n\tclass\n1\t0\t1\n", "line 4: 3 cells, but the header has 2"),
    ],
)
def test_a_fault_is_named_with_its_line(text, message):
    with pytest.raises(InputError, match=message):
        reading(text)


def test_too_many_columns_are_refused_before_the_rows_are_read():
    with pytest.raises(LimitError, match="PFCA_MAX_ATTRIBUTES"):
        read(b"@relation r\n" + b"@attribute a real\n" * 5 + b"@data\nbad", limits=Limits(max_attributes=3))


ZOO = (
    "animal\tfur\tlegs\tnote\tw\tkind\nstring\td\t2 4\td\tc\tbird big\\ cat\nmeta\t\t\ti\tweight\tclass\n"
    "lion\t1\t4\tp\t1\tbig cat\nowl\t0\t2\tq\t2\tbird\nyeti\t~\t?\n"
)


@pytest.mark.parametrize("delimiter", "\t,")
def test_oranges_flags_say_which_columns_are_features(delimiter):
    text = ZOO.replace("\t", delimiter)
    assert reading(text).context.objects == ("lion", "owl", "yeti")
    assert intents(text) == [["fur", "legs=4", "kind=big cat"], ["legs=2", "kind=bird"], []]
    assert "left out 'note', 'w'" in reading(text).notices[0]
    assert intents(text, scale="note=nominal")[1] == ["legs=2", "note=q", "kind=bird"]


@pytest.mark.parametrize(
    "header",
    [
        "Pets, 2024\n\npet\tfur\ttame\ns\td\td\n\t\t\nmeta\t\tclass\n",
        "mS#pet\tD#fur\tcD#tame\n",
        "pet\tfur\ttame\ns\td\td\n\n",
        "pet\tfur\ttame\nstring\tdiscrete\tdiscrete\n",
        "pet\tfur\ttame\nstring\t0 1\t0 1\nm\n",
    ],
)
def test_oranges_other_headers_are_known_without_a_suffix(header):
    got = reading(header + "cat\t1\t1\nowl\t0\t1\n")
    assert got.context == Context(["cat", "owl"], ["fur", "tame"], [[1, 1], [0, 1]])


@pytest.mark.parametrize(
    ("text", "filename"),
    [
        ("id\ta\tb\nx\t1\t0\ny\t0\t1\n", "plain.tab"),
        ("cap\tstem\nc\ts\nc\tw\nd\ts\nc\tw\n", "letters.tab"),
        ("tea\trye\nt\t\n\t\nt\tt\n", "marks.tsv"),
        ("C#/.NET,Java\n1,0\n0,1\n", "skills.csv"),
    ],
)
def test_a_plain_table_is_not_taken_for_oranges(text, filename):
    assert reading(text, filename, header=True).findings["format"] == "csv"
