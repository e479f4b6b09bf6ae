"""Under a study, advice names the study's keys in place of the flags that it forbids."""

import re

import pytest
from click.testing import CliRunner

from pfca.cli.commands import pfca as command
from pfca.study.advice import in_keys
from pfca_common.errors import InputError
from pfca_common.options.limits import Limits
from pfca_common.options.read_options import Layout, ReadOptions
from pfca_tables.reading.tables.table import Origin
from tests.studies import reading

STATED = {"search", "min_support", "names", "round_to"}


@pytest.mark.parametrize(
    ("message", "expected"),
    [
        ("use fewer columns with --columns or --drop", "use fewer columns in the study's [columns]"),
        ("--search guided goes further", 'search = "guided" in the study goes further'),
        ("use a higher --min-support, or", "use a higher min_support in the study, or"),
        ("it's twice, so pass --names if it holds ids", "it's twice, so set names in the study if it holds ids"),
        ("--names picks their column", "names in the study picks their column"),
        ("pass --missing z or --drop a, or --sheet 2", None),
        ("'x --round-to 2' is not a number", None),
        ("--round-to contradicts the study", None),
        ("the study fixes the columns and their scales; leave out --scale", None),
    ],
)
def test_a_flag_that_would_contradict_the_study_becomes_its_key(message, expected):
    assert in_keys(message, STATED) == (expected or message)


@pytest.mark.parametrize(
    ("name", "value", "stated", "as_flag", "as_key"),
    [
        ("header", False, {"header": True}, "--no-header", "header = false"),
        ("header", True, {"header": False}, "--header", "header = true"),
        ("skip", 2, {"skip": 1}, "--skip 2", "skip = 2"),
        ("sheet", None, {"sheet": 1}, "--sheet", "sheet"),
        ("input_format", "baskets", {"input_format": "csv"}, "--input-format baskets", 'input_format = "baskets"'),
        ("names", "case no", {"names": "none"}, "--names 'case no'", 'names = "case no"'),
        ("columns", None, {"columns": "item"}, "--columns", "item_column"),
    ],
)
def test_a_reader_names_an_option_by_its_key_only_if_the_study_states_it(name, value, stated, as_flag, as_key):
    def advice(layout):
        return Origin("t", ReadOptions(), Limits(), layout=layout).advice(name, value)

    assert advice(None) == advice(Layout(options=ReadOptions(decimal="comma"))) == f"pass {as_flag}"
    assert advice(Layout(options=ReadOptions(**stated))) == f"set {as_key} in the study"


@pytest.mark.parametrize("name", ["missing", "drop"])
def test_a_flag_that_adds_to_the_study_stays_a_flag(name):
    layout = Layout(options=ReadOptions(**{name: "x"}))
    assert Origin("t", ReadOptions(), Limits(), layout=layout).advice(name, "y") == f"pass --{name} y"


@pytest.mark.parametrize(
    ("table", "keys", "advice"),
    [
        ("x,y\n1,0\n", "header = false\nheadings = ['a']", "set header = true in the study"),
        ("a,b\n1,0\n", "input_format = 'orange'", 'set input_format = "csv" in the study'),
        ("a,b\n1,0\n", "input_format = 'cxt'", "set input_format in the study"),
        ("a,b\n1,0\n", "names = 'id'", "names in the study names no column with 'id'"),
        ("a,b\n1,0\n", "skip = 5", "after the lines to skip in the study"),
        ("a,b\n1,0\n", "input_format = 'pairs'\nnames = 'none'", 'leave out names = "none" in the study'),
        ("a\tb\nd\td\n\tignore\n1\tx\n0\ty\n", "", "under [columns] in the study brings one in"),
    ],
)
def test_reading_advises_the_key(table, keys, advice):
    try:
        said = " ".join(reading(table, f"{keys}\n[columns.a]").notices)
    except InputError as error:
        said = str(error)
    assert advice in said


@pytest.mark.parametrize("keys", ["", "pad_rows = 100"])
def test_planning_advises_no_forbidden_flag(tmp_path, keys):
    names = [f"c{number}" for number in range(40)]
    (table := tmp_path / "t.csv").write_text("\n".join([",".join(names), *(",".join([cell] * 40) for cell in "123")]))
    columns = "".join(f"[columns.{name}]\ncuts = [1, 2]\n" for name in names)
    (study := tmp_path / "s.toml").write_text(f"search = 'exhaustive'\ndirection = 'attributes'\n{keys}\n{columns}")
    said = str(CliRunner().invoke(command, ["plan", str(table), "--study", str(study)]).exception)
    assert "in the study's [columns]" in said
    assert not re.search("--[a-z]", said)
