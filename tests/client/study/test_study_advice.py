"""Under a study, advice names the study's keys in place of the flags that it forbids."""

import re

import pytest
from click.testing import CliRunner

from pfca.cli.commands import pfca as command
from pfca_common.errors import InputError
from pfca_common.options.advice import in_keys
from tests.studies import reading

STATED = {"search", "min_support", "header", "skip", "names", "missing", "drop", "round_to", "input_format"}


@pytest.mark.parametrize(
    ("message", "expected"),
    [
        ("use fewer columns with --columns or --drop", "use fewer columns in the study's [columns]"),
        ("--search guided goes further", 'search = "guided" in the study goes further'),
        ("use a higher --min-support, or", "use a higher min_support in the study, or"),
        ("if it is data, pass --no-header", "if it is data, set header = false in the study"),
        ("it's a header, so pass --skip 2", "it's a header, so set skip = 2 in the study"),
        ("--names picks their column", "names in the study picks their column"),
        ("pass --input-format baskets; else", 'set input_format = "baskets" in the study; else'),
        ("pass --missing z or --drop a, or --sheet 2", None),
        ("'x --skip 2' is not a number", None),
        ("--round-to contradicts the study", None),
        ("the study fixes the columns and their scales; leave out --scale", None),
    ],
)
def test_a_flag_that_would_contradict_the_study_becomes_its_key(message, expected):
    assert in_keys(message, STATED) == (expected or message)


@pytest.mark.parametrize(
    ("table", "keys", "advice"),
    [
        ("x,y\n1,0\n", "header = false\nheadings = ['a']", "set header = true in the study"),
        ("a,b\n1,0\n", "input_format = 'orange'", 'set input_format = "csv" in the study'),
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
