"""What each key of a column does to a table."""

import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pfca
from pfca.sources import read_whole
from pfca.study.draft import drafted
from pfca_common.column_scale import single_valued
from pfca_common.context import scales_of
from pfca_common.options.limits import Limits
from pfca_common.options.read_options import ReadOptions
from pfca_common.text.wording import literal
from pfca_tables.reading.reader import read
from pfca_tables.reading.report import UnfitError
from tests.studies import CLINICS, COUGH, reading, rows, study_of
from tests.tables import EXAMPLES

pytestmark = pytest.mark.filterwarnings("ignore::pfca.Notice")


def column(keys, *cells):
    return rows("id,a\n" + "".join(f'{n},"{cell}"\n' for n, cell in enumerate(cells)), f"[columns.a]\n{keys}")


@pytest.mark.parametrize(
    ("keys", "outcomes"),
    [
        ("", {"yes": "a", "0": "", "X": "a", "": "", "?": "", "1.0": "a"}),
        ("yes = [1, 2]\nno = [0]", {"1": "a", "02": "a", "2.0": "a", "0": "", "-": ""}),
        ("yes = ['Ch']", {" CH ": "a", "No": "", "0": ""}),
        ("yes = ['250*']\npatterns = true\nother = 'no'", {"250.01": "a", "25": "", "V57": ""}),
        ("yes = ['250*']\nno = ['*']\npatterns = true", {"250.1": "a", "9": ""}),
        ("no = ['none']\nyes = ['*']\npatterns = true", {"none": "", "some": "a"}),
        ("items = ['x']\nother = 'o'\nmissing = [999]\nunknown = 'category'", {"999": "a=unknown", "x;999": "a=x"}),
        ("yes = [true]\nno = [false]", {"TRUE": "a", "false": ""}),
        ("cuts = [45, 55]", {"45": "", "45.5": "a>45", "56": "a>45 a>55", "NA": ""}),
        ("cuts = [1]\ninterordinal = true", {"1": "a<=1", "2": "a>1", "": ""}),
        ("cuts = [80]\nunit = 'kg'", {"81 kg": "a>80", "81KG": "a>80", "81": "a>80", "79 kg": ""}),
        ("cuts = [5]\nunit = '$'", {"$6": "a>5", "4 $": ""}),
        ("cuts = [60]\nunit = 'ml/min/1.73m²'", {"61 mL/min/1.73m²": "a>60"}),
        ("cuts = [9]\nmissing = [0, 'nd']\nunknown = 'category'", {"0.0": "a=unknown", "ND": "a=unknown", "10": "a>9"}),
        ("cuts = [9]\nrange = [1, 10]\nmissing = [999]", {"999": "", "10": "a>9", "1": ""}),
        ("unknown = 'category'", {"?": "a=unknown", "": "a=unknown", "1": "a", "0": ""}),
        ("categories = ['Female', 1]", {"FEMALE": "a=Female", "01": "a=1", "1.0": "a=1"}),
        ("categories = { x = ['047.3'], y = ['47.3'] }", {"047.3": "a=x", "47.3": "a=y"}),
        ("categories = { x = ['1,234'], y = ['1.234'] }", {"1,234": "a=x", "1.234": "a=y"}),
        ("categories = { x = [1], y = ['?'] }\npatterns = true", {"1": "a=x", "2": "a=y"}),
        ("categories = { x = ['1*'], y = ['12'] }\npatterns = true", {"12": "a=x"}),
        ("categories = { x = ['*'] }\npatterns = true", {"?": "", "": "", "b": "a=x"}),
        ("categories = { x = ['[0-10)', '*'] }", {"[0-10)": "a=x", "*": "a=x"}),
        ("categories = ['NA', 'EU']", {"NA": "a=NA", "N/A": ""}),
        ("categories = ['x']\nother = 'rest'\nmissing = ['z']", {"x": "a=x", "y": "a=rest", "z": "", "?": ""}),
        ("categories = { 0 = 'lo', 50 = 'mid', 70 = 'hi' }\nordered = true", {"lo": "", "hi": "a>=50 a>=70"}),
        ("items = ['x', 'y z']", {"X; Y Z": "a=x a=y z", "y z": "a=y z", "": ""}),
        ("items = { x = ['x*'] }\npatterns = true\nother = 'o'", {"x1;x2": "a=x", "x1;q": "a=x a=o"}),
        ("items = ['x']\nunknown = 'category'", {"x": "a=x", "?": "a=unknown"}),
    ],
)
def test_cells_get_their_attributes(keys, outcomes):
    assert column(keys, *outcomes) == list(outcomes.values())


