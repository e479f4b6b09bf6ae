"""`pfca show`: draws, cuts or converts a saved result, or asks it one question."""

import math
import os
import shutil
import sys
import tempfile
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

import click

from pfca.cli.job_flags import round_to_option
from pfca.cli.output import Output, output_options, print_pieces
from pfca.progress import note
from pfca_common.errors import InputError
from pfca_common.lattice.concept import Concept
from pfca_common.lattice.lattice import Lattice, load, notes_of
from pfca_common.lattice.outputs.plain import abridged, labelled, paragraphs
from pfca_common.text.escaping import printable
from pfca_common.text.wording import counted

_LISTED_WIDTH = 400


@click.command()
@click.argument("result", metavar="RESULT.json")
@output_options
@round_to_option
@click.option("--min-support", metavar="N|N%", help="Only the concepts with at least this many objects, or this share.")
@click.option("--aoc", is_flag=True, help="Only the object concepts and the attribute concepts.")
@click.option("--concept", multiple=True, metavar="A,B", help="Describe the concept that these attributes generate.")
@click.option("--if", "premise", multiple=True, metavar="A,B", help="The premise of an implication to test.")
@click.option("--then", "conclusion", multiple=True, metavar="C,D", help="The conclusion of that implication.")
def show(
    result: str,
    output: Output,
    round_to: int | None,
    min_support: str | None,
    aoc: bool,
    concept: tuple[str, ...],
    premise: tuple[str, ...],
    conclusion: tuple[str, ...],
) -> None:
    """Draw, mine, round or convert a saved result, or ask it a question, without a new job."""
    if premise and not conclusion:
        raise InputError("--if needs --then, with the conclusion to test")
    if (concept or conclusion) and output.is_asked_for:
        raise InputError("--concept and --then print their answer, and take no -o, --format or --target")
    lattice = saved = _load_standard_input() if result == "-" else load(result)
    if round_to is not None and (lattice := saved.rounded(round_to)).min_support > saved.min_support:
        note(
            f"the saved result's minimum support of {saved.min_support:,} is too high for --round-to {round_to}, which "
            f"looks below it, so the rounded one's is {lattice.min_support:,}; run the job with --round-to to keep it"
        )
    lattice = lattice.aoc() if aoc else lattice
    lattice = lattice if min_support is None else lattice.iceberg(min_support)
    answers = [_description(lattice[_names(concept, lattice)])] if concept else []
    if conclusion:
        answers.append(_verdict(lattice, _names(premise, lattice), _names(conclusion, lattice)))
    if answers:
        print_pieces([paragraphs([*answers, notes_of(lattice)])], sys.stdout, for_people=True)
    else:
        output.emit(lattice, is_new=False)


def _names(given: Iterable[str], lattice: Lattice) -> list[str]:
    """A flag's value is one attribute, or else a list of them with commas."""
    lists = ([text] if text in lattice.attributes else filter(None, map(str.strip, text.split(","))) for text in given)
    return [name for names in lists for name in names]


def _description(concept: Concept) -> list[str]:
    extent, delta = concept.extent, concept.delta_stability
    facts = [
        ("Intent", printable(", ".join(concept.intent)) or "-"),
        ("Support", f"{concept.support:,}"),
        ("Extent", "not known" if extent is None else _listed(extent)),
        ("Generators", _or_reason(lambda: _listed([_braced(each) for each in concept.generators]))),
        ("Stability", _or_reason(lambda: _stability(*concept.stability_bounds))),
        ("Delta stability", "not known" if delta is None else f"{delta:,}"),
        ("Upper neighbours", _listed([_braced(each.intent) for each in concept.upper_neighbours])),
        ("Lower neighbours", _listed([_braced(each.intent) for each in concept.lower_neighbours])),
    ]
    return labelled(facts)


def _verdict(lattice: Lattice, premise: list[str], conclusion: list[str]) -> list[str]:
    implication = f"{_braced(premise)} => {_braced(conclusion)}"
    if lattice.implies(premise, conclusion):
        return [f"{implication} holds."]

    def counterexamples() -> str:
        found = lattice.counterexamples(premise, conclusion)
        return counted(found.count, "object") + (f": {_listed(found.objects)}" if found.objects else "")

    return [f"{implication} does not hold.", *labelled([("Counterexamples", _or_reason(counterexamples))])]


def _stability(low: float, high: float) -> str:
    if low == high:
        return f"{low:.4g}"
    return f"from {math.floor(low * 1e4) / 1e4:g} to {math.ceil(high * 1e4) / 1e4:g}"


def _or_reason(answer: Callable[[], str]) -> str:
    try:
        return answer()
    except InputError as refusal:
        return f"not known: {refusal}"


def _braced(names: Iterable[str]) -> str:
    return "{" + printable(", ".join(names)) + "}"


def _listed(names: Sequence[str]) -> str:
    return abridged(names, len(names), _LISTED_WIDTH)


def _load_standard_input() -> Lattice:
    if os.path.exists("/dev/stdin"):
        return load("/dev/stdin")
    try:  # Windows has no path for standard input
        with tempfile.TemporaryDirectory(prefix="pfca-") as folder:
            with (copy := Path(folder, "standard input")).open("wb") as file:
                shutil.copyfileobj(sys.stdin.buffer, file)
            return load(copy)
    except OSError as error:
        raise InputError(f"cannot keep a copy of standard input: {error.strerror}; give the result's path") from None
