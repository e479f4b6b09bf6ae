"""Real studies as joint jobs by rows, each as one `pfca run`, beside a plain miner on the joined table."""

import csv
import re
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from benchmarks.cases import shared_out
from benchmarks.command import run_command
from benchmarks.plain import fp_growth
from benchmarks.report import figure, markdown
from pfca import Notice, read
from pfca_common.options.job_options import JobOptions
from pfca_common.options.limits import MB

HEART = "*=nominal 1=45,55,65 4=120,140 5=200,240 6=yes/no 8=120,150 9=yes/no 10=0,2 12=0 14=0"
BRFSS = "Diabetes_012=1 BMI=25,30,35 GenHlth=2,3 MentHlth=0,13 PhysHlth=0,13 Age=5,9 Education=4 Income=4,7"


@dataclass(frozen=True)
class StudyCase:
    """A real study. A case whose name ends in .toml runs by that study file, and any other runs by flags."""

    name: str
    pattern: str  # of its files in the data folder: one for each owner, or one to share out
    min_support: str
    concepts: int
    owners: int = 3
    has_header: bool = True
    scales: str = ""
    input_format: str = "csv"
    rules: int = 0  # for the study's target, of up to two attributes
    target: str = ""  # of a case without a study file, if its answer is measured
    rounded: int = 0  # the concepts that the study's rounding leaves

    def files(self, data: Path, folder: Path) -> tuple[Path, ...]:
        """The study's files, one for each owner."""
        files = tuple(sorted(data.glob(self.pattern)))
        return files if len(files) > 1 else shared_out(files[0], self.owners, folder, self.has_header)

    def keywords(self, file: Path | None) -> dict[str, Any]:
        if file:
            return {"study": file}
        return {"header": self.has_header, "input_format": self.input_format, "scale": self.scales.split()}

    def flags(self, file: Path | None) -> list[str]:
        if file:
            return [f"--study={file}"]
        reading = ["--header" if self.has_header else "--no-header", f"--input-format={self.input_format}"]
        scales = (f"--scale={scale}" for scale in self.scales.split())
        return ["--join=rows", f"--min-support={self.min_support}", *reading, *scales]


_HOSPITALS, _BASKETS = "studies/processed.*.data", "studies/groceries.csv.gz"
STUDIES = (
    StudyCase("heart", _HOSPITALS, "5%", 5_399, has_header=False, scales=HEART),
    StudyCase("heart.toml", _HOSPITALS, "5%", 5_639, has_header=False, rules=108, rounded=4_079),
    StudyCase("groceries", _BASKETS, "0.1%", 13_465, has_header=False, input_format="baskets", target="whole milk"),
    StudyCase("groceries-20", _BASKETS, "0.1%", 13_465, 20, has_header=False, input_format="baskets"),
    StudyCase("readmission.toml", "studies/readmission.csv.gz", "1%", 63_602, 5, rules=149, rounded=63_521),
    StudyCase("brfss", "studies/brfss.csv.gz", "2%", 101_148, scales=BRFSS),
    StudyCase("brfss.toml", "studies/brfss.csv.gz", "2%", 101_148, rules=140, rounded=101_114),
    StudyCase("mushroom", "tables/agaricus-lepiota.data", "0", 237_919, scales="*=nominal"),
)


def measure_studies(data: Path, names: Sequence[str]) -> Iterator[str]:
    """The lines of a table."""
    titles = ["Owners", "Concepts", "Rounds", "Counts", "Wall, s", "pyfim, s", "Each owner's traffic, MB", "Peak, MB"]
    titles += ["Rounded, s", "Rules from the saved result, s"]
    yield markdown([["Study", *titles], ["---", *["---:"] * len(titles)]])
    for study in (each for each in STUDIES if each.name in names or not names):
        with tempfile.TemporaryDirectory() as folder:
            files = study.files(data, Path(folder))
            file = data / "studies" / study.name if study.name.endswith(".toml") else None
            exact, saved = file and _without_rounding(file, Path(folder)), Path(folder, "result.json")
            run, found = run_command(files, study.flags(exact), [], output=saved)
            others = (_rounded_seconds(study, files, file), _rules_seconds(study, saved)) if file else (None, None)
            plain_seconds = _check(study, files, file, found)
        counted = len(files), len(found), run.job["rounds"], run.job["counts"]
        measured = run.wall_seconds, plain_seconds, run.job["owner_bytes"] / MB, max(run.peak_mb.values())
        yield markdown([[study.name, *map(figure, (*counted, *measured, *others))]])


def _without_rounding(file: Path, folder: Path) -> Path:
    (copy := folder / file.name).write_text(re.sub(r"(?m)^round_to = .*", "", file.read_text()))
    return copy


def _rounded_seconds(study: StudyCase, files: Sequence[Path], file: Path) -> float:
    """The seconds of a run on the study file as it is, with its rounding."""
    run, found = run_command(files, study.flags(file), [])
    if len(found) != study.rounded:
        raise RuntimeError(f"{study.name}: {len(found):,} rounded concepts instead of {study.rounded:,}")
    return run.wall_seconds


def _rules_seconds(study: StudyCase, saved: Path) -> float:
    """The seconds of the whole command that lists the rules of up to three attributes."""
    command = [sys.executable, "-m", "pfca", "show", str(saved), "--format=rules-csv"]
    started = time.perf_counter()
    rows = csv.DictReader(subprocess.check_output(command, text=True).splitlines())
    seconds, short = time.perf_counter() - started, sum(row["premise"].count(";") < 2 for row in rows)
    if short != study.rules:
        raise RuntimeError(f"{study.name}: {short:,} rules of up to two attributes instead of {study.rules:,}")
    return seconds


def _check(study: StudyCase, files: Sequence[Path], file: Path | None, found: dict[int, int]) -> float:
    """Compare with FP-growth, and return the seconds that it took."""
    first, *others = (each.read_bytes().splitlines() for each in files)
    joined = b"\n".join([*first, *(line for lines in others for line in lines[study.has_header :])])
    with warnings.catch_warnings(action="ignore", category=Notice):
        incidence = read(joined, **study.keywords(file)).incidence
    threshold = JobOptions(min_support=study.min_support).support_threshold(len(incidence))
    started = time.process_time()
    plain = fp_growth(incidence, threshold)
    seconds = time.process_time() - started
    if found != plain or len(found) != study.concepts:
        raise RuntimeError(
            f"{study.name}: {len(found):,} concepts, but FP-growth has {len(plain):,} of {study.concepts:,}"
        )
    return seconds