@pytest.mark.parametrize(
    ("keys", "cell", "message"),
    [
        ("yes = ['Ch']", "yes", "'yes' is not among the spellings given for 'no', 'yes'"),
        ("categories = ['047.3']", "47.3", "'47.3' is not among the spellings given for '047.3'"),
        ("categories = [1]", "1A", "'1A' is not among"),
        ("cuts = [80]\nunit = 'kg'", "180 lb", "has the unit 'lb', but the scale's is 'kg'"),
        ("cuts = [80]\nunit = 'g'", "5 mg", "has the unit 'mg', but the scale's is 'g'"),
        ("cuts = [80]", "180 lb", "has the unit 'lb', but the scale states none"),
        ("cuts = [80]\nunit = '€'", "$5", "has the unit '$'"),
        ("cuts = [80]\nrange = [18, 110]", "111", "'111' is outside the range 18 to 110"),
        ("cuts = [80]", "old", "'old' is not a number"),
        ("cuts = [80]", "1,234", "can be a fraction or a number of thousands"),
        ("items = ['x']", "x;q", "has 'q', which is not among"),
    ],
)
def test_a_cell_that_fits_nowhere_is_refused(keys, cell, message):
    with pytest.raises(pfca.InputError, match="line 2, column 'a'.*" + re.escape(message)):
        column(keys, cell)


def test_rows_are_left_out_with_their_reasons_and_their_other_cells_do_not_matter():
    study = "[columns]\nage.cuts = [50]\nhow = { categories = [1], exclude = [11, 'dead'] }\nill.unknown = 'skip'"
    found = reading("age,how,ill\n60,1,1\nold,11,1\n40,Dead,\n70,1,?\n30,1,0\n", study)
    assert found.context == pfca.Context(["o1", "o5"], ["age>50", "how=1", "ill"], [[1, 1, 1], [0, 1, 0]])
    assert found.report.left_out == "3 of 5 rows: 2 where 'how' is '11', 'Dead'; 2 where 'ill' is missing"


@pytest.mark.parametrize(
    ("keys", "cells"),
    [
        ("items = ['x']\nother = 'o'\nexclude = ['C*']\npatterns = true", ["x", "C50;x", "x;C50", "c1"]),
        ("exclude = [0]", ["yes", "no", "FALSE", "0"]),
        ("exclude = [false]", ["1", "0"]),
    ],
)
def test_all_cells_but_the_first_are_excluded(keys, cells):
    assert column(keys, *cells) == column(keys, cells[0])


def test_an_item_with_another_separator_does_not_pass_for_other():
    with pytest.raises(UnfitError, match="'x,y', whose items are parted unlike"):
        column("items = ['x', 'y']\nother = 'o'", "x,y", "x;y")


def test_a_heading_that_is_only_the_studys_name_for_a_column_is_not_read():
    with pytest.raises(UnfitError, match="no column is headed 'sex', for 'male'"):
        reading("male,consent\n1,0\n", "[columns]\nmale = { from = 'sex', yes = [2], no = [1] }\nconsent.exclude = [0]")


def test_a_site_adds_to_the_studys_reading_options():
    study = "names = 'pid'\nmissing = ['nd']\n[columns.a]\ncuts = [-10]"
    found = reading("a,PID\nnd,p\n-9,q\n1,r\n", study, missing="-9").context
    assert found == pfca.Context("pqr", ["a>-10"], [[0], [0], [1]])
    with pytest.raises(pfca.InputError, match="the study reads the column 'a', so --drop"):
        reading("a,pid\n1,p\n", study, drop="a")


@pytest.mark.parametrize(
    ("table", "study", "notice"),
    [
        ("Geschlecht\nm\nf\n", "headings = ['sex']\n[columns.sex]\nyes = ['m']\nother = 'no'", "took line 1 for data"),
        ("a\n0.45\n0.1\n", "[columns.a]\ncuts = [20]\nunit = '%'", "if 0.45 means 45%"),
    ],
)
def test_a_likely_misreading_gets_a_note(table, study, notice):
    assert notice in " ".join(reading(table, study).notices)


