"""Bounded search as whole commands, beside MPyC and guided search. Each result is checked."""

import csv
import gzip
import random
import tempfile
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.command import Run, run_command
from benchmarks.joint import run_consortium
from benchmarks.plain import Supports, closures
from benchmarks.report import figure, markdown
from benchmarks.secret_sharing import mpyc_seconds
from benchmarks.yardsticks import Floor
from pfca import Notice, read
from pfca.study.loading import load_study
from pfca_common.sets.arrays import Bools, merge_rows

ROWS = 99_343  # as many as the readmission study has
GUIDED_PATIENCE = 5  # guided search is stopped once it has taken this many times as long as bounded search


@dataclass(frozen=True)
class Measured:
    """A run, with the rows that it encrypted, each owner's upload in MB, and what it is compared with."""

    run: Run
    found: Supports
    rows: int
    uploads: Sequence[float] = ()
    beside: str = ""


def measure_bounded(data: Path, only: Sequence[str], workers: int) -> Iterator[str]:
    """The lines of a table."""
    cases: dict[str, Callable[[Path, Floor, int], Measured]] = {
        "random": partial(_random, ROWS, 12, True),
        "readmission-2": partial(_readmission, data, 2, 576),
        "readmission-3": partial(_readmission, data, 3, 3904),
        "mushroom": partial(_one_owner, data / "tables/agaricus-lepiota.data", "csv", 2, 1, True),
        "groceries": partial(_one_owner, data / "studies/groceries.csv.gz", "baskets", 1, 10, False),
        "narrow": partial(_random, ROWS, 6, False),
        "narrow-tenfold": partial(_random, 10 * ROWS, 6, False),
    }
    titles = ["Concepts", "Wall, s", "Worker CPU, s", "CPU / floor", "Upload of each owner, MB", "Peak, MB", "Beside"]
    yield markdown([["Job", *titles], ["---", *["---:"] * (len(titles) - 1), "---"]])
    for name in only or cases:
        with tempfile.TemporaryDirectory() as folder:
            each = cases[name](Path(folder), floor := Floor(), workers)
        cpu, uploads = float(each.run.job["worker_seconds"]), ", ".join(dict.fromkeys(map(figure, each.uploads)))
        figures = len(each.found), each.run.wall_seconds, cpu, cpu / floor.seconds(each.run.job["counts"], each.rows)
        yield markdown([[name, *map(figure, figures), uploads, figure(max(each.run.peak_mb.values())), each.beside]])


def _random(rows: int, width: int, with_mpyc: bool, folder: Path, floor: Floor, workers: int) -> Measured:
    """Three owners of `width` yes/no columns each, with the same ids."""
    cells, owners = np.random.default_rng(0).random((rows, 3 * width)) < 0.3, ["a", "b", "c"]
    for place, (owner, own) in enumerate(zip(owners, np.hsplit(cells, 3), strict=True)):
        header = ",".join(["id", *(f"a{place * width + column}" for column in range(width))])
        np.savetxt(folder / f"{owner}.csv", np.c_[np.arange(rows), own], "%d", ",", header=header, comments="")
        (folder / f"{owner}-header.csv").write_text(f"{header}\n")
    terms = [*owners, "--join=columns", "--search=bounded", f"--max-rows={rows}", "--names=id"]
    terms += [f"--like={owner}-header.csv" for owner in owners]
    tables = {owner: [f"{owner}.csv"] for owner in owners}
    run, found, uploads = run_consortium(folder, terms, tables, workers, [floor.sample])
    _check(found, cells, 2, 0)
    if not with_mpyc:
        return Measured(run, found, rows, uploads)
    wall, cpu = mpyc_seconds([folder / f"{owner}.csv" for owner in owners], cells)
    beside = f"MPyC: {figure(wall)} s, or {wall / run.wall_seconds:.1f} times as long, with {figure(cpu)} s of CPU"
    return Measured(run, found, rows, uploads, beside)


def readmission_study(data: Path, bound: int, folder: Path) -> Path:
    text = (data / "studies/readmission-by-columns.toml").read_text()
    (study := folder / "study.toml").write_text(text.replace("max_premise = 2", f"max_premise = {bound}"))
    return study


def readmission_tables(data: Path, study: Path, folder: Path) -> list[Path]:
    """Each owner's file. The rows are numbered, and each owner gets its columns in an order of its own."""
    tables = []
    with gzip.open(data / "studies/readmission.csv.gz", "rt", newline="") as file:
        rows = [{"id": number, **row} for number, row in enumerate(csv.DictReader(file))]
    for site in load_study(study).sites:
        random.Random(site.name).shuffle(rows)
        headings = [heading for scale in site.scales for heading in scale.headings if heading in rows[0]]
        with (folder / f"{site.name}.csv").open("w", newline="") as own:
            (writer := csv.DictWriter(own, ["id", *headings], extrasaction="ignore")).writeheader()
            writer.writerows(rows)
        tables.append(Path(own.name))
    return tables


def _readmission(data: Path, bound: int, concepts: int, folder: Path, floor: Floor, workers: int) -> Measured:
    study = readmission_study(data, bound, folder)
    tables = {file.stem: [file.name, f"--study={study}"] for file in readmission_tables(data, study, folder)}
    run, found, uploads = run_consortium(folder, [f"--study={study}"], tables, workers, [floor.sample])
    if len(found) != concepts:
        raise RuntimeError(f"readmission: {len(found):,} concepts instead of {concepts:,}")
    return Measured(run, found, ROWS, uploads)


def _one_owner(
    file: Path, kind: str, bound: int, least: int, with_guided: bool, folder: Path, floor: Floor, workers: int
) -> Measured:
    with warnings.catch_warnings(action="ignore", category=Notice):
        cells = read(file, input_format=kind).incidence
    flags = [f"--input-format={kind}", f"--min-support={least}", f"--workers={workers}", "--no-extents"]
    run, found = run_command([file], [*flags, "--search=bounded", f"--max-premise={bound}"], [floor.sample])
    _check(found, cells, bound, least)
    beside = _guided(file, flags, GUIDED_PATIENCE * run.wall_seconds) if with_guided else ""
    return Measured(run, found, len(merge_rows(cells)[0]), beside=beside)


def _guided(file: Path, flags: list[str], patience: float) -> str:
    try:
        run, _ = run_command([file], [*flags, "--search=guided"], [], patience=patience)
    except TimeoutError:
        return f"guided search: stopped unfinished after {GUIDED_PATIENCE} times as long"
    return f"guided search: {figure(run.wall_seconds)} s"


def _check(found: Supports, cells: Bools, bound: int, least: int) -> None:
    if found != closures(cells, bound, least):
        raise RuntimeError("pfca and a plain miner disagree")
