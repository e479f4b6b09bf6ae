"""Joint jobs as a consortium runs them: a cluster, `invite`, every owner's `contribute` at once, and `result`."""

import itertools
import os
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from benchmarks.command import SAMPLE_SECONDS, Run, Watcher
from benchmarks.plain import Supports, fp_growth
from benchmarks.report import figure, markdown
from pfca import Context, Invitation
from pfca.cluster.local_cluster import LocalCluster
from pfca.cluster.placement import local_settings
from pfca.joint.contributor import Contributor
from pfca_common.options.limits import MB
from pfca_common.sets.arrays import Bools
from pfca_tables.reading.formats import delimited


@dataclass(frozen=True)
class JointCase:
    name: str
    parts: Sequence[Context]
    joined: Bools
    flags: Sequence[str]


def by_rows(name: str, context: Context, owners: int, max_rows: int | None, min_group: int | None) -> JointCase:
    """A joint job in which each owner has a random part of the rows."""
    dealt = np.array_split(np.random.default_rng(0).permutation(len(context.objects)), owners)
    parts = [Context((f"o{row}" for row in rows), context.attributes, context.incidence[rows]) for rows in dealt]
    flags = ["--join=rows", f"--max-rows={max_rows or len(dealt[0])}", *[f"--min-group={min_group}"] * bool(min_group)]
    _, groups, sizes = np.unique(context.incidence, axis=0, return_inverse=True, return_counts=True)
    return JointCase(name, parts, context.incidence[sizes[groups] >= (min_group or 1)], flags)


def by_columns(rows: int = 100_000, width: int = 6) -> JointCase:
    """Two owners of random yes/no columns, with half of their ids in common."""
    cells = np.random.default_rng(0).random((rows * 3 // 2, 2 * width)) < 0.3
    parts = [
        Context((f"id{row}" for row in own), (f"a{column}" for column in columns), cells[np.ix_(own, columns)])
        for own, columns in ((range(rows), range(width)), (range(rows // 2, len(cells)), range(width, 2 * width)))
    ]
    flags = ["--join=columns", "--ids=common", f"--max-rows={rows}"]
    return JointCase(f"2 × {rows:,} × {width}", parts, cells[rows // 2 : rows], flags)


def measure_joint(cases: Iterable[JointCase], workers: int) -> Iterator[str]:
    """The lines of a table. Each result is checked against a plain miner on the joined table."""
    titles = ["Owners", "Objects", "Concepts", "Wall, s", "Worker CPU, s", "Upload of each owner, MB", "Peak, MB"]
    yield markdown([["Context", *titles], ["---", *["---:"] * len(titles)]])
    for case in cases:
        run, found, uploads = _run(case, workers)
        if found != fp_growth(case.joined):
            raise RuntimeError(f"{case.name}: pfca and FP-growth disagree")
        figures = len(case.parts), max(found.values()), len(found), run.wall_seconds, float(run.job["worker_seconds"])
        sizes = ", ".join(dict.fromkeys(map(figure, uploads)))
        yield markdown([[case.name, *map(figure, figures), sizes, figure(max(run.peak_mb.values()))]])


def _run(case: JointCase, workers: int) -> tuple[Run, Supports, list[float]]:
    owners = [f"owner{number}" for number in range(len(case.parts))]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for owner, part in zip(owners, case.parts, strict=True):
            (folder / f"{owner}.csv").write_bytes(text := delimited.write(part))
            (folder / f"{owner}-header.csv").write_bytes(text.partition(b"\n")[0])
        terms = [*owners, *case.flags, "--names=object", *(f"--like={owner}-header.csv" for owner in owners)]
        return run_consortium(folder, terms, {owner: [f"{owner}.csv"] for owner in owners}, workers)


def _key_holder(cluster: LocalCluster) -> str:
    while not (found := re.search(r"ed25519:\S+", cluster.processes.log("decision").read_text())):
        cluster.check()
        time.sleep(SAMPLE_SECONDS)
    return found[0]


def run_consortium(
    folder: Path,
    terms: Sequence[str],
    tables: Mapping[str, Sequence[str]],
    workers: int | None,
    meanwhile: Sequence[Callable[[], None]] = (),
    names_key_holder: bool = False,
) -> tuple[Run, Supports, list[float]]:
    """Runs a joint job. `terms` are the arguments of `invite`, and `tables` each owner's arguments of `contribute`.

    Also gives the uploads' sizes. The time counts from the start of the cluster until the result is written.
    """
    watcher, started, first = Watcher(), time.perf_counter(), f"{next(iter(tables))}.invitation"
    with LocalCluster(local_settings(workers)) as cluster:

        def side_by_side(*commands: Sequence[str]) -> None:
            environment = os.environ | {"PFCA_URL": cluster.url, "PFCA_TOKEN": cluster.token}
            running = [
                subprocess.Popen(
                    [sys.executable, "-m", "pfca", *words],
                    cwd=folder,
                    env=environment,
                    stdout=subprocess.DEVNULL,
                    stderr=subprocess.PIPE,
                )
                for words in commands
            ]
            for tick in itertools.takewhile(lambda _: None in [each.poll() for each in running], itertools.count()):
                if tick % 5 == 0:  # a sample takes 5 ms from the job's own cores
                    watcher.sample(os.getpid())
                for call in meanwhile if tick % 10 == 0 else ():
                    call()
                time.sleep(SAMPLE_SECONDS)
            for process in running:
                if complaint := process.returncode and process.communicate()[1]:
                    raise RuntimeError(complaint.decode().strip().rpartition("\n")[2])

        if names_key_holder:
            with (folder / "study.toml").open("a") as study:
                study.write(f'\n[key_holder]\nkey = "{_key_holder(cluster)}"\n')
        side_by_side(["invite", *terms])
        side_by_side(*(["contribute", f"{owner}.invitation", *words] for owner, words in tables.items()))
        side_by_side(["result", first, "-o", "result.json"])
        wall = time.perf_counter() - started
        agreed = Contributor(Invitation.load(folder / first)).terms
    uploads = [agreed.upload_bytes(owner) / MB for owner in agreed.proposal.owners]
    return *watcher.finish(wall, folder / "result.json"), uploads
