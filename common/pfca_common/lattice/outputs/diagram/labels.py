"""Reduced labels: a name stands only where the diagram's lines do not already imply it."""

from typing import NamedTuple

import numpy as np

from pfca_common.lattice.result import Result
from pfca_common.sets.arrays import Ints
from pfca_common.text.escaping import printable

_MAX_LINES = 3
_MAX_CHARACTERS = 36
_SHORT_NAME = 7


class Label(NamedTuple):
    """Printable lines of text for one concept."""

    attributes: list[str]
    objects: list[str]


def label(result: Result, concept: int) -> Label:
    # At a support of 0, a label says that none or too few have the attribute. There the loosest condition says the
    # most.
    telling = result.conditions.strictest if result.supports[concept] else result.conditions.loosest
    return Label(
        _lines(result.attributes, telling(own_attributes(result, concept).tolist()), per_line=1),
        _lines(result.objects, own_objects(result, concept), per_line=2),
    )


def own_attributes(result: Result, concept: int) -> Ints:
    """The concept's attributes that no concept above it has."""
    return np.flatnonzero(result.intents[concept] & ~result.intents[result.uppers[concept]].any(axis=0))


def own_objects(result: Result, concept: int) -> Ints:
    """The concept's objects that no concept below it has. There are none unless all those extents are known."""
    nobody = np.zeros(0, dtype=np.int64)
    own = result.packed_extent(concept)
    if own is None or result.extents is None:
        return nobody
    for lower in result.lowers[concept].tolist():
        below = result.packed_extent(lower)
        if below is None:
            return nobody
        own = own & ~below
    return result.extents.positions(own)


def _lines(names: tuple[str, ...], positions: Ints | list[int], per_line: int) -> list[str]:
    shown = [shortened(printable(names[position])) for position in positions[: _MAX_LINES * per_line]]
    if max(map(len, shown), default=0) > _SHORT_NAME:
        per_line = 1
    lines = [", ".join(shown[start : start + per_line]) for start in range(0, len(shown), per_line)]
    if len(positions) > _MAX_LINES * per_line:
        kept = _MAX_LINES - 1
        lines[kept:] = [f"+ {len(positions) - kept * per_line:,} more"]
    return lines


def shortened(name: str, length: int = _MAX_CHARACTERS) -> str:
    """The name, cut from the middle to fit `length`, since scaled attributes differ at their ends."""
    half = length // 2
    return name if len(name) <= length else f"{name[: half - 1]}…{name[-half:]}"
