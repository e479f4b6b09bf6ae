"""Advice about scales fits its reader: someone who may pass --scale, or an owner in a joint job."""

import pytest

from pfca_common.column_scale import ColumnScale
from pfca_common.errors import InputError
from pfca_common.options.limits import Limits
from pfca_common.options.read_options import ReadOptions
from pfca_tables.reading.parts import shared_scales
from pfca_tables.reading.reader import read_as_owner, read_by_scales

REOPEN = "the coordinator must open the job with"
CORRECT = "correct it, or pass --missing z if it marks a missing value"
CODES = [str(code) for code in range(10, 22)]
ARFF = f"@relation r\n@attribute id {{{','.join(CODES)}}}\n@attribute x numeric\n@data\n" + ",1\n".join([*CODES, ""])
X = [ColumnScale("x")]


def said(text, scales, is_owner):
    try:
        if is_owner:
            return "\n".join(read_as_owner(text.encode(), scales, None, ReadOptions(), Limits(), None).notices)
        return "\n".join(read_by_scales(text.encode(), scales).notices)
    except InputError as error:
        return str(error)


@pytest.mark.parametrize(
    ("text", "scales", "seen", "to_user", "to_owner"),
    [
        (
            "id,x\np,a;b\nq,b\nr,a\n",
            [ColumnScale("x", "nominal", ("a", "a;b", "b"))],
            "if the cells of column 'x' list several items, ",
            "pass --scale x=list",
            f"{REOPEN} --scale x=list",
        ),
        (
            "id,x,y\np,0,2\nq,2,2\nr,0,0\ns,0,0\n",
            [ColumnScale("x"), ColumnScale("y")],
            "; but if the numbers are quantities, ",
            "pass --scale '*=0' to make any above 0 a cross",
            f"{REOPEN} --scale '*=0' to make any above 0 a cross",
        ),
        (
            ARFF,
            X,
            "the categories of column 'id' were read as numbers; ",
            "--scale id=nominal makes each an attribute",
            f"{REOPEN} --scale id=nominal to make each an attribute",
        ),
        (
            "x\ty\ndiscrete\tdiscrete\n\tignore\n1\ta\n0\tb\n",
            X,
            "left out 'y', which the header marks as no feature; ",
            "--scale y=nominal brings one in",
            f"{REOPEN} --scale y=nominal to bring one in",
        ),
        (
            "id,x\np,z\n",
            X,
            "'z' is not a truth value, and the column's scale is yes/no; ",
            CORRECT,
            f"if it is a real value, {REOPEN} a scale for it; else {CORRECT}",
        ),
        (
            "id,x\np,z\n",
            [ColumnScale("x", "ordinal", cuts=(1,))],
            "'z' is not a number; ",
            CORRECT,
            f"if it is a real value, {REOPEN} a scale for it; else {CORRECT}",
        ),
        (
            "id,x\np,z\n",
            [ColumnScale("x", "nominal", ("a",))],
            "'z' is not among the scale's categories ('a'); ",
            f"add it to --scale, {CORRECT}",
            f"unless it is a slip, {REOPEN} that category",
        ),
        (
            "id,x\np,a;z\n",
            [ColumnScale("x", "list", ("a",))],
            "has 'z', which is not among the scale's items; ",
            "add it to --scale, or correct it",
            f"unless it is a slip, {REOPEN} that item",
        ),
        (
            "1 2\n1\n",
            [ColumnScale("1")],
            "the item '2' is not one of the fixed scales; ",
            "correct it, or --drop 2 leaves it out",
            f"unless it is a slip, {REOPEN} that item, or --drop 2 leaves it out",
        ),
    ],
)
def test_only_an_owner_is_sent_to_the_coordinator(text, scales, seen, to_user, to_owner):
    assert said(text, scales, is_owner=False).endswith(seen + to_user)
    assert said(text, scales, is_owner=True).endswith(seen + to_owner)


def test_whoever_takes_scales_from_tables_is_not_sent_to_a_coordinator():
    with pytest.raises(InputError, match=r"the item '3' is not one that .* has; correct it, or --drop 3 leaves it out"):
        shared_scales([b"id,1,2\np,X,\n", b"1 3\n1\n"], ReadOptions())


def test_a_cell_that_looks_like_advice_is_quoted_as_it_is():
    assert "'{flags}, pass --scale x' is not a truth" in said('id,x\np,"{flags}, pass --scale x"\n', X, is_owner=True)
