"""`make bench`. docs/explanation/performance.md explains the columns."""

import os
import tempfile
from dataclasses import replace
from pathlib import Path

import click
import msgspec

from benchmarks.against import compare
from benchmarks.associations import measure_associations
from benchmarks.bounded import measure_bounded
from benchmarks.cases import SERIES, file_cases, random_cases, shared_out
from benchmarks.cores import compare_cores, measure_cores
from benchmarks.joint import by_columns, by_rows, measure_joint
from benchmarks.keys import measure_keys
from benchmarks.measure import Measurement, measure
from benchmarks.page import measure_page
from benchmarks.pools import measure_pool
from benchmarks.questions import measure_questions
from benchmarks.report import plot, tables
from benchmarks.scaling import measure_bounded_scaling, measure_scaling
from benchmarks.service import measure_service
from benchmarks.studies import measure_studies
from benchmarks.yardsticks import encryption_ms
from pfca_common.options.job_options import SEARCHES, JobOptions


@click.command()
@click.argument("paths", nargs=-1, type=click.Path(exists=True, path_type=Path))
@click.option("--series", multiple=True, type=click.Choice(SERIES), help="Random contexts. Default: all four series.")
@click.option("--quick", is_flag=True, help="Two small points of each series.")
@click.option("--workers", default=os.cpu_count(), show_default=True)
@click.option("--search", type=click.Choice(SEARCHES), default="exhaustive", show_default=True)
@click.option("--min-support", default="0")
@click.option("--columns", multiple=True, metavar="A,B", help="Use only these columns of the files.")
@click.option(
    "--join", type=click.Choice(["rows", "columns"]), help="The files' rows, or random columns, in joint jobs."
)
@click.option("--studies", is_flag=True, help="Real studies as joint jobs. PATH is the folder of the public data.")
@click.option("--only", multiple=True, metavar="STUDY", help="With --studies, --bounded, --cores or --pool.")
@click.option("--bounded", is_flag=True, help="Bounded search, beside MPyC. PATH is the folder of the public data.")
@click.option(
    "--page", is_flag=True, help="With --studies: how quickly the report of readmission answers, in Chromium."
)
@click.option("--keys", is_flag=True, help="With --studies: the study files with keys and without, in turn.")
@click.option("--associations", is_flag=True, help="With --studies: the answers for their targets, and 400 shuffles.")
@click.option("--scaling", is_flag=True, help="Simulate 4 to 128 cores on the files, or with --bounded on readmission.")
@click.option(
    "--cores", is_flag=True, help="Jobs cut for 1 and 32 cores, or --against a commit. PATH: the public data."
)
@click.option("--pool", is_flag=True, help="Table 1 and adult on a pool behind a slow link. PATH: the public data.")
@click.option("--service", is_flag=True, help="The API's answers with 10,000 jobs and a million audit events.")
@click.option("--questions", is_flag=True, help="Lookups, meets, joins and implications on the files' lattices.")
@click.option("--real", multiple=True, type=int, metavar="N", help="With --scaling: check it by a run with N workers.")
@click.option("--owners", default=3, show_default=True, help="With --join rows.")
@click.option("--max-rows", type=int, help="With --join rows: each owner's bound. Default: the tightest.")
@click.option("--min-group", type=int, help="With --join rows.")
@click.option("--against", metavar="COMMIT", help="Run this version and that one in turn, and print the ratios.")
@click.option(
    "--repeat",
    default=3,
    show_default=True,
    help="With --against, --keys, --associations or --pool: runs of each kind.",
)
@click.option("--warm", is_flag=True, help="With --against: also time this version in `pfca.local`.")
@click.option("--log", type=click.Path(path_type=Path), help="Add to this JSON-lines file, and report on all of it.")
@click.option("--plot", "image", type=click.Path(path_type=Path), help="Draw the series into this image.")
def bench(
    paths: tuple[Path, ...],
    series: tuple[str, ...],
    quick: bool,
    workers: int,
    search: str,
    min_support: str,
    columns: tuple[str, ...],
    join: str | None,
    studies: bool,
    only: tuple[str, ...],
    bounded: bool,
    page: bool,
    keys: bool,
    associations: bool,
    scaling: bool,
    cores: bool,
    pool: bool,
    service: bool,
    questions: bool,
    real: tuple[int, ...],
    owners: int,
    max_rows: int | None,
    min_group: int | None,
    against: str | None,
    repeat: int,
    warm: bool,
    log: Path | None,
    image: Path | None,
) -> None:
    """Measure pfca on the files and folders in PATHS, or on seeded random contexts."""
    if (studies or bounded or cores or pool) and len(paths) != 1:
        raise click.UsageError("--studies, --bounded, --cores and --pool need the one folder of the public data")
    if service:
        click.echo("\n".join(measure_service()))
        return
    if questions:
        for line in (line for path in paths for line in measure_questions(path)):
            click.echo(line)
        return
    if pool:
        for line in measure_pool(paths[0], only, repeat):
            click.echo(line)
        return
    if cores:
        for line in compare_cores(paths[0], only, against, repeat) if against else measure_cores(paths[0], only):
            click.echo(line)
        return
    if bounded:
        for line in measure_bounded_scaling(paths[0]) if scaling else measure_bounded(paths[0], only, workers):
            click.echo(line)
        return
    if studies:
        lines = measure_keys(paths[0], only, repeat) if keys else measure_studies(paths[0], only)
        lines = measure_page(paths[0]) if page else lines
        for line in measure_associations(paths[0], only, against, repeat) if associations else lines:
            click.echo(line)
        return
    if scaling:
        for line in (line for case in file_cases(paths, workers, columns) for line in measure_scaling(case, real)):
            click.echo(line)
        return
    if join and not against:
        split = (
            by_rows(case.name, case.context(), owners, max_rows, min_group)
            for case in file_cases(paths, workers, columns)
        )
        for line in measure_joint(split if join == "rows" else [by_columns()], workers):
            click.echo(line)
        return
    options = JobOptions(search=search, min_support=min_support)
    earlier = log.read_bytes().splitlines() if log and log.exists() else []
    measurements = [msgspec.json.decode(line, type=Measurement) for line in earlier]
    with tempfile.TemporaryDirectory() as folder:
        cases = list(file_cases(paths, workers, columns))
        for name in series or (() if paths else SERIES):
            cases += random_cases(name, workers, quick, Path(folder))
        if against:
            if join == "columns":
                raise click.UsageError("--against compares jobs of one owner, or with --join rows")
            if join:
                cases = [replace(case, parts=shared_out(case.path, owners, Path(folder))) for case in cases]
            for line in compare(cases, options, against, repeat, warm):
                click.echo(line)
            return
        for case in cases:
            measurements.append(measurement := measure(case, options))
            click.echo(f"{case.name}: exact, in {measurement.run.wall_seconds:.1f} s", err=True)
            if log:
                with log.open("ab") as file:
                    file.write(msgspec.json.encode(measurement) + b"\n")
    click.echo(tables(measurements))
    whole, own = encryption_ms()
    click.echo(f"\nAn encryption takes {whole:.1f} ms, which is {whole / own:.2f} times SEAL's own {own:.1f} ms.")
    if image:
        plot(measurements, image)


if __name__ == "__main__":
    bench()
