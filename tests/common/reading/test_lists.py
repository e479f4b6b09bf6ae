"""Baskets, pairs and cells that list items, from files and from memory."""

import io
import json
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pytest
import scipy.sparse

from pfca_common.column_scale import ColumnScale
from pfca_common.context import scales_of
from pfca_common.errors import InputError, LimitError
from pfca_common.options.limits import Limits
from pfca_common.options.read_options import ReadOptions
from pfca_tables.reading.parts import shared_scales
from pfca_tables.reading.reader import read, read_as_owner, read_by_scales

LISTS = [["tea", "jam", "egg"], ["jam", "tea"], ["ham"], ["egg", "ham", "jam", "tea"], ["ham", "egg"], ["jam", "ham"]]
SETS = [set(items) for items in LISTS]
NAMES = ("T1", "T2", "T3", "T4", "T5", "T6")
PADDED = [items + [""] * (4 - len(items)) for items in LISTS]
NAMED = dict(zip(NAMES, LISTS, strict=True))
LONG = [(name, item) for name, items in NAMED.items() for item in items]
BASKETS, PAIRS = {"input_format": "baskets"}, {"input_format": "pairs"}


def text(rows, delimiter=",", head=""):
    return (head + "".join(delimiter.join(map(str, row)) + "\n" for row in rows)).encode()


def cells(spell):
    return pd.DataFrame({"id": NAMES, "x": list(map(spell, LISTS))}).to_csv(index=False).encode()


def workbook(rows):
    pd.DataFrame(rows).to_excel(data := io.BytesIO(), index=False, header=False)
    return data.getvalue()


def intents(source, scales=None, **options):
    given = ReadOptions(**options)
    context = (read(source, given) if scales is None else read_by_scales(source, scales, given)).context
    return [{name.removeprefix("x=") for name in np.array(context.attributes)[row]} for row in context.incidence]


def said(source, **options):
    try:
        return "\n".join(read(source, ReadOptions(**options)).notices)
    except InputError as error:
        return str(error)


SETTLED = {
    "ragged": text(LISTS),
    "semicolons": text(LISTS, ";"),
    "tabs": text(LISTS, "\t"),
    "a delimiter after each line": text([*items, ""] for items in LISTS),
    "quoted lines": text([f'"{",".join(items)}"'] for items in LISTS),
    "spaces": text(LISTS, " "),
    "JSON": json.dumps(LISTS, indent=1).encode(),
    "JSON lines": text([json.dumps(items)] for items in LISTS),
    "object and attribute": text(LONG, head="Object,Attribute\n"),
    "oal": text(([name, ";".join(items)] for name, items in NAMED.items()), ":"),
    "con": text(([f"{name}:", *items, ";"] for name, items in NAMED.items()), " ", "# shop\n"),
    "SPMF": b"@ITEM=7=tea\n@ITEM=2=jam\n@ITEM=3=egg\n@ITEM=4=ham\n\n7 2 3\n2 7\n% note\n4\n3 4 2 7\n4 3\n2 4\n",
    "lists": LISTS,
    "sets": SETS,
    "a dict": NAMED,
    "a pandas series": pd.Series(NAMED),
    "a Polars series": pl.Series(LISTS),
    "a pandas column": pd.DataFrame({"x": list(map(np.array, LISTS))}),
    "a Polars column": pl.DataFrame({"x": LISTS}),
}
# Each has the options that read it, and the flags that a reading without them must name.
OPEN = {
    "padded": (text(PADDED), BASKETS, "--input-format baskets"),
    "padded with NA": (text([item or "NA" for item in row] for row in PADDED), BASKETS, "--input-format baskets"),
    "a header": (text(PADDED, head="a,b,c,d\n"), BASKETS | {"header": True}, "--input-format baskets --header"),
    "sizes": (
        text(([len(items), *row] for items, row in zip(LISTS, PADDED, strict=True)), head="Item(s),I1,I2,I3,I4\n"),
        BASKETS,
        "--input-format baskets --header",
    ),
    "names": (text([name, *items] for name, items in NAMED.items()), BASKETS | {"names": 1}, "baskets --names 1"),
    "a sheet of baskets": (workbook(PADDED), BASKETS, "--input-format baskets"),
    "a frame of baskets": (pd.DataFrame(PADDED), BASKETS, "--input-format baskets"),
    "a JSON object": (json.dumps(NAMED).encode(), BASKETS, "--input-format baskets"),
    "pairs": (text(LONG, head="order,product\n"), PAIRS, "--input-format pairs"),
    "pairs with spaces": (text(LONG, " "), PAIRS | {"header": False}, "--input-format baskets or pairs"),
    "pairs, item first": (text((row[::-1] for row in LONG), head="item,order\n"), PAIRS, "--input-format pairs"),
    "pairs among columns": (
        text(([name, item, 2] for name, item in LONG), head="Invoice,Description,Price\n"),
        PAIRS | {"names": "Invoice", "drop": "Price"},
        "--input-format pairs --names Invoice --columns Description",
    ),
    "a sheet of pairs": (workbook([("id", "item"), *LONG]), PAIRS, "--input-format pairs"),
    "Parquet pairs": (pd.DataFrame(LONG, columns=["id", "item"]).to_parquet(), PAIRS, "--input-format pairs"),
    "a frame of pairs": (pl.DataFrame(LONG, ["id", "item"], orient="row"), PAIRS, "--input-format pairs"),
    **{
        f"cells like {spell(['a', 'b'])}": (cells(spell), {"scale": "x=list"}, "--scale x=list")
        for spell in (";".join, ", ".join, "|".join, " ".join, str, json.dumps, lambda row: f"{{{','.join(row)}}}")
    },
}


