"""Whether a table is within the reach of exhaustive or bounded search, and what to tell a user if it is not."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

from pfca_common.counting.combinations import combination_count
from pfca_common.counting.plan import Shape
from pfca_common.counting.values import conditions
from pfca_common.errors import LimitError
from pfca_common.options.limits import Limits
from pfca_common.sets.arrays import Bools
from pfca_common.text.wording import counted, quoted

MAX_BOUND = 6  # a count then has up to eight factors, as many as two product trees of two levels take
_HEAVIEST = 5


@dataclass(frozen=True)
class Columns:
    """A table's columns: the name of each, and its matrix of values × attributes. No plan holds them."""

    names: Sequence[str] = field(repr=False)
    patterns: Sequence[Bools] = field(repr=False)

    @property
    def value_counts(self) -> tuple[int, ...]:
        return tuple(map(len, self.patterns))

    @property
    def is_cross_table(self) -> bool:
        return all(patterns.shape == (2, 1) for patterns in self.patterns)


def check_reach(shape: Shape, columns: Columns, limits: Limits) -> None:
    """Refuse more combinations than workers may count, or more than decision may hold."""
    if math.log2(shape.combinations) > limits.max_exhaustive:
        what = (
            f"{shape.items:,} {shape.direction}" if shape.is_cross_table else counted(len(shape.value_counts), "column")
        )
        raise LimitError(
            f"the table is too wide for exhaustive search: its {what} give {large_number(shape.combinations)} "
            f"combinations, but the limit is {_power(limits.max_exhaustive)} (PFCA_MAX_EXHAUSTIVE)"
        )
    if shape.is_cross_table:
        return
    # Never below the limit on counts, so that the same attributes as a cross table cannot go further.
    exponent = max(limits.max_conditions, limits.max_exhaustive)
    most = 2 ** min(exponent, 64)
    sizes = [len(conditions(patterns, most / len(patterns))) for patterns in columns.patterns]
    held = max([math.prod(sizes), *(size * values for size, values in zip(sizes, columns.value_counts, strict=True))])
    if held > most:
        raise LimitError(
            f"the table is too wide for exhaustive search: the key holder would hold at least {large_number(held)} "
            f"combinations of conditions, but the limit is {_power(exponent)} (PFCA_MAX_CONDITIONS)"
        )


def check_bound(shape: Shape, limits: Limits) -> None:
    """Refuse a bounded search that has too many counts."""
    if (bound := shape.bound or 0) > MAX_BOUND:
        raise LimitError(f"--max-premise is {bound:,}, but bounded search goes up to {MAX_BOUND}")
    counts = combination_count(shape)
    what = f"bounded search with --max-premise {bound} needs {large_number(counts)} counts"
    limits.check("max_bounded_counts", counts, what)


def ways_to_fit(columns: Columns, limits: Limits) -> str:
    """Advice for a table that exhaustive search cannot take."""
    heaviest = sorted(zip(columns.names, columns.value_counts, strict=True), key=lambda column: -column[1])
    bits, dropped = sum(map(math.log2, columns.value_counts)), 0
    while dropped < len(heaviest) and bits > limits.max_exhaustive + 1e-9:
        bits -= math.log2(heaviest[dropped][1])
        dropped += 1
    advice = f"use {f'at least {dropped:,} ' if dropped > 1 else ''}fewer columns with --columns or --drop"
    if columns.is_cross_table:
        return advice
    named = ", ".join(f"{quoted(name)} ({values:,})" for name, values in heaviest[:_HEAVIEST])
    return f"the columns with the most values are {named}; {advice}, or fewer values with --scale"


def large_number(number: int) -> str:
    return f"{number:,}" if number < 10**15 else f"about 10^{math.log10(number):.0f}"


def _power(exponent: int) -> str:
    return f"2^{exponent}" + (f" = {2**exponent:,}" if exponent < 50 else "")
