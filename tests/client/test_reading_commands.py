"""`pfca inspect`, `pfca convert`, and the reading flags that other commands share."""

from pathlib import Path

import click
import pytest
from click.testing import CliRunner

from pfca.cli.reading import reading_options
from pfca.cli.tables import convert, inspect
from pfca_common.errors import InputError
from pfca_common.options.read_options import ReadOptions
from pfca_tables.reading.reader import read

SURVEY = Path(__file__).parents[2] / "examples" / "survey.csv"


def run(command, *arguments, stdin=None):
    return CliRunner().invoke(command, list(map(str, arguments)), input=stdin, catch_exceptions=False)


def test_the_reading_flags_arrive_as_one_argument_beside_a_commands_own():
    received = []

    @click.command()
    @click.option("--above")
    @reading_options
    @click.option("--below")
    def command(**keywords):
        received.append(keywords)

    run(command)
    run(command, "--no-header", "--drop", "a", "--drop", "b", "--delimiter", "tab", "--above", "1", "--below", "2")
    assert received == [
        {"reading": ReadOptions(), "above": None, "below": None},
        {"reading": ReadOptions(header=False, drop=("a", "b"), delimiter="\t"), "above": "1", "below": "2"},
    ]


INSPECTED = """\
20 objects × 15 attributes, 113 crosses

format     csv
encoding   utf-8
delimiter  comma
header     line 1
names      column 1
objects    'R01', 'R02', 'R03', 'R04', 'R05' and 15 more
rows       18 distinct
missing    1 of 'age', 1 of 'satisfaction'
search     fits exhaustive search, with 1,024 combinations of values

column           scale         values  attributes (objects that have them)
age              ordinal            4  age>29 (14), age>38 (9), age>49 (4)
transport        nominal            4  transport=bicycle (5), transport=bus (4), transport=car (6), transport=train (5)
distance km      ordinal            4  distance km>5 (15), distance km>9 (10), distance km>26 (5)
season ticket    yes/no             2  season ticket (9)
works from home  yes/no             2  works from home (8)
satisfaction     nominal            4  satisfaction=high (7), satisfaction=low (5), satisfaction=medium (7)
"""


def test_inspect_prints_the_size_and_each_columns_scale():
    result = run(inspect, SURVEY)
    assert (result.stdout, result.stderr) == (INSPECTED, "")


def test_inspect_escapes_control_characters():
    result = run(inspect, "-", stdin="id,a\x1b[2Jb\np\x07,1\n")
    assert r"a\x1b[2Jb (1)" in result.stdout
    assert result.stdout.replace("\n", "").isprintable()


def test_convert_writes_results_to_standard_output_and_notices_to_standard_error():
    result = run(convert, "-", stdin="name,a,b\nfrog,1,0\nfrog,0,0\n")
    assert result.stdout == "B\n\n2\n2\n\nfrog\nfrog (2)\na\nb\nX.\n..\n"
    assert result.stderr.startswith("note: standard input: numbered the repeats")


@pytest.mark.parametrize(
    ("name", "flags", "start"),
    [("a.cxt", [], "B\n"), ("a.CSV", [], "object,"), ("a.txt", ["--format", "csv"], "object,")],
)
def test_convert_writes_the_scaled_context_in_the_format_asked_for(tmp_path, name, flags, start):
    run(convert, SURVEY, "-o", tmp_path / name, "--scale", "age=40", *flags)
    assert (tmp_path / name).read_text().startswith(start)
    assert read(tmp_path / name).context == read(SURVEY, ReadOptions(scale="age=40")).context


@pytest.mark.parametrize(
    ("output", "message"),
    [
        ("out.xlsx", "pass --format"),
        ("no/folder.csv", "cannot be written"),
        ("in.csv", "is the file being read"),
        ("out.cxt", "cannot hold the name"),
    ],
)
def test_a_refused_conversion_writes_nothing(tmp_path, output, message):
    source = tmp_path / "in.csv"
    source.write_text('id,a\n"two\nlines",X\n')
    with pytest.raises(InputError, match=message):
        run(convert, source, "-o", tmp_path / output)
    assert list(tmp_path.iterdir()) == [source]
    assert source.read_text() == 'id,a\n"two\nlines",X\n'
