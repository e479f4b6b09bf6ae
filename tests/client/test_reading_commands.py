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


def test_inspect_prints_what_the_manual_shows():
    manual = (SURVEY.parents[1] / "docs" / "input.md").read_text(encoding="utf-8")
    result = run(inspect, SURVEY)
    assert f"$ pfca inspect examples/survey.csv\n{result.stdout}```" in manual
    assert result.stderr == ""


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
