"""A target's answer on the real studies: what it costs, and how often an association holds by chance alone."""

import json
import statistics
import tempfile
import warnings
from collections.abc import Iterator, Sequence
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.against import checked_out, ratio
from benchmarks.command import run_command
from benchmarks.report import figure, markdown
from benchmarks.studies import STUDIES, StudyCase
from pfca import Context, Notice, read
from pfca.study.loading import load_study
from pfca_common.associations.premises import Premises
from pfca_common.associations.ratios import SUMS
from pfca_common.associations.selection import selected
from pfca_common.associations.slots import from_slots, to_slots
from pfca_common.associations.tables import RowCounter
from pfca_common.context import scales_of
from pfca_common.options.job_options import JobOptions
from pfca_common.options.limits import MB, Limits
from pfca_common.options.question import Question

SHUFFLES = 400
Sites = tuple[list[Context], Question, JobOptions]


def measure_associations(data: Path, names: Sequence[str], commit: str | None, repeat: int) -> Iterator[str]:
    """The lines of a table of medians. The version at `commit` runs the same studies in turn."""
    titles = ["Tested", "Hold", "Wall, s", "Each owner's traffic, MB", "Peak, MB"]
    yield markdown([["Study", *titles], ["---", *["---:"] * len(titles)]])
    studies = [each for each in STUDIES if each.name.endswith(".toml") or each.target]
    with checked_out(commit) if commit else nullcontext() as other:
        for study in (each for each in studies if each.name in names or not names):
            with tempfile.TemporaryDirectory() as folder:
                yield markdown([[study.name, *_measured(study, data, Path(folder), other, repeat)]])
    if "shuffles" in names or not names:
        for name, sites in (("heart", _heart(data)), ("the made-up study", _made_up())):
            false = _shuffles_that_hold(*sites)
            yield f"\nWith its outcome shuffled within sites, {name} has an association in {false} of {SHUFFLES} runs."
            if false > 0.05 * SHUFFLES:
                raise RuntimeError("that is more than 5%")


def _measured(study: StudyCase, data: Path, folder: Path, other: Path | None, repeat: int) -> list[str]:
    files, saved = study.files(data, folder), folder / "result.json"
    flags = (
        [*study.flags(None), f"--target={study.target}"] if study.target else study.flags(data / "studies" / study.name)
    )
    flags += [] if study.target else ["--stratify=site"]
    ours, theirs = [], []
    for _ in range(repeat):
        ours.append(run_command(files, flags, [], output=saved)[0])
        theirs += [run_command(files, flags, [], other)[0]] if other else []
    found, wall = (
        json.loads(saved.read_bytes()).get("associations"),
        statistics.median(run.wall_seconds for run in ours),
    )
    counts = [found["tested"], sum(bool(each.get("sign")) for each in found["premises"])] if found else [None, None]
    return [
        *map(figure, counts),
        ratio(wall, statistics.median(run.wall_seconds for run in theirs)) if theirs else figure(wall),
        ratio(*(runs[0].job["owner_bytes"] / MB for runs in (ours, theirs)))
        if theirs
        else figure(ours[0].job["owner_bytes"] / MB),
        figure(max(max(run.peak_mb.values()) for run in ours)),
    ]


def _heart(data: Path) -> Sites:
    study = load_study(file := data / "studies" / "heart.toml")
    with warnings.catch_warnings(action="ignore", category=Notice):
        sites = [read(path, study=file) for path in sorted(data.glob("studies/processed.*.data"))]
    return sites, study.question, study.options({})


def _made_up() -> Sites:
    """Four sites with an outcome of 2%, and 20 attributes of 0.3% to 10%. Every premise that occurs is tested."""
    generator, shares = np.random.default_rng(1), np.r_[0.02, np.geomspace(0.003, 0.1, 20)]
    attributes = ["outcome", *(f"rare {number}" for number in range(1, len(shares)))]
    sites = [
        Context(list(map(str, range(rows))), attributes, generator.random((rows, len(shares))) < shares)
        for rows in (200, 400, 600, 800)
    ]
    return sites, Question(target="outcome"), JobOptions()


def _shuffles_that_hold(sites: list[Context], question: Question, options: JobOptions) -> int:
    """Each run takes the owners' and the key holder's own steps, but adds the slots without encryption.

    The job does not round here, since rounding would hide some of the associations that hold by chance.
    """
    premises, options = Premises.of(scales_of(sites[0]), question, is_stratified=True), replace(options, round_to=None)
    by_size, generator, false = premises.by_size(Limits()), np.random.default_rng(0), 0
    for _ in range(SHUFFLES):
        uploads = []
        for site in sites:
            incidence = site.incidence.copy()
            generator.shuffle(incidence[:, premises.target])
            uploads.append(to_slots(premises, RowCounter(premises, incidence, site.missing).tables(by_size), (), SUMS))
        tables, _ = from_slots(premises, by_size, np.sum(uploads, axis=0), SUMS, len(sites))
        false += any(each.sign for each in selected(premises, tables, options).premises)
    return false
