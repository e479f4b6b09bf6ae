"""The commands that only read tables: `inspect`, `convert` and `draft`."""

from collections.abc import Iterable, Sequence
from pathlib import Path

import click

from pfca.cli.inspection import description, study_description
from pfca.cli.reading import problems_listed, reading_options
from pfca.cli.study_flag import study_option
from pfca.progress import note
from pfca.sources import read_whole, require_rows, with_notices
from pfca.study.draft import DISCLOSURE, drafted
from pfca.study.study import Study
from pfca_common.context import missing_of
from pfca_common.errors import InputError
from pfca_common.lattice.outputs.saving import output_file
from pfca_common.options.read_options import ReadOptions
from pfca_common.options.settings import Settings
from pfca_common.text.escaping import printable
from pfca_tables.reading.formats import cxt, delimited
from pfca_tables.reading.reader import Reading, read_by_study
from pfca_tables.reading.report import UnfitError

_WRITERS = {"cxt": cxt.write, "csv": delimited.write}
_output = click.option("-o", "--output", metavar="PATH", default="-", help="Where to write. Default: standard output.")


@click.command()
@click.argument("file")
@study_option
@reading_options
def inspect(file: str, reading: ReadOptions, study: Study | None) -> None:
    """Show how FILE is understood: its layout, each column's attributes, and whether it fits.

    With a study, it shows which heading each column is read from, which rows are left out, and all problems.
    """
    with problems_listed():
        try:
            table = _own_table(file, reading, study)
        except UnfitError as error:
            for notice in error.notices:
                note(notice)
            _echo(study_description(error.report))
            raise
    _echo(study_description(table.report) if table.report else description(table))
    if study:
        require_rows(table, file, " or ".join(site.name for site in study.sites) or "an owner")


@click.command()
@click.argument("file")
@_output
@click.option("--format", "kind", type=click.Choice(list(_WRITERS)), help="Default: by the suffix of PATH, else cxt.")
@study_option
@reading_options
def convert(file: str, output: str, kind: str | None, reading: ReadOptions, study: Study | None) -> None:
    """Write the scaled context of FILE as Burmeister .cxt or as CSV."""
    kind = kind or ("cxt" if output == "-" else Path(output).suffix.lower()[1:].replace("ctx", "cxt"))
    if kind not in _WRITERS:
        raise InputError(f"{printable(output)}: the suffix names no format to write; pass --format cxt or --format csv")
    with problems_listed():
        context = _own_table(file, reading, study).context
        _write(_WRITERS[kind](context), output, [file])
    if kind == "cxt" and missing_of(context):
        note("a .cxt file cannot say that a value is missing, so it has no cross there; --format csv keeps them apart")


@click.command()
@click.argument("files", nargs=-1, required=True, metavar="FILE...")
@_output
@click.option("--target", metavar="ATTRIBUTE", help="The outcome. The study then asks for its associations alone.")
@reading_options
def draft(files: tuple[str, ...], output: str, target: str | None, reading: ReadOptions) -> None:
    """Draft a commented study file from a table or a header.

    Several files are owners of rows. A header alone discloses nothing: --scale then gives its categories and cuts.
    """
    if output != "-" and Path(output).is_file():
        raise InputError(f"{printable(output)} exists, and may hold agreed terms; write the draft to another path")
    text, whole = drafted(files, reading, Settings.from_environment().limits, target)
    for notice in whole.notices:
        note(notice)
    _write(text.encode(errors="replace"), output, files)
    if any(table.rows for table in whole.tables):
        note(f"{DISCLOSURE}; read the draft before you pass it on")


def _own_table(file: str, options: ReadOptions, study: Study | None) -> Reading:
    """Reads a file by the study. Where the study is split by columns, the file may have only one owner's columns."""
    try:
        return read_whole(file, options, study, note)
    except UnfitError as error:
        present = {column.scale for column in error.report.columns if column.heading is not None}
        if study is None or study.stated.get("join") != "columns" or len(present) == len(study.scales) or file == "-":
            raise
    site = max(study.sites, key=lambda site: len(present.intersection(site.scales)) / len(site.scales))
    note(f"took {file} for the table of {site.name}")
    limits = Settings.from_environment().limits
    return with_notices(read_by_study(file, site.scales, study.layout, options, limits, study.id_column), note)


def _echo(lines: Iterable[str]) -> None:
    for line in lines:
        click.echo(printable(line))


def _write(data: bytes, output: str, sources: Sequence[str]) -> None:
    if output == "-":
        with click.open_file("-", "wb") as stream:
            if stream.isatty():
                data = "\n".join(map(printable, data.decode("utf-8-sig").split("\n"))).encode()
            stream.write(data)
            stream.flush()
        return
    try:
        if Path(output).exists() and any(file != "-" and Path(output).samefile(file) for file in sources):
            raise InputError(f"{printable(output)} is the file being read; write to another path")
        with output_file(Path(output)) as written:
            written.write(data)
    except OSError as error:
        raise InputError(f"{printable(output)}: cannot be written: {error.strerror}") from None
