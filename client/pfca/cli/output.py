"""Where a command's result goes: the options `-o`, `--format` and `--min-confidence`, and `pfca show`."""

import functools
import os
import shutil
import sys
import tempfile
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any, TextIO

import click

from pfca_common.errors import InputError
from pfca_common.lattice import FORMATS, Lattice, load, render
from pfca_common.lattice.saving import check_writable
from pfca_common.lattice.writers import check_request, format_for
from pfca_common.text import printable


class Output:
    """A checked destination and format. Making one fails on a bad request, so that no job is run in vain."""

    def __init__(self, path: str | None = None, format: str | None = None, min_confidence: float | None = None) -> None:
        if path is not None and path.endswith((os.sep, "/")):
            raise InputError(f"cannot write {path}: it is a folder; give a file name")
        self.path = None if path is None or path == "-" else Path(path)
        self.min_confidence = min_confidence
        if self.path is None:
            self.format = format or ("json" if path == "-" else "summary")
        else:
            check_writable(self.path)
            self.format = format_for(self.path, format)
        self.check(granular=False)
        if min_confidence is not None and FORMATS[self.format].basis != "rules":
            raise InputError("--min-confidence applies only to rules; add --format rules")

    def check(self, granular: bool) -> None:
        """Refuse a format that the coming result cannot give."""
        check_request(self.format, self.min_confidence, granular)

    def emit(self, lattice: Lattice) -> None:
        """Write to standard output, or else write the file and then a summary on standard error."""
        if self.path is None:
            pieces = render(lattice, self.format, min_confidence=self.min_confidence)
            _print(pieces, sys.stdout, for_people=FORMATS[self.format].media_type == "text/plain")
            return
        with suppress(BrokenPipeError):
            lattice.save(self.path, self.format, min_confidence=self.min_confidence)
            _print([*render(lattice, "summary"), f"\nWrote {printable(str(self.path))}\n"], sys.stderr, for_people=True)


def _print(pieces: Iterable[str], stream: TextIO, for_people: bool) -> None:
    """Text for people follows the terminal's encoding. Data is UTF-8 wherever it goes."""
    encoding = stream.encoding if for_people else "utf-8"
    try:
        stream.flush()
        for piece in pieces:
            stream.buffer.write(piece.encode(encoding, "backslashreplace"))
        stream.buffer.flush()
    except OSError as error:
        # Python flushes the stream again on exit, which would fail in the same way, with a traceback.
        with open(os.devnull, "wb") as nowhere:
            os.dup2(nowhere.fileno(), stream.fileno())
        if not isinstance(error, BrokenPipeError):
            raise InputError(f"cannot write the output: {error.strerror}; send it elsewhere with -o") from None


def output_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Add the output options to a command, which receives them as the one argument `output`."""

    @click.option(
        "-o", "--output", "output_path", metavar="PATH", help="Write to this file; its suffix sets the format."
    )
    @click.option(
        "--format",
        "output_format",
        metavar="FORMAT",
        help="summary, json, csv, dot, svg, html, implications, implications-csv, rules or rules-csv.",
    )
    @click.option("--min-confidence", type=float, metavar="0..1", help="List only rules this confident. [default: 0.5]")
    @functools.wraps(command)
    def with_output(
        *args: Any, output_path: str | None, output_format: str | None, min_confidence: float | None, **options: Any
    ) -> Any:
        return command(*args, output=Output(output_path, output_format, min_confidence), **options)

    return with_output


@click.command()
@click.argument("result", metavar="RESULT.json")
@output_options
def show(result: str, output: Output) -> None:
    """Draw, mine or convert a saved result, without a new job."""
    output.emit(_load_standard_input() if result == "-" else load(result))


def _load_standard_input() -> Lattice:
    if os.path.exists("/dev/stdin"):
        return load("/dev/stdin")
    try:  # Windows has no path for it
        with tempfile.TemporaryDirectory(prefix="pfca-") as folder:
            with (copy := Path(folder, "standard input")).open("wb") as file:
                shutil.copyfileobj(sys.stdin.buffer, file)
            return load(copy)
    except OSError as error:
        raise InputError(f"cannot keep a copy of standard input: {error.strerror}; give the result's path") from None
