"""The page on the paper says what pfca does, and `make paper` prints the paper's tables."""

import ast
import doctest
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

from benchmarks.cases import Case, seeded_cells
from benchmarks.measure import checked_by
from benchmarks.paper import paper
from benchmarks.plain import BASELINES, enumeration
from benchmarks.published import DATASETS
from pfca.cli.local import run

ROOT = Path(__file__).resolve().parents[2]
PAGE = ROOT / "docs/how-to/paper.md"
WITHOUT_EXTRAS = """
import runpy, sys
sys.modules.update(dict.fromkeys(["fim", "gmpy2", "matplotlib", "mpyc", "pandas", "psutil", "pyarrow", "selenium"]))
runpy.run_module("benchmarks.paper", run_name="__main__")
"""


def full_row(width):
    return ",".join(f"a{column}" for column in range(width)) + "\n" + ",".join("1" * width) + "\n"


@pytest.fixture
def folder(tmp_path):
    """Table 1 as nursery, and six tables that are too wide for the quick form."""
    for name in DATASETS:
        (tmp_path / f"{name}.csv").write_text(full_row(19))
    shutil.copy(ROOT / "examples/table1.csv", tmp_path / "nursery.csv")
    return tmp_path


def test_the_worked_example_gives_what_it_shows(monkeypatch):
    monkeypatch.chdir(ROOT)
    outcome = doctest.testfile(str(PAGE), module_relative=False)
    assert (outcome.failed, outcome.attempted) == (0, PAGE.read_text().count(">>> "))


def test_every_function_and_flag_that_the_page_cites_exists():
    section = PAGE.read_text().partition("## Terms and algorithms")[2].partition("\n## ")[0]
    cited = set(re.findall(r"`([\w.]+)`", section))
    outermost = re.compile(rf"^(def|class) ({'|'.join(name.partition('.')[0] for name in cited)})\b", re.MULTILINE)
    files = [file for root in ("benchmarks", "client", "common", "services") for file in (ROOT / root).rglob("*.py")]
    defined = set()
    for source in filter(outermost.search, map(Path.read_text, files)):
        for node in ast.parse(source).body:
            if isinstance(node, ast.FunctionDef):
                defined.add(node.name)
            elif isinstance(node, ast.ClassDef):
                defined |= {f"{node.name}.{each.name}" for each in node.body if isinstance(each, ast.FunctionDef)}
    assert len(cited) > 10
    assert cited - defined == set()

    flags = re.findall(r"--[\w-]+", CliRunner().invoke(run, ["--help"]).output)
    assert set(re.findall(r"--\w[\w-]*", section)) - set(flags) == set()


@pytest.mark.parametrize("dataset", DATASETS.values(), ids=DATASETS)
def test_a_seeded_table_has_the_papers_size_and_density(dataset):
    cells = seeded_cells(dataset)
    assert cells.shape == (dataset.objects, dataset.attributes)
    assert round(cells.mean(), 4) == dataset.density


def test_a_seeded_table_is_always_the_same_and_has_about_the_papers_concepts():
    cells = seeded_cells(DATASETS["nursery"])
    assert np.array_equal(cells, seeded_cells(DATASETS["nursery"]))
    assert len(enumeration(cells)) == pytest.approx(630, rel=0.02)


def test_the_tables_are_measured_without_any_extra_and_say_what_was_not_run(folder):
    flags = [folder, "--quick", "--workers=1", "--table=10", "--table=5", "--table=6"]
    done = subprocess.run([sys.executable, "-c", WITHOUT_EXTRAS, *flags], cwd=ROOT, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "Running nursery ...\n")
    assert done.stdout.startswith("THE DATA AND THE MACHINE ARE NOT THE PAPER'S.")
    assert re.findall(r"## Table (\d+)", done.stdout) == ["5", "6", "10"]

    def rows(name):
        lines = (line for line in done.stdout.splitlines() if line.startswith(f"| {name}"))
        return [[cell.strip() for cell in line.split("|")[2:-1]] for line in lines]

    sizes, times, stages = rows("nursery")
    assert sizes == ["4 (12,960)", "5 (12)", "7 (630)", "45.00 (27.12)", "4"]
    measured = [re.fullmatch(r"(?:< )?[\d.]+ \((.*)\)", cell)[1] for cell in (*times, *stages[:-1])]
    assert measured == ["4.84", "40.82", "356", "4.84", "0.01", "3.21", "1.15", "0.003"]
    assert rows("health")[1] == ["not run (14,925.14)", "not run (75,869.6)", "not run (1,296,000)"]


def test_a_wrong_support_fails_the_check():
    cells = np.eye(2, dtype=bool)
    with pytest.raises(RuntimeError, match="pfca and TEM disagree"):
        checked_by(BASELINES, Case("eye", Path(), 1), cells, {0b00: 2, 0b01: 1, 0b10: 2, 0b11: 0})


@pytest.mark.parametrize(
    ("file", "text", "message"),
    [
        ("adult.csv", None, "has no table for adult; add a file such as adult.csv"),
        ("adult.tsv", "a\n1\n", "several tables for adult, adult.csv and adult.tsv"),
        ("health.csv", full_row(25), "health.csv has 1 object and 25 attributes"),
        ("health.csv", "", "health.csv"),
    ],
    ids=["lacking", "twice", "wide", "empty"],
)
def test_a_bad_folder_is_refused_before_any_job(folder, file, text, message):
    if text is None:
        (folder / file).unlink()
    else:
        (folder / file).write_text(text)
    refusal = CliRunner().invoke(paper, [str(folder)])
    assert (refusal.exit_code, refusal.stdout) == (1, "")
    assert message in refusal.stderr


def test_a_missing_folder_is_refused(tmp_path):
    refusal = CliRunner().invoke(paper, [str(tmp_path / "nowhere")])
    assert refusal.exit_code == 2
    assert "nowhere' does not exist" in refusal.stderr
