"""How quickly a saved lattice answers questions."""

import random
import statistics
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

from benchmarks.command import run_command
from benchmarks.report import figure, markdown
from pfca import Lattice, load

REPEATS = 200


def measure_questions(table: Path) -> Iterator[str]:
    """The lines of a table. Each question is first put to a lattice that was just loaded, and has no index yet."""
    with tempfile.TemporaryDirectory() as folder:
        run_command([table], ["--no-extents"], [], output=(saved := Path(folder, "result.json")))
        concepts, choices = load(saved), random.Random(0)
        yield f"{len(concepts):,} concepts\n"
        yield markdown([["Question", "First, ms", "Then the median, ms", "The slowest, ms"], ["---", *["---:"] * 3]])

        def position() -> int:
            return choices.randrange(len(concepts))

        def names() -> list[str]:
            return choices.sample(concepts.attributes, choices.randint(1, min(4, len(concepts.attributes))))

        questions: dict[str, Callable[[Lattice], object]] = {
            "lookup": lambda lattice: lattice[names()],
            "meet": lambda lattice: lattice[position()] & lattice[position()],
            "join": lambda lattice: lattice[position()] | lattice[position()],
            "`implies`": lambda lattice: lattice.implies(names(), names()),
            "`generators`": lambda lattice: lattice[position()].generators,
            "`stability`": lambda lattice: lattice[position()].stability,
        }
        for name, question in questions.items():
            lattice = load(saved)
            first, *later = (_milliseconds(question, lattice) for _ in range(1 + REPEATS))
            yield markdown([[name, *map(figure, (first, statistics.median(later), max(later)))]])
        yield f"\n`aoc()` takes {figure(_milliseconds(Lattice.aoc, load(saved)))} ms."


def _milliseconds(question: Callable[[Lattice], object], lattice: Lattice) -> float:
    started = time.perf_counter()
    question(lattice)
    return 1000 * (time.perf_counter() - started)