@pytest.mark.parametrize("way", SETTLED)
def test_lists_that_can_be_nothing_else_need_no_flag(way):
    assert intents(SETTLED[way]) == SETS


@pytest.mark.parametrize("way", OPEN)
def test_lists_that_could_be_a_table_are_read_with_the_flag_that_a_message_names(way):
    source, options, flags = OPEN[way]
    assert intents(source, **options) == SETS
    assert flags in said(source)
    assert "same number of cells" not in said(source)


@pytest.mark.parametrize("way", ["oal", "con", "a dict", "a pandas series", "object and attribute"])
def test_objects_keep_their_names_and_items_are_sorted(way):
    context = read(SETTLED[way]).context
    assert (context.objects, context.attributes) == (NAMES, ("egg", "ham", "jam", "tea"))


def test_several_columns_name_an_object_and_a_repeated_pair_counts_once():
    source = b"who,day,item\nann,2,tea\nbob,1,jam\nann,1,tea\nann,2,jam\nann,2,tea\n,1,ham\n"
    reading = read(source, ReadOptions(names="who,day", **PAIRS))
    assert reading.context.objects == ("ann 2", "bob 1", "ann 1")
    assert reading.context.incidence.tolist() == [[1, 1], [1, 0], [0, 1]]
    assert "skipped 1 row without an object, the first at line 7" in reading.notices[-1]
    assert "pass --names for the object and --columns for the item" in said(source, **PAIRS)


def test_the_rows_of_pairs_do_not_count_as_objects_against_the_limit():
    source = text(((number % 3, f"i{number % 7}") for number in range(150_000)), head="id,item\n")
    assert read(source, ReadOptions(**PAIRS), limits=Limits(max_objects=3)).context.incidence.shape == (3, 7)
    with pytest.raises(LimitError, match="3 objects"):
        read(source, ReadOptions(**PAIRS), limits=Limits(max_objects=2))


def test_a_blank_line_is_an_empty_basket_unless_the_text_is_double_spaced():
    assert intents(b"a,b\n\nb\na\n\n", **BASKETS) == [{"a", "b"}, set(), {"b"}, {"a"}]
    assert intents(b"a,b\n\nb\n\na\n\n", **BASKETS) == [{"a", "b"}, {"b"}, {"a"}]


