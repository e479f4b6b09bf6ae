"""Reading options from a command's flags, and the count of each attribute that a source gives."""

import shlex

import click

from pfca.cli.reading import reading_options
from pfca_common.options.read_options import ReadOptions
from pfca_tables.reading.reader import read


def options_of(flags):
    return click.command()(reading_options(lambda reading: reading)).main(shlex.split(flags), standalone_mode=False)


def counts(source, **options):
    context = read(source, ReadOptions(**options)).context
    return dict(zip(context.attributes, context.incidence.sum(axis=0).tolist(), strict=True))
