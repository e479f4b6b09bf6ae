"""What a result says of one set of attributes: its closure, its concept, and the exceptions to an implication.

A result that is cut, bounded, rounded or granular lacks concepts. Its largest concept with some attributes may then be
a near one, and not the one that they generate. So a closure is first enclosed between two sets, and a question is
answered only if both give the same answer. Sets of attributes are bitsets.
"""

from itertools import combinations, islice
from typing import NamedTuple

from pfca_common.context import Context
from pfca_common.errors import LimitError
from pfca_common.lattice.implications import Counterexamples
from pfca_common.lattice.result import Result, require_concepts
from pfca_common.sets.bitsets import bitset, members, minimal_transversals
from pfca_common.text.wording import listed

MOST_GENERATORS = 100_000


class Closure(NamedTuple):
    """The objects with some attributes all share `at_least`, and share nothing outside `at_most`."""

    at_least: int
    at_most: int


def concept_of(result: Result, attributes: int) -> int:
    """The concept that the attributes generate."""
    if (concept := _found(result, attributes)) is None:
        raise result.refusal(f"has no concept that {_named(result, attributes)} surely generates")
    return concept


def implies(result: Result, premise: int, conclusion: int) -> bool:
    if (holds := _holds(result, premise, conclusion)) is None:
        raise result.refusal(f"cannot tell whether {_named(result, premise)} implies {_named(result, conclusion)}")
    return holds


def counterexamples(result: Result, premise: int, conclusion: int) -> Counterexamples:
    if _holds(result, premise, conclusion):
        return Counterexamples(0, () if result.has_whole_extents else None)
    if table := _table_with(result, premise | conclusion):
        obeying = set(table.extent(result.names(premise | conclusion)))
        objects = tuple(name for name in table.extent(result.names(premise)) if name not in obeying)
        return Counterexamples(len(objects), objects)
    with_premise, with_both = _support(result, premise), _support(result, premise | conclusion)
    if with_premise is None or with_both is None or result.round_to:
        raise result.refusal("cannot count the counterexamples")
    return Counterexamples(with_premise - with_both, None)


def generators(result: Result, concept: int) -> list[int]:
    """The smallest sets within the intent that no upper neighbour has, shortest first."""
    intent = result.intent_bits(concept)
    if result.round_to or result.granular or (result.bound and intent.bit_count() > result.bound + 1):
        raise result.refusal("cannot give the concept's generators, which need every concept above it")
    lacking = result.intents[concept] & ~result.intents[result.uppers[concept]]
    found = list(islice(minimal_transversals(lacking), MOST_GENERATORS + 1))
    if len(found) > MOST_GENERATORS:
        raise LimitError(f"the concept has more than {MOST_GENERATORS:,} minimal generators, too many to list")
    return sorted(found, key=lambda generator: (generator.bit_count(), list(members(generator))))


def _found(result: Result, attributes: int) -> int | None:
    at_least, concept = _closure(result, attributes).at_least, result.concept_having(attributes)
    return concept if concept is not None and result.intent_bits(concept) == at_least else None


def _holds(result: Result, premise: int, conclusion: int) -> bool | None:
    at_least, at_most = _closure(result, premise)
    if not conclusion & ~at_least:
        return True
    return False if conclusion & ~at_most else None


def _support(result: Result, attributes: int) -> int | None:
    if (concept := _found(result, attributes)) is not None:
        return int(result.supports[concept])
    return 0 if result.has_every_row and result.concept_having(attributes) is None else None


def _closure(result: Result, attributes: int) -> Closure:
    """Every intent is closed in the table, also in a rounded result, and so is an intersection of intents."""
    require_concepts(result.has_lattice, "questions")
    at_most = result.common_attributes(attributes)
    is_cut_only = not (result.granular or result.bound or result.round_to)
    if result.has_every_row or (is_cut_only and result.concept_having(attributes) is not None):
        return Closure(at_most, at_most)
    if result.conditions.contradictory(members(attributes)):
        return Closure(at_most, at_most)
    at_least = bitset(result.conditions.implied(members(attributes)))
    if not result.round_to:
        at_least = _saturated(result, at_least, at_most)
    if at_least != at_most and (table := _table_with(result, attributes)):
        objects = table.extent(result.names(attributes))
        at_least |= result.bits(table.intent(objects))
        if len(objects) >= result.min_support:  # or they may share a rare attribute, which a saved result lacks
            return Closure(at_least, at_least)
    return Closure(at_least, at_most)


def _saturated(result: Result, attributes: int, at_most: int) -> int:
    """The attributes with all that follows from those of their subsets whose concept the result must have."""
    if len(result) and result.supports[0] == result.object_count:
        attributes |= result.intent_bits(0)
    longest, before = 0 if result.granular == "objects" else result.bound or 1, None
    while longest and attributes != before:
        before, strictest = attributes, result.conditions.strictest(members(attributes))
        for subset in combinations(strictest, min(longest, len(strictest))) if strictest else ():
            if attributes == at_most:
                return attributes
            if (concept := result.concept_having(bitset(subset))) is not None:
                attributes |= result.intent_bits(concept)
            elif result.min_support <= 1:  # then no object has the subset
                return at_most
    return attributes


def _table_with(result: Result, attributes: int) -> Context | None:
    """The result's table, if it has all crosses of these attributes. A saved result has only those in its extents."""
    if not result.has_whole_extents or (result.granular == "objects" and result.min_support > 1):
        return None
    has_rare = any(result.concept_having(1 << each) is None for each in members(attributes))
    return None if has_rare and result.min_support > 1 else result.table


def _named(result: Result, attributes: int) -> str:
    return f"{{{listed(result.names(attributes))}}}"
