"""The output formats, and the choice among them. Each has a module here that yields its text in pieces."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from types import MappingProxyType

from pfca_common.errors import InputError
from pfca_common.lattice.mathematics.answer import Answer
from pfca_common.lattice.outputs import (
    associations,
    csv,
    dot,
    graphml,
    html,
    implications,
    json,
    rules,
    summary,
    svg,
    tikz,
)
from pfca_common.lattice.outputs.saving import is_stream
from pfca_common.lattice.result import Result, require_concepts, require_exceptions, require_lattice
from pfca_common.options.question import Question, target_position

_PIECE = 2**16


@dataclass(frozen=True)
class Format:
    """An output format and its writer."""

    media_type: str
    suffix: str
    writer: Callable[..., Iterator[str]]
    basis: str | None = None
    """ "implications", "rules" or "associations" if the format lists those, and None if it lists concepts."""
    answers: bool = False
    """Whether the format's writer takes a `Question`, and shows the rules for a target."""


FORMATS: Mapping[str, Format] = MappingProxyType(
    {
        "summary": Format("text/plain", ".txt", summary.write, answers=True),
        "json": Format("application/json", ".json", json.write),
        "csv": Format("text/csv", ".csv", csv.write),
        "dot": Format("text/vnd.graphviz", ".dot", dot.write),
        "svg": Format("image/svg+xml", ".svg", svg.write, answers=True),
        "svg-plain": Format("image/svg+xml", ".svg", svg.write_plain),
        "tikz": Format("text/x-tex", ".tex", tikz.write),
        "tikz-plain": Format("text/x-tex", ".tex", partial(tikz.write, is_plain=True)),
        "graphml": Format("application/graphml+xml", ".graphml", graphml.write),
        "html": Format("text/html", ".html", html.write, answers=True),
        "implications": Format("text/plain", ".txt", implications.write_text, "implications"),
        "implications-csv": Format("text/csv", ".csv", implications.write_csv, "implications"),
        "rules": Format("text/plain", ".txt", rules.write_text, "rules", answers=True),
        "rules-csv": Format("text/csv", ".csv", rules.write_csv, "rules", answers=True),
        "associations": Format("text/plain", ".txt", associations.write_text, "associations", answers=True),
        "associations-csv": Format("text/csv", ".csv", associations.write_csv, "associations", answers=True),
        "associations-html": Format("text/html", ".html", html.write_answer, "associations", answers=True),
    }
)


def format_for(path: Path, name: str | None) -> str:
    """The format in which to write a file: the one named, or else the first with the file's suffix."""
    suffix = Path(path.name.lower().removesuffix(".gz")).suffix
    if name is not None:
        return variant if (variant := f"{name}-{suffix[1:]}") in FORMATS else name
    for candidate, format in FORMATS.items():
        if format.suffix == suffix:
            return candidate
    if is_stream(path):
        return "json"
    suffixes = ", ".join(dict.fromkeys(format.suffix for format in FORMATS.values()))
    raise InputError(f"the name {path} does not tell the format; end it in one of {suffixes}, or give --format")


def check_request(name: str, question: Question, granular: bool, has_lattice: bool = True) -> None:
    if name not in FORMATS:
        raise InputError(f"there is no format {name!r}; choose one of {', '.join(FORMATS)}")
    shows_answer = question.target and FORMATS[name].answers and FORMATS[name].basis != "rules"
    require_concepts(has_lattice or name == "json" or bool(shows_answer), f"the format {name!r}")
    if basis := FORMATS[name].basis:
        require_lattice(granular, basis)
    if question.target:
        require_lattice(granular, "rules")


def require_target(name: str, question: Question) -> None:
    """`question` is complete: it has the job's own target, if there is one."""
    if FORMATS[name].basis == "associations" and question.target is None:
        raise InputError("associations need a target; start the job with --target ATTRIBUTE, or name one in its study")


def write(result: Result, name: str, question: Question) -> Iterator[str]:
    question = question.within(result.purpose.question, bool(result.bound))
    check_request(name, question, bool(result.granular), result.has_lattice)
    require_target(name, question)
    require_exceptions(FORMATS[name].basis == "implications" and not result.has_implications)
    format = FORMATS[name]
    if question.target is not None:
        target_position(question.target, result.attributes)
    if question.target is not None and format.answers:
        Answer(result, question)  # which refuses a target that the result cannot speak of
    return _gathered(format.writer(result, question) if format.answers else format.writer(result))


def _gathered(pieces: Iterator[str]) -> Iterator[str]:
    """Joins short pieces, since each one costs a web server a thread switch and a packet."""
    waiting: list[str] = []
    length = 0
    for piece in pieces:
        waiting.append(piece)
        length += len(piece)
        if length >= _PIECE:
            yield "".join(waiting)
            waiting, length = [], 0
    if waiting:
        yield "".join(waiting)
