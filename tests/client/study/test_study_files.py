"""A study file's mistakes are named by their keys, and flags cannot contradict it."""

import codecs
import re

import pytest

import pfca
from pfca.keywords import requested
from pfca.study.loading import load_study
from tests.studies import CLINICS, COUGH, rows, study_of

A = "\n[columns.a]\n"
BY_COLUMNS = 'join = "columns"\n[columns]\na = {}\nb = {}\n[owners]\n'


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("min_suport = 5" + A, "min_suport is not a key of a study file; the nearest is 'min_support'"),
        ("round-to = 5" + A, "round-to is not a key of a study file; the nearest is 'round_to'"),
        ("no_header = true" + A, "no_header is written as header = false"),
        ("no_lattice = true" + A, "no_lattice is written as lattice = false"),
        ("lattice = 'no'" + A, "lattice must be true or false"),
        ("lattice = false\nmin_group = 5" + A, "a job without a lattice needs a target's tables"),
        ("min_rows = 0" + A, "min_rows is 0"),
        ("min_rows = '20'" + A, "min_rows must be a whole number"),
        ("min_rows = 20\nmax_rows = 19" + A, "min_rows is above max_rows"),
        ("min_rows = 20\nmax_rows = 99\n[owners.n]\n[owners.s]\nmax_rows = 19" + A, "min_rows is above max_rows"),
        (A + "cuts = ['<few']", "cuts must be numbers that rise"),
        (A + "cuts = ['>=30', '>=25']", "cuts must be numbers that rise"),
        ("scale = 'a=nominal'" + A, "scale is not a key"),
        (A + "cut = [1]", "columns.a.cut is not a key of a study file; the nearest is 'cuts'"),
        (A + "round_to = 5", "columns.a.round_to belongs to the whole study"),
        ("[owners.n]\nmax_row = 5" + A, "owners.n.max_row is not a key of a study file; the nearest is 'max_rows'"),
        ("[column.a]", "column is not a key of a study file; the nearest is 'columns'"),
        ("title = 'x'", "columns is missing"),
        ("title = 5" + A, "title must be a text"),
        ("round_to = '5'" + A, "round_to must be a whole number"),
        ("round_to = true" + A, "round_to must be a whole number"),
        ("round_to = 1" + A, "round_to is 1, but must be"),
        ("round_to = 5\nmin_group = 5" + A, "round_to keeps every object, and min_group"),
        ("min_support = 'few'" + A, "min_support is 'few'"),
        ("max_rows = 0" + A, "max_rows is 0"),
        ("join = 'row'" + A, """join must be one of "rows", "columns"; the nearest is 'rows'"""),
        ("target = 'A '" + A, "target 'A ' is not an attribute; the nearest is 'a'"),
        ("max_premise = 2" + A, "max_premise applies only to the rules for a target"),
        ("decimal = 'dot'" + A, "decimal takes point or comma"),
        ("owners = ['n', 's']" + A, "owners must be a table"),
        ('[owners."St Mary"]' + A, """owners."St Mary": the owner's name"""),
        ("join = 'rows'\n[owners.n]" + A, "needs 2 to 64 owners"),
        ("[columns]\na = [1]", "columns.a must be a table"),
        ('[columns."a b"]\ncuts = [2, 1]', 'columns."a b".cuts must be numbers that rise'),
        (A + "cuts = [nan]", "cuts must be numbers that rise"),
        (A + "cuts = ['1']", "cuts must be numbers that rise"),
        ("missing = [999]" + A, "missing takes only texts"),
        (A + "yes = [1, 2]\nno = [2]", "no has 2, as yes has"),
        (A + "yes = ['U']\nno = [' u']", 'no has " u", as yes has "U", and a cell would match both'),
        (A + "yes = [1]\nno = ['1']", 'no has "1", as yes has 1'),
        (A + "categories = ['x', 'X']", """categories has "X" for 'X', as 'x' has"""),
        (A + "items = { p = [1, 2], q = [2.0] }", "items has 2 for 'q', as 'p' has"),
        pytest.param("a." * 40_000 + "a = 1", "line 1: a study file may have at most 8 parts", id="dotted"),
        pytest.param("\n[" + "'a' . " * 9 + "a]", "line 2: a study file may have at most 8 parts", id="quoted"),
        pytest.param("a = " + "[{a=" * 5000, "at most 8 brackets", id="nested"),
        pytest.param("#" * 1_000_001, "more than the 1,000,000 bytes", id="large"),
        pytest.param(A + f"yes = {list(range(10_001))}", "has 10,001 spellings", id="many"),
        pytest.param(A + f"yes = '{'x' * 1001}'", "more than 1,000 characters", id="long"),
        (A + "cuts = []", "cuts is empty"),
        (A + "cuts = [1]\nrange = [1]", "range must be [lowest, highest]"),
        (A + "cuts = [1]\ncategories = ['x']", "columns.a.categories does not go with cuts"),
        (A + "ordered = true", "columns.a.ordered needs categories"),
        (A + "categories = ['x', 'y']\ninterordinal = true", "interordinal needs cuts, or ordered = true"),
        (A + "categories = ['x', 'x']", "categories lists one twice"),
        (A + "categories = { x = [] }", "columns.a.categories.x is empty"),
        (A + "categories = [2024-01-01]", "quote a date"),
        (A + "categories = [9007199254740993]", "too large to compare exactly"),
        (A + "categories = ['x', 'y']\nordered = true\nother = 'z'", "other must be one of the categories"),
        (A + "categories = ['unknown']\nunknown = 'category'", "has a category 'unknown'"),
        (A + "unknown = 'skipp'", "the nearest is 'skip'"),
        (A + "items = ['x']\nunit = 'kg'", "unit does not go with items"),
        (A + "categories = ['x']\n[columns.'a=x']", """columns."a=x" gives 'a=x', as 'a' does"""),
        ("[owners.n]\ncolumns = ['a']" + A, 'owners.n.columns needs join = "columns"'),
        (BY_COLUMNS + "n = {}", "owners.n.columns is needed"),
        (BY_COLUMNS + "n.columns = ['a']\ns.columns = ['a']", "owners.s.columns has 'a', which is given twice"),
        (BY_COLUMNS + "n.columns = ['a']\ns.columns = ['bb']", "'bb', which is no column; the nearest are 'b'"),
        (BY_COLUMNS + "n.columns = ['a']", "owners has nobody with the column 'b'"),
        (BY_COLUMNS.replace("b = {}", "b.exclude = [1]") + "n.columns = 'a'\ns.columns = 'b'", "use ids common"),
        ("title = “x”" + A, "is not valid TOML: Invalid value (at line 1, column 9); it has “curly” quotes"),
        (b"[columns.a]\n[columns.\xe9]", "line 2: this is not UTF-8"),
    ],
)
def test_a_mistake_is_named(text, message):
    with pytest.raises(pfca.InputError, match=r"study\.toml.*" + re.escape(message)):
        study_of(text)


