"""The flags that say how a file is read."""

from collections.abc import Iterator
from contextlib import contextmanager

import click

from pfca.cli.flag_groups import flag_group
from pfca.progress import note
from pfca.sources import name_of
from pfca_common.errors import InputError
from pfca_common.options.read_options import FORMATS, ReadOptions
from pfca_common.text.escaping import printable
from pfca_common.text.wording import counted, counts_of
from pfca_tables.reading.reader import Reading
from pfca_tables.reading.report import UnfitError

_FLAGS = (
    click.option("--input-format", type=click.Choice(FORMATS), help="The file's format, if its content does not tell."),
    click.option("--encoding", metavar="NAME", help="The text encoding, such as cp1250."),
    click.option("--delimiter", metavar="CHAR", help="What parts the cells: a character, tab or space."),
    click.option("--decimal", metavar="point|comma", help="The decimal mark."),
    click.option("--sheet", metavar="SHEET", help="The workbook's sheet, by name or number."),
    click.option("--skip", metavar="N", help="The number of lines above the table."),
    click.option("--header/--no-header", default=None, help="Whether the first row names the columns."),
    click.option("--names", metavar="COLUMN", help="The column that names the objects, or 'none'."),
    click.option("--columns", metavar="A,B", multiple=True, help="Use only these columns, by name or number."),
    click.option("--drop", metavar="A,B", multiple=True, help="Leave these columns out."),
    click.option("--missing", metavar="TEXT", multiple=True, help="A mark for a missing value, in place of ? and NA."),
    click.option(
        "--scale",
        metavar="COLUMN=KIND",
        multiple=True,
        help="How a column becomes attributes: yes/no, nominal, ordinal, interordinal, list, or cuts as in age=30,50, "
        "'bmi=>=25,>=30' or admitted=2020-03-01.",
    ),
)


reading_options = flag_group(_FLAGS, ReadOptions, "reading")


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
