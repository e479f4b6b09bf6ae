"""Compares this pfca with that of another commit. They run in turn, since a shared machine changes its speed."""

import compileall
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, cast

import pfca
from benchmarks.cases import Case
from benchmarks.command import ROOTS, Run, run_command
from benchmarks.measure import flags_for
from benchmarks.report import figure, markdown
from pfca_common.options.job_options import JobOptions

FIGURES: dict[str, Callable[[Run], float]] = {
    "Wall, s": lambda run: run.wall_seconds,
    "Worker CPU, s": lambda run: run.job["worker_seconds"],
    "Encrypting, s": lambda run: run.job["seconds"].get("encrypt", 0.0),
    "Assembling, s": lambda run: run.job["seconds"]["assemble"],
    "Peak, MB": lambda run: max(run.peak_mb.values()),
}


def compare(cases: Iterable[Case], options: JobOptions, commit: str, repeat: int, warm: bool) -> Iterator[str]:
    """The lines of a table. A cell has the medians of this version and of the other, and their ratio."""
    with checked_out(commit) as other:
        titles = [*FIGURES, *["Warm cluster / the other's wall, s"] * warm]
        yield markdown([["Context", *titles], ["---", *["---:"] * len(titles)]])
        for case in cases:
            ours, theirs = in_turn(case.files, flags_for(case, options), other, repeat)
            medians = [[statistics.median(map(each, runs)) for runs in (ours, theirs)] for each in FIGURES.values()]
            if warm:
                medians.append([statistics.median(_warm_seconds(case, options, repeat)), medians[0][1]])
            yield markdown([[case.name, *(ratio(new, old) for new, old in medians)]])


@contextmanager
def checked_out(commit: str) -> Iterator[Path]:
    """A folder with the source at that commit."""
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.run(["git", "archive", "--", commit], check=True, stdout=subprocess.PIPE).stdout
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        for checkout in (Path(folder), Path(__file__).parents[1]):  # as in an installation, neither has to compile
            for root in ROOTS:
                compileall.compile_dir(checkout / root, quiet=1)
        yield Path(folder)


def ratio(new: float, old: float) -> str:
    return f"{figure(new)} / {figure(old)}" + (f" = {new / old:.2f}" if old else "")


def _warm_seconds(case: Case, options: JobOptions, repeat: int) -> Iterator[float]:
    """The seconds from reading the file to having the lattice, in a cluster that already runs."""
    with pfca.local(case.workers) as client:
        for _ in range(repeat):
            started = time.perf_counter()
            client.submit(case.context(), search=cast(Any, options.search), min_support=options.min_support).result()
            yield time.perf_counter() - started


def in_turn(files: Sequence[Path], flags: list[str], other: Path, repeat: int) -> tuple[list[Run], list[Run]]:
    runs: dict[Path | None, list[Run]] = {None: [], other: []}
    for turn in range(repeat):
        results = []
        for source in (other, None) if turn % 2 else (None, other):
            run, supports = run_command(files, flags, [], source)
            runs[source].append(run)
            results.append(supports)
        if results[0] != results[1]:
            raise RuntimeError(f"{files[0].name}: the two versions disagree")
    return runs[None], runs[other]
