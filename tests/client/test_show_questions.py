import pytest
from click.testing import CliRunner

import pfca
from pfca.cli.show import show
from pfca_common.context import Context
from pfca_common.errors import InputError
from tests.common.lattice.plain_lattices import mine, text

ROWS = [[1, 1, 1, 0], [1, 0, 0, 0], [0, 1, 1, 1], [0, 1, 0, 0]]
LATTICE = mine(Context(["Ann", "Bo", "Cy", "D\x1bi"], ["fever", "cough", "fatigue", "red, itchy"], ROWS))


@pytest.fixture(autouse=True)
def saved_result(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    LATTICE.save("result.json")


def run(*arguments):
    return CliRunner().invoke(show, ["result.json", *arguments], catch_exceptions=False).stdout


def test_a_concept_is_described():
    assert run("--concept", "fatigue").splitlines() == [
        "Intent            cough, fatigue",
        "Support           2",
        "Extent            Ann, Cy",
        "Generators        {fatigue}",
        "Stability         0.25",
        "Delta stability   1",
        "Upper neighbours  {cough}",
        "Lower neighbours  {fever, cough, fatigue}, {cough, fatigue, red, itchy}",
    ]


def test_attributes_are_listed_with_commas_or_one_to_a_flag():
    assert run("--concept", "fever, cough") == run("--concept", "cough", "--concept", "fever")
    assert "Extent            Cy\n" in run("--concept", "red, itchy")
    assert "Support           4\n" in run("--concept", "")


def test_an_implication_is_tested():
    assert run("--if", "fever,cough", "--then", "fatigue") == "{fever, cough} => {fatigue} holds.\n"
    assert run("--if", "cough", "--then", "fever").splitlines() == [
        "{cough} => {fever} does not hold.",
        "Counterexamples  2 objects: Cy, D\\x1bi",
    ]


def test_an_answer_carries_the_caveats_and_says_what_is_not_known():
    assert "Stability         from 0.25 to 0.75\n" in run("--concept", "fatigue", "--min-support", "2")
    shown = run("--concept", "fever,cough,fatigue", "--concept", "red, itchy", "--round-to", "2")
    assert "Generators        not known: this result cannot give" in shown
    assert "All counts are rounded to multiples of 2" in shown


@pytest.mark.parametrize(
    ("suffix", "format"), [("tex", "tikz"), ("graphml", "graphml"), ("svg", "svg"), ("dot", "dot")]
)
def test_each_diagram_takes_a_minimum_support(suffix, format, tmp_path):
    run("--min-support", "50%", "-o", f"x.{suffix}")
    assert (tmp_path / f"x.{suffix}").read_text(encoding="utf-8") == text(mine(LATTICE.table, 2), format)


def test_the_aoc_poset_is_saved():
    run("--aoc", "--min-support", "1", "-o", "aoc.json")
    assert list(pfca.load("aoc.json")) == list(LATTICE.aoc().iceberg(1))


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--if", "fever"], "--if needs --then"),
        (["--concept", "fever", "-o", "x.svg"], "take no -o"),
        (["--concept", "fevre"], "the nearest is 'fever'"),
        (["--concept", "fever,cough", "--min-support", "2"], "a support of at least 2"),
    ],
)
def test_a_bad_question_gets_its_cause(arguments, cause):
    with pytest.raises(InputError, match=cause):
        run(*arguments)
