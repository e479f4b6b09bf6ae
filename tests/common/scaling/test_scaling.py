"""How the columns of a many-valued table become attributes."""

import pytest

from pfca_common.errors import InputError
from pfca_common.options.read_options import ReadOptions
from pfca_tables.reading.reader import read


def reading(cells, delimiter="\t", **options):
    """A table whose one column `v` holds the cells. The column of words keeps it from being a cross table."""
    rows = [("id", "v", "other"), *((f"r{index}", str(cell), "word") for index, cell in enumerate(cells))]
    return read("\n".join(map(delimiter.join, rows)).encode(), ReadOptions(**options))


def extents(cells, **options):
    """The rows that have each attribute of `v`."""
    context = reading(cells, **options).context
    return {name: context.incidence[:, at].nonzero()[0].tolist() for at, name in enumerate(context.attributes[:-1])}


@pytest.mark.parametrize(
    "cells", [["yes", "No", ""], ["1", "0", "?"], ["Y", "N", "N"], ["T", "F", "NA"], ["x", "", "-"]]
)
def test_a_yes_no_column_stays_one_attribute(cells):
    assert extents(cells) == {"v": [0]}


@pytest.mark.parametrize("cells", [["F", "F"], ["N", "N"], ["x", "y"], ["+", "-"], ["none", "some"]])
def test_categories_that_resemble_truth_values_stay_categories(cells):
    assert set(extents(cells)) == {f"v={cell}" for cell in cells}


def test_categories_are_sorted_and_missing_values_give_no_attribute():
    assert list(extents(["red", "", "blue", "?", "red"]).items()) == [("v=blue", [2]), ("v=red", [0, 4])]


def test_whole_numbers_are_nominal_up_to_ten_values_and_ordinal_beyond():
    assert list(extents(range(2, 12))) == [f"v={value}" for value in range(2, 12)]
    assert extents(range(1, 13)) == {"v>3": list(range(3, 12)), "v>6": list(range(6, 12)), "v>9": [9, 10, 11]}


def test_a_whole_number_is_one_category_however_it_is_spelled():
    assert extents(["4", "4.0", "02134", "-"]) == {"v=4": [0, 1], "v=02134": [2]}


def test_a_skewed_column_still_gets_an_attribute_that_parts_its_rows():
    assert extents([0] * 9 + [0.5, 7]) == {"v>0": [9, 10]}
    assert extents([0.5] + [7] * 9) == {"v>0.5": list(range(1, 10))}


@pytest.mark.parametrize(
    ("cells", "options"),
    [
        (["1.5", "1200", "-3"], {}),
        (["1,5", "1.200", "−3"], {}),
        (["1.50", "1,200", "-3e0"], {}),
        (["1,5", "1 200", "-3"], {}),
        (["$1.50", "$1,200", "-$3"], {}),
        (["1.5 kg", "1200 kg", "-3 kg"], {}),
        (["1,500", "1200", "-3"], {"decimal": "comma"}),
    ],
)
def test_numbers_are_read_with_either_decimal_mark_and_with_units(cells, options):
    assert extents(cells, scale="v=0,1.4,1.6,1000", **options) == {
        "v>0": [0, 1],
        "v>1.4": [0, 1],
        "v>1.6": [1],
        "v>1000": [1],
    }


@pytest.mark.parametrize(("cell", "delimiter"), [("1,234", "\t"), ("1.234", ";")])
def test_a_number_that_can_be_read_two_ways_needs_the_decimal_flag(cell, delimiter):
    with pytest.raises(InputError, match=rf"line 3, column 'v': '{cell}' .* --decimal"):
        reading(["950", cell], delimiter)


@pytest.mark.parametrize(
    ("kind", "expected"),
    [
        ("nominal", {"v=1": [0], "v=2": [1], "v=5": [2]}),
        ("ordinal", {"v>1": [1, 2], "v>2": [2]}),
        ("interordinal", {"v<=1": [0], "v<=2": [0, 1], "v>1": [1, 2], "v>2": [2]}),
        ("4,1.5", {"v>1.5": [1, 2], "v>4": [2]}),
        ("interordinal:2", {"v<=2": [0, 1], "v>2": [2]}),
        ("nominal:5,2,1,9", {"v=5": [2], "v=2": [1], "v=1": [0], "v=9": []}),
    ],
)
def test_a_requested_scale_overrides_the_default(kind, expected):
    assert list(extents([1, 2, 5, ""], scale={"v": kind}).items()) == list(expected.items())


def test_words_are_ranked_in_the_order_given():
    cells = ["high", "low", "so, so", ""]
    assert extents(cells, scale='v=ordinal:low,"so, so",high') == {"v>=so, so": [0, 2], "v>=high": [0]}


def test_a_star_sets_the_scale_of_all_other_columns():
    table = b"a=b,c,d\n1,0,1\n0,2,1\n0,1,0\n"
    got = read(table, ReadOptions(scale=["a=b=yes/no", "*=nominal"]))
    assert got.context.attributes == ("a=b", "c=0", "c=1", "c=2", "d=0", "d=1")


def test_counts_beside_yes_no_columns_are_not_slips():
    table = b"smokes,children\nyes,0\nno,1\nno,2\nyes,0\nno,3\nno,1\n"
    assert read(table).context.attributes == ("smokes", "children=0", "children=1", "children=2", "children=3")


def test_missing_marks_can_be_replaced():
    assert extents(["NA", "EU", "-99"], missing="-99") == {"v=EU": [1], "v=NA": [0]}
    assert extents(["NA", "?"], missing="") == {"v=?": [1], "v=NA": [0]}


@pytest.mark.parametrize(
    ("cells", "notice"),
    [
        (["NA", "EU"], "read 'NA' as missing, in 1 cell"),
        (["yes", "no", "yes", "yse"], "holds 'yse' among truth values"),
        (["yes", "no", "maybe", "maybe", "maybe"], "holds 'maybe' among truth values"),
        (["red", "Red", "red"], "both 'Red' and 'red'"),
        (["red", "red.", "red"], "both 'red' and 'red.'"),
        ([f"remark {index}" for index in range(12)], "12 values in 12 rows"),
    ],
)
def test_a_doubtful_column_gets_a_notice(cells, notice):
    (found,) = reading(cells).notices
    assert notice in found


@pytest.mark.parametrize(
    ("cells", "scale", "message"),
    [
        ([1.5, 2.5, "n.d."], (), r"line 4, column 'v': 'n.d.' is not a number.* --missing 'n.d.' or --scale v=nominal"),
        (["low", "high"], "v=ordinal", "list the values in order"),
        (["low", "high"], "v=nominal:low", "'high' is not among the scale's categories"),
        (["low"], "v=nominal:low,low", "one twice"),
        ([1], "v=fuzzy", "'fuzzy' is not a kind"),
        ([1], "w=nominal", "--scale names no column with 'w'"),
    ],
)
def test_a_column_that_does_not_fit_its_scale_is_refused(cells, scale, message):
    with pytest.raises(InputError, match=message):
        reading(cells, scale=scale)


def test_two_columns_may_not_give_the_same_attribute():
    with pytest.raises(InputError, match="two columns give the attribute 'a=b'"):
        read(b"a,a=b\nb,1\nb,0\nb,0\n")
