"""One case, measured in every way, with every result checked against the others."""

import time
from collections.abc import Mapping
from dataclasses import dataclass

from benchmarks.cases import Case
from benchmarks.command import Run, run_command
from benchmarks.plain import BASELINES, Miner, Supports, fp_growth
from benchmarks.yardsticks import Floor, textbook_seconds
from pfca_common.options.job_options import JobOptions
from pfca_common.sets.arrays import Bools, merge_rows


@dataclass(frozen=True)
class Measurement:
    name: str
    series: str
    position: float
    workers: int
    concepts: int
    run: Run
    paper_seconds: float | None
    others: dict[str, float]  # seconds of the yardsticks and the plain miners


def flags_for(case: Case, options: JobOptions) -> list[str]:
    flags = ["--workers", str(case.workers), "--search", options.search, "--min-support", options.min_support]
    return flags + ["--join=rows"] * bool(case.parts) + [f"--columns={columns}" for columns in case.columns]


def measure(case: Case, options: JobOptions) -> Measurement:
    incidence = case.context().incidence
    floor = Floor()
    run, found = run_command(case.files, flags_for(case, options), [floor.sample])
    threshold = options.support_threshold(len(incidence))

    miners: dict[str, Miner] = {"FP-growth": lambda cells: fp_growth(cells, threshold)}
    others = {}
    if run.job["search"] == "exhaustive" and run.job["direction"] == "attributes":
        others = {"floor": floor.seconds(run.job["counts"], len(merge_rows(incidence)[0]))}
        # The baselines visit every subset, as pfca does on a cross table.
        if run.job["counts"] == 2 ** incidence.shape[1]:
            miners |= BASELINES
            others["textbook"] = textbook_seconds(incidence)
    others |= checked_by(miners, case, incidence, found, threshold)
    paper_seconds = case.paper.hecc if case.paper else None
    return Measurement(case.name, case.series, case.position, case.workers, len(found), run, paper_seconds, others)


def checked_by(
    miners: Mapping[str, Miner], case: Case, incidence: Bools, found: Supports, threshold: int = 0
) -> dict[str, float]:
    """Each plain miner's processor time. Every miner must find the very intents and supports that pfca has `found`."""
    seconds = {}
    for name, miner in miners.items():
        started = time.process_time()
        plain = miner(incidence)
        seconds[name] = time.process_time() - started
        if {intent: support for intent, support in plain.items() if support >= threshold} != found:
            raise RuntimeError(f"{case.name}: pfca and {name} disagree")
    return seconds
