"""Where a command's result goes: `-o`, `--format` and the options of rules."""

import os
import sys
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, TextIO

import click

from pfca.cli.flag_groups import flag_group
from pfca.cli.job_flags import QUESTION_FLAGS
from pfca.study.study import Study
from pfca_common.errors import InputError
from pfca_common.lattice.lattice import Lattice, render
from pfca_common.lattice.outputs import FORMATS, check_request, format_for, require_target
from pfca_common.lattice.outputs.saving import check_writable
from pfca_common.lattice.result import require_concepts, require_exceptions
from pfca_common.options.job_options import JobOptions
from pfca_common.options.purpose import Purpose
from pfca_common.options.question import Question, target_position
from pfca_common.text.escaping import printable


class Output:
    """A checked destination and format. Making one fails on a bad request, so that no job is run in vain."""

    def __init__(
        self,
        output_path: str | None = None,
        output_format: str | None = None,
        min_confidence: float | None = None,
        target: str | None = None,
        max_premise: int | None = None,
    ) -> None:
        if output_path is not None and output_path.endswith((os.sep, "/")):
            raise InputError(f"cannot write {output_path}: it is a folder; give a file name")
        self.path = None if output_path is None or output_path == "-" else Path(output_path)
        self.is_asked_for = bool(output_path or output_format or target)
        if self.path is None:
            self.format = output_format or ("json" if output_path == "-" else "summary")
        else:
            check_writable(self.path)
            self.format = format_for(self.path, output_format)
        self.question = Question(min_confidence, target, max_premise)
        check_request(self.format, self.question, granular=False)
        # With an output file, the summary shows the target.
        if target and not (self.path or FORMATS[self.format].answers):
            answering = ", ".join(name for name, each in FORMATS.items() if each.answers)
            raise InputError(f"--target applies to the formats {answering}")

    def for_job(self, stratify: Any) -> Question:
        """The question of a job that the command starts. The minimum confidence concerns only this output."""
        return replace(self.question, min_confidence=None, stratify=stratify)

    def check(
        self, job: JobOptions | Lattice, study: Study | Purpose | None = None, attributes: Sequence[str] | None = None
    ) -> None:
        """Refuse a request that a job's result cannot meet. A study's question completes it."""
        is_bounded = job.is_bounded if isinstance(job, JobOptions) else bool(job.bound)
        question = self.question.within(study.question if study else None, is_bounded)
        if isinstance(job, JobOptions):
            job.check_target(question.target)
        elif study and question.target not in (None, study.question.target):
            require_concepts(job.has_lattice, "another target")
        check_request(self.format, question, bool(job.granular), job.has_lattice)
        require_exceptions(FORMATS[self.format].basis == "implications" and is_bounded and bool(job.round_to))
        require_target(self.format, question)
        if question.target is None and question.min_confidence is not None and FORMATS[self.format].basis != "rules":
            raise InputError("--min-confidence applies only to rules; add --format rules")
        if question.target is not None and attributes is not None:
            target_position(question.target, attributes)

    def emit(self, lattice: Lattice, is_new: bool = True) -> None:
        """Write to standard output, or else write the file and then a summary on standard error.

        A result that is not new gets that summary only if the file cannot show the target that was asked for.
        """
        self.check(lattice, Purpose.in_job(lattice.job))
        question = {name: value for name, value in vars(self.question).items() if value is not None}
        if self.path is None:
            pieces = render(lattice, self.format, **question)
            print_pieces(pieces, sys.stdout, for_people=FORMATS[self.format].media_type == "text/plain")
            return
        with suppress(BrokenPipeError):
            lattice.save(self.path, self.format, **question)
            is_wanted = is_new or (self.question.target and not FORMATS[self.format].answers)
            summary = [*render(lattice, "summary", **question), "\n"] if is_wanted else []
            print_pieces([*summary, f"Wrote {printable(str(self.path))}\n"], sys.stderr, for_people=True)


def print_pieces(pieces: Iterable[str], stream: TextIO, for_people: bool) -> None:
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


_FLAGS = (
    click.option(
        "-o", "--output", "output_path", metavar="PATH", help="Write to this file; its suffix sets the format."
    ),
    click.option("--format", "output_format", metavar="FORMAT", help=f"One of {', '.join(FORMATS)}."),
    *(QUESTION_FLAGS[name] for name in ("target", "max_premise", "min_confidence")),
)
output_options = flag_group(_FLAGS, Output, "output")
stratify_option = QUESTION_FLAGS["stratify"]