def test_all_problems_come_in_one_run():
    study = "[columns]\nage = { cuts = [50], range = [0, 99] }\nsex.categories = ['f']\nweight.cuts = [1]\nok = {}"
    with pytest.raises(UnfitError) as caught:
        reading("age,sex,wieght,ok\n200,f,1,1\nold,x,1,0\n300,y,1,1\n", study)
    assert caught.value.report.problems == [
        "the input, line 2, column 'age': '200' is outside the range 0 to 99, and likewise '300' (2 rows)",
        "the input, line 3, column 'age': 'old' is not a number (1 row)",
        "the input, line 3, column 'sex': 'x' is not among the spellings given for 'f', and likewise 'y' (2 rows)",
        "the input: no column is headed 'weight'; the nearest is 'wieght'",
    ]


def test_columns_are_found_by_any_of_their_headings_and_others_are_not_read():
    study = "[columns]\nf = { from = ['sex', 'gender'], yes = ['f'], no = ['m'] }\nold = { from = 'age', cuts = [50] }"
    study += "\nteen = { from = 'age', yes = [13], other = 'no' }"
    assert rows('AGE,junk,Gender\n60,"1,234",f\n13,x,m\n', study) == ["f old>50", "teen"]
    assert "read 'f' from 'sex', and not 'gender'" in reading("age,gender,sex\n1,x,f\n", study).notices[0]
    with pytest.raises(UnfitError, match="two columns are headed 'age'"):
        reading("age,age,sex\n1,2,f\n", study)


def test_the_studys_headings_serve_files_with_and_without_a_header():
    study = "headings = ['name', 'kind']\n[columns.kind]\ncategories = ['a', 'b']"
    assert rows("ann,a\nbob,b\n", study) == rows("Kind,Name\na,ann\nb,bob\n", study) == ["kind=a", "kind=b"]
    with pytest.raises(pfca.InputError, match="it has 3 columns, but the study's headings name 2"):
        reading("ann,a,1\nbob,b,1\n", study)


def test_baskets_give_a_list_of_items_or_yes_no_columns():
    baskets, start = "figs,Oats\nkale\nfigs,kale,oats\n", "input_format = 'baskets'\n"
    assert rows(baskets, start + "[columns]\noats = {}\nrye = {}") == ["oats", "", "oats"]
    listing = start + "[columns.buys]\nitems = ['figs', 'oats']\n"
    assert rows(baskets, listing + "other = 'more'")[:2] == ["buys=figs buys=oats", "buys=more"]
    assert rows(baskets, listing, drop="kale")[:2] == ["buys=figs buys=oats", ""]
    assert rows(baskets, listing + "exclude = ['kale']") == ["buys=figs buys=oats"]
    with pytest.raises(pfca.InputError, match="needs a table with the column 'oats'"):
        reading(baskets, start + "[columns.oats]\nyes = ['oats']\nother = 'no'")
    with pytest.raises(UnfitError, match="has 'kale'"):
        reading(baskets, listing)


def test_a_frame_and_a_table_that_the_study_has_scaled_give_the_same():
    whole = pfca.read(CLINICS["south"], study=COUGH)
    assert pfca.read(whole, study=COUGH) == whole
    frame = pd.read_csv(CLINICS["south"], sep=";", index_col=0)
    assert pfca.read(frame, study=COUGH) == whole


def test_a_column_that_the_study_does_not_recognise_at_all_gets_a_note():
    notices = reading("race\nWeiss\nSchwarz\n", "[columns.race]\ncategories = ['white']\nother = 'other'").notices
    assert notices == ("the input: no value of 'race' has a spelling: 'Weiss', 'Schwarz'",)


WORDS = st.lists(st.sampled_from(["low", "mid", "high", "é", "a b", "q=r"]), min_size=2, max_size=4, unique=True)
CUTS = st.lists(st.sampled_from([-1, 0, 2, 2.5, 40]), min_size=1, max_size=3, unique=True).map(sorted)
NUMBERS = ["-3", "0", "2", "02", "2.5", "2.50", "41", "1e1"]


