"""What a machine's cores gain by sharing their work: beside another commit, and beside a job that is cut for one."""

import statistics
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

from benchmarks.against import checked_out, in_turn, ratio
from benchmarks.bounded import readmission_study, readmission_tables
from benchmarks.command import Run, run_command
from benchmarks.report import markdown
from pfca import read
from pfca.cluster.local_cluster import local_settings
from pfca_common.methods import method_of
from pfca_common.options.job_options import JobOptions
from pfca_common.options.limits import MB
from pfca_common.planning.planner import plan_table

SMALL, LARGE = ("nursery", "network", "mushroom", "energy"), ("adult", "letter", "health")
MANY = 32


def compare_cores(data: Path, only: Sequence[str], commit: str, repeat: int) -> Iterator[str]:
    """A cell has this version's median, the other's, and their ratio. Only the small contexts are run repeatedly."""
    with tempfile.TemporaryDirectory() as folder, checked_out(commit) as other:
        jobs = {name: ([_context(data, name)], ["--workers=2"]) for name in (*SMALL, *LARGE)}
        jobs[f"adult-{MANY}"] = [_context(data, "adult")], [f"--workers={MANY}"]
        study = readmission_study(data, 2, Path(folder))
        jobs["readmission"] = readmission_tables(data, study, Path(folder)), ["--workers=2", f"--study={study}"]
        yield markdown([["Job", "Wall, s", "Worker CPU, s", "Broker traffic, MB", "Peak, MB"], ["---", *["---:"] * 4]])
        for name in only or jobs:
            both = in_turn(*jobs[name], other, repeat if name in SMALL else 1)
            ours, theirs = (map(statistics.median, zip(*map(_figures, runs), strict=True)) for runs in both)
            yield markdown([[name, *map(ratio, ours, theirs)]])


def measure_cores(data: Path, only: Sequence[str]) -> Iterator[str]:
    """Real runs of jobs that are cut for one core and for many, on however few cores there are, beside their plans."""
    titles = ["Job", f"Worker CPU for {MANY} cores / for one, s", "One core: run / plan, s", "Traffic: run / plan, MB"]
    yield markdown([titles, ["---", *["---:"] * 3]])
    for name in only or LARGE:
        file = _context(data, name)
        (many, found), (one, also) = (run_command([file], [f"--workers={each}"], []) for each in (MANY, 1))
        if found != also:
            raise RuntimeError(f"{name}: the two runs disagree")
        method = method_of(plan_table(read(file), JobOptions(), local_settings(1)))
        cost, cpu = method.estimate(), ratio(many.job["worker_seconds"], one.job["worker_seconds"])
        traffic = (method.broker_bytes + cost.download_bytes + 2 * cost.reply_bytes) / MB
        yield markdown([[name, cpu, ratio(one.wall_seconds, cost.wall_seconds), ratio(one.broker_mb, traffic)]])


def _context(data: Path, name: str) -> Path:
    return data / "benchmark" / f"{name}.csv.gz"


def _figures(run: Run) -> tuple[float, ...]:
    return run.wall_seconds, run.job["worker_seconds"], run.broker_mb, max(run.peak_mb.values())
