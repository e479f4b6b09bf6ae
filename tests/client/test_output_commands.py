import os
import subprocess
import sys

import click
import pytest
from click.testing import CliRunner

from pfca.cli.output import Output, output_options
from pfca.cli.show import show
from pfca_common.context import Context
from pfca_common.errors import InputError
from pfca_common.lattice.outputs import FORMATS
from pfca_common.options.job_options import JobOptions
from tests.common.lattice.plain_lattices import mine, mine_scaled, pets, text
from tests.tables import asking

LATTICE = mine(Context(["Zoë", "猫", "Ann"], ["größe", "b", "c"], [[1, 0, 0], [0, 1, 1], [0, 0, 1]]))


@pytest.fixture(autouse=True)
def saved_result(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    LATTICE.save("result.json")


def run(*arguments):
    return CliRunner().invoke(show, ["result.json", *arguments], catch_exceptions=False)


def run_apart(*arguments, result="result.json", **options):
    command = [sys.executable, "-c", "from pfca.cli.show import show; show()", result, *arguments]
    return subprocess.run(command, **{"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, **options}, check=True)


def test_with_no_flags_the_summary_goes_to_standard_output():
    shown = run()
    assert (shown.stdout, shown.stderr) == (text(LATTICE, "summary"), "")


@pytest.mark.parametrize("format", FORMATS)
def test_a_format_goes_to_standard_output_alone_and_is_named_in_the_help(format):
    question = asking(format, LATTICE.attributes[0])
    shown = run("--format", format, *(f"--target={name}" for name in question.values()))
    assert (shown.stdout, shown.stderr) == (text(LATTICE, format, **question), "")
    assert format in next(option.help for option in show.params if "--format" in option.opts)


def test_a_file_is_written_and_the_summary_is_not_printed_again(tmp_path):
    shown = run("-o", "picture.svg")
    assert (tmp_path / "picture.svg").read_text(encoding="utf-8") == text(LATTICE, "svg")
    assert (shown.stdout, shown.stderr) == ("", "Wrote picture.svg\n")
    assert sorted(os.listdir()) == ["picture.svg", "result.json"]


def test_a_target_is_summed_up_only_if_the_file_cannot_show_it():
    assert run("--target", "b", "-o", "plot.svg").stderr == "Wrote plot.svg\n"
    assert run("--target", "b", "-o", "all.csv").stderr == text(LATTICE, "summary", target="b") + "\nWrote all.csv\n"


def test_a_new_result_is_summed_up_beside_its_file(capfd):
    Output("new.json").emit(LATTICE)
    assert capfd.readouterr() == ("", text(LATTICE, "summary") + "\nWrote new.json\n")


def test_a_saved_result_is_shown_by_its_strictest_conditions():
    mine_scaled(pets()).save("result.json")
    assert "  age>9, legs=4, tame  " in run().stdout
    assert run("--format", "implications").stdout.count("{age>9} => {legs=4, tame}") == 1


def test_the_minimum_confidence_reaches_the_rules(tmp_path):
    run("--format", "rules", "--min-confidence", "0.6", "-o", "rules.csv")
    assert len((tmp_path / "rules.csv").read_text(encoding="utf-8").splitlines()) == 2
    assert run("--format", "rules", "--min-confidence", "0").stdout.endswith("3 rules\n")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--format", "png"], "no format 'png'"),
        (["-o", "out.png"], "does not tell the format"),
        (["-o", "missing/out.json"], "folder does not exist"),
        (["-o", "result.json/out.json"], "folder does not exist"),
        (["-o", "missing/", "--format", "json"], "is a folder"),
        (["-o", ".", "--format", "json"], "is a folder"),
        (["-o", "x" * 300 + ".json"], "too long"),
        (["--format", "rules", "--min-confidence", "80"], "from 0 to 1"),
        (["--min-confidence", "0.8"], "add --format rules"),
    ],
)
def test_a_bad_request_is_refused_before_the_command_runs(arguments, message):
    @click.command()
    @output_options
    def job(output):
        output.check(JobOptions())
        pytest.fail("the job ran")

    with pytest.raises(InputError, match=message):
        CliRunner().invoke(job, arguments, catch_exceptions=False)
    assert os.listdir() == ["result.json"]


def test_options_on_either_side_of_the_decorator_reach_the_command():
    @click.command()
    @click.option("--before")
    @output_options
    @click.option("--after")
    def job(before, output, after):
        click.echo(f"{before} {output.format} {after}")

    assert CliRunner().invoke(job, ["--before", "1", "-o", "-", "--after", "2"]).stdout == "1 json 2\n"


def test_a_granular_job_is_told_early_that_it_gives_no_rules():
    Output(output_format="svg").check(JobOptions(granular=True))
    with pytest.raises(InputError, match="without --granular"):
        Output(output_format="rules").check(JobOptions(granular=True))


def test_an_ascii_terminal_gets_escaped_names_while_data_stays_utf8():
    ascii_only = {**os.environ, "PYTHONIOENCODING": "ascii"}
    assert rb"Zo\xeb, \u732b" in run_apart(env=ascii_only).stdout
    assert run_apart("--format", "json", env=ascii_only).stdout.decode() == text(LATTICE, "json")


@pytest.mark.parametrize("arguments", [["--format", "csv"], ["-o", "/dev/stdout"]])
def test_a_closed_pipe_ends_the_command_quietly(arguments):
    reader, writer = os.pipe()
    os.close(reader)
    with open(writer, "wb") as closed:
        assert run_apart(*arguments, stdout=closed).stderr == b""


def test_a_file_behind_dev_stdout_is_added_to_and_not_replaced(tmp_path):
    (tmp_path / "log").write_text("before\n")
    with (tmp_path / "log").open("ab") as log:
        run_apart("-o", "/dev/stdout", "--format", "dot", stdout=log)
    assert (tmp_path / "log").read_text(encoding="utf-8") == "before\n" + text(LATTICE, "dot")


def test_a_result_can_come_from_standard_input():
    assert run_apart(result="-", input=text(LATTICE, "json").encode()).stdout.startswith(b"5 concepts")