@pytest.mark.parametrize(
    "resave",
    [
        lambda text: codecs.BOM_UTF8 + text.encode(),
        lambda text: text.replace("\n", "\r\n").encode(),
        lambda text: text.encode("utf-16"),
    ],
)
def test_a_file_means_the_same_however_an_editor_saves_it(resave):
    assert vars(study_of(resave(COUGH.read_text()))) | {"label": ""} == vars(load_study(COUGH)) | {"label": ""}


@pytest.mark.parametrize(
    ("option", "message"),
    [
        ({"round_to": 10}, "--round-to contradicts the study, which has round_to = 5"),
        ({"min_support": 0}, 'which has min_support = "5%"'),
        ({"min_group": 3}, "use only one of them"),
        ({"scale": "age=30"}, "leave out --scale"),
        ({"columns": "age"}, "leave out --columns"),
    ],
)
def test_an_option_that_contradicts_the_file_is_refused(option, message):
    with pytest.raises(pfca.InputError, match=re.escape(message)):
        pfca.mine(CLINICS["north"], study=COUGH, **option)


def test_options_may_repeat_the_file_or_add_to_it():
    options = requested({"study": COUGH, "min_support": 0.05, "round_to": 5, "search": "live"}).options
    assert (options.min_support, options.round_to, options.search) == ("5%", 5, "live")


def test_reading_options_of_the_file_bind_every_table(tmp_path):
    (study := tmp_path / "study.toml").write_text("decimal = 'comma'\n[columns.a]\ncuts = [2]")
    assert pfca.read(b'a\n"1,234"\n"2,345"\n', study=study).incidence.tolist() == [[False], [True]]
    with pytest.raises(pfca.InputError, match="--decimal contradicts the study"):
        pfca.read(b"a\n1\n", study=study, decimal="point")


def test_signs_in_texts_and_comments_are_no_nesting():
    signs = "[{." * 9
    text = f"""# it's {signs}\ntitle = "\\"{signs}"{A}yes = ['{signs}', \'\'\'\n'{signs}\'\'\']\nno = {[0.5] * 9}"""
    assert study_of(text).title == f'"{signs}'


def test_min_rows_may_pass_a_bound_that_every_owner_raises():
    owners = "[owners.n]\nmax_rows = 20\n[owners.s]\nmax_rows = 30"
    assert study_of(f"min_rows = 20\nmax_rows = 9\n{owners}{A}").stated["min_rows"] == 20


BELOW = [
    (["<2500"], ["a>=2500"]),
    (["<= 2500"], ["a>2500"]),
    (["<2500", "≤1500", ">=4000"], ["a>1500", "a>=2500", "a>=4000"]),
]


@pytest.mark.parametrize(("cuts", "attributes"), [*BELOW, (["<2020-03-01"], ["a>=2020-03-01"])])
def test_a_cut_from_below_is_refused_with_the_spelling_that_works(cuts, attributes):
    with pytest.raises(pfca.InputError, match=r"columns\.a\.cuts are written by what lies above") as refusal:
        study_of(f"{A}cuts = {cuts}")
    [advised] = re.findall(r"here as (.*);", str(refusal.value))
    assert list(study_of(f"{A}cuts = {advised}").scales[0].attributes) == attributes


def test_an_interordinal_cut_gives_the_attribute_for_what_lies_below():
    assert rows("id,a\np,2499\nq,2500\n", A + "cuts = ['>=2500']\ninterordinal = true") == ["a<2500", "a>=2500"]


@pytest.mark.parametrize(("cuts", "attributes"), BELOW)
def test_the_flag_for_a_cut_from_below_is_refused_with_the_flag_that_works(cuts, attributes):
    table = b"id,a\np,2499\nq,2500\n"
    with pytest.raises(pfca.InputError, match="written by what lies above") as refusal:
        pfca.read(table, scale=f"a={','.join(cuts)}")
    [advised] = re.findall(r"--scale '(.*)'", str(refusal.value))
    assert list(pfca.read(table, scale=advised).attributes) == attributes
