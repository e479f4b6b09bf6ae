"""Reads the tables of a target's premises off a lattice, where the job has not counted them.

The lattice takes a missing value for a no, and pools all sites. Its counts reveal nothing that the lattice does not.
"""

from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

from pfca_common.associations.premises import improving
from pfca_common.associations.ratios import Range
from pfca_common.disclosure.rounding import possible_counts
from pfca_common.lattice.result import Result
from pfca_common.sets.bitsets import members


class FourCells(NamedTuple):
    """Exposed cases, exposed non-cases, other cases and other non-cases, and the range in which each truly lies."""

    cells: tuple[int, ...]
    ranges: tuple[Range, ...]


class LatticeTables:
    """The tables for one target. A premise is a bitset of attributes."""

    def __init__(self, result: Result, target: int) -> None:
        self._result, self._target, self._support = result, 1 << target, cache(result.support_of)
        conditions = result.conditions
        self._others = [each for each in range(len(result.attributes)) if not conditions.share_a_column(each, target)]

    def table(self, premise: int) -> FourCells:
        sets = premise | self._target, premise, self._target
        objects = self._result.object_count
        supports = (*map(self._support, sets), objects)
        lows, highs = zip(*map(self._range, sets), possible_counts(objects, self._result.round_to or 1), strict=True)
        ranges = zip(_cells(lows, highs), _cells(highs, lows), strict=True)
        return FourCells(_cells(supports, supports), tuple(ranges))

    def singles(self) -> Iterator[int]:
        """The attributes whose four cells the lattice has."""
        shows_zeros = self._result.min_support <= 1 and not self._result.round_to
        for premise in (1 << each for each in self._others):
            if self._support(premise | self._target) or (shows_zeros and self._support(premise)):
                yield premise

    def rules(self, longest: int) -> Iterator[int]:
        return improving(self._with_cases(longest), self._confidence, self._result.conditions.next_looser)

    def _confidence(self, premise: int) -> float:
        return self._support(premise | self._target) / self._support(premise)

    def _with_cases(self, longest: int) -> Iterator[int]:
        """The premises that some case has. Nothing can improve on one that only cases have, so it is not extended."""
        share_a_chain = self._result.conditions.share_a_chain
        growing = [(0, self._others)]  # each premise, with the attributes that may still join it
        while growing:
            shorter, later = growing.pop()
            later = [each for each in later if self._support(shorter | 1 << each | self._target)]
            for place, attribute in enumerate(later, 1):
                yield (premise := shorter | 1 << attribute)
                if premise.bit_count() < longest and self._confidence(premise) < 1:
                    joining = [each for each in later[place:] if not share_a_chain(each, attribute)]
                    growing.append((premise, joining))

    def _range(self, attributes: int) -> Range:
        """If rounded, a support lacks up to K − 1 objects for each further attribute of the concept that gives it."""
        step, concept = self._result.round_to or 1, self._result.concept_having(attributes)
        low, high = possible_counts(self._support(attributes), step)
        if step == 1 or concept is None:
            return low, high
        implied = self._result.conditions.implied(members(attributes))
        return low, high + (step - 1) * (len(self._result.intent(concept)) - len(implied))


def _cells(added: tuple[int, ...], taken: tuple[int, ...]) -> tuple[int, ...]:
    """The four cells, from the supports of premise and target, of the premise, of the target, and of nothing."""
    both, premise, target, objects = added
    cells = both, premise - taken[0], target - taken[0], objects - taken[1] - taken[2] + both
    return tuple(max(0, cell) for cell in cells)
