"""What a machine's cores gain by sharing their work: beside another commit, and beside a job that is cut for one."""

import statistics
import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from benchmarks.against import checked_out, in_turn, ratio
from benchmarks.bounded import readmission_study, readmission_tables
from benchmarks.command import Run
from benchmarks.plain import fp_growth
from benchmarks.report import markdown
from pfca import Context, read
from pfca.client import client_of
from pfca.cluster.local_cluster import LocalCluster
from pfca.cluster.placement import local_settings
from pfca.keywords import requested
from pfca.local_job import TableJob
from pfca_common.methods.tiles import Tiles
from pfca_common.options.job_options import JobOptions
from pfca_common.options.limits import MB
from pfca_common.options.machine import usable_cores
from pfca_common.options.settings import Settings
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
        titles = ["Wall, s", "Worker CPU, s", "Broker traffic, MB", "Peak, MB", "Time / plan", "Traffic / plan"]
        yield markdown([["Job", *titles], ["---", *["---:"] * len(titles)]])
        for name in only or jobs:
            both = in_turn(*jobs[name], other, repeat if name in SMALL else 1)
            ours, theirs = (list(map(statistics.median, zip(*map(_figures, runs), strict=True))) for runs in both)
            planned = _beside_the_plan(jobs[name][0][0], ours[0], ours[2]) if name in SMALL + LARGE else ["", ""]
            yield markdown([[name, *map(ratio, ours, theirs), *planned]])


def measure_cores(data: Path, only: Sequence[str]) -> Iterator[str]:
    """Jobs that are cut for many cores and for one. Both run on this machine's cores, and so share them alike."""
    yield markdown([["Job", f"Tasks for {MANY} cores", "For one", "Worker CPU, s"], ["---", *["---:"] * 3]])
    for name in only or LARGE:
        context, cuts = read(_context(data, name)), [local_settings(workers) for workers in (MANY, 1)]
        many, one = (Tiles(plan_table(context, JobOptions(), settings)) for settings in cuts)
        if replace(many.plan, workers=1) == one.plan:
            cpu = "the same tasks"
        else:
            cpu = ratio(*(_worker_seconds(context, settings) for settings in cuts))
        yield markdown([[name, str(many.tasks), str(one.tasks), cpu]])


def _worker_seconds(context: Context, settings: Settings) -> float:
    with LocalCluster(replace(settings, cores=usable_cores())) as cluster:
        lattice = client_of(cluster.transport).submit(context, extents=False).result()
    if len(lattice) != len(fp_growth(context.incidence)):
        raise RuntimeError("pfca and FP-growth disagree")
    return float(lattice.job["worker_seconds"])


def _beside_the_plan(file: Path, wall_seconds: float, broker_mb: float) -> list[str]:
    """A run's time and traffic on two cores, as multiples of the plan's. The broker takes in and hands out a reply."""
    job = TableJob(file, requested({}), local_settings(2), print)
    method, own_seconds = Tiles(job.plan), job.own_seconds
    cost = method.estimate()
    traffic = (method.broker_bytes + cost.download_bytes + 2 * cost.reply_bytes) / MB
    return [f"{wall_seconds / (cost.wall_seconds + own_seconds):.2f}", f"{broker_mb / traffic:.2f}"]


def _context(data: Path, name: str) -> Path:
    return data / "benchmark" / f"{name}.csv.gz"


def _figures(run: Run) -> tuple[float, ...]:
    return run.wall_seconds, run.job["worker_seconds"], run.broker_mb, max(run.peak_mb.values())
