"""Scales that several owners share."""

import msgspec
import numpy as np
import pandas as pd
import pytest

from pfca_common.column_scale import ColumnScale
from pfca_common.context import Context
from pfca_common.errors import InputError
from pfca_common.options.read_options import ReadOptions
from pfca_tables.reading.formats import cxt
from pfca_tables.reading.parts import options_by_part, shared_scales
from pfca_tables.reading.reader import read, read_by_scales

NORTH = b"patient,colour,kg,fever\nann,red,1.5,yes\nbob,red,2.5,no\n"
SOUTH = b"fever;kg;patient;colour\n1;3,5;cy;green\n0;4,5;di;red\n0;;ed;green\n"
SCALES = (
    ColumnScale("colour", "nominal", categories=("green", "red")),
    ColumnScale("kg", "ordinal", cuts=(1.5, 2.5, 3.5)),
    ColumnScale("fever"),
)


def test_shared_scales_are_those_of_the_stacked_tables():
    stacked = NORTH + b"cy,green,3.5,yes\ndi,red,4.5,no\ned,green,,no\n"
    assert shared_scales([NORTH, SOUTH], ReadOptions()) == read(stacked).scales == SCALES
    parts = [read_by_scales(part, SCALES).context for part in (NORTH, SOUTH)]
    assert parts[0].objects + parts[1].objects == read(stacked).context.objects
    assert np.array_equal(np.vstack([part.incidence for part in parts]), read(stacked).context.incidence)


def test_a_small_part_does_not_mistake_a_category_for_names():
    parts = [b"colour,a\nred,1\ngreen,0\n", b"colour,a\nred,1\nred,0\ngreen,1\n"]
    scales = shared_scales(parts, ReadOptions())
    assert read_by_scales(parts[0], scales).context.attributes == ("colour=green", "colour=red", "a")


def test_names_that_recur_among_the_parts_do_not_become_attributes():
    part = b"patient,a\n" + b"".join(b"P%d,1\n" % number for number in range(6))
    assert shared_scales([part, part, part], ReadOptions()) == (ColumnScale("a"),)


def test_parts_with_different_columns_each_get_the_options_for_their_own():
    parts = [b"id,age,x\n", b"id,kg,y\n"]
    first, second = options_by_part(parts, ReadOptions(scale=["age=40", "kg=70", "typo=1"], drop="x,y"))
    assert (first.scale, first.drop) == (("age=40", "typo=1"), ("x",))
    assert (second.scale, second.drop) == (("kg=70", "typo=1"), ("y",))


def test_a_header_alone_is_a_template():
    options = ReadOptions(scale=["colour=nominal:green,red", "kg=1.5,2.5,3.5"])
    assert shared_scales([b"id,colour,kg,fever\n"], options) == SCALES
    assert shared_scales([b"colour,kg,fever"], options) == SCALES
    with pytest.raises(InputError, match=r"no values .* --scale kg=ordinal:10,20"):
        shared_scales([b"kg\n"], ReadOptions(scale="kg=ordinal"))


def test_fixed_scales_apply_to_cross_tables_and_context_files_in_their_own_order():
    scales = [ColumnScale("b"), ColumnScale("a")]
    context = Context(["p", "q"], ["a", "b"], [[1, 0], [1, 1]])
    for source in (
        context,
        cxt.write(context),
        b",a,b\np,X,\nq,X,X\n",
        pd.DataFrame({"a": 1, "b": [0, 1]}, ["p", "q"]),
    ):
        assert read_by_scales(source, scales).context == Context(["p", "q"], ["b", "a"], [[0, 1], [1, 1]])


def test_a_file_that_was_scaled_already_fits_its_scales():
    context = read_by_scales(SOUTH, SCALES).context
    got = read_by_scales(cxt.write(context), SCALES)
    assert (got.context, got.scales) == (context, SCALES)


def test_an_item_that_a_fimi_part_lacks_is_false():
    parts = [b"1 10\n1\n", b"2\n2 10\n"]
    scales = shared_scales(parts, ReadOptions())
    assert read_by_scales(parts[0], scales).context == Context(["o1", "o2"], ["1", "2", "10"], [[1, 0, 1], [1, 0, 0]])


def test_a_category_matches_however_its_number_or_accent_is_spelled():
    scales = [ColumnScale("a", "nominal", ("2", "NA", "é", "more"))]
    assert (
        read_by_scales("a\n2.0\nNA\ne\u0301\nmore\n".encode(), scales).context.incidence.tolist() == np.eye(4).tolist()
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (b"colour,kg\nred,1\n", "the column 'fever' of the fixed scales is missing"),
        (
            b"colour,kg,fever,cough\nred,1,1,0\n",
            "'cough' is not one of the fixed scales; pass --drop cough, or --names",
        ),
        (b"colour,kg,fever\nblue,1,1\n", r"line 2, column 'colour': 'blue' is not among .*\('green', 'red'\)"),
        (b"colour,kg,fever\nred,heavy,1\n", "column 'kg': 'heavy' is not a number"),
        (b"colour,kg,fever\nred,1,maybe\n", "column 'fever': 'maybe' is not a truth value"),
    ],
)
def test_a_table_that_does_not_fit_the_scales_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        read_by_scales(text, SCALES)


def test_tables_with_different_columns_share_no_scales():
    with pytest.raises(InputError, match=r"the column 'b' that .* has is missing; rename one of 'c'"):
        shared_scales([b"a,b\n1,0\n", b"a,c\n1,0\n"], ReadOptions())


def test_scales_survive_json_and_are_checked_when_they_arrive():
    assert msgspec.json.decode(msgspec.json.encode(SCALES), type=tuple[ColumnScale, ...]) == SCALES
    with pytest.raises(InputError, match="cut points that rise"):
        msgspec.json.decode(b'{"column": "a", "kind": "ordinal", "cuts": [2, 1]}', type=ColumnScale)


def test_a_source_that_was_scaled_already_must_obey_the_scales():
    scales = [ColumnScale("blood", "nominal", ("A", "B"))]
    assert read_by_scales(b"blood=A,blood=B\n1,0\n0,0\n", scales).context.incidence.tolist() == [[1, 0], [0, 0]]
    with pytest.raises(InputError, match="row 2: no value of column 'blood' gives just 'blood=A', 'blood=B'"):
        read_by_scales(b"blood=A,blood=B\n1,0\n1,1\n", scales)
