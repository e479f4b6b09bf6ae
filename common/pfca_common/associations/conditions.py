"""What the scales alone say about attributes: which is stricter than which, and which exclude each other.

An attribute of a scale is a *condition*: it admits a range of its column's values, counted from 0. Conditions exclude
each other if their ranges share no value. A *chain* is a run of conditions with nested ranges, such as all `age>c`.
No set of conditions implies more than its members do one by one, since a missing value meets none, or only `unknown`.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from pfca_common.column_scale import ColumnScale
from pfca_common.sets.arrays import Bools


class Condition(NamedTuple):
    """One attribute's place in its column. `NAME=unknown` has the range from −1 to −1."""

    column: int
    chain: int
    low: int
    high: int
    covering: bool = False  # every value of the column meets some condition, so a row that meets none has no value


class Conditions:
    """Answers questions about attributes, given by their positions. Without scales, no attribute bears on another."""

    def __init__(self, scales: Iterable[ColumnScale]) -> None:
        self.listed: list[Condition] = []
        self._exclusive: list[tuple[str, slice]] = []
        self._unknowns: list[tuple[int, slice]] = []  # each with the other attributes of its column
        self.next_stricter: dict[int, int] = {}
        """For each attribute that another implies, the neighbour in its chain that implies it."""
        for scale in scales:
            start, count = len(self.listed), len(scale.attributes) - scale.unknown
            self.listed += _conditions(scale.kind, start, count)
            if scale.unknown:
                self.listed.append(Condition(start, start + count, -1, -1))
                self._unknowns.append((start + count, slice(start, start + count)))
            if scale.kind in ("nominal", "interordinal") and count > 1:
                self._exclusive.append((scale.kind, slice(start, start + count)))
        for position, (one, other) in enumerate(zip(self.listed, self.listed[1:], strict=False)):
            if one.chain == other.chain:
                looser, stricter = (position, position + 1) if one.low < other.low else (position + 1, position)
                self.next_stricter[looser] = stricter
        self.next_looser = {stricter: looser for looser, stricter in self.next_stricter.items()}

    def strictest(self, attributes: Iterable[int]) -> list[int]:
        """The attributes that no other among them implies. Rising positions stay rising."""
        return self._one_per_chain(attributes, sign=1)

    def loosest(self, attributes: Iterable[int]) -> list[int]:
        """The attributes that imply no other among them. Rising positions stay rising."""
        return self._one_per_chain(attributes, sign=-1)

    def implied(self, attributes: Iterable[int]) -> set[int]:
        """The attributes with the looser ones of their chains."""
        implied = set[int]()
        for attribute in attributes:
            implied.add(attribute)
            while attribute in self.next_looser:
                implied.add(attribute := self.next_looser[attribute])
        return implied

    def share_a_column(self, one: int, other: int) -> bool:
        return self.listed[one].column == self.listed[other].column if self.listed else one == other

    def share_a_chain(self, one: int, other: int) -> bool:
        """Whether one of the two attributes implies the other."""
        return self.listed[one].chain == self.listed[other].chain if self.listed else one == other

    def contradictory(self, attributes: Iterable[int]) -> bool:
        """Whether some column has no value that meets all the attributes."""
        if not (self._exclusive or self._unknowns):
            return False
        ranges: dict[int, tuple[int, int]] = {}
        for attribute in attributes:
            column, _, low, high, _ = self.listed[attribute]
            known_low, known_high = ranges.get(column, (low, high))
            low, high = ranges[column] = max(low, known_low), min(high, known_high)
            if low > high:
                return True
        return False

    def excluded(self, intents: Bools) -> Bools:
        """For each intent, the attributes that contradict it. An intent must hold all that it implies."""
        excluded = np.zeros(intents.shape, dtype=bool)
        for kind, span in self._exclusive:
            held = intents[:, span]
            if kind == "nominal":
                excluded[:, span] = held.sum(axis=1, keepdims=True) > held
            else:
                excluded[:, span] = np.roll(held, held.shape[1] // 2, axis=1)  # `>c` and `<=c` change places
        for unknown, span in self._unknowns:
            excluded[:, span] |= intents[:, [unknown]]
            excluded[:, unknown] = intents[:, span].any(axis=1)
        return excluded

    def allow(self, intents: Bools) -> bool:
        """Whether each intent holds all that it implies, and nothing that contradicts it."""
        looser, stricter = list(self.next_stricter), list(self.next_stricter.values())
        return not (intents[:, stricter] > intents[:, looser]).any() and not (intents & self.excluded(intents)).any()

    def _one_per_chain(self, attributes: Iterable[int], sign: int) -> list[int]:
        if not self.next_stricter:
            return list(attributes)
        best: dict[int, tuple[int, int]] = {}
        for attribute in attributes:
            _, chain, low, high, _ = self.listed[attribute]
            entry = sign * (high - low), attribute
            best[chain] = min(entry, best.get(chain, entry))
        return [attribute for _, attribute in best.values()]


def _conditions(kind: str, start: int, count: int) -> Iterator[Condition]:
    """The conditions of one column. A column and a chain are known by the position of their first attribute."""
    if kind in ("yes/no", "nominal"):
        yield from (Condition(start, start + value, value, value, kind == "nominal") for value in range(count))
        return
    below = count // 2 if kind == "interordinal" else 0
    cuts = count - below
    yield from (Condition(start, start, 0, cut, True) for cut in range(below))
    yield from (Condition(start, start + below, cut + 1, cuts, bool(below)) for cut in range(cuts))
