"""`make paper`: the paper's Tables 5 to 10, measured on this machine. It needs no package beyond pfca's own."""

import platform
import sys
import tempfile
import textwrap
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import click

from benchmarks.cases import Case, file_cases, random_cases, seeded_datasets
from benchmarks.command import Run, run_command
from benchmarks.measure import checked_by, flags_for
from benchmarks.plain import BASELINES
from benchmarks.published import BY_DATASET, DATASETS, MACHINE, STAGES
from benchmarks.report import figure, markdown
from pfca import PfcaError
from pfca_common.options.job_options import JobOptions
from pfca_common.options.machine import usable_cores
from pfca_common.options.settings import MAX_WORKERS
from pfca_common.sets.arrays import Bools, merge_rows
from pfca_common.text.wording import counted

TITLES = {
    5: "The seven contexts",
    6: "Seconds to find all concepts",
    7: "Seconds by the number of objects",
    8: "Seconds by the number of attributes",
    9: "Seconds by density",
    10: "Seconds by stage",
}
SERIES_OF_TABLE = {7: "objects", 8: "attributes", 9: "density"}
# pfca's stages that do the work of each of the paper's.
STAGE_PARTS = {
    "Reading": ("read",),
    "Encryption": ("keys", "encrypt"),
    "Processing": ("count",),
    "Concepts": ("decide", "assemble"),
}
MAX_ATTRIBUTES = 24  # pfca's exhaustive search and TEM both visit every subset
QUICK_ATTRIBUTES = 18
NOT_RUN = "not run"


@dataclass(frozen=True)
class Outcome:
    concepts: int
    run: Run
    baselines: dict[str, float]  # seconds


class Experiments:
    """Runs each context once, however many tables show it."""

    def __init__(self, quick: bool) -> None:
        self._max_attributes = QUICK_ATTRIBUTES if quick else MAX_ATTRIBUTES
        self._cells: dict[Path, Bools] = {}
        self._outcomes: dict[Path, Outcome] = {}

    def cells(self, case: Case) -> Bools:
        if case.path not in self._cells:
            cells = case.context().incidence
            if not cells.size or cells.shape[1] > MAX_ATTRIBUTES:
                raise click.ClickException(
                    f"{case.path} has {counted(len(cells), 'object')} and {counted(cells.shape[1], 'attribute')}; "
                    f"give a table with at least one object, and with 1 to {MAX_ATTRIBUTES} yes/no columns"
                )
            self._cells[case.path] = cells
        return self._cells[case.path]

    def outcome(self, case: Case) -> Outcome | None:
        """None if the quick form leaves the context out."""
        cells = self.cells(case)
        if cells.shape[1] <= self._max_attributes and case.path not in self._outcomes:
            click.echo(f"Running {case.name} ...", err=True)
            flags = [*flags_for(case, JobOptions(search="exhaustive")), "--on="]  # here, whatever PFCA_POOL says
            run, found = run_command(case.files, flags, [])
            self._outcomes[case.path] = Outcome(len(found), run, checked_by(BASELINES, case, cells, found))
        return self._outcomes.get(case.path)


