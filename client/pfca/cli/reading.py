"""The flags that say how a file is read."""

from collections.abc import Iterator
from contextlib import contextmanager

import click

from pfca.cli.flag_groups import flag_group, flags_of
from pfca.progress import note
from pfca.sources import name_of
from pfca_common.errors import InputError
from pfca_common.options.read_options import ReadOptions
from pfca_common.text.escaping import printable
from pfca_common.text.wording import counted, counts_of
from pfca_tables.reading.reader import Reading
from pfca_tables.reading.report import UnfitError

reading_options = flag_group(flags_of(ReadOptions).values(), ReadOptions, "reading")


@contextmanager
def problems_listed() -> Iterator[None]:
    """If a table does not fit its study, gives each problem a line of its own."""
    try:
        yield
    except UnfitError as error:
        for problem in error.report.problems:
            click.echo(printable(problem), err=True)
        raise InputError(f"{counted(len(error.report.problems), 'problem')}; {error.ADVICE}") from None


def note_missing(table: Reading, file: str) -> None:
    if counts := counts_of(table.missing_counts):
        note(f"{name_of(file)}: missing values: {counts}")
