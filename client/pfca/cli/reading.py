"""The flags that say how a file is read, and the commands that only read: `inspect` and `convert`."""

import math
from collections.abc import Iterator
from pathlib import Path

import click

from pfca.cli.flag_groups import flag_group
from pfca_common.arrays import merge_rows
from pfca_common.column_scale import single_valued
from pfca_common.context import Context, scales_of
from pfca_common.counting.levels import observed_patterns
from pfca_common.errors import InputError, LimitError
from pfca_common.job_options import JobOptions
from pfca_common.lattice.saving import whole_file
from pfca_common.planning.planner import plan_table
from pfca_common.reading.formats import cxt, delimited
from pfca_common.reading.options import FORMATS, ReadOptions
from pfca_common.reading.reader import Reading, read
from pfca_common.settings import Settings
from pfca_common.text import printable
from pfca_common.wording import counted, listed

_WRITERS = {"cxt": cxt.write, "csv": delimited.write}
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
        help="How a column becomes attributes: yes/no, nominal, ordinal, interordinal, list, or cuts as in age=30,50.",
    ),
)


reading_options = flag_group(_FLAGS, ReadOptions, "reading")


@click.command()
@click.argument("file")
@reading_options
def inspect(file: str, reading: ReadOptions) -> None:
    """Show how FILE is understood: its layout, each column's levels and attributes, and whether it fits."""
    for line in _description(_read_aloud(file, reading)):
        click.echo(printable(line))


@click.command()
@click.argument("file")
@click.option("-o", "--output", metavar="PATH", default="-", help="Where to write. Default: standard output.")
@click.option("--format", "kind", type=click.Choice(list(_WRITERS)), help="Default: by the suffix of PATH, else cxt.")
@reading_options
def convert(file: str, output: str, kind: str | None, reading: ReadOptions) -> None:
    """Write the scaled context of FILE as Burmeister .cxt or as CSV."""
    kind = kind or ("cxt" if output == "-" else Path(output).suffix.lower()[1:].replace("ctx", "cxt"))
    if kind not in _WRITERS:
        raise InputError(f"{printable(output)}: the suffix names no format to write; pass --format cxt or --format csv")
    context = _read_aloud(file, reading).context
    data = _WRITERS[kind](context)
    if output == "-":
        with click.open_file("-", "wb") as stream:
            if stream.isatty():
                data = "\n".join(map(printable, data.decode("utf-8-sig").split("\n"))).encode()
            stream.write(data)
            stream.flush()
        return
    try:
        if file != "-" and Path(output).exists() and Path(output).samefile(file):
            raise InputError(f"{printable(output)} is the file being read; write to another path")
        with whole_file(Path(output)) as written:
            written.write(data)
    except OSError as error:
        raise InputError(f"{printable(output)}: cannot be written: {error.strerror}") from None


def _read_aloud(file: str, options: ReadOptions) -> Reading:
    reading = read(file, options)
    for notice in reading.notices:
        click.echo(f"note: {notice}", err=True)
    return reading


def _description(reading: Reading) -> Iterator[str]:
    context = reading.context
    crosses = int(context.incidence.sum())
    yield (
        f"{counted(len(context.objects), 'object')} × {counted(len(context.attributes), 'attribute')}, "
        f"{crosses:,} {'cross' if crosses == 1 else 'crosses'}"
    )
    yield ""
    for key in ("format", "encoding", "delimiter", "sheet", "header", "names"):
        if key in reading.findings:
            yield f"{key:<10} {reading.findings[key]}"
    yield f"{'objects':<10} {listed(context.objects) or 'none'}{'' if reading.named else ' (made up)'}"
    yield f"{'rows':<10} {len(merge_rows(context.incidence)[0]):,} distinct"
    yield f"{'search':<10} {_verdict(context)}"
    if not reading.scales:
        return
    yield ""
    supports = iter(context.incidence.sum(axis=0).tolist())
    levels = iter(map(len, observed_patterns(context.incidence, scales_of(context))))
    width = min(max(len("column"), *(len(scale.column) for scale in reading.scales)), 32)
    yield f"{'column':<{width}}  {'scale':<12}  levels  attributes (objects that have them)"
    for scale in reading.scales:
        shown = [f"{attribute} ({next(supports):,})" for attribute in scale.attributes]
        rest = f" and {len(shown) - 12:,} more" if len(shown) > 12 else ""
        count = math.prod(next(levels) for _ in single_valued([scale]))
        size = f"2^{len(shown)}" if scale.kind == "list" and count > 10**5 else f"{count:,}"
        heading = f"{scale.column:<{width}}  {scale.kind:<12}  {size:>6}"
        yield f"{heading}  {', '.join(shown[:12]) or 'none'}{rest}"


def _verdict(context: Context) -> str:
    try:
        shape = plan_table(context, JobOptions(search="exhaustive"), Settings.from_environment()).shape
    except LimitError as error:
        return f"does not fit: {error}"
    sides = "combinations of levels" if shape.direction == "attributes" else "sets of objects"
    return f"fits exhaustive search, with {shape.combinations:,} {sides}"