def test_a_title_or_names_among_baskets_are_pointed_out():
    assert "pass --header or --skip" in said(text(LISTS, head="My shop\n"), **BASKETS)
    assert "pass --names 1" in said(OPEN["names"][0], **BASKETS)


@pytest.mark.parametrize(
    ("source", "flags"),
    [
        (b"a,,\na,f,\na,d,b\na,f,\na,g,b\nc,f,\n", "--input-format baskets"),
        (b"id,x\np,a\nq,a;f\nr,a;d;b\ns,c;f\n", "--scale x=list"),
        (b"who,what\n1,ant\n1,bee\n2,cat\n2,dog\n3,eel\n3,ant\n", "--input-format pairs"),
    ],
)
def test_a_few_sorted_lists_whose_items_keep_their_places_are_pointed_out(source, flags):
    assert flags in said(source)


def test_two_spellings_of_an_item_are_pointed_out():
    assert "both 'Tea.' and 'tea'" in said(b"tea,jam\nTea.\n", **BASKETS)
    assert "both 'Tea' and 'tea'" in said(b"id,x\np,tea;jam\nq,Tea\n", scale="x=list")


def test_items_can_be_chosen_and_dropped():
    assert intents(text(LISTS), drop="tea,egg") == [items - {"tea", "egg"} for items in SETS]
    assert intents(text(LISTS), columns="tea") == [items & {"tea"} for items in SETS]
    assert intents(text(LONG), drop="tea", **PAIRS) == [items - {"tea"} for items in SETS]


def test_an_item_may_hold_a_comma_in_brackets_or_if_it_is_declared():
    source = b'id,x\n1,"nuts (pecan, walnut), tea"\n2,"salt, coarse, tea"\n3,\n'
    scale = 'x=list:tea,"salt, coarse","nuts (pecan, walnut)"'
    assert intents(source, scale=scale) == [{"nuts (pecan, walnut)", "tea"}, {"salt, coarse", "tea"}, set()]
    assert intents(b'id,x\n1,"101,205"\n2,101\n', scale="x=list") == [{"101", "205"}, {"101"}]
    assert intents(b"x\na;b\nb\n", scale="x=list") == [{"a", "b"}, {"b"}]


def test_each_item_of_a_list_counts_as_a_column_of_its_own():
    reading = read(b"id,x\n1,a;b\n2,b\n", ReadOptions(scale="x=list"))
    assert reading.scales == (ColumnScale("x", "list", ("a", "b")),)
    assert scales_of(reading.context) == (ColumnScale("x=a"), ColumnScale("x=b"))


@pytest.mark.parametrize(
    ("parts", "options"),
    [
        ([b"a,b\nb\n", b"c;a\n"], BASKETS),
        ([b"id,item\n1,a\n1,b\n2,b\n", b"id,item\n1,c\n1,a\n"], PAIRS),
        ([b"id,x\np,a;b\nq,b\n", b'id,x\nr,"c,a"\n'], {"scale": "x=list"}),
    ],
)
def test_parts_share_all_their_items_and_one_that_the_scales_lack_is_refused(parts, options):
    scales = shared_scales(parts, ReadOptions(**options))
    assert [intents(part, scales, **options) for part in parts] == [[{"a", "b"}, {"b"}], [{"a", "c"}]]
    with pytest.raises(InputError, match=r"'c'.* the coordinator must open the job with that item"):
        read_as_owner(
            parts[1], shared_scales(parts[:1], ReadOptions(**options)), None, ReadOptions(**options), Limits(), None
        )


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (b"name,colour,size\ncat,red,big\nowl,tan\neel,red\nbat,tan,big\n", "line 3: 2 cells, but the header has 3"),
        ([["name", "colour"], ["cat", "red"], ["owl"]], "row 3: 1 cell, but the first row has 2"),
        (b"1 2:9:4 5\n2 3 4:6:1 2 3\n", "sequences and utilities are not read"),
        (b'[["a", ["b"]], ["c"]]', "a basket holds lists or records"),
        (b"ann\nbob\ncy\n", "no attribute at all"),
    ],
)
def test_what_is_neither_a_table_nor_a_list_is_refused(source, message):
    with pytest.raises(InputError, match=message):
        read(source)