@st.composite
def columns(draw):
    """A column's request for --scale, its keys, and the cells that it can have."""
    words, cuts = draw(WORDS), draw(CUTS)
    joined, numbers = ",".join(words), ",".join(map(str, cuts))
    return draw(
        st.sampled_from(
            [
                ("yes/no", "", ["1", "0", "yes", "FALSE", "x"]),
                (numbers, f"cuts = {cuts}", NUMBERS),
                (f"interordinal:{numbers}", f"cuts = {cuts}\ninterordinal = true", NUMBERS),
                (f"nominal:{joined}", f"categories = {literal(words)}", words),
                ("nominal:0,2,2.5", "categories = [0, 2, 2.5]", NUMBERS[1:6]),
                (f"ordinal:{joined}", f"categories = {literal(words)}\nordered = true", words),
                (
                    f"interordinal:{joined}",
                    f"categories = {literal(words)}\nordered = true\ninterordinal = true",
                    words,
                ),
                (f"list:{joined}", f"items = {literal(words)}", [*words, ";".join(words), ";".join(words[:2])]),
            ]
        )
    )


@st.composite
def tables(draw):
    kinds = draw(st.lists(columns(), min_size=1, max_size=4))
    cells = st.tuples(*(st.sampled_from([*values, "", "?"]) for _, _, values in kinds))
    lines = [f"p{number},{','.join(row)}" for number, row in enumerate(draw(st.lists(cells, min_size=1, max_size=8)))]
    return kinds, "\n".join([",".join(["id", *(f"c{n}" for n in range(len(kinds)))]), *lines]).encode()


@given(tables())
def test_a_study_and_the_equivalent_flags_give_the_same_context_and_scales(case):
    kinds, table = case
    by_flags = pfca.read(table, delimiter=",", scale={f"c{n}": request for n, (request, _, _) in enumerate(kinds)})
    study = "".join(f"[columns.c{n}]\n{keys}\n" for n, (_, keys, _) in enumerate(kinds))
    by_study = reading(table, study, delimiter=",").context
    assert (by_study, scales_of(by_study)) == (by_flags, scales_of(by_flags))


def by_its_draft(source, **options):
    study = study_of(drafted([source], ReadOptions(**options), Limits())[0])
    return read_whole(source, ReadOptions(), study, len)


@given(tables())
def test_a_draft_reads_its_table_as_the_flags_do(tmp_path_factory, case):
    kinds, table = case
    (path := tmp_path_factory.getbasetemp() / "drafted.csv").write_bytes(table)
    options = {"delimiter": ",", "scale": {f"c{n}": request for n, (request, _, _) in enumerate(kinds)}}
    assert by_its_draft(path, **options).context == pfca.read(path, **options)


@pytest.mark.parametrize(
    ("table", "options"),
    [
        *((path.read_text(), {}) for path in sorted(EXAMPLES.glob("*.csv")) if path.stem != "south"),
        ("id,zip,price,kg\na,01234,$5.50,61 kg\nb,1234,$7,82.5 kg\nc,01234,$9,70 kg\n", {}),
        ('id,"a ""b"" \\ #\u202e",é\np,"x\\y",1\nq,"z\n[w]",0\nr,"x\\y",0\n', {}),
        ("1,red,0\n2,blue,1\n2,red,1\n", {"header": False}),
        ("figs,oats\nkale\nfigs,kale,oats\n", {}),
        ("pid,day,dx\n1,mo,flu\n1,tu,cold\n2,mo,flu\n", {"input_format": "pairs", "names": "pid", "columns": "dx"}),
        ("id,age,smokes\n", {"scale": "age=40,65"}),
    ],
)
def test_a_draft_runs_as_it_is(tmp_path, table, options):
    (path := tmp_path / "table.csv").write_text(table)
    plain, drafts = read(path, ReadOptions(**options)), by_its_draft(path, **options)
    assert single_valued(drafts.scales) == single_valued(plain.scales)
    assert np.array_equal(drafts.context.incidence, plain.context.incidence)


@pytest.mark.parametrize(
    ("table", "supports"),
    [
        ("id,a,a,,b\np,1,0,1,1\nq,0,0,1,0\n", {"b": 1}),
        ("Milk,b,c\nmilk\nc,MILK\n", {"MILK": 3, "b": 1, "c": 2}),
        ("id,who,ill\n" + "".join(f"{n},name{n // 3},{n % 2}\n" for n in range(36)), {"ill": 18}),
    ],
)
def test_a_draft_leaves_out_what_it_cannot_name_and_what_points_to_persons(tmp_path, table, supports):
    (path := tmp_path / "table.csv").write_text(table)
    context = by_its_draft(path).context
    assert dict(zip(context.attributes, context.incidence.sum(axis=0), strict=True)) == supports