@click.command()
@click.argument("folder", required=False, type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option("--quick", is_flag=True, help=f"Leave out the contexts of more than {QUICK_ATTRIBUTES} attributes.")
@click.option("--table", "numbers", multiple=True, type=click.IntRange(5, 10), help="Only this table. Repeatable.")
@click.option("--workers", default=usable_cores, type=click.IntRange(1, MAX_WORKERS), help="Default: one a core.")
def paper(folder: Path | None, quick: bool, numbers: tuple[int, ...], workers: int) -> None:
    """Measure the paper's Tables 5 to 10 on seeded contexts, or with the seven contexts in FOLDER.

    FOLDER has one file for each of mushroom, nursery, energy, letter, adult, network and health, such as adult.csv.
    """
    if sys.platform != "linux":
        raise click.ClickException("the benchmarks watch their processes through /proc, so they need Linux")
    try:
        for block in report(folder, quick, sorted(set(numbers) or TITLES), workers):
            click.echo(block + "\n")
    except (PfcaError, RuntimeError) as error:  # bad input, a failed job, or a wrong result
        raise click.ClickException(str(error)) from error


def report(folder: Path | None, quick: bool, numbers: Sequence[int], workers: int) -> Iterator[str]:
    """The output's paragraphs and tables, each as soon as it is measured."""
    experiments = Experiments(quick)
    with tempfile.TemporaryDirectory() as scratch:
        datasets = given_datasets(folder, workers) if folder else list(seeded_datasets(workers, Path(scratch)))
        for case in datasets:  # so that a bad file is refused before any job starts
            experiments.cells(case)
        yield from (textwrap.fill(note, 116, break_long_words=False) for note in _notes(folder, quick, workers))
        for number in numbers:
            series = SERIES_OF_TABLE.get(number)
            cases = random_cases(series, workers, quick=False, folder=Path(scratch)) if series else datasets
            row_of = {5: _size_row, 10: _stage_row}.get(number, _time_row)
            rows = [{"Context": case.name, **row_of(case, experiments)} for case in cases]
            yield f"## Table {number}. {TITLES[number]}\n\n{_aligned(rows)}"


def given_datasets(folder: Path, workers: int) -> list[Case]:
    """The folder's file for each of the paper's datasets, in the paper's order."""
    try:
        files = list(file_cases((folder,), workers, ()))
    except OSError as error:
        raise click.ClickException(f"cannot list {folder}: {error.strerror}") from error
    found = {name: [case for case in files if case.name == name and case.path.is_file()] for name in DATASETS}
    if missing := [name for name, cases in found.items() if not cases]:
        raise click.ClickException(
            f"{folder} has no table for {', '.join(missing)}; add a file such as {missing[0]}.csv, "
            "or give no folder to use seeded tables"
        )
    for name, cases in found.items():
        if len(cases) > 1:
            names = " and ".join(case.path.name for case in cases)
            raise click.ClickException(f"{folder} has several tables for {name}, {names}; keep one")
    return [replace(case, paper=BY_DATASET[name]) for name, (case,) in found.items()]


def _notes(folder: Path | None, quick: bool, workers: int) -> Iterator[str]:
    seeded = "seeded contexts with the paper's sizes and densities, and about its numbers of concepts"
    yield (
        "THE DATA AND THE MACHINE ARE NOT THE PAPER'S. "
        f"Tables 5, 6 and 10 use {f'the files in {folder}' if folder else seeded}. "
        "Tables 7 to 9 use seeded random cells. "
        f"This machine has {counted(usable_cores(), 'core')} ({platform.machine()}), and pfca runs "
        f"{counted(workers, 'worker')}. The paper used {MACHINE}."
    )
    yield (
        "A figure in brackets is copied from the paper. Every other time is from one run here. pfca's time is the "
        "whole of `pfca run`, with real encryption and all four services. It grows with the distinct rows, of which "
        "real data may have more than a seeded context. TEM and TIA run on one core without encryption, and both check "
        "each of pfca's intents and supports."
    )
    yield (
        "pfca lacks the paper's torus-based scheme, so HECC itself is not run: its times stand beside pfca's. "
        "The paper's plots of time against threads are not reproduced; --workers sets the number of workers."
    )
    if quick:
        yield f"The quick form marks each context of more than {QUICK_ATTRIBUTES} attributes as '{NOT_RUN}'."


def _size_row(case: Case, experiments: Experiments) -> dict[str, str]:
    cells, outcome, theirs = experiments.cells(case), experiments.outcome(case), DATASETS[case.name]
    return {
        "Objects": f"{len(cells):,} ({theirs.objects:,})",
        "Attributes": f"{cells.shape[1]} ({theirs.attributes})",
        "Concepts": f"{figure(outcome.concepts) if outcome else NOT_RUN} ({theirs.concepts:,})",
        "Density, %": f"{100 * cells.mean():.2f} ({100 * theirs.density:.2f})",
        "Distinct rows": figure(len(merge_rows(cells)[0])),
    }


def _time_row(case: Case, experiments: Experiments) -> dict[str, str]:
    assert case.paper
    ours = {}
    if outcome := experiments.outcome(case):
        ours = {"pfca (HECC)": outcome.run.wall_seconds, **outcome.baselines}
    titles = "pfca (HECC)", "TEM", "TIA"
    return {title: _beside(ours.get(title), theirs) for title, theirs in zip(titles, case.paper, strict=True)}


def _stage_row(case: Case, experiments: Experiments) -> dict[str, str]:
    assert case.paper
    ours, rest = {}, NOT_RUN
    if outcome := experiments.outcome(case):
        total, seconds = outcome.run.wall_seconds, outcome.run.job["seconds"]
        stages = {title: sum(seconds[part] for part in parts) for title, parts in STAGE_PARTS.items()}
        ours, rest = {"Total": total, **stages}, _seconds(total - sum(stages.values()))
    theirs = zip(("Total", *STAGE_PARTS), (case.paper.hecc, *STAGES[case.name]), strict=True)
    return {title: _beside(ours.get(title), each) for title, each in theirs} | {"Start, waits, exit": rest}


def _beside(ours: float | None, theirs: float) -> str:
    return f"{NOT_RUN if ours is None else _seconds(ours)} ({theirs:,})"


def _seconds(seconds: float) -> str:
    return "< 0.01" if seconds < 0.01 else figure(seconds)


def _aligned(rows: Sequence[dict[str, str]]) -> str:
    """A Markdown table that also lines up in a terminal."""
    columns = []
    for place, title in enumerate(rows[0]):
        cells = [row[title] for row in rows]
        width = max(map(len, [title, *cells]))
        pad, rule = (str.rjust, ":".rjust(width, "-")) if place else (str.ljust, "-" * width)
        columns.append([pad(cell, width) for cell in (title, rule, *cells)])
    return markdown(list(zip(*columns, strict=True)))


if __name__ == "__main__":
    paper(prog_name="python -m benchmarks.paper")
