"""A target's answer on the real studies: what it costs, and how often an association holds by chance alone."""

import json
import statistics
import tempfile
import warnings
from collections.abc import Iterator, Sequence
from contextlib import nullcontext
from pathlib import Path

import numpy as np

from benchmarks.against import checked_out, ratio
from benchmarks.command import run_command
from benchmarks.report import figure, markdown
from benchmarks.studies import STUDIES, StudyCase
from pfca import Notice, read
from pfca.study.loading import load_study
from pfca_common.associations.premises import Premises
from pfca_common.associations.selection import selected
from pfca_common.associations.slots import from_slots, to_slots
from pfca_common.associations.tables import RowCounter
from pfca_common.context import scales_of
from pfca_common.options.limits import MB, Limits

SHUFFLES = 200


def measure_associations(data: Path, names: Sequence[str], commit: str | None, repeat: int) -> Iterator[str]:
    """The lines of a table of medians. The version at `commit` runs the same studies without strata."""
    titles = ["Tested", "Hold", "Wall, s", "Each owner's traffic, MB", "Peak, MB"]
    yield markdown([["Study", *titles], ["---", *["---:"] * len(titles)]])
    studies = [each for each in STUDIES if each.name.endswith(".toml") or each.target]
    with checked_out(commit) if commit else nullcontext() as other:
        for study in (each for each in studies if each.name in names or not names):
            with tempfile.TemporaryDirectory() as folder:
                yield markdown([[study.name, *_measured(study, data, Path(folder), other, repeat)]])
    if "shuffles" in names or not names:
        false = _shuffles_that_hold(data)
        yield f"\nWith heart's outcome shuffled within sites, an association holds in {false} of {SHUFFLES} runs."
        if false > 0.05 * SHUFFLES:
            raise RuntimeError("that is more than 5%")


def _measured(study: StudyCase, data: Path, folder: Path, other: Path | None, repeat: int) -> list[str]:
    files, saved = study.files(data, folder), folder / "result.json"
    flags = (
        [*study.flags(None), f"--target={study.target}"] if study.target else study.flags(data / "studies" / study.name)
    )
    ours, theirs = [], []
    for _ in range(repeat):
        ours.append(run_command(files, [*flags, *["--stratify=site"] * (not study.target)], [], output=saved)[0])
        theirs += [run_command(files, flags, [], other)[0]] if other else []
    found, wall = (
        json.loads(saved.read_bytes()).get("associations"),
        statistics.median(run.wall_seconds for run in ours),
    )
    counts = [found["tested"], sum(bool(each.get("sign")) for each in found["premises"])] if found else [None, None]
    return [
        *map(figure, counts),
        ratio(wall, statistics.median(run.wall_seconds for run in theirs)) if theirs else figure(wall),
        figure(ours[0].job["owner_bytes"] / MB),
        figure(max(max(run.peak_mb.values()) for run in ours)),
    ]


def _shuffles_that_hold(data: Path) -> int:
    """Each run takes the owners' and the key holder's own steps, but adds the slots without encryption."""
    study = load_study(file := data / "studies" / "heart.toml")
    with warnings.catch_warnings(action="ignore", category=Notice):
        sites = [read(path, study=file) for path in sorted(data.glob("studies/processed.*.data"))]
    premises, options = Premises.of(scales_of(sites[0]), study.question, is_stratified=True), study.options({})
    by_size, generator, false = premises.by_size(Limits()), np.random.default_rng(0), 0
    for _ in range(SHUFFLES):
        uploads = []
        for site in sites:
            incidence = site.incidence.copy()
            generator.shuffle(incidence[:, premises.target])
            uploads.append(to_slots(premises, RowCounter(premises, incidence, site.missing).tables(by_size), ()))
        tables, _ = from_slots(premises, by_size, np.sum(uploads, axis=0))
        false += any(each.sign for each in selected(premises, tables, options).premises)
    return false