def test_a_faulty_attribute_list_is_refused_with_its_line():
    assert "line 2: 'q' has no colon" in said(b"p:a\nq\n", input_format="oal")
    assert "line 2: write each object as" in said(b"p: a ;\nq: b\nr: a ;\n", input_format="con")


def test_tables_that_resemble_lists_stay_tables():
    assert said(b"id,c\n0,1\n1,0\n2,1\n") == ""
    assert intents(b"[[1, 0], [1, 1]]") == [{"a1"}, {"a1", "a2"}]
    phrases = ["very good", "good", "very bad", "bad", "good", "not very good", "bad", "good", "bad", "good", "good"]
    assert intents(text([phrase] for phrase in phrases), header=False) == [{f"a1={phrase}"} for phrase in phrases]
    assert said(b"id,q1,q2\n1,agree,agree\n2,disagree,agree\n3,agree,disagree\n4,disagree,disagree\n") == ""


@pytest.mark.parametrize(
    "source",
    [
        b'ResponseId,a,b\nResponse ID,Tea?,Jam?\n"{""ImportId"":""_recordId""}",x,y\nR1,Yes,No\nR2,Yes,Yes\n',
        b"ResponseId,a,b\nResponse ID,Tea?,Jam?\nR1,Yes,No\nR2,Yes,Yes\n",
        b"Respondent ID,a,b\n,Response,Response\n11,Yes,No\n12,Yes,Yes\n",
        b"Record ID,a,b\n11,Checked,Unchecked\n12,Checked,Checked\n",
        b",Unnamed: 0,a,b\n0,cat,1,0\n1,owl,1,1\n",
        b"Unnamed: 0.1,Unnamed: 0,a,b,Unnamed: 4\n0,5,1,0,\n1,9,1,1,\n",
        {"a": [True, True], "b": [False, True]},
    ],
)
def test_what_survey_tools_and_pandas_add_gives_no_attribute(source):
    assert intents(source) == [{"a"}, {"a", "b"}]


def test_an_unknown_second_header_is_pointed_out():
    source = text(([number, "yes", "no"] for number in range(6)), head="id,q1,q2\nWho,Tea?,Jam?\n")
    assert "if line 2 is a second header, pass --header-rows 2, or for its own headings --skip 1" in said(source)


def test_quantities_are_pointed_out_and_any_above_zero_is_a_cross():
    source = b"id,a,b\n1,0,2\n2,3,\n3,1,1\n4,0,0\n"
    assert "--scale '*=0'" in said(source)
    assert intents(source, scale="*=0") == [{"b>0"}, {"a>0"}, {"a>0", "b>0"}, set()]


@pytest.mark.parametrize("kind", [scipy.sparse.csr_matrix, scipy.sparse.coo_array, scipy.sparse.lil_array])
def test_a_sparse_matrix_is_a_cross_table(kind):
    assert intents(kind(np.array([[1, 0, 0], [0, 0, 0], [1, 0, 1]]))) == [{"a1"}, set(), {"a1", "a3"}]


def test_column_labels_in_a_range_are_names_unless_they_are_the_default():
    assert intents(pd.DataFrame([[1, 1]], columns=pd.RangeIndex(7, 9))) == [{"7", "8"}]
    assert intents(pd.DataFrame([[1, 1]])) == [{"a1", "a2"}]


def test_long_decimals_stay_apart():
    ids = ["12345678901234567891", "12345678901234567892", "0.12345678901234567891", "2.5"]
    frame = pd.DataFrame({"id": [*map(Decimal, ids[:3]), Decimal("2.50")], "a": 1})
    assert read(frame).context.objects == tuple(ids)
    assert intents(frame, scale="id=nominal") == [{f"id={name}", "a"} for name in ids]
