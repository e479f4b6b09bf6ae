"""What keys cost: a study as a consortium runs it without keys, with owners' keys, and with a key holder's too."""

import re
import statistics
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

from benchmarks.joint import run_consortium
from benchmarks.report import markdown
from benchmarks.studies import STUDIES, StudyCase
from pfca.study.loading import load_study
from pfca_common.jobs.signing_key import SigningKey

KEYS = ((False, False), (True, False), (True, True))  # the owners', and the key holder's


def measure_keys(data: Path, names: Sequence[str], repeat: int) -> Iterator[str]:
    """The lines of a table, with the medians."""
    yield markdown(
        [["Study", "Without keys, s", "With owners' keys, s", "And the key holder's, s"], ["---", *["---:"] * 3]]
    )
    for study in (each for each in STUDIES if each.name.endswith(".toml") and (each.name in names or not names)):
        runs = [[_seconds(study, data.absolute(), *keys) for keys in KEYS] for _ in range(repeat)]
        yield markdown([[study.name, *(f"{statistics.median(each):.2f}" for each in zip(*runs, strict=True))]])


def _seconds(study: StudyCase, data: Path, has_keys: bool, names_key_holder: bool) -> float:
    with tempfile.TemporaryDirectory() as name:
        folder, text = Path(name), (file := data / "studies" / study.name).read_text()
        tables = {}
        for site, table in zip(load_study(file).sites, study.files(data, folder), strict=True):
            tables[site.name] = [str(table), "--study=study.toml", *[f"--key={site.name}.key"] * has_keys]
            if has_keys:
                key = SigningKey.create(folder / f"{site.name}.key").public
                text = re.sub(rf"(?m)^\[owners\.{site.name}\]", rf'\g<0>\nkey = "{key}"', text)
        (folder / "study.toml").write_text(text)
        run, found, _ = run_consortium(folder, ["--study=study.toml"], tables, None, (), names_key_holder)
    if (len(found), run.job.get("keys", False)) != (study.rounded, has_keys):
        raise RuntimeError(f"{study.name}: {len(found):,} concepts instead of {study.rounded:,}, or no keys")
    return run.wall_seconds
